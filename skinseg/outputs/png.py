"""Writing PNG files that skinseg can later tell from photos."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.decode import image_kind
from skinseg.outputs.seals import PNG_HEADER_BYTES, PNG_MARK, has_png_mark, is_unchanged, png_chunk

_SIGNATURE, _EIGHT_BIT_GREY = b"\x89PNG\r\n\x1a\n", bytes([8, 0, 0, 0, 0])
_EIGHT_BIT_PALETTE = bytes([8, 3, 0, 0, 0])
_COLOUR_TYPE = 25  # its place in the file
_NO_FILTER, _LEVEL = 0, 2
_MOST_COPIED = 64_000_000  # pixels; the quick way holds a copy of the picture


def encode_png(picture: Array, *, flat: bool = False, palette: Sequence[str] = ()) -> bytes:
    """Grey, RGB or RGBA, with no profile and no orientation. A mask is grey and `flat`.

    With a `palette` of colours such as "#ff0000", the picture's values are indices into it. A
    picture of 16 bits is grey in any case.
    """
    quick = picture.dtype == np.uint8 and (palette or (flat and picture.size <= _MOST_COPIED))
    data = memoryview(_flat_grey(picture, palette) if quick else by_libpng(picture, flat))
    return b"".join([data[:PNG_HEADER_BYTES], PNG_MARK, data[PNG_HEADER_BYTES:]])


def _flat_grey(picture: Array, palette: Sequence[str]) -> bytes:
    """zlib-ng packs a mask five times as fast as libpng does."""
    from imagecodecs import zlibng_encode

    height, width = picture.shape
    rows: Any = np.empty((height, 1 + width), np.uint8)
    rows[:, 0], rows[:, 1:] = _NO_FILTER, picture
    header = (
        width.to_bytes(4)
        + height.to_bytes(4)
        + (_EIGHT_BIT_PALETTE if palette else _EIGHT_BIT_GREY)
    )
    colours = [(b"PLTE", bytes.fromhex("".join(palette).replace("#", "")))] if palette else []
    chunks = (
        (b"IHDR", header),
        *colours,
        (b"IDAT", bytes(zlibng_encode(rows, _LEVEL))),
        (b"IEND", b""),
    )
    return _SIGNATURE + b"".join(png_chunk(kind, body) for kind, body in chunks)


def by_libpng(picture: Array, flat: bool) -> bytes:
    if picture.ndim == 3:
        order = cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        picture = cv2.cvtColor(picture, order)
    settings = [cv2.IMWRITE_PNG_FILTER, cv2.IMWRITE_PNG_FILTER_NONE] if flat else []
    encoded, data = cv2.imencode(".png", picture, settings)
    if not encoded:
        raise SkinsegError("the result cannot be stored as a PNG. Shrink the photo.")
    return data.tobytes()


def is_our_output(path: str) -> bool:
    """Whether this began as our output, and so is no photo. It may have been edited since."""
    return path.lower().endswith(".png") and has_png_mark(path)


def is_grey_png(path: str) -> bool:
    head = _head(path)
    return head.startswith(_SIGNATURE) and head[_COLOUR_TYPE : _COLOUR_TYPE + 1] == b"\0"


def is_users_picture(path: str) -> bool:
    """An image that is neither our output nor a grey PNG, as a mask would be."""
    if (kind := image_kind(_head(path))) == "Png":
        return not (is_grey_png(path) or has_png_mark(path))
    return kind is not None and not is_unchanged(path)


def _head(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(128)
    except OSError:
        return b""
