"""Labelled photos, prepared once for cutting training crops."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.training.refiner.recipe import Range

_MOST_PIXELS = 500_000
_SPOTS = 64
_FACE_WIDTH_OVER_RADIUS = 2.6  # of the largest disc within a person's skin


@dataclass(frozen=True)
class Example:
    rgb: Array
    planes: Array  # H×W×3, 0-255: skin, the label's weight in the loss, the people's outline
    spots: Array  # (x, y) of some skin pixels, to centre crops on
    tone: Array  # median skin colour
    face_width: float  # in pixels: the people's size, whether or not a face shows


class Source(NamedTuple):
    """Examples of one kind, and how to draw on them."""

    examples: Sequence[Example]
    share: float = 1.0
    face_width: Range = (14, 400)  # in a crop
    paste: float = 0.0  # chance that the people move to another background
    recolour: float = 0.35  # chance that their skin takes another tone
    turn: float = 10.0  # standard deviation, in degrees


def shrunk(picture: Array, most_pixels: int = _MOST_PIXELS) -> Array:
    scale = (most_pixels / (picture.shape[0] * picture.shape[1])) ** 0.5
    if scale >= 1:
        return picture
    size = max(1, round(picture.shape[1] * scale)), max(1, round(picture.shape[0] * scale))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def prepare(
    rgb: Array,
    skin: Array,
    weight: Array | None = None,
    outline: Bools | None = None,
    face_width: float | None = None,
) -> Example:
    """`skin` and `weight` are in 0–1. A missing face width is judged from the skin's thickness."""
    given = (
        np.ones(skin.shape, bool) if plane is None else plane for plane in (skin, weight, outline)
    )
    planes = shrunk(
        np.dstack([np.rint(plane * np.float32(255)).astype(np.uint8) for plane in given])
    )
    scale, rgb = len(planes) / len(rgb), shrunk(rgb)
    sure = (planes[..., 0] > 127) & (planes[..., 1] > 0)
    rows, columns = np.nonzero(sure)
    if not len(rows):
        return Example(rgb, planes, np.empty((0, 2)), np.full(3, 128.0), min(rgb.shape[:2]) / 10)
    picks = np.linspace(0, len(rows) - 1, _SPOTS).astype(int)
    spots = np.column_stack([columns[picks], rows[picks]])
    width = scale * face_width if face_width else _face_width(planes[..., 0] > 127)
    return Example(rgb, planes, spots, np.median(rgb[sure], axis=0), width)


def _face_width(skin: Bools) -> float:
    solid = np.pad(skin, 1).astype(np.uint8)
    outlines, _ = cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    cv2.drawContours(solid, outlines, -1, [1], cv2.FILLED)
    return _FACE_WIDTH_OVER_RADIUS * float(cv2.distanceTransform(solid, cv2.DIST_L2, 3).max())
