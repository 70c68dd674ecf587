"""Reading a video file's frames and sound with FFmpeg, in the order of the file."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import av
from av.container import InputContainer
from av.stream import Disposition

from skinseg.errors import SkinsegError, naming
from skinseg.images.stored import check_size
from skinseg.video.aperture import visible_area
from skinseg.video.clip import Clip, Frame, OnSound, SoundPacket
from skinseg.video.clock import PictureClock, SoundClock
from skinseg.video.containers import clock_may_jump, is_cut_short, tag
from skinseg.video.pixels import FrameConverter

_USUAL_RATE = Fraction(30)
_BOTTOM_FIRST = (3, 5)  # among FFmpeg's field orders
_CREDITS = ("artist", "author", "description", "copyright")
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own ignore transparency


class VideoFile(Clip):
    """A clip in a container such as MP4 or MKV."""

    def __init__(
        self, path: str, container: InputContainer, max_megapixels: float, notes: list[str]
    ) -> None:
        self.path, self._container, self._max_megapixels = path, container, max_megapixels
        self._stream = stream = self._video_stream(notes)
        self._check_size(stream.width or 1, stream.height or 1)
        self.rate = Fraction(stream.average_rate or stream.guessed_rate or _USUAL_RATE)
        self.time_base = Fraction(stream.time_base or 1 / self.rate)
        self.sounds = container.streams.audio
        timecodes = (tag(part.metadata, "timecode") for part in (stream, container))
        self.timecode = next(filter(None, timecodes), None)
        self.timecode_rate = stream.guessed_rate if self.timecode else None
        tags = {name: tag(container.metadata, name) for name in _CREDITS}
        self.credits = {name: text for name, text in tags.items() if text}
        self._stated_seconds = (container.duration or 0) / av.time_base  # 0 if not stated
        self.expected_frames = stream.frames or round(self._stated_seconds * self.rate)
        self._clock = PictureClock(self.time_base, clock_may_jump(container))
        self._end = 0.0  # of the last packet, in seconds
        self._damaged_at: float | None = None
        self._broken_off = False
        self._decoder = _decoder(stream)
        self._items = self._decoded()
        first = self._first_frame()
        area = visible_area(path, stream, first.width, first.height)
        self._converter = FrameConverter(first, area)
        self.size = self._converter.size
        shape = Fraction(stream.sample_aspect_ratio or 1)
        self.pixel_shape = 1 / shape if self._converter.swaps_sides else shape
        if first.interlaced_frame and not self._converter.swaps_sides:
            # Which of the stored rows ends up on top.
            top = area[0].stop - 1 if self._converter.is_upside_down else area[0].start
            bottom_first = stream.codec_context.field_order in _BOTTOM_FIRST
            self.field_order = "bff" if bottom_first != top % 2 else "tff"

    def _read_frames(self, on_sound: OnSound) -> Iterator[Frame]:
        clocks: defaultdict[int, SoundClock] = defaultdict(lambda: SoundClock(self._clock))
        for item in self._items:
            if isinstance(item, av.VideoFrame):
                yield self._frame(item)
            elif item.is_discard:  # an edit list hides it, and only its decoder needs it
                on_sound(item)
            else:
                unit = item.time_base
                stated = None if item.pts is None else item.pts * unit
                start = clocks[item.stream.index].place(stated, (item.duration or 0) * unit)
                item.pts = item.dts = None if start is None else round(start / unit)
                on_sound(item)

    def damage(self) -> str | None:
        read = f"{self.frames_read} frames were read, up to {self._seconds_read():.2f} s"
        if self._stated_seconds:
            read += f" of {self._stated_seconds:.2f} s"
        if self._broken_off or is_cut_short(self.path, self._container, self._stream, self._end):
            return f"the clip is cut short: {read}"
        if self._damaged_at is not None:
            return f"the clip is damaged, first after {self._damaged_at:.2f} s: {read}"
        return None

    def _video_stream(self, notes: list[str]) -> av.VideoStream:
        streams = self._container.streams
        moving = [s for s in streams.video if not s.disposition & Disposition.attached_pic]
        if not moving:
            raise SkinsegError(f"{self.path}: it holds no video. Check that it is the right file.")
        best = streams.best("video")
        stream = next((s for s in moving if s is best), moving[0])
        if stream.codec_context is None:
            raise SkinsegError(
                f"{self.path}: skinseg does not read its codec. Save it as H.264, HEVC, VP9 or AV1."
            )
        notes += [
            f"its video track {other.index} is left out, since only one is read. To work on that "
            f"one, save it as a clip of its own: ffmpeg -i CLIP -map 0:{other.index} -c copy NEW"
            for other in moving
            if other is not stream
        ]
        return stream

    def _check_size(self, width: int, height: int) -> None:
        with naming(self.path):
            check_size(width, height, self._max_megapixels)

    def _first_frame(self) -> av.VideoFrame:
        """Decode the first frame without using it up, since only it tells the orientation."""
        early = []
        for item in self._items:
            early.append(item)
            if isinstance(item, av.VideoFrame):
                self._items = itertools.chain(early, self._items)
                return item
        raise SkinsegError(
            f"{self.path}: the clip is cut short or damaged: no frame could be read. "
            "Copy or export it again."
        )

    def _decoded(self) -> "Iterator[av.VideoFrame | SoundPacket]":
        try:
            for packet in self._container.demux():
                if not packet.size:  # these only flush the decoders
                    continue
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * packet.time_base
                    self._end = max(self._end, float(end))
                if packet.stream is self._stream:
                    yield from self._decode(cast("av.Packet[av.VideoStream]", packet))
                elif packet.stream.type == "audio":
                    yield cast(SoundPacket, packet)
        except av.FFmpegError as error:
            if isinstance(error, MemoryError):
                raise
            self._broken_off = True
        yield from self._decode(None)

    def _decode(self, packet: "av.Packet[av.VideoStream] | None") -> list[av.VideoFrame]:
        """Return a packet's frames. A damaged packet is noted and skipped, as a player would."""
        try:
            frames = self._decoder.decode(packet)
            damaged = any(frame.is_corrupt for frame in frames)
        except av.FFmpegError as error:
            if isinstance(error, MemoryError):
                raise
            frames, damaged = [], True
        if damaged and self._damaged_at is None:
            self._damaged_at = self._seconds_read()
        return frames

    def _frame(self, frame: av.VideoFrame) -> Frame:
        self._check_size(frame.width, frame.height)
        duration = max(frame.duration or round(1 / (self.rate * self.time_base)), 1)
        start = self._clock.place(frame.best_effort_timestamp, duration)
        try:
            photo = self._converter.photo(frame)
        except av.FFmpegError as error:
            raise SkinsegError(
                f"{self.path}: its colours cannot be converted ({error.strerror}). "
                "Export it as BT.709."
            ) from error
        return Frame(
            photo,
            self.frames_read,
            start,
            duration,
            frame.interlaced_frame,
            self._converter.swaps_sides,
        )

    def _seconds_read(self) -> float:
        first = (self._container.start_time or 0) / av.time_base
        return max(float((self._clock.start or 0) * self.time_base) - first, 0)


def _decoder(stream: av.VideoStream) -> av.VideoCodecContext:
    own = stream.codec_context
    if tag(stream.metadata, "alpha_mode") != "1" or own.name not in _ALPHA_DECODERS:
        return own
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(_ALPHA_DECODERS[own.name], "r"))
    for name in ("colorspace", "color_range", "color_primaries", "color_trc"):
        setattr(decoder, name, getattr(own, name))
    return decoder
