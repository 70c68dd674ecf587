"""Clips that are made of pictures: animations, and numbered frames."""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

import cv2

from skinseg.errors import SkinsegError
from skinseg.images.photo import Photo, from_stored, naming_errors, read_photo
from skinseg.images.pillow import from_image, open_plugin
from skinseg.images.stored import check_size
from skinseg.video.clip import Clip, Frame, OnSound
from skinseg.video.sequences import FrameSequence

_SHORTEST_DELAY, _DEFAULT_DELAY = 11, 100  # ms; browsers replace a shorter delay by the default


class Animation(Clip):
    """An animated GIF, WebP or PNG, played once. Pillow reads it, as FFmpeg reads no such WebP."""

    time_base = Fraction(1, 90_000)  # a PNG's delays are fractions of a second, such as 1/30

    def __init__(self, path: str, kind: str, file: BinaryIO, max_megapixels: float) -> None:
        self.path, self._max_megapixels = path, max_megapixels
        self._damage: str | None = None
        with naming_errors(path):
            self._image = open_plugin(kind, file, max_megapixels)
            # An animated PNG may start with a still picture, for viewers that do not animate.
            self._first = int(self._image.info.get("default_image", 0))
            photo, delay = self._read(self._first)
        self.size, self.rate = _size(photo), 1 / (delay * self.time_base)
        self.expected_frames = 0 if kind == "Gif" else getattr(self._image, "n_frames", 0)

    def _read_frames(self, on_sound: OnSound) -> Iterator[Frame]:
        start = 0
        for number in itertools.count():
            try:
                photo, delay = self._read(self._first + number)
            except Exception as error:  # Pillow raises a dozen kinds on damaged data
                if not isinstance(error, EOFError) or self._first + number < self.expected_frames:
                    self._damage = f"the clip is cut short or damaged: {number} frames were read"
                return
            yield Frame(_resized(photo, self.size), number, start, delay)
            start += delay

    def damage(self) -> str | None:
        return self._damage

    def _read(self, index: int) -> tuple[Photo, int]:
        """Return a frame, and for how long it is shown, in units of the time base."""
        self._image.seek(index)
        check_size(*self._image.size, self._max_megapixels)
        photo = from_stored(from_image(self._image), [])
        delay = self._image.info.get("duration", 0)
        milliseconds = delay if delay >= _SHORTEST_DELAY else _DEFAULT_DELAY
        return photo, round(milliseconds / 1000 / self.time_base)


class NumberedFrames(Clip):
    """Pictures shown one after another at `rate`. One that cannot be read leaves a gap in time."""

    def __init__(
        self, sequence: FrameSequence, rate: Fraction, max_megapixels: float, notes: list[str]
    ) -> None:
        self.path, self.rate, self.time_base = sequence.pattern, rate, 1 / rate
        self._files, self._max_megapixels, self._notes = sequence.files, max_megapixels, notes
        self.expected_frames = len(self._files)
        self._errors: list[SkinsegError] = []
        rest = self._readable()
        if (first := next(rest, None)) is None:
            raise self._errors[0]
        self._frames, self.size = itertools.chain([first], rest), _size(first.photo)
        gaps = (a + 1 for a, b in itertools.pairwise(self._files) if b > a + 1)
        if missing := next(gaps, None):
            notes.append(f"it has no frame {missing}. The frames that it has are played in a row.")

    def _read_frames(self, on_sound: OnSound) -> Iterator[Frame]:
        warned = False
        for frame in self._frames:
            if _size(frame.photo) != self.size and not warned:
                warned = True
                self._notes.append(
                    f"frame {frame.number} has another size, and is scaled to that of the first. "
                    "If these are separate photos, use `skinseg detect`."
                )
            yield frame._replace(photo=_resized(frame.photo, self.size))

    def damage(self) -> str | None:
        if not self._errors:
            return None
        return f"only {self.frames_read} of its frames could be read ({self._errors[0]})"

    def _readable(self) -> Iterator[Frame]:
        for start, (number, path) in enumerate(self._files.items()):
            try:
                yield Frame(read_photo(path, self._max_megapixels), number, start, 1)
            except SkinsegError as error:
                self._errors = self._errors or [error]


def _size(photo: Photo) -> tuple[int, int]:
    return photo.rgb.shape[1], photo.rgb.shape[0]


def _resized(photo: Photo, size: tuple[int, int]) -> Photo:
    if _size(photo) == size:
        return photo
    alpha = None if photo.alpha is None else cv2.resize(photo.alpha, size)
    return photo._replace(
        rgb=cv2.resize(photo.rgb, size, interpolation=cv2.INTER_AREA), alpha=alpha
    )
