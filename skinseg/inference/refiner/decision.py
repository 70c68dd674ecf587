"""The refined decision: each cell's context, and each pixel's own colour and evidence."""

import math

import numpy as np

from skinseg._types import Array, Bools
from skinseg.inference.model import RefinerWeights
from skinseg.inference.refiner.context import ContextModel
from skinseg.inference.refiner.pixels import Pixels

_LARGE_BLOCK = 30 << 20  # bytes


class Refiner:
    """`grid` does the network's work; `mask` and `log_odds` apply a grid to a photo's pixels."""

    def __init__(self, weights: RefinerWeights, evidence: Array, gamma: float, detail: str) -> None:
        # Once glibc has freed so large a block, it keeps smaller ones for reuse. Until then, each
        # photo's temporaries are mapped and zeroed afresh.
        np.empty(_LARGE_BLOCK, np.uint8)
        self.context = ContextModel(weights.onnx, weights.name, weights.settings, evidence)
        self._evidence, self._scale, self._detail = evidence, weights.scale, detail
        self._shift = weights.shift + math.log(gamma)
        self._limit = weights.settings.pixel_limit * weights.scale

    def grid(self, rgb: Array, threads: int) -> Array:
        """6×h×w, calibrated: each cell's log odds, then its colour rule's offset and slopes."""
        grid = self.context.grid(rgb, self._detail, threads)
        grid *= self._scale
        grid[0] += self._shift
        return grid

    def mask(self, rgb: Array, threads: int, grid: Array | None = None) -> Bools:
        return self._pixels(rgb, threads, grid).mask(threads)

    def log_odds(self, rgb: Array, threads: int, grid: Array | None = None) -> Array:
        return self._pixels(rgb, threads, grid).log_odds(threads)

    def _pixels(self, rgb: Array, threads: int, grid: Array | None) -> Pixels:
        grid = self.grid(rgb, threads) if grid is None else grid
        return Pixels(rgb, grid, self._evidence, self._limit)
