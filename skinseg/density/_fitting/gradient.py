"""Local maxima of the gradient function d(θ; G), where new support points go."""

import math

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats
from skinseg.density._base.compositions import IMPOSSIBLE
from skinseg.density._base.dirichlet import SMALLEST_EXPONENT, bounded_newton_step, log_normaliser
from skinseg.density._fitting.blocks import (
    NEGLIGIBLE,
    SIZE,
    Blocks,
    block_floors,
    fill_ratios,
    quick_exp,
    upper_bounds,
)

_SAME_PEAK = 0.3  # standard deviations
_LONGEST_RUN = 16  # blocks


def find_peaks(
    blocks: Blocks,
    mixture: Floats,
    starts: Floats,
    has_zeros: Array,
    tolerance: float,
    error: float = 0.0,
) -> tuple[Floats, Floats]:
    """Climb from each row of `starts`; return the distinct peaks and the gradient there.

    Rows that add less than `error` to the gradient may be passed over.
    """
    spare = math.log(error + 1e-300) - np.log(blocks.weights + 1e-300) - NEGLIGIBLE
    floors = block_floors(mixture + np.maximum(spare, 0))
    peaks, heights = np.empty_like(starts), np.empty(len(starts))
    total = blocks.weights.sum()
    count = _climb_all(
        *blocks, mixture, floors, starts, has_zeros, total, tolerance, peaks, heights
    )
    return peaks[:count], heights[:count] - total


@kernel
def _add_moments(
    lanes: Floats, logs: Floats, weights: Floats, first: int, rows: int, moments: Floats
) -> float:
    """Add a run of rows, whose density ratios are in lanes[0]."""
    start, count, height = np.uint64(first), np.uint64(rows), 0.0
    for i in range(count):
        lanes[0, i] *= weights[start + i]
        height += lanes[0, i]
    for k in range(len(logs) if height else 0):
        total = 0.0
        for i in range(count):
            lanes[1, i] = lanes[0, i] * logs[k, start + i]
            total += lanes[1, i]
        moments[-1, k] += total
        for other in range(k + 1 if total > IMPOSSIBLE else 0):
            total = 0.0
            for i in range(count):
                total += lanes[1, i] * logs[other, start + i]
            moments[k, other] += total
    return height


@kernel
def _add_ternary(
    exponents: Floats,
    normaliser: float,
    logs: Floats,
    weights: Floats,
    mixture: Floats,
    first: int,
    rows: int,
    moments: Floats,
) -> float:
    """The same for three parts in one pass, with every sum held in a register."""
    a, b, c = exponents[0], exponents[1], exponents[2]
    height = sx = sy = sz = xx = yx = yy = zx = zy = zz = 0.0
    for i in range(np.uint64(first), np.uint64(first + rows)):
        x, y, z = logs[0, i], logs[1, i], logs[2, i]
        w = weights[i] * quick_exp(normaliser - mixture[i] + a * x + b * y + c * z)
        wx, wy, wz = w * x, w * y, w * z
        height, sx, sy, sz = height + w, sx + wx, sy + wy, sz + wz
        xx, yx, yy = xx + wx * x, yx + wy * x, yy + wy * y
        zx, zy, zz = zx + wz * x, zy + wz * y, zz + wz * z
    moments[0, 0] += xx
    moments[1, 0] += yx
    moments[1, 1] += yy
    moments[2, 0] += zx
    moments[2, 1] += zy
    moments[2, 2] += zz
    moments[3, 0] += sx
    moments[3, 1] += sy
    moments[3, 2] += sz
    return height


@kernel
def _moments(
    exponents: Floats,
    logs: Floats,
    weights: Floats,
    boxes: Floats,
    mixture: Floats,
    floors: Floats,
    bounds: Floats,
    lanes: Floats,
    moments: Floats,
) -> float:
    """Return d(θ; G) + n, and fill `moments` under the weights of modal EM.

    Its last row is the mean of the log parts; above are their mean products.
    """
    parts = len(exponents)
    normaliser = log_normaliser(exponents)
    upper_bounds(exponents, normaliser, boxes, bounds)
    for k in range(parts + 1):
        for other in range(parts):
            moments[k, other] = 0.0
    height, run = 0.0, 0
    for b in range(len(floors) + 1):
        near = b < len(floors) and bounds[b] - floors[b] > NEGLIGIBLE
        if run and (run == _LONGEST_RUN or not near):
            first, count = (b - run) * SIZE, run * SIZE
            if parts == 3:
                height += _add_ternary(
                    exponents, normaliser, logs, weights, mixture, first, count, moments
                )
            else:
                fill_ratios(exponents, normaliser, logs, mixture, first, lanes[0, :count])
                height += _add_moments(lanes, logs, weights, first, count, moments)
            run = 0
        run += near
    for k in range(parts + 1):
        for other in range(parts):
            moments[k, other] /= height
    return height


