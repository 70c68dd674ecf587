"""All that is known of one picture, whether a photo, a frame of a clip, or a saved mask."""

import copy
from collections.abc import Callable, Sequence
from typing import Protocol

import cv2
import numpy as np

from skinseg._lazy import lazy
from skinseg._types import Array, Bools
from skinseg.errors import WrongCallError
from skinseg.images.colour import strips
from skinseg.images.photo import Photo
from skinseg.inference.faces.finder import SURE, Face, Found, find_faces
from skinseg.inference.matte import matte
from skinseg.inference.parts import Part
from skinseg.inference.people.owners import find_owners
from skinseg.inference.people.patches import UNKNOWN_PART
from skinseg.inference.refiner.part_map import part_map
from skinseg.places import Point

_ABOVE_HALF = np.nextafter(np.float32(0.5), np.float32(1))
_BARELY_SKIN = 1e-6  # log odds


class Decision(Protocol):
    """What a model has made of one picture. Each method gives a new H×W array."""

    @property
    def part_scores(self) -> Array | None:
        """The planes of `Cell.PARTS`, if the model was asked for them."""

    def mask(self) -> Bools: ...

    def log_odds(self) -> Array: ...


class Analysis:
    """The results for one photo, from `Detector.analyse`. All are of the upright photo.

    Each is computed when it is first read, and then kept. They share one run of the network.
    """

    def __init__(
        self,
        photo: Photo,
        model: Decision | Callable[[bool], Decision] | None,
        only_parts: tuple[Part, ...] = (),
        threads: int = 1,
        *,
        mask: Bools | None = None,
        has_parts: bool = False,
        device: str = "cpu",
    ) -> None:
        # `model` is a decision, or makes one when told whether parts are needed. A given `mask`,
        # saved or steadied, stands in for the model's own, and the other results agree with it.
        self.photo, self._only_parts, self._given_mask = photo, only_parts, mask
        self._threads, self._device, self._has_parts = threads, device, has_parts
        self._within: Bools | None = None  # outside of which there are no results
        self._decide = model if callable(model) else None
        self._decided = None if callable(model) else model

    @lazy
    def mask(self) -> Bools:
        """Where the photo shows skin, as `Detector.mask` gives it."""
        return self._new_mask()

    @lazy
    def log_odds(self) -> Array:
        """Each pixel's log odds of skin, H×W float32. They are positive exactly in the mask."""
        return self._new_log_odds()

    @lazy
    def probability(self) -> Array:
        """Each pixel's probability of skin, as `Detector.probability` gives it."""
        values = self._new_log_odds()
        for strip in strips(values):
            odds = np.exp(np.minimum(values[strip], 30))
            # Rounding must not pull a pixel of the mask down to one half.
            values[strip] = np.maximum(odds / (1 + odds), (values[strip] > 0) * _ABOVE_HALF)
        return values

    @lazy
    def parts(self) -> Array:
        """The part of the body at each pixel, as `Detector.parts` gives it."""
        parts = self._part_map(self._given_mask)
        if self._only_parts:  # the face keeps its features
            wanted = self._only_parts + (Part.FEATURES,) * (Part.FACE in self._only_parts)
            parts = cv2.LUT(parts, _table_of(wanted) * np.arange(256, dtype=np.uint8), parts)
        return self._cleared(parts, Part.NONE)

    @lazy
    def matte(self) -> Array:
        """A soft selection of the skin, as `Detector.matte` gives it."""
        return matte(self.photo, self._new_mask())

    @lazy
    def faces(self) -> tuple[Face, ...]:
        """The faces, the surest first. Their own network finds them, whatever the model."""
        return self._found.faces

    @lazy
    def doubtful_faces(self) -> tuple[Face, ...]:
        """The places that were just too weak to count as faces."""
        return self._found.doubtful

    @lazy
    def people(self) -> Array:
        """Whose skin each pixel is: H×W, 0 outside the mask, and 1 to N from left to right."""
        numbers = self._numbers  # first, so that the network's one run gives the parts too
        return np.asarray(numbers[self._nearest_owners * self._new_mask()])

    @lazy
    def _numbers(self) -> Array:
        """The number in `people` of each owner, or 0 if none of their skin is in the mask."""
        nearest = self._nearest_owners
        rows, columns = np.nonzero(self._new_mask())
        owners = nearest[rows, columns]
        areas = np.bincount(owners, minlength=len(self.faces) + 1)
        places = np.bincount(owners, columns, len(areas)) / np.maximum(areas, 1)
        places[1 : len(self.faces) + 1] = [face.box[0] + face.box[2] / 2 for face in self.faces]
        present = np.flatnonzero(areas)
        numbers = np.zeros(len(areas), np.uint8 if len(present) < 256 else np.uint16)
        numbers[present[np.argsort(places[present], kind="stable")]] = range(1, len(present) + 1)
        return numbers

    @lazy
    def _nearest_owners(self) -> Array:
        """For every pixel. All the skin counts here, and not only that of the wanted parts."""
        if self._has_parts:
            parts = self._cleared(self._part_map(), Part.NONE)
        else:
            parts = self._new_mask() * np.uint8(UNKNOWN_PART)
        return find_owners(self.photo.rgb, parts, self.faces).nearest(parts.shape)

    @lazy
    def _found(self) -> Found:
        return find_faces(self.photo, self._threads, self._device)

    # No result is made from another, since the caller may have changed that one.
    def _new_mask(self) -> Bools:
        if self._given_mask is not None:
            return self._given_mask & (True if self._within is None else self._within)
        if self._only_parts:
            return self._cleared(_is_among(self._part_map(), self._only_parts), False)
        return self._cleared(self._decision().mask(), False)

    def _new_log_odds(self) -> Array:
        log_odds = self._decision(bool(self._only_parts)).log_odds()
        if self._only_parts:
            as_skin = self._part_map(np.ones(log_odds.shape, np.bool_))
            log_odds[~_is_among(as_skin, self._only_parts)] = -np.inf
        self._cleared(log_odds, -np.inf)
        if self._given_mask is not None:
            mask = self._new_mask()
            altered = mask != (log_odds > 0)
            log_odds[altered] = np.where(mask[altered], _BARELY_SKIN, 0)
        return log_odds

    def _part_map(self, skin: Bools | None = None) -> Array:
        decision = self._decision(with_parts=True)
        assert decision.part_scores is not None
        return part_map(decision.part_scores, decision.mask() if skin is None else skin)

    def _decision(self, with_parts: bool = False) -> Decision:
        if self._decided is None or (with_parts and self._decided.part_scores is None):
            if self._decide is None:
                raise WrongCallError("A saved mask holds no probability and no parts.")
            self._decided = self._decide(with_parts)
        return self._decided

    def _cleared(self, values: Array, nothing: float) -> Array:
        """Set the values to `nothing` where the photo is wholly transparent, or left out."""
        if self._within is not None:
            values[~self._within] = nothing
        if self.photo.alpha is not None:
            values[self.photo.alpha == 0] = nothing
        return values


