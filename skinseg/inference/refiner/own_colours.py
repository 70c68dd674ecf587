"""Dirichlet kernel densities of a photo's own surest colours, to settle its doubtful cells.

A kernel is a Dirichlet density on the RGB proportions times a beta density on the brightness.
"""

import math

import numpy as np

from skinseg._types import Array

_SURE, _DOUBTFUL = 2.0, 4.0  # log odds
_KERNELS = 128, 256  # for skin and for the rest
_LEAST_CELLS = 40  # of each kind
_BANDWIDTH, _BRIGHTNESS_BANDWIDTH = 1 / 1500, 1 / 40
_FLOOR = 30.0  # added to both densities, so that two vanishing tails say nothing
_CHUNK = 512  # colours at a time; their kernels stay in the cache


def own_evidence(log_odds: Array, rgb: Array) -> Array:
    """The log ratio of the two densities at each doubtful cell of h×w, and 0 elsewhere."""
    flat, colours, evidence = log_odds.ravel(), rgb.reshape(-1, 3), np.zeros_like(log_odds)
    sure = np.flatnonzero(flat > _SURE), np.flatnonzero(flat < -_SURE)
    if min(map(len, sure)) < _LEAST_CELLS:
        return evidence
    doubtful = np.flatnonzero(np.abs(flat) < _DOUBTFUL)
    points = colours[doubtful]
    skin, other = (
        kernel_density(colours[cells[np.linspace(0, len(cells) - 1, count, dtype=int)]], points)
        for cells, count in zip(sure, _KERNELS, strict=True)
    )
    fade = 1 - (flat[doubtful] / _DOUBTFUL) ** 2
    evidence.flat[doubtful] = fade * np.log((skin + _FLOOR) / (other + _FLOOR))
    return evidence


def kernel_density(sample: Array, points: Array) -> Array:
    """At n×3 8-bit `points`, with a kernel whose mode is at each colour of `sample`."""
    powers = _parts(sample) / np.repeat([_BANDWIDTH, _BRIGHTNESS_BANDWIDTH], [3, 2])
    scale = math.lgamma(1 / _BANDWIDTH + 3) + math.lgamma(1 / _BRIGHTNESS_BANDWIDTH + 2)
    constants = scale - np.vectorize(math.lgamma)(powers + 1).sum(axis=1)
    terms = np.column_stack([powers, constants]).astype(np.float32)
    logs = np.vstack([np.log(_parts(points)).T, np.ones(len(points))]).astype(np.float32)
    density = np.empty(len(points), np.float32)
    for start in range(0, len(points), _CHUNK):
        kernels = np.maximum(terms @ logs[:, start : start + _CHUNK], -30)
        density[start : start + _CHUNK] = np.exp(kernels, out=kernels).mean(axis=0)
    return density


def _parts(rgb: Array) -> Array:
    """n×5: the three proportions, then brightness and its complement."""
    channels = rgb + 4.0  # keeps the proportions of near black from being noise
    total = channels.sum(axis=1, keepdims=True)
    brightness = total / (3 * (255 + 8))
    return np.hstack([channels / total, brightness, 1 - brightness])
