"""The constrained Newton step on mixing proportions (Wang, 2007), for any kind of component."""

from typing import Protocol

import numpy as np

from skinseg._types import Floats
from skinseg.density._fitting.quadratic import constrained_optimum

_LARGEST_FALL = 0.05  # the quadratic model would give an outlier up for a small gain elsewhere


class Ratios(Protocol):
    """The rows × components matrix S of component density over mixture density."""

    def mix(self, proportions: Floats) -> Floats:
        """S·π"""

    def sums(self, row_weights: Floats) -> Floats:
        """Sᵀ·w"""

    def gram(self, row_weights: Floats, faint: float) -> Floats:
        """Sᵀ·diag(w)·S; the lower triangle is enough.

        Entries of S that give less than the share `faint` of their diagonal may be left out.
        """


class DenseRatios:
    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def mix(self, proportions: Floats) -> Floats:
        return self._matrix @ proportions

    def sums(self, row_weights: Floats) -> Floats:
        return row_weights @ self._matrix

    def gram(self, row_weights: Floats, faint: float) -> Floats:
        return (self._matrix.T * row_weights) @ self._matrix


def update_proportions(
    ratios: Ratios, weights: Floats, proportions: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Return better proportions, some exactly zero, and the new density over the old."""
    total = weights.sum()
    unit = min(weights.mean(), total / 100)
    mixed = ratios.mix(proportions)
    for _ in range(4):
        slope = ratios.sums(weights / mixed) - total
        # A lone outlier's gradient is its relative error times the total, hence the square.
        gap = min(max(tolerance, 0.05 * slope.max()) / total, 0.003) ** 2
        gram = ratios.gram(weights / unit / mixed**2, min(10 * gap, 1e-6))
        target = constrained_optimum(gram, slope / unit, proportions, gap)
        target /= target.sum()
        change = ratios.mix(target) / mixed - 1
        size = _line_search(change, weights)
        proportions = proportions + size * (target - proportions) if size < 1 else target
        mixed = mixed * (1 + size * change)
        if size in (0, 1):
            break
    return proportions, mixed


def _line_search(change: Floats, weights: Floats) -> float:
    size = 1.0 if change.min() > _LARGEST_FALL - 1 else 0.8
    promised = (weights * change).sum()
    while size > 1e-4:
        if (weights * np.log1p(size * change)).sum() >= 0.1 * size * abs(promised):
            return size
        size /= 2
    return 0.0
