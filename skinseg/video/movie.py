"""Writing pictures as a clip, at the times of the frames that they were made from."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping

import av
import cv2
import numpy as np
from av.codec.context import Flags
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from skinseg import outputs
from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.files import file_error
from skinseg.video.clip import Clip, Frame, SoundPacket
from skinseg.video.encodings import GREY_KINDS, choose_encoding
from skinseg.video.filters import Filters
from skinseg.video.sound import SoundTrack, unreadable_note

REDACTION = "redaction"  # a kind of output that carries no title, language or timecode of its clip
_CONTAINERS = {".mkv": "matroska", ".mp4": "mp4", ".m4v": "mp4", ".mov": "mov"}
_FIELD_ORDERS = {"tff": 2, "bff": 3}  # FFmpeg's codes
_BT709 = 1  # the code of its primaries, its curve and its matrix


class MovieWriter:
    """Encodes pictures into an open container, with the clip's sound unless they are grey."""

    def __init__(
        self, path: str, container: OutputContainer, clip: Clip, kind: str, notes: list[str]
    ) -> None:
        self._path, self._container, self._notes = path, container, notes
        self._time_base = clip.time_base
        codec, pixel_format, options = choose_encoding(kind, container.format.name, clip)
        # Players want H.264 in 4:2:0, which has even sides in each field.
        multiples = (2, 4 if clip.field_order else 2) if pixel_format == "yuv420p" else (1, 1)
        self._padding = np.mod(np.negative(clip.size), multiples).tolist()
        rate = clip.timecode_rate or clip.rate
        if clip.field_order and codec == "libx264":
            options = options | {"x264-params": f"{clip.field_order}=1"}
        stream = container.add_stream(codec, rate, dict(options), time_base=clip.time_base)
        assert isinstance(stream, av.VideoStream)
        self._stream, context = stream, stream.codec_context
        context.width, context.height = np.add(clip.size, self._padding).tolist()
        context.pix_fmt, context.sample_aspect_ratio = pixel_format, clip.pixel_shape
        context.color_range = ColorRange.JPEG if pixel_format == "gray" else ColorRange.MPEG
        if pixel_format != "gray":
            context.colorspace = context.color_primaries = context.color_trc = _BT709
        if clip.timecode and kind != REDACTION:
            stream.metadata["timecode"] = clip.timecode
        if clip.pixel_shape != 1 and container.format.name == "matroska" and kind == "cutout":
            notes.append("its pixels are not square, which an MKV cutout cannot say. Use MOV.")
        self._reformatter, self._by_field = VideoReformatter(), None
        if order := clip.field_order:
            context.field_order = _FIELD_ORDERS[order]
            context.flags |= Flags.interlaced_dct.value
            colours = "" if pixel_format == "gray" else ":out_color_matrix=bt709:out_range=tv"
            steps = f"setfield={order}", f"scale=interl=1{colours}", f"format={pixel_format}"
            self._by_field = Filters(*steps)
        self._durations: dict[int | None, int] = {}  # of the frames inside the encoder
        self._tracks: dict[int, SoundTrack] = {}
        for sound in () if kind in GREY_KINDS else clip.sounds:
            if sound.codec_context is None:
                notes.append(unreadable_note(sound))
            else:
                self._tracks[sound.index] = SoundTrack(
                    clip.path, sound, container, kind != REDACTION
                )

    def add_tags(self, tags: Mapping[str, str]) -> None:
        """Describe the clip. This must come before the first frame."""
        self._container.metadata.update(tags)

    def add(self, frame: Frame, picture: Array) -> None:
        """Encode a grey, RGB or RGBA picture at the time of its frame."""
        with _explaining_errors(self._path):
            converted = self._converted(picture)
            converted.pts, converted.time_base = frame.start, self._time_base
            self._durations[frame.start] = frame.duration
            self._encode(converted)

    def add_sound(self, packet: SoundPacket) -> None:
        if track := self._tracks.get(packet.stream.index):
            with _explaining_errors(self._path):
                track.add(packet)

    def finish(self) -> None:
        """Write what the encoders still hold, and note any sound that was damaged."""
        self._encode(None)
        self._notes += filter(None, [track.finish() for track in self._tracks.values()])

    def _converted(self, picture: Array) -> av.VideoFrame:
        if any(self._padding):
            across, down = self._padding
            picture = cv2.copyMakeBorder(picture, 0, down, 0, across, cv2.BORDER_REPLICATE)
        form = "gray" if picture.ndim == 2 else "rgb24" if picture.shape[2] == 3 else "rgba"
        frame = av.VideoFrame.from_ndarray(picture, form)
        if self._by_field:
            return self._by_field(frame)
        if self._stream.pix_fmt == "gray":
            return frame
        return self._reformatter.reformat(
            frame,
            format=self._stream.pix_fmt,
            dst_colorspace=Colorspace.ITU709,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.MPEG,
        )

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._durations.pop(packet.pts, 0)
            self._container.mux(packet)


@contextlib.contextmanager
def writing_movie(
    path: str, named: bool, clip: Clip, kind: str, origin: outputs.Origin, notes: list[str]
) -> Iterator[MovieWriter]:
    """Yield a writer. The file appears only if the block ends without an error."""
    outputs.remove_abandoned(os.path.dirname(path))
    form = _CONTAINERS[os.path.splitext(path)[1].lower()]
    # The default time scale would round the time of the first frame to a millisecond.
    units = clip.time_base.denominator
    mov_options = {
        "movflags": "+faststart",
        "movie_timescale": str(units * math.ceil(1000 / units)),
    }
    options = {} if form == "matroska" else mov_options

    def seal() -> outputs.Seal:
        whole = outputs.Purpose.REDACTION if kind == REDACTION else outputs.Purpose.PLAIN
        return outputs.Seal(outputs.Purpose.PARTIAL if clip.damage() else whole, origin)

    with (
        outputs.writing(path, named=named, seal=seal, warn=notes.append) as temporary,
        _explaining_errors(path),
    ):
        container = av.open(f"file:{temporary.absolute()}", "w", form, container_options=options)
        try:
            yield (movie := MovieWriter(path, container, clip, kind, notes))
            movie.finish()
        except BaseException:
            with contextlib.suppress(av.FFmpegError):  # the first error is the one to report
                container.close()
            raise
        container.close()


@contextlib.contextmanager
def _explaining_errors(path: str) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise file_error(path, "write", error) from error
        raise SkinsegError(
            f"{path}: this clip cannot be encoded ({error.strerror}). "
            "Try another kind of file, or export the clip again."
        ) from error
