"""Labelled photos, prepared once for cutting training crops."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from skinseg._types import Array, Bools
from skinseg.inference.rule.grid import read_ternary

_MOST_PIXELS = 500_000
_SPOTS = 64
_BYSTANDER_SHARE = 0.01  # of the photo; larger skin-coloured areas are walls, not faces


@dataclass(frozen=True)
class Example:
    rgb: Array
    planes: Array  # H×W×3, 0-255: skin, trust in the label, the person's outline
    spots: Array  # (x, y) of some skin pixels, to centre crops on
    tone: Array  # median skin colour


@dataclass(frozen=True)
class Source:
    """Examples of one kind, and how to draw on them."""

    examples: Sequence[Example]
    share: float = 1.0
    zoom: tuple[float, float] = (0.4, 1.6)  # relative to the size the network sees in use
    paste: float = 0.15  # chance that the person moves to another background
    turn: float = 20.0  # usual rotation, in degrees


def shrunk(picture: Array, most_pixels: int = _MOST_PIXELS) -> Array:
    scale = (most_pixels / (picture.shape[0] * picture.shape[1])) ** 0.5
    if scale >= 1:
        return picture
    size = max(1, round(picture.shape[1] * scale)), max(1, round(picture.shape[0] * scale))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def prepare(rgb: Array, skin: Bools, evidence: Array, *, one_person: bool = False) -> Example:
    """`one_person` says that only the main subject is labelled, eyes and lips included."""
    rgb, soft = shrunk(rgb), shrunk(skin.astype(np.uint8) * 255)
    skin = soft > 127
    rows, columns = np.nonzero(skin)
    trust = np.full(skin.shape, 255, np.uint8)
    if not len(rows):
        return Example(rgb, np.dstack([soft, trust, soft]), np.empty((0, 2)), np.full(3, 128.0))
    tone = np.median(rgb[skin], axis=0)
    if one_person:
        trust[cv2.morphologyEx(soft, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 127] = 100
        trust[skin & (rgb[..., 0] < 0.5 * tone[0])] = 0  # eyes, brows and stray hair
        trust[_possible_bystanders(rgb, columns, evidence)] = 0
    picks = np.linspace(0, len(rows) - 1, _SPOTS).astype(int)
    spots = np.column_stack([columns[picks], rows[picks]])
    return Example(rgb, np.dstack([soft, trust, _outline(rgb, skin)]), spots, tone)


def _possible_bystanders(rgb: Array, skin_columns: Array, evidence: Array) -> Bools:
    """Small skin-coloured patches to the left and right of the labelled person."""
    height, width = rgb.shape[:2]
    coloured = read_ternary(evidence, cv2.blur(rgb, (3, 3))) > 0
    _, patches, stats, _ = cv2.connectedComponentsWithStats(coloured.astype(np.uint8))
    small = stats[:, cv2.CC_STAT_AREA] < _BYSTANDER_SHARE * height * width
    small[0] = False
    doubtful = cv2.dilate(small[patches].astype(np.uint8), np.ones((5, 5), np.uint8)) > 0
    margin = width // 20
    doubtful[:, max(0, skin_columns.min() - margin) : skin_columns.max() + margin] = False
    return doubtful


def _outline(rgb: Array, skin: Bools) -> Array:
    """Everything but the smooth backdrop that reaches the top corners."""
    barrier = np.pad(ndimage.binary_fill_holes(skin), 1).astype(np.uint8)
    smooth = cv2.blur(rgb, (3, 3))
    mark = 2
    flags = 4 | cv2.FLOODFILL_MASK_ONLY | cv2.FLOODFILL_FIXED_RANGE | mark << 8
    for column in (0, rgb.shape[1] - 1):
        cv2.floodFill(smooth, barrier, (column, 0), (0, 0, 0), (32,) * 3, (32,) * 3, flags)
    return np.where(barrier[1:-1, 1:-1] == mark, 0, 255).astype(np.uint8)
