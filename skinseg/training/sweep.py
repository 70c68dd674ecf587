"""Confusion counts for every pair of thresholds, from one pass over the pixels."""

import numpy as np

from skinseg._types import Array, Floats


def passed(values: Array, thresholds: Floats) -> Array:
    """How many of the rising `thresholds` each value exceeds."""
    return np.searchsorted(thresholds, values, side="left")


def sweep(
    log_skin: Floats, log_non_skin: Floats, counts: Array, floors: Floats, gammas: Floats
) -> Array:
    """How many pixels the paper's rule marks, for each rising log density floor and rising γ.

    `counts` is colours × classes; the result is floors × gammas × classes.
    """
    shape = len(floors) + 1, len(gammas) + 1
    above_floors = passed(log_skin, floors)
    cells = above_floors * shape[1] + passed(log_skin - log_non_skin, -np.log(gammas)[::-1])
    tables = [np.bincount(cells, column, shape[0] * shape[1]) for column in counts.T]
    histogram = np.stack(tables, axis=-1).reshape(*shape, -1).astype(np.int64)
    return histogram[:0:-1, :0:-1].cumsum(axis=0).cumsum(axis=1)[::-1]


def sweep_log_odds(log_odds: Array, gammas: Floats) -> Array:
    """How many of the log odds at γ = 1 are positive at each rising γ."""
    histogram = np.bincount(passed(log_odds, -np.log(gammas)[::-1]), minlength=len(gammas) + 1)
    return histogram[:0:-1].cumsum()