@kernel
def _solve_definite(matrix: Floats, x: Floats, size: int) -> bool:
    """Solve in place by elimination on the lower triangle. False if not positive definite."""
    for k in range(size):
        if not matrix[k, k] > 0:
            return False
        for i in range(k + 1, size):
            multiple = matrix[i, k] / matrix[k, k]
            x[i] -= multiple * x[k]
            for j in range(k + 1, i + 1):
                matrix[i, j] -= multiple * matrix[j, k]
    for k in range(size - 1, -1, -1):
        for i in range(k + 1, size):
            x[k] -= matrix[i, k] * x[i]
        x[k] /= matrix[k, k]
    return True


@kernel
def _accelerate(
    exponents: Floats, moments: Floats, curvature: Floats, damping: float, step: Floats
) -> None:
    """Lengthen a modal EM step into a damped Newton step on log(d + n).

    Near the optimum d is almost flat, and plain modal EM would need thousands of steps.
    """
    parts = len(exponents)
    free = np.empty(parts, np.int64)
    count = pivot = 0
    for k in range(parts):
        if exponents[k] > exponents[pivot]:
            pivot = k
    for k in range(parts):
        if exponents[k] + step[k] <= 0:
            if step[k] != 0:
                return  # the step lands on a bound: take it as it is
        elif k != pivot:  # the largest part absorbs the others' change
            free[count] = k
            count += 1
    means = moments[parts]
    hessian, solution = np.empty((parts, parts)), np.empty(parts)
    for _ in range(30):
        for u in range(count):
            k = free[u]
            solution[u] = curvature[k] * step[k] - curvature[pivot] * step[pivot]
            for v in range(u + 1):
                other = free[v]
                covariance = (
                    moments[k, other]
                    - moments[max(k, pivot), min(k, pivot)]
                    - moments[max(other, pivot), min(other, pivot)]
                    + moments[pivot, pivot]
                    - (means[k] - means[pivot]) * (means[other] - means[pivot])
                )
                stiffness = curvature[pivot] + (curvature[k] if u == v else 0.0)
                hessian[u, v] = (1 + damping) * stiffness - covariance
        if _solve_definite(hessian, solution, count):
            step[pivot] = 0.0
            for u in range(count):
                step[free[u]] = solution[u]
                step[pivot] -= solution[u]
            return
        damping = 3 * damping + 1e-7


@kernel
def _propose(exponents: Floats, moments: Floats, radius: float, work: Floats) -> float:
    """Put the next point, at most `radius` away, in work[0]; return the promised log gain."""
    parts = len(exponents)
    trial, slope, curvature, step = work[0], work[1], work[2], work[3]
    length = bounded_newton_step(exponents, moments[parts], slope, curvature, step)
    _accelerate(exponents, moments, curvature, 0.5 * math.sqrt(length) / radius, step)
    length = 1e-300
    for k in range(parts):
        length += curvature[k] * step[k] * step[k]
    size = min(1.0, radius / math.sqrt(length))
    for k in range(parts):
        if step[k] < 0 < exponents[k]:
            size = min(size, -exponents[k] / step[k])
    before = after = gain = 0.0
    for k in range(parts):
        trial[k] = exponents[k] + size * step[k]
        if trial[k] < SMALLEST_EXPONENT:
            trial[k] = 0.0
        before += exponents[k]
        after += trial[k]
    for k in range(parts):
        trial[k] *= before / after
        if step[k] != 0:
            gain += slope[k] * step[k]
    return gain * min(1.0, radius / math.sqrt(length))


@kernel
def _climb_all(
    logs: Floats,
    weights: Floats,
    boxes: Floats,
    mixture: Floats,
    floors: Floats,
    starts: Floats,
    has_zeros: Array,
    total: float,
    tolerance: float,
    peaks: Floats,
    heights: Floats,
) -> int:
    parts = starts.shape[1]
    bounds, lanes, work = (
        np.empty(len(floors)),
        np.empty((2, _LONGEST_RUN * SIZE)),
        np.empty((4, parts)),
    )
    moments, tried = np.empty((parts + 1, parts)), np.empty((parts + 1, parts))
    places, distances = np.empty((parts, len(starts))), np.empty(len(starts))
    trial = work[0]
    count = 0
    for start in starts:
        for k in range(parts):
            trial[k] = start[k]
        here, height, radius, known = peaks[count], 0.0, 1.0, False
        for _ in range(40):
            reached = _moments(trial, logs, weights, boxes, mixture, floors, bounds, lanes, tried)
            if reached > height:
                height, moments, tried = reached, tried, moments
                for k in range(parts):
                    here[k] = trial[k]
            elif height == 0:
                break
            else:
                radius /= 3
            gain = height * _propose(here, moments, radius, work)
            for p in range(count):
                distances[p] = 0.0
            for k in range(parts):
                # A face that holds data is a world of its own: d jumps there.
                place = -1e3 if has_zeros[k] and trial[k] == 0 else 2 * math.sqrt(trial[k] + 1)
                places[k, count] = place
                for p in range(count):
                    distances[p] += (places[k, p] - place) ** 2
            for p in range(count):
                if distances[p] < _SAME_PEAK**2 and heights[p] >= height:
                    known = True
            # A peak needs little precision, and a slope that stays below zero needs none.
            if known or gain < max(
                0.02 * tolerance, 0.05 * (height - total), 0.2 * (total - height)
            ):
                break
        if height > 0 and not known:
            heights[count] = height
            count += 1
    return count
