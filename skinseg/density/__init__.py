"""Density estimators on the simplex, for any number of parts. See docs/density.md."""

from typing import TYPE_CHECKING

from skinseg._lazy import lazy_exports

if TYPE_CHECKING:
    from skinseg.density._classifier import BayesClassifier
    from skinseg.density._finite import KnownDirichletMixture
    from skinseg.density._gaussian import IlrGaussianMixture
    from skinseg.density._ilr_kde import IlrKDE
    from skinseg.density._kde import DirichletKDE
    from skinseg.density._logratio import (
        alr,
        alr_inverse,
        alr_log_jacobian,
        ilr,
        ilr_inverse,
        ilr_log_jacobian,
    )
    from skinseg.density._losses import losses
    from skinseg.density._mixture import DirichletMixture
    from skinseg.density._ternary import plot_ternary
    from skinseg.density._zeros import replace_zeros

__all__ = [
    "BayesClassifier",
    "DirichletKDE",
    "DirichletMixture",
    "IlrGaussianMixture",
    "IlrKDE",
    "KnownDirichletMixture",
    "alr",
    "alr_inverse",
    "alr_log_jacobian",
    "ilr",
    "ilr_inverse",
    "ilr_log_jacobian",
    "losses",
    "plot_ternary",
    "replace_zeros",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "_classifier": ["BayesClassifier"],
        "_finite": ["KnownDirichletMixture"],
        "_gaussian": ["IlrGaussianMixture"],
        "_ilr_kde": ["IlrKDE"],
        "_kde": ["DirichletKDE"],
        "_logratio": [name for name in __all__ if name.startswith(("alr", "ilr"))],
        "_losses": ["losses"],
        "_mixture": ["DirichletMixture"],
        "_ternary": ["plot_ternary"],
        "_zeros": ["replace_zeros"],
    },
)
