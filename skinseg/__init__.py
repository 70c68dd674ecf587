"""Masks of human skin in photos, from nonparametric Dirichlet mixtures on RGB proportions."""

from typing import TYPE_CHECKING

from skinseg._lazy import lazy_exports
from skinseg.errors import SkinsegError, SkinsegWarning

if TYPE_CHECKING:
    from skinseg.density._mixture import DirichletMixture
    from skinseg.inference.detector import Detector, detect

__version__ = "0.1.0"
__all__ = ["Detector", "DirichletMixture", "SkinsegError", "SkinsegWarning", "detect"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {"density._mixture": ["DirichletMixture"], "inference.detector": ["Detector", "detect"]},
)
