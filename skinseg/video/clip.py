"""What every kind of clip offers: a video file, an animation, or numbered pictures."""

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import av

from skinseg.images.fields import fields, is_combed
from skinseg.images.photo import Photo

SoundPacket: TypeAlias = "av.Packet[av.AudioStream]"
OnSound: TypeAlias = Callable[[SoundPacket], None]


class Frame(NamedTuple):
    photo: Photo
    number: int  # from 0, or the number in its file's name
    start: int  # in units of the clip's time base
    duration: int
    interlaced: bool = False  # by its flag
    turned: bool = False  # by a quarter, so that its stored rows are columns

    def fields(self) -> list[Photo]:
        """Return the two fields of an interlaced frame, and none of any other."""
        combed = self.interlaced or is_combed(self.photo.rgb, int(self.turned))
        return fields(self.photo, int(self.turned)) if combed else []


class Clip(abc.ABC):
    """An open clip, whose frames can be read once."""

    path: str
    size: tuple[int, int]  # the width and height of every frame, upright
    rate: Fraction  # frames a second, on average
    time_base: Fraction  # seconds
    expected_frames: int  # 0 if the file does not say
    frames_read = 0
    pixel_shape = Fraction(1)  # a pixel's width over its height
    timecode: str | None = None  # of the first frame, such as 14:22:10:05
    timecode_rate: Fraction | None = None  # at which it counts, although frames may be lost
    field_order: str | None = None  # "tff" or "bff", if the upright frames' rows are interlaced
    sounds: Sequence[av.AudioStream] = ()
    credits: Mapping[str, str] = {}  # its byline, caption and rights, under FFmpeg's names
    progress: Callable[[str, int, int], None] | None = None  # the path, frames read and expected

    def frames(self, on_sound: OnSound) -> Iterator[Frame]:
        """Yield each frame, and pass the sound that lies between them to `on_sound`."""
        for frame in self._read_frames(on_sound):
            self.frames_read += 1
            if self.progress:
                self.progress(self.path, self.frames_read, self.expected_frames)
            yield frame

    @abc.abstractmethod
    def _read_frames(self, on_sound: OnSound) -> Iterator[Frame]: ...

    @abc.abstractmethod
    def damage(self) -> str | None:
        """After the last frame, say what could not be read, or return None if all was."""
