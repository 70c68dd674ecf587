"""The three EXIF values that change how a photo looks, and the bytes of any other.

Pillow's parser raises on some broken blocks, and for others issues warnings that name no file.
Viewers show such a photo, so here whatever cannot be read is simply absent.
"""

import re
import struct

ORIENTATION = 0x0112
_DETAILS, _COLOUR_SPACE, _INTEROPERABILITY, _INDEX = 0x8769, 0xA001, 0xA005, 1
_LONG = 4  # a field type
_UNCALIBRATED = 0xFFFF
_HEADING = b"Exif\0\0"
_ORDERS = {b"II": "<", b"MM": ">"}
_FORMATS = {1: "B", 2: "3s", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}  # by TIFF field type
_XMP_ORIENTATION = re.compile(rb"tiff:Orientation(?:\s*=\s*[\"']|>)\s*([1-8])")


def read_orientation(exif: bytes, xmp: bytes = b"") -> int:
    """Return the orientation, 1–8. XMP counts only where EXIF says nothing."""
    value = _find(exif, ORIENTATION)
    if value is None and (match := _XMP_ORIENTATION.search(xmp)):
        value = int(match[1])
    return valid_orientation(value)


def valid_orientation(value: object) -> int:
    return int(value) if isinstance(value, int) and 1 <= value <= 8 else 1


def marks_adobe_rgb(exif: bytes) -> bool:
    """Whether EXIF says Adobe RGB in the way of cameras, which then embed no profile."""
    return (
        _find(exif, _DETAILS, _COLOUR_SPACE) == _UNCALIBRATED
        and _find(exif, _DETAILS, _INTEROPERABILITY, _INDEX) == b"R03"
    )


def read_value(exif: bytes, tag: int) -> bytes:
    """Return the bytes of a tag in the first directory, or none."""
    exif = exif.removeprefix(_HEADING).removeprefix(_HEADING)
    try:
        order = _ORDERS[exif[:2]]
        kind, count, value = _entry(exif, order, struct.unpack_from(order + "I", exif, 4)[0], tag)
    except (KeyError, struct.error):
        return b""
    length, (offset,) = count * (4 if kind == _LONG else 1), struct.unpack(order + "I", value)
    return value[:length] if length <= 4 else exif[offset : offset + length]


def _find(exif: bytes, *tags: int) -> object:
    """The value of the last tag, in the directory to which the earlier ones lead."""
    exif = exif.removeprefix(_HEADING).removeprefix(_HEADING)  # some writers double it
    try:
        order = _ORDERS[exif[:2]]
        (value,) = struct.unpack_from(order + "I", exif, 4)
        for tag in tags:
            kind, _, stored = _entry(exif, order, value, tag)
            (value,) = struct.unpack_from(order + _FORMATS[kind], stored)
    except (KeyError, TypeError, struct.error):
        return None
    return value


def _entry(exif: bytes, order: str, directory: int, wanted: int) -> tuple[int, int, bytes]:
    """The tag's type, its count, and the four bytes that are its value or point to it."""
    (count,) = struct.unpack_from(order + "H", exif, directory)
    for index in range(count):
        tag, kind, many, value = struct.unpack_from(
            order + "HHI4s", exif, directory + 2 + 12 * index
        )
        if tag == wanted:
            return kind, many, value
    raise KeyError(wanted)
