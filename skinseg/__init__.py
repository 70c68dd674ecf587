"""Masks of human skin in photos, from nonparametric Dirichlet mixtures on RGB proportions."""

from typing import TYPE_CHECKING

from skinseg._lazy import lazy_exports
from skinseg.errors import SkinsegError, SkinsegWarning

if TYPE_CHECKING:
    from skinseg.density._mixture import DirichletMixture
    from skinseg.inference.detector import Detector, detect
    from skinseg.training.api import evaluate, train, tune
    from skinseg.training.fitted import FittedModel
    from skinseg.training.report import Evaluation

__version__ = "0.1.0"
__all__ = [
    "Detector",
    "DirichletMixture",
    "Evaluation",
    "FittedModel",
    "SkinsegError",
    "SkinsegWarning",
    "detect",
    "evaluate",
    "train",
    "tune",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "density._mixture": ["DirichletMixture"],
        "inference.detector": ["Detector", "detect"],
        "training.api": ["evaluate", "train", "tune"],
        "training.fitted": ["FittedModel"],
        "training.report": ["Evaluation"],
    },
)
