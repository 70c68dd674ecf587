"""The JPEG pictures that the page shows. It never gets a photo's own file."""

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.images.photo import Photo
from skinseg.images.render import overlay

TILE = 1024  # pixels a side, at full resolution
_PREVIEW, _THUMBNAIL = 2048, 400  # the longer side
_CROP, _AROUND = 240, 2  # its side in pixels, and in sides of its box


def within(picture: Array, side: float) -> Array:
    """A copy whose longer side is at most `side`, or the picture itself."""
    scale = side / max(picture.shape[:2])
    if scale >= 1:
        return picture
    size = [max(1, round(length * scale)) for length in picture.shape[1::-1]]
    if scale < 0.25:  # averaging a sample of the pixels is as good, and quicker
        picture = cv2.resize(picture, (2 * size[0], 2 * size[1]))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def thumbnail(rgb: Array, skin: Bools | None = None) -> bytes:
    small = within(rgb, _THUMBNAIL)
    if skin is None:
        return _jpeg(small, 80)
    coverage = within(skin.view(np.uint8) * np.uint8(255), _THUMBNAIL)
    return _jpeg(overlay(Photo(small, None, []), cv2.resize(coverage, small.shape[1::-1])), 80)


def preview(rgb: Array) -> bytes:
    return _jpeg(within(rgb, _PREVIEW))


def tile(rgb: Array, column: int, row: int) -> bytes | None:
    part = rgb[row * TILE : (row + 1) * TILE, column * TILE : (column + 1) * TILE]
    return _jpeg(part) if part.size else None


def crop(rgb: Array, x: int, y: int, width: int, height: int) -> bytes:
    """A box of the photo with its surroundings, as a square."""
    side = min(_AROUND * max(width, height, 1), *rgb.shape[:2])
    left = min(max(x + (width - side) // 2, 0), rgb.shape[1] - side)
    top = min(max(y + (height - side) // 2, 0), len(rgb) - side)
    part = within(rgb[top : top + side, left : left + side], _CROP)
    return _jpeg(cv2.resize(part, (_CROP, _CROP), interpolation=cv2.INTER_CUBIC))


def _jpeg(rgb: Array, quality: int = 95) -> bytes:
    # Skin's edges are edges of colour, so colour keeps its full resolution.
    sampling = cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444
    settings = cv2.IMWRITE_JPEG_QUALITY, quality, *sampling
    return cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), settings)[1].tobytes()
