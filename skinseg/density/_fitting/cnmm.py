"""CNMM: the nonparametric maximum-likelihood Dirichlet mixture at a fixed bandwidth."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from skinseg._types import Array, Floats
from skinseg.density._base.compositions import distinct_rows
from skinseg.density._base.dirichlet import maximise, mixture_log_density
from skinseg.density._fitting.blocks import SIZE, SparseRatios, make_blocks
from skinseg.density._fitting.cubature import condensed_weights
from skinseg.density._fitting.gradient import find_peaks
from skinseg.density._fitting.merge import merged, near_groups
from skinseg.density._fitting.start import clustered_start
from skinseg.density._fitting.weights import update_proportions

_EM_STEPS = 3
# EM drifts slowly near the optimum and undoes the balance that the Newton step has found.
_EM_WHILE_GAINING, _EM_WHILE_GAINING_SHARE = 5.0, 1e-3  # in all, and for each observation
# Distances, in standard deviations of a component.
_COINCIDENT, _DUPLICATE, _NEIGHBOURING = 0.003, 0.3, 0.8
# Spacings of the grid of starts. Most peaks are next to a support point, and need no grid.
_NO_GRID, _COARSE_GRID, _FINE_GRID = np.inf, 2.0, 0.8
_GRID_EVERY = 3  # iterations
_FEW_ROWS, _MANY_ROWS = 256, 20_000


@dataclass(frozen=True)
class Fit:
    proportions: Floats
    alphas: Floats
    max_gradient: float
    converged: bool
    log_likelihoods: list[float]
    distinct_components: int


class Sample:
    """Weighted rows, arranged once for fits at any bandwidth."""

    def __init__(self, rows: Floats, weights: Floats) -> None:
        self.unit = min(1.0, float(weights.mean()))
        self.blocks, self.rows = make_blocks(*distinct_rows(rows, weights))
        self.weights = self.blocks.weights
        self.has_zeros: Array = (rows == 0).any(axis=0)

    def condensed(self, bandwidth: float) -> "Sample":
        """A far smaller sample with almost the same likelihood, or else this one."""
        if len(self.rows) < _MANY_ROWS:
            return self
        weights = condensed_weights(self.rows, self.weights, bandwidth)
        kept = weights > 0
        return Sample(self.rows[kept], weights[kept]) if kept.mean() < 0.6 else self


def fit_mixture(
    sample: Sample, bandwidth: float, tolerance: float, max_iter: int, random: Generator
) -> Fit:
    # Small weights must not make the test easy, nor huge ones ask for more than rounding allows.
    tolerance = max(tolerance * sample.unit, 5e-7 * sample.weights.sum())
    least_gain = max(
        _EM_WHILE_GAINING * sample.unit, _EM_WHILE_GAINING_SHARE * sample.weights.sum()
    )
    mixture = _Mixture(sample.condensed(bandwidth), bandwidth)
    mixture.em_steps(_EM_STEPS)
    history: list[float] = []
    while True:
        peaks, gradients = mixture.search(len(history), tolerance, random)
        finished = gradients.max() <= tolerance or len(history) >= max_iter
        if finished and mixture.sample is not sample:  # only all the rows can end the fit
            mixture.move_to(sample)
            continue
        history.append(mixture.log_likelihood())
        if finished:
            break
        mixture.newton_step(peaks[gradients > 0.2 * tolerance], tolerance)
        mixture.merge()
        if mixture.log_likelihood() - history[-1] > least_gain:
            mixture.em_steps(_EM_STEPS)
    order = np.argsort(-mixture.proportions, kind="stable")
    return Fit(
        mixture.proportions[order],
        mixture.exponents[order] + 1,
        max(0.0, float(gradients.max())),
        bool(gradients.max() <= tolerance),
        history,
        int(near_groups(mixture.places(), _DUPLICATE).max()) + 1,
    )


class _Mixture:
    def __init__(self, sample: Sample, bandwidth: float) -> None:
        self.sample, self.bandwidth = sample, bandwidth
        real = sample.weights > 0
        self.proportions, self.exponents = clustered_start(
            sample.rows[real], sample.weights[real], bandwidth
        )
        # Ratios are taken against this, the log density at each row when it was last computed.
        self.log_density = self._exact_log_density(sample.rows)
        self._last_gradient = 0.1 * sample.weights.sum()
        self._warm = False

    def move_to(self, sample: Sample) -> None:
        self.sample, self._warm = sample, True
        # One row of each block is a near enough reference for most of the others.
        self.log_density = self._exact_log_density(sample.rows[::SIZE]).repeat(SIZE)
        self._refresh()
        self._refresh()

    def log_likelihood(self) -> float:
        return float((self.sample.weights * self.log_density).sum())

    def places(self) -> Floats:
        """Support points in standard deviations, with faces that hold data set apart."""
        on_face = (self.exponents == 0) & self.sample.has_zeros
        return np.where(on_face, -1e3, 2 * np.sqrt(self.exponents + 1))

    def em_steps(self, count: int) -> None:
        for _ in range(count):
            ratios, mixed = self._refresh()
            row_weights = self.sample.weights / mixed
            sums = ratios.sums(row_weights)
            used = sums * self.proportions > 0
            self.exponents = self.exponents[used]
            maximise(self.exponents, ratios.log_sums(row_weights)[used] / sums[used, None])
            self.proportions = (self.proportions * sums)[used]
            self.proportions /= self.proportions.sum()
        self._refresh()

    def search(self, iteration: int, tolerance: float, random: Generator) -> tuple[Floats, Floats]:
        """Peaks of the gradient and their heights. The search gets finer until one is too high."""
        if len(self.sample.rows) <= _FEW_ROWS:
            spacings = [_FINE_GRID]
        elif self._warm:
            spacings = [_NO_GRID, _FINE_GRID]
        else:
            spacings = [_NO_GRID] * (iteration % _GRID_EVERY > 0) + [_COARSE_GRID, _FINE_GRID]
        for spacing in spacings:
            # While the gradient is high it needs few digits. The last search needs them all.
            rough = 0 if spacing == _FINE_GRID else 0.02 * self._last_gradient
            peaks, gradients = find_peaks(
                self.sample.blocks,
                self.log_density,
                self._starts(spacing, random),
                self.sample.has_zeros,
                tolerance,
                5e-4 * max(tolerance, rough),
            )
            self._last_gradient = min(gradients.max(), 0.1 * self.sample.weights.sum())
            if gradients.max() > tolerance:
                break
        return peaks, gradients

    def newton_step(self, new_points: Floats, tolerance: float) -> None:
        # Offering the centre of each clump lets the step merge it wherever that loses nothing.
        groups = near_groups(self.places(), _NEIGHBOURING)
        centres = merged(groups, self.proportions, self.exponents)[1]
        new_points = np.vstack([new_points, centres[np.bincount(groups) > 1]])
        exponents = np.vstack([self.exponents, new_points])
        proportions = np.r_[self.proportions, np.zeros(len(new_points))]
        # In order along their longest axis, the points give a banded Gram matrix.
        roots = np.sqrt(exponents)
        roots -= roots.mean(axis=0)
        order = np.argsort(roots @ np.linalg.eigh(roots.T @ roots)[1][:, -1], kind="stable")
        exponents, proportions = exponents[order], proportions[order]
        ratios = SparseRatios(self.sample.blocks, self.log_density, exponents)
        proportions, mixed = update_proportions(ratios, self.sample.weights, proportions, tolerance)
        self.exponents, self.proportions = exponents[proportions > 0], proportions[proportions > 0]
        self.log_density += np.log(mixed)

    def merge(self) -> None:
        groups = near_groups(self.places(), _COINCIDENT)
        if groups.max() + 1 < len(groups):
            self.proportions, self.exponents = merged(groups, self.proportions, self.exponents)
            self._refresh()

    def _exact_log_density(self, rows: Floats) -> Floats:
        return mixture_log_density(rows, self.proportions, self.exponents + 1)

    def _refresh(self) -> tuple[SparseRatios, Floats]:
        ratios = SparseRatios(self.sample.blocks, self.log_density, self.exponents)
        mixed = ratios.mix(self.proportions)
        far = (mixed < 1e-2) | (mixed > 1e2)  # too far from the reference for the sparse sums
        if far.any():
            self.log_density[far] = self._exact_log_density(self.sample.rows[far])
            return self._refresh()
        self.log_density += np.log(mixed)
        return ratios, mixed

    def _starts(self, spacing: float, random: Generator) -> Floats:
        starts = [self.exponents]
        if spacing != _FINE_GRID:  # one climb serves a clump
            groups = near_groups(self.places(), _DUPLICATE)
            starts = [self.exponents[np.unique(groups, return_index=True)[1]]]
        if spacing != _NO_GRID:
            starts.append(self._covering_kernels(spacing, random))
        if self.sample.has_zeros.any():
            starts.append(self._pushed_to_faces(random))
        return np.vstack(starts)

    def _covering_kernels(self, spacing: float, random: Generator) -> Floats:
        """Kernels at one row from each occupied cell of a randomly shifted grid."""
        exponents = self.sample.rows / self.bandwidth
        cells = np.ceil(2 / spacing * np.sqrt(exponents) + random.random(exponents.shape[1]))
        cells[exponents == 0] = 0
        keys = (cells * random.random(exponents.shape[1])).sum(axis=1)
        picks: Floats = exponents[np.unique(keys, return_index=True)[1]]
        return picks

    def _pushed_to_faces(self, random: Generator) -> Floats:
        """Support points with one more part at zero. No climb finds the jump in d there."""
        exponents = self.exponents[(self.exponents > 0).sum(axis=1) > 1]
        cost = np.where((exponents > 0) & self.sample.has_zeros, exponents + 1, np.inf)
        cost *= 1 + random.exponential(size=cost.shape)
        exponents[np.arange(len(cost)), cost.argmin(axis=1)] = 0
        pushed: Floats = exponents / (self.bandwidth * exponents.sum(axis=1, keepdims=True))
        return np.asarray(pushed[np.isfinite(cost.min(axis=1))])
