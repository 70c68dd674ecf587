"""The part of the stored frames that players show: MOV's clean aperture, or Matroska's crop."""

import contextlib
import mmap
import struct

import av

from skinseg.video.boxes import UNREADABLE, boxes, elements, find, mapped, mov_track

_SAMPLE_LIST_HEADER, _VIDEO_SAMPLE_HEADER = 8, 78  # bytes before the boxes in `stsd` and an entry
_SEGMENT, _TRACKS, _TRACK, _VIDEO = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae", b"\xe0"
_CROPS = b"\x54\xcc", b"\x54\xbb", b"\x54\xdd", b"\x54\xaa"  # left, top, right, bottom


def visible_area(path: str, stream: av.VideoStream, width: int, height: int) -> tuple[slice, slice]:
    """Return the rows and columns to keep of frames of this size: all, unless the file says."""
    margins = None
    kind = stream.container.format.name.partition(",")[0]
    if kind in ("mov", "matroska"):
        with contextlib.suppress(*UNREADABLE), mapped(path) as data:
            if kind == "mov":
                margins = _mov_margins(data, stream, width, height)
            else:
                margins = _matroska_margins(data, stream)
    left, top, right, bottom = margins or (0, 0, 0, 0)
    if min(left, top, right, bottom) < 0 or left + right >= width or top + bottom >= height:
        left = top = right = bottom = 0
    return slice(top, height - bottom), slice(left, width - right)


def _mov_margins(data: mmap.mmap, stream: av.VideoStream, width: int, height: int) -> list[int]:
    track = mov_track(data, stream.id)
    start, end = find(data, track, boxes, b"mdia", b"minf", b"stbl", b"stsd")[0]
    for _, (entry, entry_end) in boxes(data, (start + _SAMPLE_LIST_HEADER, end)):
        for clap, _ in find(data, (entry + _VIDEO_SAMPLE_HEADER, entry_end), boxes, b"clap"):
            # Four fractions: the size, and how far its centre lies from that of the frame.
            numbers = struct.unpack_from(">8i", data, clap)
            across, down, x, y = (numbers[i] / numbers[i + 1] for i in range(0, 8, 2))
            left, top = int((width - across) / 2 + x), int((height - down) / 2 + y)
            return [left, top, width - left - int(across), height - top - int(down)]
    return []


def _matroska_margins(data: mmap.mmap, stream: av.VideoStream) -> list[int]:
    whole = 0, len(data)
    segment = next((span for name, span in elements(data, whole) if name == _SEGMENT), (0, 0))
    tracks = next((span for name, span in elements(data, segment) if name == _TRACKS), (0, 0))
    position = [video.index for video in stream.container.streams.video].index(stream.index)
    settings = dict(elements(data, find(data, tracks, elements, _TRACK, _VIDEO)[position]))
    return [int.from_bytes(data[slice(*settings.get(crop, (0, 0)))]) for crop in _CROPS]
