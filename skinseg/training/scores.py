"""Confusion counts and the scores made from them."""

from typing import Any, NamedTuple

import numpy as np

from skinseg._types import Bools

SCORES = ("precision", "recall", "f1", "f2", "iou")
_LARGEST_BETA = 1e100  # the score is the recall long before this, and its square still fits


def f_beta(tp: Any, fp: Any, fn: Any, beta: float) -> Any:
    """Works on arrays. It is 0 where there is no true positive."""
    beta = min(beta, _LARGEST_BETA)
    weighted = (1 + beta**2) * tp
    return weighted / np.maximum(weighted + beta**2 * fn + fp, 1e-300)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Counts(NamedTuple):
    tp: int
    fp: int
    fn: int
    tn: int

    @classmethod
    def of(cls, found: Bools, truth: Bools) -> "Counts":
        tp, marked, skin = (int(np.count_nonzero(mask)) for mask in (found & truth, found, truth))
        return cls(tp, marked - tp, skin - tp, truth.size - marked - skin + tp)

    @classmethod
    def pooled(cls, many: list["Counts"]) -> "Counts":
        return cls(*map(sum, zip(*many, strict=True)))

    def scores(self) -> dict[str, float | None]:
        """None stands for 0/0, such as the recall of a photo without skin."""
        tp, fp, fn, _ = self
        anything = tp + fp + fn
        return {
            "precision": tp / (tp + fp) if tp + fp else None,
            "recall": tp / (tp + fn) if tp + fn else None,
            "f1": float(f_beta(tp, fp, fn, 1)) if anything else None,
            "f2": float(f_beta(tp, fp, fn, 2)) if anything else None,
            "iou": tp / anything if anything else None,
        }
