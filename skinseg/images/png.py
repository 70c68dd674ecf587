"""Writing PNG files that skinseg can later tell from photos."""

import struct
import zlib

import cv2

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.decode import image_kind

_HEADER_BYTES = 33  # the signature and the IHDR chunk
_COLOUR_TYPE = 25


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


_MARK = _chunk(b"tEXt", b"Software\0skinseg")


def encode_png(picture: Array, *, flat: bool = False) -> bytes:
    """Grey, RGB or RGBA, with no profile and no orientation. `flat` pictures need no filter."""
    if picture.ndim == 3:
        order = cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        picture = cv2.cvtColor(picture, order)
    settings = [cv2.IMWRITE_PNG_FILTER, cv2.IMWRITE_PNG_FILTER_NONE] if flat else []
    encoded, data = cv2.imencode(".png", picture, settings)
    if not encoded:
        raise SkinsegError("the result cannot be stored as a PNG. Shrink the photo.")
    return b"".join([data[:_HEADER_BYTES].data, _MARK, data[_HEADER_BYTES:].data])


def _head(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(_HEADER_BYTES + len(_MARK))
    except OSError:
        return b""


def is_our_output(path: str) -> bool:
    return path.lower().endswith(".png") and _head(path)[_HEADER_BYTES:] == _MARK


def is_somebodys_picture(path: str) -> bool:
    """An image that is neither our output nor a grey PNG, as a mask would be."""
    head = _head(path)
    if head.startswith(b"\x89PNG"):
        return head[_COLOUR_TYPE : _COLOUR_TYPE + 1] != b"\0" and head[_HEADER_BYTES:] != _MARK
    return image_kind(head) is not None
