"""Non-negative quadratic programs, for Gram matrices whose entries hug the diagonal."""

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats
from skinseg.density._fitting.envelope import factorise, pack, solve

_INSIDE = 2.0  # how far from the bounds the search starts


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


def constrained_optimum(gram: Floats, slope: Floats, start: Floats, gap: float) -> Floats:
    """Maximise slope·d - d·gram·d/2 over x = start + d ≥ 0, to within `gap`.

    Only the lower triangle of `gram` is read.
    """
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-12))
    x = _interior_point(*pack(gram, scale, 1e-4 * gap**0.5), slope * scale, start / scale, gap)
    optimum: Floats = x * scale
    return optimum


@kernel
def _interior_point(
    gram: Floats, origins: Array, first: Array, slope: Floats, start: Floats, gap: float
) -> Floats:
    """Mehrotra's method. Near-equal columns, which stall active-set methods, cost it nothing."""
    m = len(start)
    factor = np.empty(len(gram))
    x, z, dx, dz = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    residual, aim = np.empty(m), np.empty(m)
    steepest = 1e-6
    for i in range(m):
        steepest = max(steepest, slope[i])
    for i in range(m):
        x[i] = start[i] + _INSIDE
        z[i] = steepest
        residual[i] = slope[i] + z[i] - _INSIDE * gram[origins[i] + np.uint64(i)]
        for k in range(first[i], np.uint64(i)):
            residual[i] -= _INSIDE * gram[origins[i] + k]
            residual[k] -= _INSIDE * gram[origins[i] + k]
    for iteration in range(120):
        # The corrector can cycle. Plain steps along the central path are slower, but cannot.
        plain = iteration >= 30
        duality = _dot(x, z)
        if duality < gap and _dot(residual, residual) < gap:
            break
        for entry in range(len(gram)):
            factor[entry] = gram[entry]
        for i in range(m):
            factor[origins[i] + np.uint64(i)] += z[i] / x[i]
            aim[i] = 0.3 * duality / m if plain else 0.0
        if not factorise(factor, origins, first):
            break
        size = 1.0
        for corrector in range(int(plain), 2):
            for i in range(m):
                dx[i] = residual[i] - z[i] + aim[i] / x[i]
            solve(factor, origins, first, dx)
            steepest = 0.995
            for i in range(m):
                dz[i] = (aim[i] - z[i] * dx[i]) / x[i] - z[i]
                steepest = max(steepest, -dx[i] / x[i], -dz[i] / z[i])
            size = (0.9 if plain else 0.995) / steepest
            if not corrector:
                left = 0.0
                for i in range(m):
                    left += (x[i] + size * dx[i]) * (z[i] + size * dz[i])
                for i in range(m):
                    aim[i] = (left / duality) ** 3 * duality / m - size * dx[i] * dz[i]
        for i in range(m):
            x[i] += size * dx[i]
            z[i] += size * dz[i]
            residual[i] *= 1 - size
    for i in range(m):
        if x[i] < z[i]:
            x[i] = 0.0
    return x
