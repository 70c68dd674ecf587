"""Writing PNG files that skinseg can later tell from photos."""

import cv2

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.decode import image_kind
from skinseg.outputs.seals import PNG_HEADER_BYTES, PNG_MARK, has_png_mark

_COLOUR_TYPE = 25


def encode_png(picture: Array, *, flat: bool = False) -> bytes:
    """Grey, RGB or RGBA, with no profile and no orientation. `flat` pictures need no filter."""
    if picture.ndim == 3:
        order = cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        picture = cv2.cvtColor(picture, order)
    settings = [cv2.IMWRITE_PNG_FILTER, cv2.IMWRITE_PNG_FILTER_NONE] if flat else []
    encoded, data = cv2.imencode(".png", picture, settings)
    if not encoded:
        raise SkinsegError("the result cannot be stored as a PNG. Shrink the photo.")
    return b"".join([data[:PNG_HEADER_BYTES].data, PNG_MARK, data[PNG_HEADER_BYTES:].data])


def is_our_output(path: str) -> bool:
    """Whether this began as our output, and so is no photo. It may have been edited since."""
    return path.lower().endswith(".png") and has_png_mark(path)


def is_somebodys_picture(path: str) -> bool:
    """An image that is neither our output nor a grey PNG, as a mask would be."""
    try:
        with open(path, "rb", buffering=0) as file:
            head = file.read(128)
    except OSError:
        return False
    if head.startswith(b"\x89PNG"):
        return head[_COLOUR_TYPE : _COLOUR_TYPE + 1] != b"\0" and not has_png_mark(path)
    return image_kind(head) is not None
