"""Kernels for Dirichlet components.

A component is held as its exponents, α - 1. They are non-negative and sum to 1/h.
"""

import math

import numpy as np
from scipy.special import gammaln

from skinseg._jit import kernel
from skinseg._types import Floats
from skinseg.density._base.compositions import IMPOSSIBLE, safe_log

SMALLEST_EXPONENT = 1e-10  # anything less is on the boundary


def log_normalisers(alphas: Floats) -> Floats:
    logs: Floats = gammaln(alphas.sum(axis=-1)) - gammaln(alphas).sum(axis=-1)
    return logs


def mixture_log_density(rows: Floats, weights: Floats, alphas: Floats) -> Floats:
    """Exact log density of a Dirichlet mixture at closed rows."""
    exponents = np.ascontiguousarray(alphas.T - 1)
    logs = np.empty(len(rows))
    _log_sum_exp(safe_log(rows), exponents, np.log(weights) + log_normalisers(alphas), logs)
    return logs


@kernel
def _log_sum_exp(logs: Floats, exponents: Floats, offsets: Floats, out: Floats) -> None:
    terms = np.empty(len(offsets))
    for i in range(len(logs)):
        for j in range(len(terms)):
            terms[j] = 0.0
        for k in range(logs.shape[1]):
            log_part = logs[i, k]
            for j in range(len(terms)):
                terms[j] += exponents[k, j] * log_part
        top = -np.inf
        for j in range(len(terms)):
            terms[j] += offsets[j]
            if terms[j] > top:
                top = terms[j]
        total = 0.0
        for j in range(len(terms)):
            if terms[j] - top > -36:
                total += math.exp(terms[j] - top)
        if top < IMPOSSIBLE:
            out[i] = -np.inf
        else:  # a pole at a zero part, which only α < 1 can give
            out[i] = np.inf if top > -IMPOSSIBLE else top + math.log(total)


@kernel
def digamma_trigamma(x: float) -> tuple[float, float]:
    digamma = trigamma = 0.0
    while x < 10:
        digamma -= 1 / x
        trigamma += 1 / (x * x)
        x += 1
    s = 1 / (x * x)
    digamma += math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    trigamma += (1 + 0.5 / x + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return digamma, trigamma


@kernel
def log_normaliser(exponents: Floats) -> float:
    total = log_gammas = 0.0
    for exponent in exponents:
        total += exponent + 1
        log_gammas += math.lgamma(exponent + 1)
    return math.lgamma(total) - log_gammas


@kernel
def bounded_newton_step(
    exponents: Floats, mean_logs: Floats, slope: Floats, curvature: Floats, step: Floats
) -> float:
    """The active-set Newton step of the M-step, under α ≥ 1 and a fixed α₀.

    Fills `slope`, `curvature` and `step`, and returns the squared length of the step in
    standard deviations.
    """
    parts = len(exponents)
    for k in range(parts):
        digamma, curvature[k] = digamma_trigamma(exponents[k] + 1)
        slope[k] = mean_logs[k] - digamma
        step[k] = np.inf if mean_logs[k] > IMPOSSIBLE else -exponents[k]
    for _ in range(parts):  # each round pins at least one more part to its bound, or ends
        pull = give = 0.0
        for k in range(parts):
            if step[k] > -exponents[k]:
                pull += slope[k] / curvature[k]
                give += 1 / curvature[k]
            else:
                pull += step[k]
        settled = True
        for k in range(parts):
            if step[k] > -exponents[k]:
                step[k] = (slope[k] - pull / give) / curvature[k]
                if exponents[k] + step[k] < SMALLEST_EXPONENT:
                    step[k] = -exponents[k]
                    settled = False
        if settled:
            break
    length = 0.0
    for k in range(parts):
        length += curvature[k] * step[k] * step[k]
    return length


@kernel
def maximise(exponents: Floats, mean_logs: Floats) -> None:
    """The M-step: move each row of `exponents` to the best fit to its mean log parts."""
    parts = exponents.shape[1]
    slope, curvature = np.empty(parts), np.empty(parts)
    step, trial = np.empty(parts), np.empty(parts)
    for j in range(len(exponents)):
        for _ in range(50):
            length = bounded_newton_step(exponents[j], mean_logs[j], slope, curvature, step)
            size = 1.0
            while True:
                gain = 0.0
                for k in range(parts):
                    trial[k] = exponents[j, k] + size * step[k]
                    gain += size * step[k] * mean_logs[j, k]
                # Near the optimum the gain is lost in rounding, and the full step is safe.
                if size * size * length < 1e-3:
                    break
                if gain + log_normaliser(trial) > log_normaliser(exponents[j]):
                    break
                size /= 2
            for k in range(parts):
                exponents[j, k] = trial[k]
            if length < 1e-6:
                break
