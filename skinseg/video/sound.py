"""Carrying a clip's sound into a file that we write. Bad sound never stops the picture."""

import contextlib
import io
from collections.abc import Iterator
from fractions import Fraction

import av
import numpy as np
from av.container import OutputContainer

from skinseg._types import Array
from skinseg.video.clip import SoundPacket
from skinseg.video.containers import clock_may_jump, tag
from skinseg.video.edits import Edit, hiding_edits, played

_PLAYED_EVERYWHERE = ("aac", "mp3")
_SAMPLE_RATE, _BIT_RATE_PER_CHANNEL = 48_000, 96_000
_MOST_DRIFT = _SAMPLE_RATE // 25  # samples by which sound may be off before it is padded or cut
_LONGEST_SILENCE = 60 * _SAMPLE_RATE  # samples; a longer gap is left as a gap in the times


class SoundTrack:
    """One track of an output. It is copied if most players know its codec, or else made AAC.

    A trimmed track is never copied, since its packets still hold what was trimmed away.
    """

    def __init__(
        self, path: str, source: av.AudioStream, container: OutputContainer, titled: bool
    ) -> None:
        self._container, self._source = container, source
        edits = hiding_edits(path, source)
        copied = not edits and _can_copy(source, container)
        self._encoder = None if copied else _AacEncoder(source, container, edits)
        self._stream = (
            self._encoder.stream if self._encoder else container.add_stream_from_template(source)
        )
        self._stream.disposition = source.disposition
        if titled:
            self._stream.metadata.update(_titles(source))
        self._last_time: int | None = None
        self._good_packets = self._bad_packets = 0

    def add(self, packet: SoundPacket) -> None:
        try:
            frames = self._source.decode(packet)  # even for a copy, to leave out what is damaged
            packets = self._encoder.encode(frames) if self._encoder else [packet]
        except (av.FFmpegError, ValueError):
            self._bad_packets += 1
            return
        self._good_packets += 1
        if packet.is_corrupt or any(frame.is_corrupt for frame in frames):
            self._bad_packets += 1
        self._write(packets)

    def finish(self) -> str | None:
        """Write what the encoder still holds, and return a warning if any sound was damaged."""
        if self._encoder:
            self._write(self._encoder.finish())
        if not self._bad_packets:
            return None
        if not self._good_packets:
            return unreadable_note(self._source)
        return f"its sound track {self._source.index} is damaged, so the output's sound has gaps."

    def _write(self, packets: list[SoundPacket]) -> None:
        for packet in packets:
            # A container takes only rising times.
            if packet.dts is not None and (self._last_time is None or packet.dts > self._last_time):
                self._last_time, packet.stream = packet.dts, self._stream
                self._container.mux(packet)


def unreadable_note(source: av.AudioStream) -> str:
    return f"its sound track {source.index} cannot be read, and is left out."


def _can_copy(source: av.AudioStream, container: OutputContainer) -> bool:
    """Sound from a format whose clock may jump is never copied, since its form may change too."""
    codec = source.codec_context.codec.canonical_name
    if codec not in _PLAYED_EVERYWHERE or clock_may_jump(source.container):
        return False
    if codec == "aac" and not source.codec_context.extradata:
        return False
    try:  # MP4, for one, refuses MP3 below 16 kHz
        with av.open(io.BytesIO(), "w", container.format.name) as trial:
            trial.add_stream_from_template(source)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True


def _titles(source: av.AudioStream) -> dict[str, str]:
    """Matroska calls a track's title `title`. MP4 has `name`, but players show `handler_name`."""
    title = tag(source.metadata, "title") or tag(source.metadata, "name")
    handler = title or tag(source.metadata, "handler_name")
    tags = {"title": title, "handler_name": handler, "language": source.language}
    return {key: value for key, value in tags.items() if value}


class _AacEncoder:
    """Makes one unbroken AAC track of sound whose channels, rate or times may change midway."""

    def __init__(
        self, source: av.AudioStream, container: OutputContainer, edits: list[Edit]
    ) -> None:
        self._edits = edits
        self._channels, self._layout = (1, "mono") if source.channels == 1 else (2, "stereo")
        bit_rate = self._channels * _BIT_RATE_PER_CHANNEL
        self.stream = container.add_stream(
            "aac", _SAMPLE_RATE, layout=self._layout, bit_rate=bit_rate
        )
        self._resampler = av.AudioResampler()
        self._input_form: tuple[str, str, int] | None = None
        self._position: int | None = None  # of the next sample

    def encode(self, frames: list[av.AudioFrame]) -> list[SoundPacket]:
        packets = []
        for frame in filter(None, map(self._played_part, frames)):
            form = frame.format.name, frame.layout.name, frame.sample_rate
            if form != self._input_form:
                packets += self._drain_resampler()
                self._resampler = av.AudioResampler("fltp", self._layout, _SAMPLE_RATE)
                self._input_form = form
            # The resampler holds back far fewer samples than the drift that is allowed.
            start = None if frame.time is None else round(frame.time * _SAMPLE_RATE)
            for part in self._resampler.resample(frame):
                for samples in self._in_step(part.to_ndarray(), start):
                    packets += self._append(samples)
                start = None
        return packets

    def finish(self) -> list[SoundPacket]:
        return self._drain_resampler() + self.stream.encode(None)

    def _played_part(self, frame: av.AudioFrame) -> av.AudioFrame | None:
        if not self._edits or (heard := played(frame, self._edits)).all():
            return frame
        if not heard.any():
            return None
        (floats,) = av.AudioResampler("fltp").resample(frame)
        samples = np.ascontiguousarray(floats.to_ndarray()[:, heard], np.float32)
        part = av.AudioFrame.from_ndarray(samples, "fltp", frame.layout.name)
        part.sample_rate, part.time_base = frame.sample_rate, Fraction(1, frame.sample_rate)
        part.pts = round((frame.time or 0) * frame.sample_rate) + int(heard.argmax())
        return av.AudioResampler(frame.format).resample(part)[0]

    def _in_step(self, samples: Array, start: int | None) -> Iterator[Array]:
        """Yield the samples after silence if they are late, or without a part that overlaps."""
        if self._position is None or (start or 0) - self._position > _LONGEST_SILENCE:
            self._position = start or 0
        gap = 0 if start is None else start - self._position
        if gap >= _MOST_DRIFT:
            yield np.zeros((self._channels, gap), np.float32)
        yield samples[:, -gap:] if gap <= -_MOST_DRIFT else samples

    def _drain_resampler(self) -> list[SoundPacket]:
        packets = []
        with contextlib.suppress(av.FFmpegError):  # it may have failed to start
            for part in self._resampler.resample(None):
                packets += self._append(part.to_ndarray())
        return packets

    def _append(self, samples: Array) -> list[SoundPacket]:
        if not samples.size:
            return []
        # Damaged sound can decode to values that are no numbers, which the encoder refuses.
        samples = np.nan_to_num(samples).clip(-4, 4)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
        frame.sample_rate, frame.time_base = _SAMPLE_RATE, Fraction(1, _SAMPLE_RATE)
        frame.pts = position = self._position or 0
        self._position = position + frame.samples
        return self.stream.encode(frame)
