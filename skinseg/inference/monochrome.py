"""Telling a photo without colour: grey, toned, or grey under colour noise."""

import numpy as np

from skinseg._types import Array

_BLOCK, _BLOCKS = 4, 20  # blocks of pixels average the noise away; so many along each side
_STRAY, _ODD_BLOCKS = 7.0, 0.015  # levels off the tone curve, and the share that may stray so
_LEAST_CONTRAST = 8.0  # levels; a flatter picture cannot be told from one of a single colour
_STRONGEST_TONE = (32.0, 70.0)  # levels of red and of blue from green; skin is redder
_KNOTS = np.linspace(0, 255, 13)  # of the tone curve, which bends where a channel clips
_PLAIN_COLOUR = 25  # levels from blue to red; no toning goes so far in both directions


def is_monochrome(rgb: Array, alpha: Array | None = None) -> bool:
    """Whether colour follows from brightness alone, and is weak."""
    glance = rgb[:: len(rgb) // 12 + 1, :: rgb.shape[1] // 12 + 1].astype(np.int16)
    warmth = glance[..., 0] - glance[..., 2]
    if min(np.count_nonzero(warmth > _PLAIN_COLOUR), np.count_nonzero(warmth < -_PLAIN_COLOUR)) > 4:
        return False
    tops, lefts = (
        np.arange(_BLOCKS) * max(side - _BLOCK, 0) // (_BLOCKS - 1) for side in rgb.shape[:2]
    )
    corners = (tops[:, None] * rgb.shape[1] + lefts).ravel()
    if alpha is not None:
        corners = corners[alpha.take(corners) > 0]
    down, across = (np.arange(min(side, _BLOCK)) for side in rgb.shape[:2])
    within = (down[:, None] * rgb.shape[1] + across).reshape(-1, 1)
    if not len(corners):
        return False
    blocks = rgb.reshape(-1, 3).take(within + corners, axis=0).mean(axis=0, dtype=np.float32)
    grey, colour = blocks.mean(axis=1), blocks[:, ::2] - blocks[:, 1:2]
    if (
        np.abs(colour).mean(axis=0) > (_STRONGEST_TONE if grey.std() > _LEAST_CONTRAST else _STRAY)
    ).any():
        return False
    curve = np.maximum(1 - np.abs(grey[:, None] - _KNOTS) / _KNOTS[1], 0)
    stray = np.abs(colour - curve @ np.linalg.lstsq(curve, colour, rcond=None)[0]).max(axis=1)
    return bool((stray > _STRAY).mean() <= _ODD_BLOCKS)
