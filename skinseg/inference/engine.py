"""A model at work on decoded photos, for the commands and for the public detector."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

from skinseg._opencv import check_opencv
from skinseg._types import Array
from skinseg.defaults import DETAILS, DEVICES
from skinseg.errors import SkinsegError, WrongCallError
from skinseg.images.photo import Photo
from skinseg.inference.analysis import Analysis, Decision
from skinseg.inference.forking import guard_forks
from skinseg.inference.model import Model, load_model
from skinseg.inference.monochrome import is_monochrome
from skinseg.inference.parts import parts_named
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.rule import tables
from skinseg.inference.rule.decision import Rule, RuleDecision
from skinseg.inference.saving import model_sources

_NEEDS_COLOUR = (
    "it is greyscale or toned, and this method needs colour. Expect a poor mask; "
    "the shipped model with its refiner does better."
)


class Engine:
    """A model with its tables and its network loaded. It pickles without them.

    With `only_parts`, such as ("face", "hands"), every result covers those parts alone.
    """

    def __init__(
        self,
        model: Model,
        detail: str = "auto",
        only_parts: Iterable[str] = (),
        device: str = "cpu",
    ) -> None:
        for name, value, allowed in (("detail", detail, DETAILS), ("device", device, DEVICES)):
            if value not in allowed:
                raise SkinsegError(f"{name} must be one of {', '.join(allowed)}; got {value!r}.")
        self.model, self.detail, self.only_parts = model, detail, parts_named(only_parts)
        self.device = device
        self.has_parts = model.refiner is not None and model.refiner.has_parts
        if self.only_parts:
            self.require_parts()
        check_opencv()
        guard_forks()
        self.method: Rule | Refiner
        if model.refiner is None:
            self.method = Rule(model)
        else:
            self.method = Refiner(
                model.refiner, tables.evidence(model), model.gamma, detail, device
            )

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [part.name.lower() for part in self.only_parts]
        return Engine, (self.model, self.detail, parts, self.device)

    def analyse(self, photo: Photo, threads: int = 1, with_parts: bool = False) -> Analysis:
        """Return the photo's results. `with_parts` spares a second run if parts are read later."""

        def decide(needs_parts: bool) -> Decision:
            return self.decide(photo.rgb, threads, needs_parts or (with_parts and self.has_parts))

        return Analysis(
            photo, decide, self.only_parts, threads, has_parts=self.has_parts, device=self.device
        )

    def decide(self, rgb: Array, threads: int, with_parts: bool) -> Decision:
        """Run the model on H×W×3 8-bit pixels."""
        if with_parts:
            self.require_parts()
        if isinstance(self.method, Refiner):
            return self.method.refine(rgb, threads, with_parts)
        return RuleDecision(self.method, rgb, threads)

    def require_parts(self) -> None:
        """Raise an error that says why, if the model cannot tell parts of the body."""
        if self.model.refiner is None:
            raise WrongCallError(
                "This model has no parts: the colour rule alone cannot tell a face from a hand. "
                "Use the shipped model or the large one, with its network."
            )
        if not self.has_parts:
            raise WrongCallError(
                f"{self.model.refiner.name}: this model has no parts, since its network was not "
                "trained to tell them. Use the shipped model or the large one, or make yours "
                "again from one of those."
            )

    def notes(self, photo: Photo) -> list[str]:
        """Return warnings for the user: the reader's, and what the model cannot do here."""
        # The networks that find people were also trained on grey photos.
        if self.model.refiner and self.model.refiner.finds_people:
            return photo.notes
        return photo.notes + [_NEEDS_COLOUR] * is_monochrome(photo.rgb, photo.alpha)


class Fitted(Protocol):
    """A result of `skinseg.train` or `skinseg.tune`."""

    @property
    def _model(self) -> Model: ...


ModelInput: TypeAlias = str | os.PathLike[str] | Fitted | None


class ModelOptions(NamedTuple):
    """Which model to run, and how. The fields are the arguments of `Detector`."""

    model: ModelInput = None
    refine: bool = True
    gamma: float | None = None
    detail: str = "auto"
    only_parts: tuple[str, ...] = ()
    device: str = "cpu"

    def loaded(self) -> Model:
        """Return the model, without its refiner or at another γ if so asked."""
        source, gamma = self.model, self.gamma
        if gamma is not None and not 0 < gamma < math.inf:
            raise SkinsegError(f"gamma must be a positive number; got {gamma}.")
        if source is None or isinstance(source, str | os.PathLike):
            model = load_model(source, refiner=self.refine)
        elif hasattr(source, "_model"):
            model = source._model if self.refine else replace(source._model, refiner=None)
        else:
            kind = type(source).__name__
            raise TypeError(f"Expected a model's path, or a fitted model; got {kind}.")
        return model if gamma is None else replace(model, gamma=float(gamma))

    def engine(self, sensitivity: float = 1) -> Engine:
        """Return the model at work, with its γ multiplied by `sensitivity`."""
        model = self.loaded()
        if sensitivity != 1:
            model = replace(model, gamma=model.gamma * sensitivity)
        return Engine(model, self.detail, self.only_parts, self.device)

    def files(self) -> list[Path]:
        """Return the files that the model is read from, which no output may replace."""
        return model_sources(self.model) if isinstance(self.model, Path | None) else []
