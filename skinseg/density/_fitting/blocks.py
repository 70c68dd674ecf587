"""The sample in blocks of neighbours, and the sparse matrix of density ratios over them.

Each block has a bounding box, so a narrow component skips most blocks unread. Neighbouring
blocks are stored together, and the loops over such runs vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats
from skinseg.density._base.compositions import LOG_ZERO, safe_log
from skinseg.density._base.dirichlet import log_normalisers

SIZE = 32
NEGLIGIBLE = -15.0  # log of a component's density over the mixture's, below which it counts as 0


class Blocks(NamedTuple):
    logs: Floats  # parts × rows
    weights: Floats  # rows; the padding of the last block has weight 0
    boxes: Floats  # 4 × parts × blocks: low, high, log low, log high


def make_blocks(rows: Floats, weights: Floats) -> tuple[Blocks, Floats]:
    """Return the blocks, and the rows in their order with the padding."""
    order = np.concatenate(_neighbourhoods(np.sqrt(rows), np.arange(len(rows))))
    padding = -len(rows) % SIZE
    rows = rows[np.r_[order, np.full(padding, order[-1])]]
    grouped = rows.reshape(-1, SIZE, rows.shape[1])
    limits = np.array([grouped.min(axis=1).T, grouped.max(axis=1).T])
    blocks = Blocks(
        np.ascontiguousarray(safe_log(rows).T),
        np.r_[weights[order], np.zeros(padding)],
        np.ascontiguousarray(np.concatenate([limits, safe_log(limits)])),
    )
    return blocks, rows


def _neighbourhoods(points: Floats, members: Array) -> list[Array]:
    """Leaves of a k-d tree, all full but the last."""
    if len(members) <= SIZE:
        return [members]
    half = SIZE * math.ceil(len(members) / (2 * SIZE))
    members = members[np.argpartition(_widest_coordinate(points, members), half)]
    return _neighbourhoods(points, members[:half]) + _neighbourhoods(points, members[half:])


@kernel
def _widest_coordinate(points: Floats, members: Array) -> Floats:
    widest, largest = 0, 0.0
    for k in range(points.shape[1]):
        total = squares = 0.0
        for i in members:
            offset = points[i, k] - points[members[0], k]
            total, squares = total + offset, squares + offset * offset
        spread = squares - total * total / len(members)
        if spread > largest:
            widest, largest = k, spread
    values = np.empty(len(members))
    for i in range(len(members)):
        values[i] = points[members[i], widest]
    return values


@kernel
def upper_bounds(exponents: Floats, normaliser: float, boxes: Floats, out: Floats) -> None:
    """Bound a component's log density over each box.

    With κ = Σa, Σ a·log x = κ + Σ (a·log x - κx), and each term peaks at x = a/κ.
    """
    total = 0.0
    for exponent in exponents:
        total += exponent
    for b in range(len(out)):
        out[b] = normaliser + total
    for k in range(len(exponents)):
        exponent = exponents[k]
        mode = exponent / total
        log_mode = math.log(mode) if mode > 0 else LOG_ZERO
        low, high, log_low, log_high = boxes[0, k], boxes[1, k], boxes[2, k], boxes[3, k]
        for b in range(len(out)):
            nearest = min(max(mode, low[b]), high[b])
            out[b] += exponent * min(max(log_mode, log_low[b]), log_high[b]) - total * nearest


@kernel
def quick_exp(x: float) -> float:
    """exp(x) as exp(x/64)⁶⁴, since calls to the C library do not vectorise; 0 if negligible."""
    t = min(max(x, NEGLIGIBLE), 64.0) * (1 / 64)
    y = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040)))
    y = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * y)))
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y if x > NEGLIGIBLE else 0.0


@kernel
def fill_ratios(
    exponents: Floats, normaliser: float, logs: Floats, mixture: Floats, first: int, out: Floats
) -> None:
    """The component's density over the mixture's, at rows from `first` on."""
    start, count = np.uint64(first), np.uint64(len(out))
    for i in range(count):
        out[i] = normaliser - mixture[start + i]
    for k in range(len(exponents)):
        exponent = exponents[k]
        for i in range(count):
            out[i] += exponent * logs[k, start + i]
    for i in range(count):
        out[i] = quick_exp(out[i])


class SparseRatios:
    """f(x; θ) / f(x; G) for every row x and component θ, in tiles of one block by one θ."""

    def __init__(self, blocks: Blocks, mixture: Floats, exponents: Floats) -> None:
        self._logs = blocks.logs
        normalisers = log_normalisers(exponents + 1)
        self._near = np.empty((len(exponents), len(mixture) // SIZE), np.bool_)
        _find_near(exponents, normalisers, blocks.boxes, block_floors(mixture), self._near)
        # A run is some consecutive blocks near one component: (component, first row, rows).
        self._runs = _runs(self._near)
        self._values = np.empty(self._runs[:, 2].sum())
        _fill(exponents, normalisers, blocks.logs, mixture, self._runs, self._values)

    def mix(self, proportions: Floats) -> Floats:
        out = np.zeros(self._logs.shape[1])
        _mix(self._runs, self._values, proportions, out)
        return out

    def sums(self, row_weights: Floats) -> Floats:
        return self._weighted_sums(row_weights[None])[:, 0]

    def log_sums(self, row_weights: Floats) -> Floats:
        return self._weighted_sums(row_weights * self._logs)

    def gram(self, row_weights: Floats, faint: float) -> Floats:
        tiles, (count, blocks) = self._values.reshape(-1, SIZE), self._near.shape
        sizes, members = np.zeros(blocks, np.int64), np.empty((blocks, 2, count), np.uint32)
        _strong_tiles(self._runs, tiles, row_weights, count, sizes, members, faint)
        out = np.zeros((count, count))
        _lower_gram(sizes, members, tiles, np.sqrt(row_weights), out)
        return out

    def _weighted_sums(self, values: Floats) -> Floats:
        out = np.zeros((len(self._near), len(values)))
        _column_sums(self._runs, self._values, values, out)
        return out


def block_floors(mixture: Floats) -> Floats:
    floors: Floats = mixture.reshape(-1, SIZE).min(axis=1)
    return floors


@kernel
def _find_near(
    exponents: Floats, normalisers: Floats, boxes: Floats, floors: Floats, near: Array
) -> None:
    bounds = np.empty(len(floors))
    for j in range(len(exponents)):
        upper_bounds(exponents[j], normalisers[j], boxes, bounds)
        for b in range(len(floors)):
            near[j, b] = bounds[b] - floors[b] > NEGLIGIBLE


@kernel
def _runs(near: Array) -> Array:
    runs = np.empty((near.size // 2 + len(near), 3), np.int64)
    count = 0
    for j in range(len(near)):
        for b in range(near.shape[1]):
            if near[j, b] and b and near[j, b - 1]:
                runs[count - 1, 2] += SIZE
            elif near[j, b]:
                runs[count, 0], runs[count, 1], runs[count, 2] = j, b * SIZE, SIZE
                count += 1
    return runs[:count]


@kernel
def _fill(
    exponents: Floats, normalisers: Floats, logs: Floats, mixture: Floats, runs: Array, out: Floats
) -> None:
    at = 0
    for run in range(len(runs)):
        j, first, count = runs[run, 0], runs[run, 1], runs[run, 2]
        fill_ratios(exponents[j], normalisers[j], logs, mixture, first, out[at : at + count])
        at += count


@kernel
def _mix(runs: Array, values: Floats, proportions: Floats, out: Floats) -> None:
    at = np.uint64(0)
    for run in range(len(runs)):
        proportion = proportions[runs[run, 0]]
        first, count = np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        for i in range(count):
            out[first + i] += proportion * values[at + i]
        at += count


@kernel
def _column_sums(runs: Array, values: Floats, row_values: Floats, out: Floats) -> None:
    at = np.uint64(0)
    for run in range(len(runs)):
        first, count = np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        for k in range(len(row_values)):
            total = 0.0
            for i in range(count):
                total += values[at + i] * row_values[k, first + i]
            out[runs[run, 0], k] += total
        at += count


@kernel
def _strong_tiles(
    runs: Array,
    tiles: Floats,
    row_weights: Floats,
    count: int,
    sizes: Array,
    members: Array,
    faint: float,
) -> None:
    """List each block's components and their tiles, leaving out the faint ones."""
    squares, totals = np.empty(len(tiles)), np.zeros(count)
    tile = 0
    for run in range(len(runs)):
        for first in range(runs[run, 1], runs[run, 1] + runs[run, 2], SIZE):
            total = 0.0
            for i in range(SIZE):
                total += tiles[tile, i] ** 2 * row_weights[np.uint64(first + i)]
            squares[tile] = total
            totals[runs[run, 0]] += total
            tile += 1
    tile = 0
    for run in range(len(runs)):
        j = runs[run, 0]
        for b in range(runs[run, 1] // SIZE, (runs[run, 1] + runs[run, 2]) // SIZE):
            if squares[tile] > faint * totals[j]:
                members[b, 0, sizes[b]], members[b, 1, sizes[b]] = j, tile
                sizes[b] += 1
            tile += 1


@kernel
def _lower_gram(sizes: Array, members: Array, tiles: Floats, roots: Floats, out: Floats) -> None:
    panel, products = np.zeros((SIZE, (len(out) + 8) | 8)), np.empty(len(out) + 8)
    for b in range(len(sizes)):
        components = members[b, 0]
        for s in range(np.uint64(sizes[b])):
            for i in range(SIZE):
                panel[i, s] = tiles[members[b, 1, s], i] * roots[np.uint64(b * SIZE + i)]
        for s in range(np.uint64(sizes[b])):
            for other in range(np.uint64((np.int64(s) | 7) + 1)):  # whole vectors are quicker
                total = 0.0
                for i in range(SIZE):
                    total += panel[i, s] * panel[i, other]
                products[other] = total
            row = out[components[s]]
            for other in range(s + np.uint64(1)):
                row[components[other]] += products[other]
