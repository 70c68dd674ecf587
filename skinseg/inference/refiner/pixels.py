"""A grid applied to a photo's own pixels.

A patch is the pixels between the centres of four cells. Its pixels move the cells' log odds by a
bounded amount, so where all four are surer than that, the patch needs no reading.
"""

from typing import NamedTuple

import cv2
import numpy as np

from skinseg._parallel import in_parts
from skinseg._types import Array, Bools
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.rule.grid import MOST_COLUMNS

_CHUNK = 80_000  # pixels at a time
_PIXELS_A_THREAD = 60_000
_DENOISE_ABOVE = 6  # pixels to a cell; large photos show noise that the network's copy has not


class _Axis(NamedTuple):
    """The pixels along one side, and the patches that hold them."""

    patch: Array  # of each pixel
    towards: Array  # how far each pixel lies from the cell before it towards the next
    before: Array  # each patch's cell on that side
    after: Array
    first: Array  # each patch's first pixel
    length: Array

    @classmethod
    def of(cls, cells: int, pixels: int) -> "_Axis":
        position = (np.arange(pixels) + 0.5) * cells / pixels - 0.5
        whole = np.floor(position).astype(np.intp)
        first = np.flatnonzero(np.diff(whole, prepend=-2))
        length = np.diff(first, append=pixels)
        before, after = np.maximum(whole[first], 0), np.minimum(whole[first] + 1, cells - 1)
        patch = np.repeat(np.arange(len(first)), length)
        return cls(patch, (position - whole).astype(np.float32), before, after, first, length)

    def pixels(self, patches: Array, margin: int) -> Array:
        """k×n: as many from each patch's start as the longest has, mirrored at the photo's rim."""
        steps = np.arange(-margin, self.length.max() + margin)[:, None]
        last = len(self.patch) - 1
        return np.asarray(np.abs(last - np.abs(last - self.first[patches] - steps)).clip(0, last))

    def inside(self, patches: Array) -> Bools:
        return np.asarray(np.arange(self.length.max())[:, None] < self.length[patches])


def _between(start: Array, stop: Array, share: Array) -> Array:
    result: Array = (stop - start) * share
    result += start
    return result


class Pixels:
    def __init__(self, rgb: Array, grid: Array, evidence: Array, limit: float) -> None:
        self._rgb, self._grid = np.ascontiguousarray(rgb), np.ascontiguousarray(grid)
        self._evidence, self._limit = evidence, limit
        self._down, self._across = map(_Axis.of, grid.shape[1:], rgb.shape)
        self._margin = int(rgb.shape[1] > _DENOISE_ABOVE * grid.shape[2])

    def mask(self, threads: int) -> Bools:
        skin = self._at_all_corners(self._grid[0] > self._limit)
        other = self._at_all_corners(self._grid[0] < -self._limit)
        mask: Bools = skin.take(self._across.patch, axis=1).take(self._down.patch, axis=0)
        rows, columns = np.divmod(np.flatnonzero(~(skin | other)), skin.shape[1])
        area = int(self._down.length.max() * self._across.length.max())
        step = min(_CHUNK // area + 1, MOST_COLUMNS)

        def work(part: slice) -> None:
            for start in range(part.start, part.stop, step):
                chunk = slice(start, min(start + step, part.stop))
                mask.reshape(-1)[self._skin_in(rows[chunk], columns[chunk])] = True

        in_parts(work, len(rows), min(threads, 1 + area * len(rows) // _PIXELS_A_THREAD))
        return mask

    def log_odds(self, threads: int) -> Array:
        log_odds = np.empty(self._rgb.shape[:2], np.float32)
        height, width = self._rgb.shape[:2]
        step = min(max(int(self._down.length.max()), _CHUNK // width), MOST_COLUMNS)

        def work(part: slice) -> None:
            for top in range(part.start, part.stop, step):
                rows = slice(top, min(top + step, part.stop))
                self._fill_band(rows, log_odds[rows])

        in_parts(work, height, min(threads, 1 + log_odds.size // _PIXELS_A_THREAD))
        return log_odds

    def _at_all_corners(self, cells: Bools) -> Bools:
        rows = cells[self._down.before] & cells[self._down.after]
        both: Bools = rows.take(self._across.before, 1) & rows.take(self._across.after, 1)
        return both

    def _skin_in(self, rows: Array, columns: Array) -> Array:
        """The flat indices of the skin in these patches. The patches are each array's last axis."""
        down, across, margin = self._down, self._across, self._margin
        y, x = down.pixels(rows, margin), across.pixels(columns, margin)
        places = y[:, None] * self._rgb.shape[1] + x
        pixels = self._rgb.reshape(-1, 3).take(places, axis=0)
        if margin:
            pixels, places, y, x = _averaged(pixels), places[1:-1, 1:-1], y[1:-1], x[1:-1]
        cells, width = self._grid.reshape(len(self._grid), 1, -1), self._grid.shape[2]
        upper, lower = (
            _between(
                cells.take(row * width + across.before[columns], axis=2),
                cells.take(row * width + across.after[columns], axis=2),
                across.towards[x],
            )[:, None]
            for row in (down.before[rows], down.after[rows])
        )
        context = _between(upper, lower, down.towards[y][:, None])
        found = self._decided(
            context.reshape(len(context), -1, len(rows)), pixels.reshape(-1, len(rows), 3)
        )
        inside = down.inside(rows)[:, None] & across.inside(columns)
        return np.asarray(places[inside & (found > 0).reshape(inside.shape)])

    def _fill_band(self, rows: slice, out: Array) -> None:
        down, across = self._down, self._across
        top = max(rows.start - self._margin, 0)
        pixels = self._rgb[top : rows.stop + self._margin]
        pixels = (cv2.blur(pixels, (3, 3)) if self._margin else pixels)[rows.start - top :]
        above, below = down.before[down.patch[rows]], down.after[down.patch[rows]]
        cells = self._grid[:, above[0] : below[-1] + 1]
        for left in range(0, out.shape[1], MOST_COLUMNS):
            part = slice(left, left + MOST_COLUMNS)
            patch = across.patch[part]
            start, stop = (cells.take(end[patch], 2) for end in (across.before, across.after))
            wide = _between(start, stop, across.towards[part])
            upper, lower = (wide.take(row - above[0], 1) for row in (above, below))
            context = _between(upper, lower, down.towards[rows, None])
            out[:, part] = self._decided(context, pixels[: len(out), part])

    def _decided(self, context: Array, pixels: Array) -> Array:
        """The log odds of H×W×3 pixels, from the grid's planes at each."""
        context[2:] *= pixel_features(self._evidence, pixels)
        detail = context[1]
        for term in context[2:]:
            detail += term
        log_odds: Array = context[0] + detail.clip(-self._limit, self._limit, out=detail)
        return log_odds


def _averaged(pixels: Array) -> Array:
    """Over 3 × 3 on the first two axes, as `cv2.blur` rounds it, and so without their ends."""
    wide = pixels.astype(np.uint16)
    wide = wide[:-2] + wide[1:-1] + wide[2:]
    total = wide[:, :-2] + wide[:, 1:-1] + wide[:, 2:]
    return np.asarray((total + 4) // 9, np.uint8)
