"""Cholesky factors of symmetric matrices whose entries hug the diagonal.

A row is stored from its first non-zero column to the diagonal, and entry (i, k) is at
`origins[i] + k`. Rows come in fours that share their columns, so that the work is done in tiles
of 4 × 4, with every sum in a register. The last four are filled up from the identity matrix.
"""

import math

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats

TILE = 4
_Origins = tuple[int, int, int, int]


@kernel
def pack(matrix: Floats, scale: Floats, faint: float) -> tuple[Floats, Array, Array]:
    """Entries, origins and first columns of the lower triangle, scaled to a unit diagonal.

    A row starts at its first entry above `faint`. A small ridge makes up for what is left out.
    """
    size = TILE * -(-len(matrix) // TILE)
    first, origins = np.empty(size, np.uint64), np.empty(size, np.uint64)
    used = 0
    for top in range(0, size, TILE):
        start = top
        for i in range(top, min(top + TILE, len(matrix))):
            for k in range(start):
                if matrix[i, k] * scale[i] * scale[k] > faint:
                    start = k - k % TILE
                    break
        for i in range(top, top + TILE):
            first[i], origins[i] = start, used - start
            used += top + TILE - start
    entries = np.zeros(used)
    for i in range(size):
        if i < len(matrix):
            for column in range(first[i], np.uint64(i)):
                entries[origins[i] + column] = matrix[i, column] * scale[i] * scale[column]
        entries[origins[i] + np.uint64(i)] = 1 + 1e-11 + 10 * faint
    return entries, origins, first


@kernel
def _tile_products(
    values: Floats, rows: _Origins, columns: _Origins, start: int, stop: int
) -> tuple[float, ...]:
    """The 16 dot products over start:stop, of four `rows` by four `columns`, given as origins."""
    s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = 0.0
    s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
    r0, r1, r2, r3 = rows
    c0, c1, c2, c3 = columns
    for k in range(np.uint64(start), np.uint64(stop)):
        a, b, c, d = values[c0 + k], values[c1 + k], values[c2 + k], values[c3 + k]
        x = values[r0 + k]
        s00, s01, s02, s03 = s00 + x * a, s01 + x * b, s02 + x * c, s03 + x * d
        x = values[r1 + k]
        s10, s11, s12, s13 = s10 + x * a, s11 + x * b, s12 + x * c, s13 + x * d
        x = values[r2 + k]
        s20, s21, s22, s23 = s20 + x * a, s21 + x * b, s22 + x * c, s23 + x * d
        x = values[r3 + k]
        s30, s31, s32, s33 = s30 + x * a, s31 + x * b, s32 + x * c, s33 + x * d
    return s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33


@kernel
def factorise(entries: Floats, origins: Array, first: Array) -> bool:
    """Factor in place, leaving the diagonal inverted. False if not positive definite."""
    for i in range(0, len(first), TILE):
        rows = origins[i], origins[i + 1], origins[i + 2], origins[i + 3]
        for j in range(np.int64(first[i]), i + 1, TILE):
            columns = origins[j], origins[j + 1], origins[j + 2], origins[j + 3]
            sums = _tile_products(entries, rows, columns, max(first[i], first[j]), j)
            corner = np.uint64(j)
            if j == i:
                for u in range(TILE):
                    for v in range(u + 1):
                        rest = entries[rows[u] + np.uint64(j + v)] - sums[TILE * u + v]
                        for k in range(corner, np.uint64(j + v)):
                            rest -= entries[rows[u] + k] * entries[rows[v] + k]
                        if v < u:
                            rest *= entries[rows[v] + np.uint64(j + v)]
                        elif rest > 0:
                            rest = 1 / math.sqrt(rest)
                        else:
                            return False
                        entries[rows[u] + np.uint64(j + v)] = rest
                continue
            k0, k1, k2, k3 = corner, np.uint64(j + 1), np.uint64(j + 2), np.uint64(j + 3)
            c0, c1, c2, c3 = columns
            l00, l10, l11 = entries[c0 + k0], entries[c1 + k0], entries[c1 + k1]
            l20, l21, l22 = entries[c2 + k0], entries[c2 + k1], entries[c2 + k2]
            l30, l31, l32, l33 = (
                entries[c3 + k0],
                entries[c3 + k1],
                entries[c3 + k2],
                entries[c3 + k3],
            )
            for u in range(TILE):
                row = rows[u]
                a = (entries[row + k0] - sums[TILE * u]) * l00
                b = (entries[row + k1] - sums[TILE * u + 1] - a * l10) * l11
                c = (entries[row + k2] - sums[TILE * u + 2] - a * l20 - b * l21) * l22
                d = (entries[row + k3] - sums[TILE * u + 3] - a * l30 - b * l31 - c * l32) * l33
                entries[row + k0], entries[row + k1], entries[row + k2], entries[row + k3] = (
                    a,
                    b,
                    c,
                    d,
                )
    return True


@kernel
def solve(factor: Floats, origins: Array, first: Array, x: Floats) -> None:
    """Solve in place with a factor from `factorise`."""
    for i in range(len(x)):
        origin, rest = origins[i], 0.0
        for k in range(first[i], np.uint64(i)):
            rest += factor[origin + k] * x[k]
        x[i] = (x[i] - rest) * factor[origin + np.uint64(i)]
    for i in range(len(x) - 1, -1, -1):
        origin = origins[i]
        known = x[i] = x[i] * factor[origin + np.uint64(i)]
        for k in range(first[i], np.uint64(i)):
            x[k] -= factor[origin + k] * known
