"""CNMM for Gaussian components with one covariance of fixed volume (Wang and Wang, 2015)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from skinseg._types import Floats
from skinseg.density._fitting.merge import merged, near_groups
from skinseg.density._fitting.weights import DenseRatios, update_proportions

_EM_STEPS = 5
_MODAL_STEPS = 4
_STARTS = 60
_SETTLED = 0.03  # gain in log-likelihood below which EM rests
_COINCIDENT, _DUPLICATE = 0.02, 0.3  # standard deviations


def _half_squared_distances(a: Floats, b: Floats) -> Floats:
    distances: Floats = (a * a).sum(axis=1)[:, None] / 2 + (b * b).sum(axis=1) / 2 - a @ b.T
    return distances


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """Each row as shares of its sum, and the log of that sum."""
    top = logs.max(axis=1, keepdims=True)
    shares = np.exp(np.maximum(logs - top, -200))
    totals = shares.sum(axis=1, keepdims=True)
    return shares / totals, (top + np.log(totals))[:, 0]


@dataclass
class Gaussians:
    proportions: Floats
    means: Floats
    root: Floats  # the Cholesky factor of the covariance

    def whitened(self, points: Floats) -> Floats:
        return np.asarray((points - self.means[0]) @ self._whitening)

    @cached_property
    def _whitening(self) -> Floats:
        return np.linalg.inv(self.root).T

    def memberships(self, points: Floats) -> tuple[Floats, Floats]:
        """Each component's share of each point, and the log density less its constant."""
        distances = _half_squared_distances(self.whitened(points), self.whitened(self.means))
        return _normalised(np.log(self.proportions) - distances)

    def log_density(self, points: Floats) -> Floats:
        constant = np.log(np.sqrt(2 * np.pi) * self.root.diagonal()).sum()
        return np.asarray(self.memberships(points)[1] - constant)

    def distinct_components(self) -> int:
        return int(near_groups(self.whitened(self.means), _DUPLICATE).max()) + 1


def fit_gaussians(
    points: Floats, start: Gaussians, tolerance: float, max_iter: int, random: Generator
) -> tuple[Gaussians, float]:
    """Improve `start`, keeping the volume of its covariance. Also return the last gradient."""
    mixture, reached, gain = start, -np.inf, np.inf
    for iteration in range(max_iter + 1):
        for _ in range(_EM_STEPS if gain > _SETTLED else 0):
            mixture = _em_step(points, mixture)
        logs = mixture.memberships(points)[1]
        gain, reached = logs.sum() - reached, logs.sum()
        peaks, gradients = _gradient_peaks(points, mixture, logs, random)
        if (gradients.max() <= tolerance and gain <= _SETTLED) or iteration == max_iter:
            break
        mixture = _newton_step(points, mixture, logs, peaks[gradients > 0.2 * tolerance], tolerance)
    return mixture, max(0.0, float(gradients.max()))


def _em_step(points: Floats, mixture: Gaussians) -> Gaussians:
    shares = mixture.memberships(points)[0]
    sizes = shares.sum(axis=0)
    means = shares.T @ points / sizes[:, None]
    # The ridge keeps the shape from collapsing when components outnumber the evidence for it.
    scatter = points.T @ points - (means.T * sizes) @ means + 1e-3 * mixture.root @ mixture.root.T
    root = np.linalg.cholesky(scatter + 1e-9 * (points * points).sum() * np.eye(len(scatter)))
    root *= np.exp(np.log(mixture.root.diagonal() / root.diagonal()).mean())
    return Gaussians(sizes / sizes.sum(), means, root)


def _gradient_peaks(
    points: Floats, mixture: Gaussians, logs: Floats, random: Generator
) -> tuple[Floats, Floats]:
    """Modal EM from the support and from rows, preferring those that are poorly covered."""
    neediest = np.argsort(logs - random.gumbel(size=len(logs)))[:_STARTS]
    peaks, white = np.vstack([mixture.means, points[neediest]]), mixture.whitened(points)
    for step in range(_MODAL_STEPS + 1):
        distances = _half_squared_distances(mixture.whitened(peaks), white)
        shares, heights = _normalised(-distances - logs)
        if step < _MODAL_STEPS:
            peaks = shares @ points
    order = np.argsort(-heights)
    groups = near_groups(mixture.whitened(peaks[order]), _DUPLICATE)
    highest = order[np.unique(groups, return_index=True)[1]]
    return peaks[highest], np.exp(np.minimum(heights[highest], 100)) - len(points)


def _newton_step(
    points: Floats, mixture: Gaussians, logs: Floats, peaks: Floats, tolerance: float
) -> Gaussians:
    means = np.vstack([mixture.means, peaks])
    white = mixture.whitened(means)
    log_ratios = -_half_squared_distances(mixture.whitened(points), white) - logs[:, None]
    ratios = DenseRatios(np.exp(log_ratios.clip(-50, 30)))
    proportions = np.r_[mixture.proportions, np.zeros(len(peaks))]
    proportions, _ = update_proportions(ratios, np.ones(len(points)), proportions, tolerance)
    kept = proportions > 0
    groups = near_groups(white[kept], _COINCIDENT)
    return Gaussians(*merged(groups, proportions[kept], means[kept]), mixture.root)
