"""The bandwidth matrix of a Gaussian kernel estimator by least-squares cross-validation.

The search is that of `Hlscv` in R's ks, which the paper used, down to its early stop. That stop
is part of the estimator: with many parts the criterion's minimum is a nearly singular matrix.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import pdist

from skinseg._types import Floats

_EVALUATIONS = 500
_LARGEST_CHANGE = 1e5  # in the kernel's volume


def least_squares_matrix(points: Floats, start: Floats) -> Floats:
    """Search from `start`, a symmetric square root of a bandwidth matrix."""
    volume, ceiling = np.linalg.det(start), _criterion(points, start)

    def symmetric(entries: Floats) -> Floats:
        root = np.empty_like(start)
        root[upper] = root.T[upper] = entries
        return root

    def loss(entries: Floats) -> float:
        root = symmetric(entries)
        within = 1 / _LARGEST_CHANGE < abs(np.linalg.det(root)) / volume < _LARGEST_CHANGE
        return _criterion(points, root) if within else ceiling

    upper = np.triu_indices(len(start))
    root = symmetric(_nelder_mead(loss, start[upper]))
    return root @ root


def _criterion(points: Floats, root: Floats) -> float:
    """∫f² less twice the mean leave-one-out density."""
    count, d = points.shape
    distances = pdist(points @ np.linalg.inv(root), "sqeuclidean")
    wide = np.exp(-0.25 * np.minimum(distances, 400))  # each pair under a kernel of twice H
    squared = (count + 2 * wide.sum()) / (count**2 * 2 ** (d / 2))
    left_out = 2 * (wide @ wide) / (count * (count - 1))
    return float((squared - 2 * left_out) / (abs(np.linalg.det(root)) * (2 * np.pi) ** (d / 2)))


def _nelder_mead(loss: Callable[[Floats], float], start: Floats) -> Floats:
    """Nash's variant, as in R's `optim`. SciPy's takes other steps, and so stops elsewhere."""
    vertices = np.vstack([start, start + 0.1 * np.abs(start).max() * np.eye(len(start))])
    values = np.array([loss(vertex) for vertex in vertices])
    spent, settled = len(values), 1.5e-8 * abs(values[0])

    def offer(point: Floats, index: int) -> bool:
        value = loss(point)
        better = bool(value < values[index])
        if better:
            vertices[index], values[index] = point, value
        return better

    best = 0
    while spent <= _EVALUATIONS and np.ptp(values) > settled:
        best, worst = int(values.argmin()), int(values.argmax())
        centre = np.delete(vertices, worst, axis=0).mean(axis=0)
        reflected = offer(2 * centre - vertices[worst], worst)
        stretch = 2.0 if values[worst] < values[best] else 0.5
        moved = offer(centre + stretch * (vertices[worst] - centre), worst)
        spent += 2
        if not (reflected or moved):
            vertices[:] = (vertices + vertices[best]) / 2
            values[:] = [loss(vertex) for vertex in vertices]
            spent += len(start)
    return np.asarray(vertices[best])
