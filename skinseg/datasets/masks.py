"""Reading ground-truth masks in the many forms that labelling tools write."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from skinseg._types import Array, Bools
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError
from skinseg.images.colour import split_alpha
from skinseg.images.decode import open_image
from skinseg.images.photo import naming_errors, upright

_MOST_LABELS = 32  # more levels than this are soft edges or compression noise


@dataclass(frozen=True)
class MaskStyle:
    invert: bool = False
    labels: tuple[int, ...] = ()  # grey values or palette indices that mean skin
    cutout: bool = False  # skin keeps its colour, on a plain ground


def read_mask(path: Path, style: MaskStyle, max_megapixels: float = MAX_MEGAPIXELS) -> Bools:
    with naming_errors(path), open(path, "rb") as file:
        image = open_image(file, max_megapixels)
        if style.labels:
            skin = np.isin(_stored_values(image), style.labels)
        elif style.cutout:
            skin = _off_the_ground(image)
        else:
            skin = _brighter_part(_levels(image))
        return upright((skin ^ style.invert).view(np.uint8), image).view(np.bool_)


def _stored_values(image: Image.Image) -> Array:
    values = np.asarray(image)
    if values.ndim == 2:
        return values.astype(np.uint8) if image.mode == "1" else values
    if values.shape[2] > 2 and np.ptp(values[..., :3], axis=2).any():
        raise SkinsegError("--mask-label needs a grey or palette mask, and this one is in colour.")
    return values[..., 0]


def _off_the_ground(image: Image.Image) -> Bools:
    rgb, alpha = split_alpha(image)
    if alpha is not None and alpha.min() == 0:
        return alpha > 127
    colours, counts = np.unique(rgb[::4, ::4, :3].reshape(-1, 3), axis=0, return_counts=True)
    noise = 24 if image.format == "JPEG" else 2
    skin: Bools = np.abs(rgb[..., :3] - colours[counts.argmax()].astype(np.int16)).max(2) > noise
    return skin


def _levels(image: Image.Image) -> Array:
    """One number a pixel, higher for skin."""
    if image.mode in ("1", "L", "F") or image.mode.startswith("I"):
        return _stored_values(image)
    rgb, alpha = split_alpha(image)
    red, green, blue = cv2.split(rgb)[:3]
    levels = np.maximum(np.maximum(red, green), blue)
    coloured = levels - np.minimum(np.minimum(red, green), blue) > 24
    if alpha is not None and alpha.min() < 128:
        solid = alpha >= 0.9 * alpha.max()
        if np.ptp(levels[solid]) < 64:  # one colour, or nothing, painted on a clear sheet
            return np.asarray(alpha > alpha.max() // 2, np.uint8)
        levels[alpha < alpha.max() // 2] = 0
    on_black = levels.min() < 32 < levels.max()
    if image.mode == "P" and (coloured.any() or np.ptp(levels) == 0):
        indices = np.asarray(image)
        if not on_black or len(np.unique(indices)) > 2:
            return indices  # the palette is only for show
    if coloured.mean() > 0.002:
        shades = rgb[coloured][:: coloured.sum() // 5000 + 1].astype(int)
        varied = np.median(np.abs(shades - np.median(shades, axis=0)).max(axis=1)) > 10
        if varied or not on_black or np.median(levels[~coloured]) > 127:
            raise SkinsegError(
                "this mask is in colour. If it keeps the skin's colour on a plain ground, pass "
                "--cutout-masks. Otherwise save it with white for skin and black elsewhere."
            )
    return levels


def _brighter_part(levels: Array) -> Bools:
    low, high = float(levels.min()), float(levels.max())
    if low == high:
        return np.full(levels.shape, high == 1 or high > 127)
    values = np.unique(levels[::2, ::2])
    if 2 < len(values) <= _MOST_LABELS:
        between = ((levels > low) & (levels < high)).view(np.uint8)
        solid = cv2.erode(between, np.ones((5, 5), np.uint8)).mean() > 0.002
        if solid or 1 < high < _MOST_LABELS:
            raise SkinsegError(
                f"this mask holds several labels ({', '.join(map(str, values))}). "
                "Say which is skin with --mask-label."
            )
    return levels > (low + high) / 2