# These are functions, since a method of `Analysis` would be public.
def with_faces(analysis: Analysis, found: Found) -> Analysis:
    """Give an analysis faces that are known already, and return it."""
    analysis._found = found
    return analysis


def nearest_to(analysis: Analysis, faces: Sequence[Face]) -> Bools:
    """Return the pixels whose nearest skin belongs to the people with these faces."""
    wanted = np.zeros(1 << 16, np.bool_)
    wanted[[analysis.faces.index(face) + 1 for face in faces]] = True
    return wanted[analysis._nearest_owners]


def owner_at(analysis: Analysis, point: Point) -> Face | None:
    """Return the sure face whose person's skin is nearest to this pixel. A weak one may be none."""
    sure = tuple(face for face in analysis.faces if face.score >= SURE)
    among_sure = with_faces(copy.copy(analysis), Found(sure))
    for name in ("faces", "_nearest_owners"):
        vars(among_sure).pop(name, None)
    owner = int(among_sure._nearest_owners[point.y, point.x])
    return sure[owner - 1] if 0 < owner <= len(sure) else None


def only_people(analysis: Analysis, faces: Sequence[Face]) -> Analysis:
    """Return an analysis whose every result keeps to the people with these faces."""
    within, limited = nearest_to(analysis, faces), copy.copy(analysis)
    for name in ("mask", "log_odds", "probability", "parts", "matte", "people", "_numbers"):
        vars(limited).pop(name, None)
    limited._within = within
    return limited


def numbers_of_faces(analysis: Analysis) -> list[int]:
    """Return the number in `people` of each of the faces, or 0 for one with no skin."""
    return list(analysis._numbers[1 : len(analysis.faces) + 1].tolist())


def _is_among(parts: Array, wanted: tuple[Part, ...]) -> Bools:
    return cv2.LUT(parts, _table_of(wanted)).view(bool)


def _table_of(wanted: tuple[Part, ...]) -> Array:
    return np.isin(np.arange(256), wanted).view(np.uint8)
