"""The refined decision: each place's context, and each pixel's own colour and evidence."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from skinseg._parallel import in_parts
from skinseg._types import Array, Bools
from skinseg.inference.context import ContextModel
from skinseg.inference.features import DETAIL_LIMIT, pixel_features
from skinseg.inference.model import RefinerWeights

_BAND_ROWS = 32
_CHUNK = 8192  # columns; OpenCV's interpolation stops at 32,767


def _interpolation(cells: int, pixels: int) -> tuple[Array, Array]:
    """For each pixel, the cell before it and how far it lies towards the next."""
    position = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    before = np.minimum(position.astype(np.intp), cells - 2)
    return before, (position - before).astype(np.float32)


class _Bands:
    """A photo's log odds, a band of rows at a time.

    A pixel moves the log odds of its place by a bounded amount, so where the context is surer
    than that, the pixels need no reading.
    """

    def __init__(self, rgb: Array, grid: Array, evidence: Array, limit: float) -> None:
        self._rgb, self._grid, self._evidence, self._limit = rgb, grid, evidence, limit
        self._above, self._down = _interpolation(grid.shape[1], rgb.shape[0])
        self._left, self._across = _interpolation(grid.shape[2], rgb.shape[1])
        # Large photos show noise that the network's copy has averaged away.
        self._denoise = rgb.shape[1] > 6 * grid.shape[2]

    def _cells(self, rows: slice) -> Array:
        above = self._above[rows]
        return self._grid[:, above[0] : above[-1] + 2]

    def verdicts(self, rows: slice) -> tuple[Bools, Array]:
        """Whether each column is surely skin, and the columns that are in doubt."""
        place = self._cells(rows)[0]
        skin, other = place.min(axis=0) > self._limit, place.max(axis=0) < -self._limit
        doubt = ~((skin[:-1] & skin[1:]) | (other[:-1] & other[1:]))
        return skin.take(self._left), np.flatnonzero(doubt.take(self._left))

    def _context(self, rows: slice, columns: Array) -> Array:
        cells = self._cells(rows)
        left = cells.take(self._left[columns], axis=2)
        wide = left + (cells.take(self._left[columns] + 1, axis=2) - left) * self._across[columns]
        position = self._above[rows] - self._above[rows.start] + self._down[rows]
        weights = np.maximum(1 - np.abs(position[:, None] - np.arange(cells.shape[1])), 0)
        grown: Array = weights.astype(np.float32) @ wide
        return grown

    def log_odds(self, rows: slice, columns: Array) -> Array:
        pixels = self._pixels(rows, columns)
        context = self._context(rows, columns)
        context[2:] *= pixel_features(self._evidence, pixels)
        detail = context[1:].sum(axis=0)
        log_odds: Array = context[0] + np.clip(detail, -self._limit, self._limit, out=detail)
        return log_odds

    def _pixels(self, rows: slice, columns: Array) -> Array:
        if not self._denoise:
            return self._rgb[rows].take(columns, axis=1)
        top = max(rows.start - 1, 0)
        span = self._rgb[top : rows.stop + 1, max(columns[0] - 1, 0) : columns[-1] + 2]
        smooth = cv2.blur(span, (3, 3))[rows.start - top : rows.stop - top]
        return smooth.take(columns - max(columns[0] - 1, 0), axis=1)


class Refiner:
    def __init__(self, weights: RefinerWeights, evidence: Array, gamma: float) -> None:
        self._context = ContextModel(weights.onnx, evidence)
        self._evidence, self._scale = evidence, weights.scale
        self._shift = weights.shift + math.log(gamma)

    def mask(self, rgb: Array, threads: int) -> Bools:
        bands, mask = self._bands(rgb), np.empty(rgb.shape[:2], np.bool_)

        def fill(rows: slice) -> None:
            mask[rows], doubtful = bands.verdicts(rows)
            for columns in _chunks(doubtful):
                mask[rows, columns] = bands.log_odds(rows, columns) > 0

        _for_each_band(fill, mask, threads)
        return mask

    def log_odds(self, rgb: Array, threads: int) -> Array:
        bands, log_odds = self._bands(rgb), np.empty(rgb.shape[:2], np.float32)

        def fill(rows: slice) -> None:
            for columns in _chunks(np.arange(rgb.shape[1])):
                log_odds[rows, columns[0] : columns[-1] + 1] = bands.log_odds(rows, columns)

        _for_each_band(fill, log_odds, threads)
        return log_odds

    def _bands(self, rgb: Array) -> _Bands:
        grid = self._context.grid(rgb)
        grid *= self._scale
        grid[0] += self._shift
        return _Bands(rgb, grid, self._evidence, DETAIL_LIMIT * self._scale)


def _chunks(columns: Array) -> list[Array]:
    return [columns[start : start + _CHUNK] for start in range(0, len(columns), _CHUNK)]


def _for_each_band(fill: Callable[[slice], None], out: Array, threads: int) -> None:
    tops = range(0, len(out), _BAND_ROWS)

    def work(part: slice) -> None:
        for top in tops[part]:
            fill(slice(top, top + _BAND_ROWS))

    in_parts(work, len(tops), min(threads, 1 + out.size // 1_000_000))
