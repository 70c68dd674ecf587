"""Replacing rounded zeros, for methods that need logarithms."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from skinseg._types import Floats
from skinseg.density._base.compositions import close

_SHARE_OF_LIMIT = 0.65  # Martín-Fernández, Barceló-Vidal and Pawlowsky-Glahn (2003)


def replace_zeros(X: ArrayLike, limit: ArrayLike, method: str = "multiplicative") -> Floats:
    """Return the closed rows of X without zeros.

    `limit` is the proportion below which a part was recorded as zero: one for all parts, or one
    for each. `method` is "multiplicative", "aitchison" or "lrem" (log-ratio EM).
    """
    methods = {"aitchison": _aitchison, "multiplicative": _multiplicative, "lrem": _log_ratio_em}
    if method not in methods:
        raise ValueError(f"method must be one of {list(methods)}; got {method!r}.")
    rows, limits = close(X), np.asarray(limit, float)
    if limits.shape not in ((), rows.shape[1:]) or not ((limits > 0) & (limits < 1)).all():
        raise ValueError(
            f"limit is a proportion, between 0 and 1, or one for each of the {rows.shape[1]} "
            f"parts; got {limits}."
        )
    return rows if rows.all() else methods[method](rows, np.full(rows.shape[1], limits))


def _positive(rows: Floats) -> Floats:
    if (rows <= 0).any():
        raise ValueError(
            f"The limit is too large for row {(rows <= 0).any(axis=1).argmax()}: it leaves a "
            "part below zero. Lower it, or use the multiplicative method."
        )
    return rows


def _aitchison(rows: Floats, limits: Floats) -> Floats:
    zeros, parts = (rows == 0).sum(axis=1, keepdims=True), rows.shape[1]
    units = limits * (rows == 0) * (zeros + 1) / parts**2
    taken = units.sum(axis=1, keepdims=True)
    return _positive(np.where(rows == 0, units * (parts - zeros), rows - taken))


def _multiplicative(rows: Floats, limits: Floats) -> Floats:
    filler = _SHARE_OF_LIMIT * limits * (rows == 0)
    return _positive(filler + rows * (1 - filler.sum(axis=1, keepdims=True)))


def _log_ratio_em(rows: Floats, limits: Floats) -> Floats:
    """Treat zeros as censored, under a normal law for the log-ratios.

    Each part is regressed in turn on the others' centred log-ratios, so none has to be free of
    zeros to serve as the divisor.
    """
    censored = rows == 0
    count, parts = rows.shape
    if count <= parts or (~censored).sum(axis=0).min() < 2:
        raise ValueError(
            "Log-ratio EM needs more rows than parts, and each part seen at least twice. "
            "Use the multiplicative method."
        )
    logs = np.log(np.where(censored, _SHARE_OF_LIMIT * limits, rows))
    unseen_spread = np.zeros(parts)
    for _ in range(200):
        before = logs.copy()
        for k in np.flatnonzero(censored.any(axis=0)):
            others = np.delete(logs, k, axis=1)
            level = others.mean(axis=1)
            design = np.column_stack([np.ones(count), others[:, 1:] - level[:, None]])
            fitted = level + design @ np.linalg.lstsq(design, logs[:, k] - level)[0]
            sd = np.sqrt((((logs[:, k] - fitted) ** 2).sum() + unseen_spread[k]) / count) + 1e-6
            z = (np.log(limits[k]) - fitted[censored[:, k]]) / sd
            hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
            logs[censored[:, k], k] = np.minimum(
                fitted[censored[:, k]] - sd * hazard, np.log(limits[k])
            )
            unseen_spread[k] = sd**2 * (1 - hazard * (z + hazard)).clip(0, 1).sum()
        if np.abs(logs - before).max() < 1e-5:
            break
    return close(np.exp(logs))
