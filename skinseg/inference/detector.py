"""The public detector."""

import functools
import math
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from skinseg._parallel import cores
from skinseg._types import Array, Bools
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError, SkinsegWarning
from skinseg.images.colour import strips
from skinseg.images.photo import ImageInput, Photo, as_photo
from skinseg.inference.forking import guard_forks
from skinseg.inference.model import Model, load_model
from skinseg.inference.refiner.decision import Refiner
from skinseg.inference.rule import tables
from skinseg.inference.rule.decision import Rule

_ABOVE_HALF = np.nextafter(np.float32(0.5), np.float32(1))


class Engine:
    """A model at work on decoded photos. It pickles as the model alone."""

    def __init__(
        self, model: Model, pixels_before_compiling: float = math.inf, detail: str = "auto"
    ) -> None:
        guard_forks()
        self.detail = detail
        self.model, self._pixels_before_compiling = model, pixels_before_compiling
        self._method: Rule | Refiner
        if model.refiner is None:
            self._method = Rule(model, pixels_before_compiling)
        else:
            self._method = Refiner(model.refiner, tables.evidence(model), model.gamma)

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.model, self._pixels_before_compiling, self.detail)

    def notes(self, photo: Photo) -> list[str]:
        """Warnings for the user: the reader's, and what this model cannot do with the photo."""
        return photo.notes

    def mask(self, photo: Photo, threads: int = 1) -> Bools:
        mask = self._method.mask(photo.rgb, threads)
        if photo.alpha is not None:
            mask[photo.alpha == 0] = False
        return mask

    def log_odds(self, photo: Photo, threads: int = 1) -> Array:
        log_odds = self._method.log_odds(photo.rgb, threads)
        if photo.alpha is not None:
            log_odds[photo.alpha == 0] = -np.inf
        return log_odds

    def probability(self, photo: Photo, threads: int = 1) -> Array:
        values = self.log_odds(photo, threads)
        for strip in strips(values):
            odds = np.exp(np.minimum(values[strip], 30))
            # Rounding must not pull a pixel of the mask down to one half.
            values[strip] = np.maximum(odds / (1 + odds), (values[strip] > 0) * _ABOVE_HALF)
        return values


def configured_model(
    path: str | os.PathLike[str] | None, *, refine: bool, gamma: float | None
) -> Model:
    if gamma is not None and not 0 < gamma < math.inf:
        raise SkinsegError(f"gamma must be a positive number; got {gamma}.")
    model = load_model(path, refiner=refine)
    return model if gamma is None else replace(model, gamma=float(gamma))


class Detector:
    """A loaded model. It can be reused, shared between threads, and pickled.

    Parameters
    ----------
    model : path, optional
        A model file. The default is the shipped model.
    refine : bool
        Use the model's refiner, if it has one. False is the paper's colour rule.
    gamma : float, optional
        Sensitivity in place of the model's own. Larger values mark more.
    max_megapixels : float
        Files with more pixels are refused unread.
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | None = None,
        refine: bool = True,
        *,
        gamma: float | None = None,
        max_megapixels: float = MAX_MEGAPIXELS,
    ) -> None:
        # One photo never waits for Numba; a caller who comes back for more soon gains by it.
        self._engine = Engine(configured_model(model, refine=refine, gamma=gamma), 8e6)
        self._max_megapixels = max_megapixels

    def mask(self, image: ImageInput, *, bgr: bool = False) -> Bools:
        """Return the H×W bool mask of a path, PIL image, or H×W×3 or H×W×4 array.

        Arrays are RGB (or, with `bgr`, in OpenCV's order) and uint8, uint16, or float in 0–1.
        """
        return self._engine.mask(self._read(image, bgr), cores())

    def probability(self, image: ImageInput, *, bgr: bool = False) -> Array:
        """Return each pixel's probability of skin, H×W float32. The mask is where it tops 0.5."""
        return self._engine.probability(self._read(image, bgr), cores())

    def _read(self, image: ImageInput, bgr: bool) -> Photo:
        photo = as_photo(image, bgr=bgr, max_megapixels=self._max_megapixels)
        for note in self._engine.notes(photo):
            name = image if isinstance(image, str | os.PathLike) else "The image"
            warnings.warn(f"{name}: {note}", SkinsegWarning, stacklevel=3)
        return photo


_shipped = functools.cache(Detector)


def detect(image: ImageInput, *, refine: bool = True, bgr: bool = False) -> Bools:
    """Return the H×W bool skin mask of `image`, by the shipped model. See `Detector.mask`."""
    return _shipped(refine=refine).mask(image, bgr=bgr)
