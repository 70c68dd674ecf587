"""Bringing samples of any depth to 8 bits."""

import numpy as np

from skinseg._types import Array
from skinseg.images.colour import strips

# Cubic and Lanczos resizing pass 0–1 by up to this much, but only beside edges.
_MOST_OVERSHOOT, _MOST_MEAN_OVERSHOOT = 0.35, 0.02


def to_bytes(samples: Array, bits: int) -> Array:
    """Scale unsigned integers of `bits` bits, or floats in 0–1. Floats beyond that are clipped."""
    if samples.dtype == np.uint8 and bits == 8:
        return samples
    scaled = np.empty(samples.shape, np.uint8)
    for strip in strips(samples):
        part = samples[strip]
        if part.dtype.kind == "f":
            scaled[strip] = np.rint(part.clip(0, 1) * np.float32(255))
        elif bits < 8:
            scaled[strip] = np.rint(part * np.float32(255 / (2**bits - 1)))
        else:
            scaled[strip] = part >> (bits - 8)
    return scaled


def in_unit_range(floats: Array) -> bool:
    """Whether the values lie in 0–1, apart from what resizing adds. NaN does not."""
    low, high = float(floats.min()), float(floats.max())
    if low >= 0 and high <= 1:
        return True
    if not (low >= -_MOST_OVERSHOOT and high <= 1 + _MOST_OVERSHOOT):
        return False
    parts = (floats[strip] for strip in strips(floats))
    beyond = sum(float(np.abs(part - part.clip(0, 1)).sum(dtype=float)) for part in parts)
    return beyond / floats.size <= _MOST_MEAN_OVERSHOOT


def note_unused_bits(scaled: Array, notes: list[str]) -> None:
    """Warn if samples that were scaled from 16 bits had used 12 at most."""
    if scaled.max() < 16:
        notes.append(
            "its 16-bit values stay below 4096, so it is read as nearly black. "
            "If they are 10- or 12-bit values, scale them to 0–65535."
        )
