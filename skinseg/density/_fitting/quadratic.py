"""Non-negative quadratic programs, for Gram matrices whose entries hug the diagonal."""

import math

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def cholesky(matrix: Floats, first: Array) -> bool:
    """Factor the lower triangle in place, reading row i from column first[i] on.

    The diagonal is left inverted. Returns False if the matrix is not positive definite.
    """
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            start = np.uint64(max(first[i], first[j]))
            rest = 0.0
            for k in range(start, np.uint64(j)):
                rest += matrix[i, k] * matrix[j, k]
            rest = matrix[i, j] - rest
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            elif rest > 0:
                matrix[i, i] = 1 / math.sqrt(rest)
            else:
                return False
    return True


@kernel
def substitute(factor: Floats, first: Array, x: Floats) -> None:
    """Solve in place with a factor from `cholesky`."""
    for i in range(len(first)):
        x[i] = (x[i] - _dot(factor[i, first[i] : i], x[first[i] : i])) * factor[i, i]
    for i in range(len(first) - 1, -1, -1):
        x[i] *= factor[i, i]
        known = x[i]
        for k in range(np.uint64(first[i]), np.uint64(i)):
            x[k] -= factor[i, k] * known


def constrained_optimum(gram: Floats, slope: Floats, start: Floats, gap: float) -> Floats:
    """Maximise slope·d - d·gram·d/2 over x = start + d ≥ 0, to within `gap`.

    Only the lower triangle of `gram` is read, and it is overwritten.
    """
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-12))
    gram *= scale
    gram *= scale[:, None]
    np.fill_diagonal(gram, 1 + 1e-11)
    first = (gram != 0).argmax(axis=1)
    x = _interior_point(gram, first, slope * scale, start / scale, gap)
    optimum: Floats = x * scale
    return optimum


@kernel
def _interior_point(gram: Floats, first: Array, slope: Floats, start: Floats, gap: float) -> Floats:
    """Mehrotra's method. Near-equal columns, which stall active-set methods, cost it nothing."""
    m = len(first)
    factor = np.empty((m, m))
    x, z, dx, dz = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    residual, aim = np.empty(m), np.empty(m)
    for i in range(m):
        x[i] = start[i] + 0.3
        z[i] = 0.3
        residual[i] = slope[i] + z[i]
    for i in range(m):
        residual[i] -= 0.3 * gram[i, i]
        for k in range(first[i], i):
            residual[i] -= 0.3 * gram[i, k]
            residual[k] -= 0.3 * gram[i, k]
    for iteration in range(120):
        # The corrector can cycle. Plain steps along the central path are slower, but cannot.
        plain = iteration >= 30
        duality = _dot(x, z)
        if duality < gap and _dot(residual, residual) < gap:
            break
        for i in range(m):
            for k in range(np.uint64(first[i]), np.uint64(i)):
                factor[i, k] = gram[i, k]
            factor[i, i] = gram[i, i] + z[i] / x[i]
            aim[i] = 0.3 * duality / m if plain else 0.0
        if not cholesky(factor, first):
            break
        size = 1.0
        for corrector in range(int(plain), 2):
            for i in range(m):
                dx[i] = residual[i] - z[i] + aim[i] / x[i]
            substitute(factor, first, dx)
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
