"""Checking and closing compositions."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from skinseg._types import Floats

# Stands for log 0. Being finite, it gives 0·log 0 = 0 and, times any α > 1, a density of 0.
LOG_ZERO = -1e100
IMPOSSIBLE = -1e50  # any log density below this came from LOG_ZERO


class NotNumbersError(ValueError, TypeError):
    """Bad input is a `ValueError` here, and scikit-learn expects a `TypeError` for this kind."""


def _table(X: ArrayLike) -> Floats:
    if hasattr(X, "toarray"):
        raise NotNumbersError("X is a sparse matrix. Pass X.toarray().")
    try:
        rows = (
            np.ma.filled(X.astype(float), np.nan)
            if isinstance(X, np.ma.MaskedArray)
            else np.asarray(X)
        )
        if np.iscomplexobj(rows):
            raise TypeError("Complex data not supported")
        return np.array(rows, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise NotNumbersError(
            f"X must be a table of numbers, one row a composition: {error}"
        ) from error


def close(X: ArrayLike, parts: int | None = None, owner: str = "the fit") -> Floats:
    """Return the n×D rows scaled to sum to one, or say what is wrong with them.

    The messages hold the phrases that scikit-learn's checks look for.
    """
    rows = _table(X)
    if rows.ndim != 2:
        raise ValueError(
            f"X must have shape (rows, parts); got {rows.shape}. "
            "Reshape your data: one composition is [[a, b, c]]."
        )
    if parts is not None and rows.shape[1] != parts:
        raise ValueError(
            f"X has {rows.shape[1]} features, but {owner} is expecting {parts} features as input. "
            "Give one column for each part."
        )
    if rows.shape[1] < 2:
        raise ValueError(
            f"X has {rows.shape[1]} feature(s) (shape={rows.shape}) while a minimum of 2 is "
            "required. Give one column for each part."
        )
    totals = functools.reduce(np.add, rows.T)  # far quicker than a sum along so short an axis
    if not (rows.min(initial=0) == 0 and totals.all() and np.isfinite(totals).all()):
        _name_the_fault(rows)
    rows /= totals[:, None]
    return rows


def _name_the_fault(rows: Floats) -> None:
    for faulty, fault, kind in (
        (~np.isfinite(rows).all(axis=1), "holds NaN or infinity", "Missing values"),
        ((rows < 0).any(axis=1), "has a negative part", "Negative values"),
        (~rows.any(axis=1), "is all zeros", "Empty rows"),
    ):
        if faulty.any():
            raise ValueError(
                f"{kind} in data: Row {faulty.argmax()} of X {fault} ({faulty.sum()} such rows). "
                "Correct or drop them: parts must be finite and non-negative, with a positive sum."
            )


def weighted_rows(X: ArrayLike, sample_weight: ArrayLike | None) -> tuple[Floats, Floats]:
    """Return the closed rows of positive weight, and their weights."""
    rows = _table(X)
    if rows.shape[:1] == (0,):
        raise ValueError("X is empty. Give at least one composition.")
    rows = close(rows)
    if sample_weight is None:
        return rows, np.ones(len(rows))
    weights = np.asarray(sample_weight, dtype=np.float64)
    if weights.shape != (len(rows),):
        raise ValueError(f"sample_weight must have shape ({len(rows)},); got {weights.shape}.")
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise ValueError("sample_weight must be finite and non-negative, and not all zero.")
    return rows[weights > 0], weights[weights > 0]


def distinct_rows(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Let equal compositions share one weighted row."""
    # One key sorts far faster than D. A collision only leaves some equal rows unpooled.
    order = np.argsort(sum(part * math.sin(k + 1) for k, part in enumerate(rows.T)))
    rows = rows.take(order, axis=0)
    changed = functools.reduce(np.logical_or, (part[1:] != part[:-1] for part in rows.T))
    starts = np.flatnonzero(np.r_[True, changed])
    return rows[starts], np.add.reduceat(weights[order], starts)


def mean_where_possible(logs: Floats, weights: Floats) -> float:
    """The mean of the log densities above -∞, if any. Logs do not underflow, so -∞ is a true 0."""
    possible = logs != -np.inf
    if not possible.any():
        return -np.inf
    return float(np.average(logs[possible], weights=weights[possible]))


def safe_log(rows: Floats) -> Floats:
    logs: Floats = np.log(rows, out=np.full(rows.shape, LOG_ZERO), where=rows > 0)
    return logs
