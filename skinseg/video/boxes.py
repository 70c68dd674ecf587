"""Finding the boxes of a MOV or MP4, and the elements of a Matroska file.

PyAV passes on neither a clean aperture nor an edit list, so they are read from the file's header.
"""

import contextlib
import mmap
import struct
from collections.abc import Callable, Iterator
from typing import TypeAlias

Span: TypeAlias = tuple[int, int]  # of bytes in the file
_Children: TypeAlias = Callable[[mmap.mmap, Span], Iterator[tuple[bytes, Span]]]
UNREADABLE = (OSError, IndexError, struct.error, ZeroDivisionError)  # from a damaged header


@contextlib.contextmanager
def mapped(path: str) -> Iterator[mmap.mmap]:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def mov_track(data: mmap.mmap, number: int) -> Span:
    """Return the contents of the track with this id."""
    tracks = find(data, (0, len(data)), boxes, b"moov", b"trak")
    return [one for one in tracks if after_times(data, one, b"tkhd") == number][0]  # noqa: RUF015


def after_times(data: mmap.mmap, span: Span, *names: bytes) -> int:
    """Return the number that follows a header's two dates: a track's id, or a time scale."""
    header = find(data, span, boxes, *names)[0][0]
    return int(struct.unpack_from(">I", data, header + (20 if data[header] else 12))[0])


def find(data: mmap.mmap, span: Span, children: _Children, *names: bytes) -> list[Span]:
    """Return the contents of all that lies at the path `names` inside `span`."""
    spans = [span]
    for wanted in names:
        spans = [inner for at in spans for name, inner in children(data, at) if name == wanted]
    return spans


def boxes(data: mmap.mmap, span: Span) -> Iterator[tuple[bytes, Span]]:
    at, end = span
    while at + 8 <= end:
        size, name = struct.unpack_from(">I4s", data, at)
        header = 16 if size == 1 else 8
        size = struct.unpack_from(">Q", data, at + 8)[0] if size == 1 else size or end - at
        yield name, (at + header, min(at + size, end))
        at += max(size, header)


def elements(data: mmap.mmap, span: Span) -> Iterator[tuple[bytes, Span]]:
    at, end = span
    while at < end:
        # The first set bit of a name or a length marks its width in bytes.
        name_end = at + 9 - data[at].bit_length()
        width = 9 - data[name_end].bit_length()
        start = name_end + width
        length = int.from_bytes(data[name_end:start]) & (1 << 7 * width) - 1
        yield data[at:name_end], (start, min(start + length, end))
        at = start + length
