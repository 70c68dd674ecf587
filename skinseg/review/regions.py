"""The region of like colour around a pixel."""

from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.review.pictures import within

_SIDE = 1400  # of the copy that is searched
_LIGHTNESS = 0.4  # shading changes a surface's lightness far more than its hue
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


def like_colours(rgb: Array, x: int, y: int, box: Box, tolerance: float) -> Bools:
    """Which pixels of `box` join (x, y) through colours within `tolerance` of it, in Lab."""
    part = rgb[box.top : box.bottom, box.left : box.right]
    small = cv2.medianBlur(within(part, _SIDE), 3)
    seed = (
        (x - box.left) * small.shape[1] // part.shape[1],
        (y - box.top) * small.shape[0] // part.shape[0],
    )
    lab: Array = cv2.cvtColor(small * np.float32(1 / 255), cv2.COLOR_RGB2Lab)
    lab -= lab[seed[::-1]].copy()
    lab[..., 0] *= _LIGHTNESS
    alike = (np.einsum("ijk,ijk->ij", lab, lab) <= tolerance**2).view(np.uint8)
    # Opening cuts the threads by which a region would leak; closing fills the pores of noise.
    region = _joined(cv2.morphologyEx(alike, cv2.MORPH_OPEN, _DISC), seed)
    if not region.any():
        region = _joined(alike, seed)
    region = cv2.morphologyEx(region, cv2.MORPH_CLOSE, _DISC, iterations=2)
    return np.asarray(cv2.resize(region, part.shape[1::-1])) > 127


def _joined(alike: Array, seed: tuple[int, int]) -> Array:
    filled = alike.copy()
    if filled[seed[::-1]]:
        cv2.floodFill(filled, None, seed, (2,))
    return cv2.inRange(filled, np.array(2), np.array(2))
