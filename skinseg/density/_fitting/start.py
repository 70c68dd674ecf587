"""Where a fit starts: the scale of one Dirichlet, and clusters of that scale."""

import math

import numpy as np
from scipy.special import digamma, polygamma

from skinseg._jit import kernel
from skinseg._types import Array, Floats
from skinseg.density._base.compositions import safe_log
from skinseg.density._base.dirichlet import maximise

_LARGEST_ALPHA0 = 1e9  # beyond it, log densities drown in rounding


def single_alpha0(rows: Floats, weights: Floats) -> float:
    """α₀ of one Dirichlet: by maximum likelihood, or by moments if the rows hold zeros."""
    mean = np.average(rows, axis=0, weights=weights)
    spread = np.average((rows - mean) ** 2, axis=0, weights=weights).sum()
    widest = (mean * (1 - mean)).sum()
    if spread * _LARGEST_ALPHA0 <= widest or spread == 0:
        raise ValueError(
            "All rows are the same composition, and one sample sets no scale for the bandwidth. "
            "Give varied rows, or a fixed bandwidth such as bandwidth=0.01."
        )
    alpha0 = max(widest / spread - 1, 1e-3)
    if rows.all():
        mean_logs = np.average(np.log(rows), axis=0, weights=weights)
        alpha0 = _most_likely(alpha0 * mean + 1e-3, mean_logs).sum()
    return float(max(alpha0, rows.shape[1] + 0.01))


def _most_likely(alphas: Floats, mean_logs: Floats) -> Floats:
    for _ in range(200):
        slope = digamma(alphas.sum()) - digamma(alphas) + mean_logs
        give = 1 / polygamma(1, alphas)
        shared = (slope * give).sum() / (give.sum() - 1 / polygamma(1, alphas.sum()))
        step = (slope - shared) * give
        alphas = alphas + step / max(1, 2 * (-step / alphas).max())
        if np.abs(step / alphas).max() < 1e-9:
            break
    return alphas


def bandwidth_at(eta: float, alpha0: float, parts: int) -> float:
    """The h whose components have `eta` times the standard deviation of the single Dirichlet."""
    return 1 / min((alpha0 + 1) / eta**2 - parts - 1, _LARGEST_ALPHA0)


def clustered_start(rows: Floats, weights: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Return proportions and exponents, from clusters in the variance-stabilised space."""
    parts = rows.shape[1]
    points = 2 * np.sqrt(1 / bandwidth + parts + 1) * np.arcsin(np.sqrt(rows))
    outward = points - np.average(points, axis=0, weights=weights)
    order = np.argsort((outward**2).sum(axis=1))
    labels = np.empty(len(rows), np.int64)
    # Only a component on a face gives density to the rows on it, so faces do not mix.
    _cluster(outward, np.where(rows == 0, 1e6, 0.0), order, 1.3 * math.sqrt(parts), labels)
    sizes = np.bincount(labels, weights)

    def cluster_means(values: Floats) -> Floats:
        return np.column_stack([np.bincount(labels, weights * part) / sizes for part in values.T])

    exponents = cluster_means(rows) / bandwidth
    maximise(exponents, cluster_means(safe_log(rows)))
    return sizes / sizes.sum(), exponents


@kernel
def _cluster(points: Floats, faces: Floats, waiting: Array, radius: float, labels: Array) -> None:
    """From the mean outwards, give each ball of rows a label. `waiting` is used up."""
    centre = np.empty(points.shape[1])
    left, label = len(waiting), 0
    while left:
        nearest = waiting[0]
        length = 1e-300
        for k in range(len(centre)):
            length += points[nearest, k] ** 2
        shift = 0.7 * radius / math.sqrt(length) if label else 0.0  # away from earlier balls
        for k in range(len(centre)):
            centre[k] = points[nearest, k] * (1 + shift) + faces[nearest, k]
        kept = 0
        for position in range(left):
            i = waiting[position]
            distance = 0.0
            for k in range(len(centre)):
                distance += (points[i, k] + faces[i, k] - centre[k]) ** 2
            if distance <= radius * radius:
                labels[i] = label
            else:
                waiting[kept] = i
                kept += 1
        left, label = kept, label + 1
