"""The edit list of a MOV or MP4 track, by which a trimmed clip hides sound that it still holds."""

import contextlib
import itertools
import math
import struct
from typing import NamedTuple

import av
import numpy as np

from skinseg._types import Array, Bools
from skinseg.video import boxes
from skinseg.video.containers import open_container

_MOST_PADDING = 4096  # samples that an encoder may put around the sound
_FAINT = 0.01  # of the power of the sound that is played
_ROUNDING = 0.001  # seconds; an edit's length is often stored in milliseconds


class Edit(NamedTuple):
    """A stretch of a track that is played. All are in seconds."""

    start: float  # on the clip's clock
    length: float
    source: float  # where it starts in the track as stored


def hiding_edits(path: str, stream: av.AudioStream) -> list[Edit]:
    """Return the track's edits if they hide any sound, and none if they hide only padding."""
    edits: list[Edit] = []
    if stream.container.format.name.startswith("mov,"):
        with contextlib.suppress(*boxes.UNREADABLE):
            edits = _read(path, stream)
    return edits if len(edits) > 1 or (edits and _hides_sound(path, stream, edits[0])) else []


def played(frame: av.AudioFrame, edits: list[Edit]) -> Bools:
    """Return which samples of a decoded frame are played. FFmpeg cuts only at a frame's start."""
    times = _times(frame)
    reached = [edit for edit in edits if times[-1] >= edit.start - _ROUNDING]
    # A frame that runs on past its edit's end holds what was cut out, not the next edit's sound.
    own = [edit for edit in reached if times[0] >= edit.start - _ROUNDING][-1:] or reached[:1]
    return _within(times, *own[0][:2]) if own else np.zeros(len(times), np.bool_)


def _read(path: str, stream: av.AudioStream) -> list[Edit]:
    with boxes.mapped(path) as data:
        track = boxes.mov_track(data, stream.id)
        clip_scale = boxes.after_times(data, (0, len(data)), b"moov", b"mvhd")
        own_scale = boxes.after_times(data, track, b"mdia", b"mdhd")
        start, end = boxes.find(data, track, boxes.boxes, b"edts", b"elst")[0]
        form, count = (
            ">Qq4x" if data[start] else ">Ii4x",
            int.from_bytes(data[start + 4 : start + 8]),
        )
        entries = list(
            struct.iter_unpack(form, data[start + 8 : end][: count * struct.calcsize(form)])
        )
    starts = itertools.accumulate((length / clip_scale for length, _ in entries), initial=0.0)
    # A source of -1 is a pause. A fragmented file gives no length, and plays to the end.
    return [
        Edit(start, length / clip_scale or math.inf, source / own_scale)
        for start, (length, source) in zip(starts, entries, strict=False)
        if source >= 0
    ]


def _hides_sound(path: str, stream: av.AudioStream, edit: Edit) -> bool:
    """An encoder's padding is short and all but silent. What cannot be checked counts as sound."""
    samples, energies = np.zeros(2), np.zeros(2)  # of what is hidden, and of what is played
    with open_container(path, ignore_editlist="1") as container:
        track = container.streams.audio[
            [one.index for one in container.streams.audio].index(stream.index)
        ]
        as_floats = av.AudioResampler("fltp")
        try:
            for frame in (
                part for one in container.decode(track) for part in as_floats.resample(one)
            ):
                heard = _within(_times(frame), edit.source, edit.length + _ROUNDING)
                samples += np.bincount(heard, minlength=2)
                energies += np.bincount(heard, np.square(frame.to_ndarray()).sum(0), 2)
                if samples[0] > _MOST_PADDING:
                    return True
        except (av.FFmpegError, ValueError):
            return True
    return bool(energies[0] * samples[1] > _FAINT * energies[1] * samples[0])


def _times(frame: av.AudioFrame) -> Array:
    return np.asarray((frame.time or 0) + (np.arange(frame.samples) + 0.5) / frame.sample_rate)


def _within(times: Array, start: float, length: float) -> Bools:
    return (times >= start) & (times < start + length)
