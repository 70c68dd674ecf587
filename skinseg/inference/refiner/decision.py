"""The refined decision: each cell's context, and each pixel's own colour and evidence."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from skinseg._parallel import in_parts
from skinseg._types import Array, Bools
from skinseg.inference.model import RefinerWeights
from skinseg.inference.refiner.context import ContextModel
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.rule.grid import MOST_COLUMNS

_BAND_ROWS, _MOST_BANDS = 24, 2000
_LEAST_GAP = 24  # sure columns between two doubtful spans, below which the spans are joined


def _interpolation(cells: int, pixels: int) -> tuple[Array, Array]:
    """For each pixel, the cell before it and how far it lies towards the next."""
    position = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    before = np.minimum(position.astype(np.intp), cells - 2)
    return before, (position - before).astype(np.float32)


class _Bands:
    """A photo's log odds, a band of rows at a time.

    A pixel moves the log odds of its cell by a bounded amount, so where the context is surer
    than that, the pixels need no reading.
    """

    def __init__(self, rgb: Array, grid: Array, evidence: Array, limit: float) -> None:
        self._rgb, self._grid, self._evidence, self._limit = rgb, grid, evidence, limit
        self._above, self._down = _interpolation(grid.shape[1], rgb.shape[0])
        self._left, self._across = _interpolation(grid.shape[2], rgb.shape[1])
        self._first_column = np.searchsorted(self._left, np.arange(grid.shape[2]))
        # Large photos show noise that the network's copy has averaged away.
        self._denoise = rgb.shape[1] > 6 * grid.shape[2]

    def _cells(self, rows: slice) -> Array:
        above = self._above[rows]
        return self._grid[:, above[0] : above[-1] + 2]

    def verdicts(self, rows: slice) -> tuple[Bools, list[slice]]:
        """Whether each column is surely skin, and the spans of columns that are in doubt."""
        cells = self._cells(rows)[0]
        skin, other = cells.min(axis=0) > self._limit, cells.max(axis=0) < -self._limit
        doubtful = np.flatnonzero(~((skin[:-1] & skin[1:]) | (other[:-1] & other[1:])))
        starts, stops = self._first_column[doubtful], self._first_column[doubtful + 1]
        apart = starts[1:] - stops[:-1] >= _LEAST_GAP
        starts, stops = (
            np.append(starts[:1], starts[1:][apart]),
            np.append(stops[:-1][apart], stops[-1:]),
        )
        # A sure column at each end lets the spans be denoised side by side.
        spans = map(slice, np.maximum(starts - 1, 0).tolist(), (stops + 1).tolist())
        return skin.take(self._left), list(spans)

    def log_odds(self, rows: slice, spans: list[slice]) -> Array:
        """At the columns of `spans`, side by side."""
        pixels = self._pixels(rows, spans)
        left, across = (
            np.concatenate([values[span] for span in spans])
            for values in (self._left, self._across)
        )
        cells = self._cells(rows)
        position = self._above[rows] - self._above[rows.start] + self._down[rows]
        weights = np.maximum(1 - np.abs(position[:, None] - np.arange(cells.shape[1])), 0)
        log_odds = np.empty(pixels.shape[:2], np.float32)
        for start in range(0, len(left), MOST_COLUMNS):
            part = slice(start, start + MOST_COLUMNS)
            wide = cells.take(left[part], axis=2)
            wide += np.diff(cells).take(left[part], axis=2) * across[part]
            context = weights.astype(np.float32) @ wide
            context[2:] *= pixel_features(self._evidence, pixels[:, part])
            detail = context[1:].sum(axis=0)
            np.add(context[0], detail.clip(-self._limit, self._limit), out=log_odds[:, part])
        return log_odds

    def _pixels(self, rows: slice, spans: list[slice]) -> Array:
        top = max(rows.start - 1, 0)
        pixels = np.concatenate([self._rgb[top : rows.stop + 1, span] for span in spans], axis=1)
        if self._denoise:
            pixels = cv2.blur(pixels, (3, 3))
        return pixels[rows.start - top : rows.stop - top]


class Refiner:
    """`grid` does the network's work; `mask` and `log_odds` apply a grid to a photo's pixels."""

    def __init__(self, weights: RefinerWeights, evidence: Array, gamma: float, detail: str) -> None:
        self._context = ContextModel(weights.onnx, weights.name, weights.settings, evidence)
        self._evidence, self._scale, self._detail = evidence, weights.scale, detail
        self._shift = weights.shift + math.log(gamma)
        self._limit = weights.settings.pixel_limit * weights.scale

    def grid(self, rgb: Array) -> Array:
        """6×h×w, calibrated: each cell's log odds, then its colour rule's offset and slopes."""
        grid = self._context.grid(rgb, self._detail)
        grid *= self._scale
        grid[0] += self._shift
        return grid

    def mask(self, rgb: Array, threads: int, grid: Array | None = None) -> Bools:
        bands, mask = self._bands(rgb, grid), np.empty(rgb.shape[:2], np.bool_)

        def fill(rows: slice) -> None:
            mask[rows], spans = bands.verdicts(rows)
            if not spans:
                return
            found = bands.log_odds(rows, spans) > 0
            for span in spans:
                width = (target := mask[rows, span]).shape[1]
                target[:], found = found[:, :width], found[:, width:]

        _for_each_band(fill, mask, threads)
        return mask

    def log_odds(self, rgb: Array, threads: int, grid: Array | None = None) -> Array:
        bands, log_odds = self._bands(rgb, grid), np.empty(rgb.shape[:2], np.float32)

        def fill(rows: slice) -> None:
            log_odds[rows] = bands.log_odds(rows, [slice(None)])

        _for_each_band(fill, log_odds, threads)
        return log_odds

    def _bands(self, rgb: Array, grid: Array | None) -> _Bands:
        return _Bands(rgb, self.grid(rgb) if grid is None else grid, self._evidence, self._limit)


def _for_each_band(fill: Callable[[slice], None], out: Array, threads: int) -> None:
    rows = max(_BAND_ROWS, len(out) // _MOST_BANDS)
    tops = range(0, len(out), rows)

    def work(part: slice) -> None:
        for top in tops[part]:
            fill(slice(top, top + rows))

    in_parts(work, len(tops), min(threads, 1 + out.size // 1_000_000))
