"""The public nonparametric Dirichlet mixture."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skinseg._types import Floats
from skinseg.density._base.compositions import weighted_rows
from skinseg.density._base.estimator import generator, is_within, warn_unconverged
from skinseg.density._finite import DirichletComponents
from skinseg.density._fitting.cnmm import Fit, Sample, fit_mixture
from skinseg.density._fitting.selection import (
    AIC_RISE,
    CRITERIA,
    ETAS,
    CrossValidation,
    Fitter,
    aic,
    descend,
)
from skinseg.density._fitting.start import bandwidth_at, single_alpha0


class DirichletMixture(DirichletComponents):
    """Nonparametric maximum-likelihood mixture of Dirichlet densities with one bandwidth.

    Parameters
    ----------
    bandwidth : "cvkld", "cvise", "aic" or float
        How to choose h, or h itself. Every component has α₀ = 1/h + D.
    eta : float in (0, 1], optional
        Sets h instead of a criterion: components get `eta` times the standard deviation of
        a single Dirichlet fitted to the data.
    etas : sequence of float
        The values that a criterion tries, largest first, until it has clearly worsened.
    folds : int
        Folds for cross-validation.
    tol : float
        The fit stops once the gradient function is at most `tol`. This bounds the gap to the
        highest log-likelihood.
    max_iter : int
        The most CNMM iterations in one fit.
    random_state : int, NumPy generator or None
        Fixes the folds, the search for support points, and `sample`.

    Attributes
    ----------
    weights_ : (m,) mixing proportions, largest first
    alphas_ : (m, D) Dirichlet parameters
    bandwidth_ : h
    eta_ : η, or None if h was given
    initial_alpha0_ : α₀ of the single Dirichlet, or None if h was given
    bandwidth_path_ : dict of arrays "eta", "bandwidth" and the criteria; empty without a search
    max_gradient_ : the largest value found of the gradient function
    converged_ : whether that is within `tol`
    log_likelihood_ : of the training rows
    n_iter_ : CNMM iterations
    """

    def __init__(
        self,
        bandwidth: str | float = "cvkld",
        *,
        eta: float | None = None,
        etas: Sequence[float] = ETAS,
        folds: int = 5,
        tol: float = 0.1,
        max_iter: int = 200,
        random_state: Any = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.eta = eta
        self.etas = etas
        self.folds = folds
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to the rows of X, shape (n, D): proportions, percentages or counts.

        A whole-number `sample_weight` means so many equal rows. Scale survey weights to a mean
        of one, or the choice of bandwidth will take them for repeated observations.
        """
        self._check_parameters()
        rows, weights = weighted_rows(X, sample_weight)
        seed = int(generator(self.random_state).integers(2**32))

        def fitter(sample: Sample, bandwidth: float, slack: float) -> Fit:
            random = np.random.default_rng(seed)
            return fit_mixture(sample, bandwidth, slack * self.tol, self.max_iter, random)

        sample = Sample(rows, weights)
        self.eta_, self.initial_alpha0_ = self.eta, None
        self.bandwidth_path_: dict[str, Floats] = {}
        if isinstance(self.bandwidth, str):
            alpha0 = self.initial_alpha0_ = single_alpha0(sample.rows, sample.weights)
            if self.eta_ is None:
                folds = CrossValidation(rows, weights, self.folds, np.random.default_rng(seed))
                self.eta_ = self._search(alpha0, sample, folds, fitter)
            self.bandwidth_ = bandwidth_at(self.eta_, alpha0, rows.shape[1])
        else:
            self.bandwidth_ = float(self.bandwidth)
        self._adopt(fitter(sample, self.bandwidth_, 1))
        if not self.converged_:
            warn_unconverged(self.max_gradient_, self.n_iter_)
        self._note_parts(X)
        return self

    def _search(
        self, alpha0: float, sample: Sample, folds: CrossValidation, fitter: Fitter
    ) -> float:
        path: list[dict[str, float]] = []

        def score(eta: float) -> float:
            bandwidth = bandwidth_at(eta, alpha0, sample.rows.shape[1])
            if self.bandwidth == "aic":
                scores = {"aic": aic(fitter(sample, bandwidth, 1))}
            else:
                scores = folds.scores(fitter, bandwidth)
            path.append({"eta": eta, "bandwidth": bandwidth, **scores})
            return scores[str(self.bandwidth)]

        scores = descend(score, self.etas, AIC_RISE if self.bandwidth == "aic" else np.inf)
        self.bandwidth_path_ = {key: np.array([step[key] for step in path]) for key in path[0]}
        return min(scores, key=scores.__getitem__)

    def _adopt(self, fit: Fit) -> None:
        self.weights_, self.alphas_ = fit.proportions, fit.alphas
        self.max_gradient_, self.converged_ = fit.max_gradient, fit.converged
        self.log_likelihood_, self.n_iter_ = fit.log_likelihoods[-1], len(fit.log_likelihoods) - 1

    def _check_parameters(self) -> None:
        named = isinstance(self.bandwidth, str)
        valid_bandwidth = self.bandwidth in CRITERIA or is_within(self.bandwidth, 1e-9, 1e9)
        valid_etas = np.ndim(self.etas) == 1 and len(self.etas) > 0
        valid_etas = valid_etas and all(is_within(eta, 1e-6, 1) for eta in self.etas)
        for name, valid, expected in (
            ("bandwidth", valid_bandwidth, f"one of {CRITERIA} or a number from 1e-9 to 1e9"),
            ("eta", self.eta is None or is_within(self.eta, 1e-6, 1), "in (0, 1]"),
            ("eta", self.eta is None or named, "left out when bandwidth is a number"),
            ("etas", valid_etas, "values in (0, 1]"),
            ("folds", isinstance(self.folds, numbers.Integral) and self.folds > 1, "2 or more"),
            ("tol", is_within(self.tol, 1e-300, math.inf), "positive"),
            ("max_iter", is_within(self.max_iter, 0, math.inf), "0 or more"),
        ):
            if not valid:
                raise ValueError(f"{name} must be {expected}; got {getattr(self, name)!r}.")
