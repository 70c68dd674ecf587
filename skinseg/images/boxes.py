"""What the container of AVIF and HEIC (ISO/IEC 23008-12) says of its primary image.

Pillow does not pass on an AVIF's colour codes, nor pillow-heif the turn that it has made.
"""

from collections.abc import Iterator
from typing import NamedTuple

# EXIF's number, by `imir` (none, top to bottom, left to right) and `irot` (quarter turns left)
_ORIENTATIONS = ((1, 8, 3, 6), (4, 5, 2, 7), (2, 7, 4, 5))
_VERSION_BYTES = 4  # the version and flags that begin some boxes


class Primary(NamedTuple):
    codes: tuple[int, int] | None  # of its primaries and its transfer curve
    orientation: int


def read_primary(data: bytes) -> Primary:
    meta = _find(memoryview(data), b"meta")[_VERSION_BYTES:]
    item = int.from_bytes(_find(meta, b"pitm")[_VERSION_BYTES:][:4])
    own = _properties(meta, item)
    codes = [
        (int.from_bytes(body[4:6]), int.from_bytes(body[6:8]))
        for kind, body in own + _properties(meta, _first_tile(meta, item))
        if kind == b"colr" and bytes(body[:4]) == b"nclx"
    ]
    first_bytes = {kind: body[0] for kind, body in own if body}
    mirror = 1 + first_bytes[b"imir"] % 2 if b"imir" in first_bytes else 0
    orientation = _ORIENTATIONS[mirror][first_bytes.get(b"irot", 0) % 4]
    return Primary(codes[0] if codes else None, orientation)


def coded_data(data: bytes) -> bytes:
    return bytes(_find(memoryview(data), b"mdat"))


def without_exif(data: bytes) -> bytes:
    """Hide the EXIF items. They change nothing in the picture, yet a broken one stops Pillow."""
    copy = bytearray(data)
    items = _find(_find(memoryview(copy), b"meta")[_VERSION_BYTES:], b"iinf")
    for _, entry in _boxes(items[8 if any(items[:1]) else 6 :]):
        kind = entry[8 if bytes(entry[:1]) == b"\2" else 10 :][:4]
        if bytes(kind) == b"Exif":
            kind[:] = b"skip"
    return bytes(copy)


def _boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while len(data) >= 8:
        size, start = int.from_bytes(data[:4]) or len(data), 8
        if size == 1:
            size, start = int.from_bytes(data[8:16]), 16
        if size < start:
            return
        yield bytes(data[4:8]), data[start:size]
        data = data[size:]


def _find(data: memoryview, wanted: bytes) -> memoryview:
    return next((body for kind, body in _boxes(data) if kind == wanted), data[:0])


def _first_tile(meta: memoryview, item: int) -> int | None:
    references = _find(meta, b"iref")
    size = 4 if any(references[:1]) else 2
    for kind, body in _boxes(references[_VERSION_BYTES:]):
        if kind == b"dimg" and int.from_bytes(body[:size]) == item:
            return int.from_bytes(body[size + 2 : 2 * size + 2])
    return None


def _properties(meta: memoryview, item: int | None) -> list[tuple[bytes, memoryview]]:
    group = _find(meta, b"iprp")
    listed = dict(enumerate(_boxes(_find(group, b"ipco")), 1))
    links = _find(group, b"ipma")
    if len(links) < 8:
        return []
    item_size, link_size = 4 if links[0] else 2, 1 + links[3] % 2
    at = 8
    while (start := at + item_size + 1) <= len(links):
        end = start + links[start - 1] * link_size
        if int.from_bytes(links[at : start - 1]) == item:
            numbers = (
                int.from_bytes(links[link : link + link_size]) % 2 ** (8 * link_size - 1)
                for link in range(start, end, link_size)  # the top bit is a flag
            )
            return [listed[number] for number in numbers if number in listed]
        at = end
    return []
