"""Choosing the bandwidth, from smooth to sharp, by AIC or cross-validation."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from skinseg._types import Array, Floats
from skinseg.density._base.compositions import mean_where_possible
from skinseg.density._base.dirichlet import log_normalisers, mixture_log_density
from skinseg.density._fitting.cnmm import Fit, Sample

CRITERIA = ("aic", "cvise", "cvkld")
ETAS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
# With many parts AIC falls again without bound as η → 0, so its search must end at the first hill.
AIC_RISE = 20.0
_PATIENCE = 3
_FOLD_SLACK = 10  # held-out scores settle long before the gradient does

Fitter = Callable[[Sample, float, float], Fit]  # from a sample, h, and a factor on the tolerance


def descend(
    score: Callable[[float], float], etas: Sequence[float], most_rise: float = np.inf
) -> dict[float, float]:
    """Score each η from the largest down, until the score has risen far or several times."""
    scores: dict[float, float] = {}
    rises, last = 0, np.inf
    for eta in sorted(etas, reverse=True):
        scores[eta] = score(eta)
        rises, last = rises + 1 if scores[eta] > last else 0, scores[eta]
        if rises == _PATIENCE or last > min(scores.values()) + most_rise:
            break
    return scores


def aic(fit: Fit) -> float:
    parameters = fit.alphas.shape[1] * fit.distinct_components - 1
    return float(2 * parameters - 2 * fit.log_likelihoods[-1])


def squared_integral(proportions: Floats, alphas: Floats) -> float:
    """∫f² in closed form: the product of two Dirichlet densities is a multiple of a third."""
    logs = np.log(proportions) + log_normalisers(alphas)
    return sum(
        float(np.exp(log + logs - log_normalisers(alpha + alphas - 1)).sum())
        for log, alpha in zip(logs, alphas, strict=True)
    )


class CrossValidation:
    def __init__(self, rows: Floats, weights: Floats, folds: int, random: Generator) -> None:
        self._rows = rows
        # Folds come before equal rows are pooled, or no repeated value would ever be predicted.
        held = _held_out_weights(weights, folds, random)
        self._folds = [
            (Sample(rows[weights > part], (weights - part)[weights > part]), part)
            for part in held
            if part.any() and (weights > part).any()
        ]
        if not self._folds:
            raise ValueError("Too few rows to cross-validate. Give eta or a fixed bandwidth.")

    def scores(self, fitter: Fitter, bandwidth: float) -> dict[str, float]:
        """Both criteria, since they share their fits."""
        squared, divergence = [], []
        for sample, held in self._folds:
            fit, weights = fitter(sample, bandwidth, _FOLD_SLACK), held[held > 0]
            logs = mixture_log_density(self._rows[held > 0], fit.proportions, fit.alphas)
            overlap = np.average(np.exp(logs), weights=weights)
            squared.append(squared_integral(fit.proportions, fit.alphas) - 2 * overlap)
            if (mean := mean_where_possible(logs, weights)) > -np.inf:
                divergence.append(-mean)
        return {
            "cvise": float(np.mean(squared)),
            "cvkld": float(np.mean(divergence)) if divergence else np.inf,
        }


def _held_out_weights(weights: Floats, folds: int, random: Generator) -> Array:
    """Folds × rows. Whole-number weights are counts, so their observations are dealt singly."""
    counted = (weights == np.round(weights)).all() and weights.max() < 2**53
    dealt = np.floor(weights / folds) if counted else np.zeros(len(weights))
    left = (weights - folds * dealt).astype(int) if counted else np.ones(len(weights), int)
    owners = np.repeat(order := random.permutation(len(weights)), left[order])
    held = np.tile(dealt, (folds, 1))
    held[np.arange(len(owners)) % folds, owners] += 1 if counted else weights[owners]
    return held
