"""The sample in blocks of neighbours, and the sparse matrix of density ratios over them.

Each block has a bounding box, so a narrow component skips most blocks unread. Within a block
every loop has a fixed length and vectorises.
"""

import math
from typing import NamedTuple

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats
from skinseg.density._compositions import LOG_ZERO, safe_log
from skinseg.density._dirichlet import log_normalisers

SIZE = 32
NEGLIGIBLE = -15.0  # log of a component's density over the mixture's, below which it counts as 0


class Blocks(NamedTuple):
    logs: Floats  # blocks × parts × SIZE
    weights: Floats  # blocks × SIZE; the padding has weight 0
    boxes: Floats  # 4 × parts × blocks: low, high, log low, log high


def make_blocks(rows: Floats, weights: Floats) -> tuple[Blocks, Floats]:
    """Return the blocks, and the rows in their order with the padding."""
    order = np.concatenate(_neighbourhoods(np.sqrt(rows), np.arange(len(rows))))
    padding = -len(rows) % SIZE
    rows = rows[np.r_[order, np.full(padding, order[-1])]]
    grouped = rows.reshape(-1, SIZE, rows.shape[1])
    limits = np.array([grouped.min(axis=1).T, grouped.max(axis=1).T])
    blocks = Blocks(
        np.ascontiguousarray(safe_log(grouped).transpose(0, 2, 1)),
        np.r_[weights[order], np.zeros(padding)].reshape(-1, SIZE),
        np.ascontiguousarray(np.concatenate([limits, safe_log(limits)])),
    )
    return blocks, rows


def _neighbourhoods(points: Floats, members: Array) -> list[Array]:
    """Leaves of a k-d tree, all full but the last."""
    if len(members) <= SIZE:
        return [members]
    local = points[members]
    half = SIZE * math.ceil(len(members) / (2 * SIZE))
    members = members[np.argpartition(local[:, local.var(axis=0).argmax()], half)]
    return _neighbourhoods(points, members[:half]) + _neighbourhoods(points, members[half:])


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
def block_ratios(
    exponents: Floats, normaliser: float, logs: Floats, mixture: Floats, b: int, out: Floats
) -> bool:
    """Fill `out` with the component's density over the mixture's; False if all are negligible."""
    for i in range(SIZE):
        out[i] = normaliser - mixture[b, i]
    for k in range(len(exponents)):
        exponent = exponents[k]
        for i in range(SIZE):
            out[i] += exponent * logs[b, k, i]
    count = 0
    for i in range(SIZE):
        count += out[i] > NEGLIGIBLE
    if count == 0:
        return False
    for i in range(SIZE):
        # exp(x) as exp(x/64)⁶⁴, since calls to the C library do not vectorise.
        t = min(max(out[i], NEGLIGIBLE), 64.0) * (1 / 64)
        y = 1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320 + t * (1 / 362880))))
        y = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * y))))
        for _ in range(6):
            y *= y
        out[i] = y if out[i] > NEGLIGIBLE else 0.0
    return True


class SparseRatios:
    """f(x; θ) / f(x; G) for every row x and component θ, in tiles of one block by one θ."""

    def __init__(self, blocks: Blocks, mixture: Floats, exponents: Floats) -> None:
        self._blocks = blocks
        self._count = len(exponents)
        mixture = mixture.reshape(-1, SIZE)
        normalisers = log_normalisers(exponents + 1)
        near = np.empty((len(mixture), len(exponents)), np.bool_)
        _find_near(exponents, normalisers, blocks.boxes, mixture.min(axis=1), near)
        most = np.count_nonzero(near)
        self._tiles = (
            np.zeros(len(mixture) + 1, np.int64),  # where each block's tiles start
            np.empty(most, np.int64),  # each tile's component
            np.empty((most, SIZE)),
        )
        _fill(exponents, normalisers, blocks.logs, mixture, near, *self._tiles)

    def mix(self, proportions: Floats) -> Floats:
        out = np.zeros(self._blocks.weights.shape)
        _mix(*self._tiles, proportions, out)
        return out.ravel()

    def sums(self, row_weights: Floats) -> Floats:
        return self._weighted_sums(row_weights.reshape(-1, 1, SIZE))[:, 0]

    def log_sums(self, row_weights: Floats) -> Floats:
        return self._weighted_sums(row_weights.reshape(-1, 1, SIZE) * self._blocks.logs)

    def gram(self, row_weights: Floats) -> Floats:
        out = np.zeros((self._count, self._count))
        _lower_gram(*self._tiles, row_weights.reshape(-1, SIZE), out)
        return out

    def _weighted_sums(self, values: Floats) -> Floats:
        out = np.zeros((self._count, values.shape[1]))
        _column_sums(*self._tiles, values, out)
        return out


@kernel
def _find_near(
    exponents: Floats, normalisers: Floats, boxes: Floats, floors: Floats, near: Array
) -> None:
    bounds = np.empty(len(floors))
    for j in range(len(exponents)):
        upper_bounds(exponents[j], normalisers[j], boxes, bounds)
        for b in range(len(floors)):
            near[b, j] = bounds[b] - floors[b] > NEGLIGIBLE


@kernel
def _fill(
    exponents: Floats,
    normalisers: Floats,
    logs: Floats,
    mixture: Floats,
    near: Array,
    starts: Array,
    columns: Array,
    tiles: Floats,
) -> None:
    t = 0
    for b in range(len(logs)):
        for j in range(len(exponents)):
            if near[b, j] and block_ratios(
                exponents[j], normalisers[j], logs, mixture, b, tiles[t]
            ):
                columns[t] = j
                t += 1
        starts[b + 1] = t


@kernel
def _mix(starts: Array, columns: Array, tiles: Floats, proportions: Floats, out: Floats) -> None:
    for b in range(len(out)):
        for t in range(starts[b], starts[b + 1]):
            proportion = proportions[columns[t]]
            for i in range(SIZE):
                out[b, i] += proportion * tiles[t, i]


@kernel
def _column_sums(starts: Array, columns: Array, tiles: Floats, values: Floats, out: Floats) -> None:
    for b in range(len(values)):
        for t in range(starts[b], starts[b + 1]):
            for k in range(values.shape[1]):
                total = 0.0
                for i in range(SIZE):
                    total += tiles[t, i] * values[b, k, i]
                out[columns[t], k] += total


@kernel
def _lower_gram(starts: Array, columns: Array, tiles: Floats, weights: Floats, out: Floats) -> None:
    # Curvature only steers the step, so faint tiles are left out of it.
    strong = np.empty(len(out), np.int64)
    weighted = np.empty(SIZE)
    for b in range(len(weights)):
        count = 0
        for t in range(starts[b], starts[b + 1]):
            size = 0.0
            for i in range(SIZE):
                weighted[i] = tiles[t, i] * weights[b, i]
                size += tiles[t, i]
            if size < 1e-3:
                continue
            strong[count] = t
            count += 1
            row = out[columns[t]]
            for s in range(count):
                other = np.uint64(strong[s])
                total = 0.0
                for i in range(SIZE):
                    total += weighted[i] * tiles[other, i]
                row[np.uint64(columns[other])] += total
