"""The layout of a JPEG file (ITU-T T.81, annex B): its metadata, and the parts of its picture."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

START, END = b"\xff\xd8", b"\xff\xd9"
_SCAN, _RESTART_INTERVAL, _JFIF, _METADATA, _PROFILE, _ADOBE = 0xDA, 0xDD, 0xE0, 0xE1, 0xE2, 0xEE
_TABLES = (0xC4, 0xCC, 0xDB, _RESTART_INTERVAL)
_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PLAIN_JFIF = b"JFIF\0\1\1\0\0\1\0\1\0\0"
_SEGMENT = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
_MARKER = re.compile(rb"\xff[^\0\xff]")
_MARKER_BUT_RESTART = re.compile(rb"\xff[^\0\xff\xd0-\xd7]")
_MOST_SCANS = 500  # each costs a pass over the picture; encoders write about ten


class Header(NamedTuple):
    width: int
    height: int
    bits: int
    channels: bytes  # their identifiers
    process: int  # the low half of the frame's marker
    one_scan: bool
    exif: bytes
    xmp: bytes
    profile: bytes

    @property
    def progressive(self) -> bool:
        return self.process % 4 == 2

    @property
    def lossless(self) -> bool:
        return self.process % 4 == 3

    @property
    def arithmetic(self) -> bool:
        return self.process > 8


class _Segment(NamedTuple):
    marker: int
    body: bytes
    end: int


def read_header(data: bytes) -> Header:
    frame, exif, xmp, profile = None, bytearray(), b"", {}
    segment = _next_segment(data, len(START))
    while segment.marker != _SCAN:
        marker, body, end = segment
        if marker in _FRAMES:
            frame = segment
        elif marker == _METADATA and body.startswith(b"Exif\0"):
            exif += body[6:]
        elif marker == _METADATA and body.startswith(b"http://ns.adobe.com/xap/1.0/\0"):
            xmp = body
        elif marker == _PROFILE and body.startswith(b"ICC_PROFILE\0"):
            profile[body[12:13]] = body[14:]
        segment = _next_segment(data, end)
    if frame is None or len(frame.body) < 9:
        raise ValueError("it has no frame header")
    bits, height, width = struct.unpack_from(">BHH", frame.body)
    channels, process = frame.body[6::3], frame.marker % 16
    one_scan = process % 4 != 2 and len(segment.body) == 4 + 2 * len(channels)
    joined = b"".join(profile[number] for number in sorted(profile))
    return Header(width, height, bits, channels, process, one_scan, bytes(exif), xmp, joined)


def bare_picture(data: bytes, header: Header) -> tuple[bytes, bytes, bool]:
    """The file without its metadata and oddities, which a strict decoder would stop at.

    Returns all before the last scan's coded data, that data, and whether an end marker follows.
    """
    parts = [START]
    for (marker, body, _), coded, stop in _picture_segments(data, header):
        ended = data.startswith(END, stop)
        if marker == _JFIF and body.startswith(b"JFIF\0"):
            body = _PLAIN_JFIF
        elif marker == _SCAN and not (header.progressive or header.lossless):
            body = body[:-3] + b"\0\x3f\0"  # some phones leave these unused fields at zero
        elif marker not in (_SCAN, _ADOBE, *_TABLES, *_FRAMES):
            continue
        parts += [struct.pack(">BBH", 0xFF, marker, len(body) + 2), body, data[coded:stop]]
    return b"".join(parts[:-1]), parts[-1].rstrip(b"\xff"), ended


def check_scans(data: bytes, header: Header) -> None:
    """Raise unless every scan has begun. A decoder does not miss those that never come."""
    if not header.one_scan:
        for _ in _picture_segments(data, header):
            pass


def _picture_segments(data: bytes, header: Header) -> Iterator[tuple[_Segment, int, int]]:
    """Each segment and the span of its coded data, up to the scan that completes the picture."""
    missing = {(channel, term) for channel in header.channels for term in range(64)}
    at, scans, scan_end = len(START), 0, _MARKER
    while missing:
        segment = _next_segment(data, at)
        marker, body, at = segment
        if marker == _RESTART_INTERVAL:
            scan_end = _MARKER_BUT_RESTART if any(body) else _MARKER
        elif marker == _SCAN:
            if len(body) < 6:
                raise ValueError("a scan has no header")
            if (scans := scans + 1) > _MOST_SCANS:
                raise NotImplementedError(f"over {_MOST_SCANS} scans")
            first, last, precision = body[-3:] if header.progressive else (0, 63, 0)
            if precision % 16 == 0:  # the terms' last bit
                missing -= {(c, term) for c in body[1:-3:2] for term in range(first, last + 1)}
            at = found.start() if (found := scan_end.search(data, at)) else len(data)
        yield segment, segment.end, at


def _next_segment(data: bytes, at: int) -> _Segment:
    found = _SEGMENT.search(data, at)  # decoders skip stray bytes too
    if found is None or found[0] in (START, END):
        raise EOFError
    start = found.end()
    end = start + max(2, int.from_bytes(data[start : start + 2]))
    if end > len(data):
        raise EOFError
    return _Segment(found[0][1], data[start + 2 : end], end)
