"""A model at work on decoded photos, for the commands and for the public detector."""

import math
import os
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import cv2
import numpy as np

from skinseg._opencv import check_opencv
from skinseg._types import Array, Bools
from skinseg.defaults import DETAILS
from skinseg.errors import SkinsegError
from skinseg.images.colour import strips
from skinseg.images.photo import Photo
from skinseg.images.render import CleanUp
from skinseg.inference.forking import guard_forks
from skinseg.inference.model import Model, load_model
from skinseg.inference.monochrome import is_monochrome
from skinseg.inference.refiner.decision import Refiner
from skinseg.inference.rule import tables
from skinseg.inference.rule.decision import Rule
from skinseg.inference.steady.grids import Pace
from skinseg.inference.steady.steadier import Steadier

_ABOVE_HALF = np.nextafter(np.float32(0.5), np.float32(1))
_NEEDS_COLOUR = (
    "it is greyscale or toned, and this method needs colour. Expect a poor mask; "
    "the shipped model without --no-refine does better."
)


class Engine:
    """An engine pickles as its model and detail, without what it has loaded."""

    def __init__(self, model: Model, detail: str = "auto") -> None:
        if detail not in DETAILS:
            raise SkinsegError(f"detail must be one of {', '.join(DETAILS)}; got {detail!r}.")
        check_opencv()
        guard_forks()
        self.model, self.detail = model, detail
        self._method: Rule | Refiner | Steadier
        if model.refiner is None:
            self._method = Rule(model)
        else:
            self._method = Refiner(model.refiner, tables.evidence(model), model.gamma, detail)

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.model, self.detail)

    def steadied(self, pace: Pace | None = None) -> "Engine":
        """An engine for one run of frames, on one thread. Each call takes the next frame."""
        assert not isinstance(self._method, Steadier)
        engine = object.__new__(Engine)  # `copy` would go through `__reduce__`, and load again
        vars(engine).update(vars(self), _method=Steadier(self._method, pace))
        return engine

    def prepare(self, threads: int) -> None:
        """Load now what the first mask on so many threads would load."""
        if isinstance(self._method, Refiner):
            self._method.context.network.session(threads)

    def notes(self, photo: Photo) -> list[str]:
        """Warnings for the user: the reader's, and what this model cannot do with the photo."""
        if self.model.refiner and self.model.refiner.settings.closer_passes:
            return photo.notes
        return photo.notes + [_NEEDS_COLOUR] * is_monochrome(photo.rgb, photo.alpha)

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

    def levels(self, photo: Photo, kind: str, clean_up: CleanUp, threads: int = 1) -> Array:
        """0–255 for each pixel, for an output of this kind; 128 and above is skin."""
        if kind == "probability":
            # The offset keeps one half itself at 127, so that 128 and above is the mask.
            return cv2.convertScaleAbs(self.probability(photo, threads), alpha=255, beta=-1e-5)
        return clean_up.coverage(self.mask(photo, threads), photo.alpha)


class Fitted(Protocol):
    """A result of `skinseg.train` or `skinseg.tune`."""

    @property
    def _model(self) -> Model: ...


ModelInput: TypeAlias = str | os.PathLike[str] | Fitted | None


def configured_model(source: ModelInput, *, refine: bool, gamma: float | None) -> Model:
    if gamma is not None and not 0 < gamma < math.inf:
        raise SkinsegError(f"gamma must be a positive number; got {gamma}.")
    if source is None or isinstance(source, str | os.PathLike):
        model = load_model(source, refiner=refine)
    elif hasattr(source, "_model"):
        model = source._model if refine else replace(source._model, refiner=None)
    else:
        raise TypeError(f"Expected a model's path, or a fitted model; got {type(source).__name__}.")
    return model if gamma is None else replace(model, gamma=float(gamma))
