"""The Bayes classifier over class densities."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from skinseg._types import Array, Floats
from skinseg.density._base.compositions import close
from skinseg.density._base.estimator import Estimator
from skinseg.density._mixture import DirichletMixture

_NUDGE = 1e-6


class BayesClassifier(Estimator):
    """Choose the class with the highest prior × density.

    `density` is an unfitted estimator, copied for each class; by default `DirichletMixture()`.
    Every class can have density zero at a row with zeros. Such a row is judged a millionth of
    the way towards the centre of the simplex, where all densities are positive.

    A fit sets `classes_`, `priors_` and `densities_`.
    """

    def __init__(self, density: Any = None) -> None:
        self.density = density

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, labels = close(X), np.asarray(y)
        if labels.shape != (len(rows),) or not len(rows):
            raise ValueError(f"y needs one label for each of {len(rows)} rows; got {labels.shape}.")
        self.classes_, counts = np.unique(labels, return_counts=True)
        self.priors_ = counts / len(rows)
        self.densities_ = []
        for label in self.classes_:
            density = DirichletMixture() if self.density is None else copy.deepcopy(self.density)
            try:
                self.densities_.append(density.fit(rows[labels == label]))
            except ValueError as error:
                raise ValueError(f"Class {label}: {error}") from error
        self._note_parts(X)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Posterior probabilities, shape (n, classes)."""
        rows = self._rows(X)
        logs = self._log_densities(rows)
        if (unreached := np.isneginf(logs).all(axis=1)).any():
            logs[unreached] = self._log_densities(rows[unreached] + _NUDGE / rows.shape[1])
        return np.asarray(softmax(logs + np.log(self.priors_), axis=1))

    def predict(self, X: ArrayLike) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Accuracy, which for one label a row equals micro-F1."""
        return float(np.mean(self.predict(X) == np.reshape(y, np.shape(X)[0])))

    def _log_densities(self, rows: Floats) -> Floats:
        return np.column_stack([density.score_samples(rows) for density in self.densities_])

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags

        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.classifier_tags = "classifier", ClassifierTags()
        tags.target_tags.required = True
        return tags
