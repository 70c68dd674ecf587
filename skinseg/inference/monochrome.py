"""Telling a photo without colour: grey, toned, or grey under colour noise."""

import functools

import numpy as np

from skinseg._types import Array

_BLOCK, _BLOCKS = 4, 20  # blocks of pixels average the noise away; so many along each side
_STRAY, _ODD_BLOCKS = 7.0, 0.015  # levels off the tone curve, and the share that may stray so
_LEAST_CONTRAST = 8.0  # levels; a flatter picture cannot be told from one of a single colour
_STRONGEST_TONE = (32.0, 70.0)  # levels of red and of blue from green; skin is redder
_KNOTS = np.linspace(0, 255, 13)  # of the tone curve, which bends where a channel clips
_DIAGONAL = slice(None, None, _BLOCK + 1)
_LIKE, _UNLIKE, _ODD_PAIRS = 4 * 24, 4 * 26, 7  # sums over a diagonal; a count


def is_monochrome(rgb: Array, alpha: Array | None = None) -> bool:
    """Whether colour follows from brightness alone, and is weak."""
    places = _blocks(*rgb.shape[:2])
    if alpha is not None:
        places = places[:, alpha.take(places[0]) > 0]
    if not places.size or _plainly_colour(rgb.reshape(-1, 3).take(places[_DIAGONAL, ::2], axis=0)):
        return False
    pixels = rgb.reshape(-1, 3).take(places, axis=0).astype(np.float32)
    blocks = pixels.mean(axis=0)
    noise = float(np.median((pixels[..., 0] - pixels[..., 1]).std(axis=0))) / _BLOCK  # of a block
    grey, colour = blocks.mean(axis=1), blocks[:, ::2] - blocks[:, 1:2]
    if (
        np.abs(colour).mean(axis=0) > (_STRONGEST_TONE if grey.std() > _LEAST_CONTRAST else _STRAY)
    ).any():
        return False
    curve = np.maximum(1 - np.abs(grey[:, None] - _KNOTS) / _KNOTS[1], 0)
    stray = np.abs(colour - curve @ np.linalg.lstsq(curve, colour, rcond=None)[0]).max(axis=1)
    return bool((stray > max(_STRAY, 3.5 * noise)).mean() <= _ODD_BLOCKS)


def _plainly_colour(blocks: Array) -> bool:
    """A glance settles most photos: blocks of like brightness differ in colour, beyond noise."""
    red, green, blue = blocks.sum(axis=0, dtype=np.int16).T
    total, warmth = red + green + blue, red - blue
    order = total.argsort()
    total, warmth = total[order], warmth[order]
    odd = (total[1:] - total[:-1] < _LIKE) & (np.abs(warmth[1:] - warmth[:-1]) > _UNLIKE)
    return bool(np.count_nonzero(odd) > _ODD_PAIRS)


@functools.lru_cache(maxsize=8)
def _blocks(height: int, width: int) -> Array:
    """The flat indices of each block's pixels, a column for each block."""
    tops, lefts = (
        np.arange(_BLOCKS) * max(side - _BLOCK, 0) // (_BLOCKS - 1) for side in (height, width)
    )
    down, across = (np.arange(min(side, _BLOCK)) for side in (height, width))
    within, corners = down[:, None] * width + across, tops[:, None] * width + lefts
    return np.asarray(within.reshape(-1, 1) + corners.ravel())
