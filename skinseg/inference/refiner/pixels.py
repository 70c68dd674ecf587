"""Deciding each pixel of the full photo from the cells around it, and from its own colour.

`reference_log_odds` says what is computed. `Pixels` computes the same with less memory and time.
It works on patches: the pixels between the centres of four cells. A pixel moves the cells' log
odds by a bounded amount, so where all four are surer than that, the mask needs no pixel read.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._parallel import share
from skinseg._types import Array, Bools
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.refiner.planes import Cell
from skinseg.inference.refiner.windows import read_windows, write_windows
from skinseg.inference.rule.grid import MOST_COLUMNS

_CHUNK = 250_000  # pixels at a time; with fewer, threads queue for the interpreter
_PIXELS_A_THREAD = 400_000
_DENOISE_ABOVE = 6  # pixels to a cell; large photos show noise that the network's copy has not


def reference_log_odds(rgb: Array, cells: Array, evidence: Array, limit: float) -> Array:
    """Return the H×W log odds of the photo's pixels. The tests hold `Pixels` to this."""
    if _needs_denoising(rgb, cells):
        rgb = cv2.blur(rgb, (3, 3))
    planes = np.array([cv2.resize(plane, rgb.shape[1::-1]) for plane in cells[Cell.SKIN]])
    correction = planes[Cell.OFFSET] + (planes[Cell.SLOPES] * pixel_features(evidence, rgb)).sum(0)
    return np.asarray(planes[Cell.LOG_ODDS] + correction.clip(-limit, limit))


def _needs_denoising(rgb: Array, cells: Array) -> bool:
    return bool(rgb.shape[1] > _DENOISE_ABOVE * cells.shape[2])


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

    def shares(self, patches: Array) -> Array:
        """length × n: `towards` at each pixel of these patches, which have one length."""
        return self.towards.take(self.first[patches] + np.arange(self.length[patches[0]])[:, None])


def _between(start: Array, stop: Array, towards: Array) -> Array:
    result: Array = (stop - start) * towards
    result += start
    return result


class Pixels:
    """A photo with its cells. Each method computes one result at full resolution."""

    def __init__(
        self, rgb: Array, cells: Array, evidence: Array, limit: float, threads: int = 1
    ) -> None:
        self.cells = cells
        self._rgb, self._skin = np.ascontiguousarray(rgb), np.ascontiguousarray(cells[Cell.SKIN])
        self._evidence, self._limit, self._threads = evidence, limit, threads
        self._down, self._across = map(_Axis.of, cells.shape[1:], rgb.shape)
        self._margin = int(_needs_denoising(rgb, cells))

    @property
    def part_scores(self) -> Array | None:
        return self.cells[Cell.PARTS] if len(self.cells) > Cell.SKIN.stop else None

    def mask(self) -> Bools:
        """Return where the log odds are positive."""
        skin = self._at_all_corners(self._skin[Cell.LOG_ODDS] > self._limit)
        other = self._at_all_corners(self._skin[Cell.LOG_ODDS] < -self._limit)
        mask: Bools = skin.take(self._across.patch, axis=1).take(self._down.patch, axis=0)
        doubtful = ~(skin | other)
        busy = self._rgb.size // 3 * np.count_nonzero(doubtful) // doubtful.size
        share(
            lambda chunk: self._decide_patches(*chunk, mask),
            list(self._chunks(doubtful)),
            min(self._threads, 1 + int(busy) // _PIXELS_A_THREAD),
        )
        return mask

    def log_odds(self) -> Array:
        """Return the H×W float32 log odds, made a band of rows at a time."""
        log_odds = np.empty(self._rgb.shape[:2], np.float32)
        height, width = self._rgb.shape[:2]
        step = min(max(int(self._down.length.max()), _CHUNK // width), MOST_COLUMNS)
        bands = [slice(top, min(top + step, height)) for top in range(0, height, step)]
        share(lambda rows: self._fill_band(rows, log_odds[rows]), bands, self._threads)
        return log_odds

    def _at_all_corners(self, cells: Bools) -> Bools:
        rows = cells[self._down.before] & cells[self._down.after]
        both: Bools = rows.take(self._across.before, 1) & rows.take(self._across.after, 1)
        return both

    def _chunks(self, patches: Bools) -> Iterator[tuple[Array, Array]]:
        """The rows and columns of these patches, in chunks of one shape each."""
        rows, columns = np.divmod(np.flatnonzero(patches), patches.shape[1])
        heights, widths = self._down.length[rows], self._across.length[columns]
        for height, width in itertools.product(
            set(self._down.length.tolist()), set(self._across.length.tolist())
        ):
            alike = np.flatnonzero((heights == height) & (widths == width))
            step = min(_CHUNK // (height * width) + 1, MOST_COLUMNS)
            for start in range(0, len(alike), step):
                yield rows[chosen := alike[start : start + step]], columns[chosen]

    def _decide_patches(self, rows: Array, columns: Array, mask: Bools) -> None:
        down, across = self._down, self._across
        y, x = down.shares(rows), across.shares(columns)
        corners = down.first[rows], across.first[columns]
        pixels = read_windows(self._rgb, *corners, (len(y), len(x)), bool(self._margin))
        cells, width = self._skin.reshape(len(self._skin), 1, -1), self._skin.shape[2]
        upper, lower = (
            _between(
                cells.take(row * width + across.before[columns], axis=2),
                cells.take(row * width + across.after[columns], axis=2),
                x,
            )[:, :, None]
            for row in (down.before[rows], down.after[rows])
        )
        features = pixel_features(self._evidence, pixels.reshape(-1, len(rows), 3))
        found = self._decided(upper, lower, y, features.reshape(-1, *pixels.shape[:3]))
        write_windows(mask, *corners, found > 0)

    def _fill_band(self, rows: slice, out: Array) -> None:
        down, across = self._down, self._across
        top = max(rows.start - self._margin, 0)
        pixels = self._rgb[top : rows.stop + self._margin]
        pixels = (cv2.blur(pixels, (3, 3)) if self._margin else pixels)[rows.start - top :]
        above, below = down.before[down.patch[rows]], down.after[down.patch[rows]]
        cells = self._skin[:, above[0] : below[-1] + 1]
        for left in range(0, out.shape[1], MOST_COLUMNS):
            part = slice(left, left + MOST_COLUMNS)
            patch = across.patch[part]
            start, stop = (cells.take(end[patch], 2) for end in (across.before, across.after))
            wide = _between(start, stop, across.towards[part])
            upper, lower = (wide.take(row - above[0], 1) for row in (above, below))
            features = pixel_features(self._evidence, pixels[: len(out), part])
            out[:, part] = self._decided(upper, lower, down.towards[rows, None], features)

    def _decided(self, upper: Array, lower: Array, towards: Array, features: Array) -> Array:
        """The pixels' log odds. One plane at a time stays in the cache."""
        correction = _between(upper[Cell.OFFSET], lower[Cell.OFFSET], towards)
        for start, stop, feature in zip(
            upper[Cell.SLOPES], lower[Cell.SLOPES], features, strict=True
        ):
            feature *= _between(start, stop, towards)
            correction += feature
        correction.clip(-self._limit, self._limit, out=correction)
        correction += _between(upper[Cell.LOG_ODDS], lower[Cell.LOG_ODDS], towards)
        return correction
