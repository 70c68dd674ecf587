"""Giving each pixel of skin to one person."""

import functools
import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skinseg._types import Array
from skinseg.images.files import read_text
from skinseg.inference.faces.finder import SURE, Face
from skinseg.inference.model import SHIPPED_FOLDER
from skinseg.inference.parts import Part
from skinseg.inference.people.clues import Clues, clues_of
from skinseg.inference.people.patches import UNKNOWN_PART, Patches, patches_of, spread

WEIGHTS = SHIPPED_FOLDER / "people.json"
_ROUNDS, _NEIGHBOURS_WEIGHT = 6, 0.8  # of smoothing among the patches that touch
_OWN_FACE, _OF_A_FACE = 12, (Part.FACE, UNKNOWN_PART)  # log odds, and the parts that get them
_SAME_PERSON = 1.6  # the widest gap between two regions without a face, in their own sizes


class Owners(NamedTuple):
    """Person n has the nth face, counted from 1. Those after the last face have none."""

    patches: Patches
    of_patches: Array

    def nearest(self, shape: tuple[int, ...]) -> Array:
        """Return, for each pixel, the owner of the skin that is nearest to it."""
        if not len(self.of_patches):
            return np.zeros(shape, np.uint16)
        return spread(self.patches, self.of_patches.astype(np.uint16), shape)


def find_owners(rgb: Array, parts: Array, faces: Sequence[Face]) -> Owners:
    """`parts` is the H×W map of `Part`, with `UNKNOWN_PART` for skin whose part is not known."""
    patches = patches_of(rgb, parts)  # 1
    owners = np.zeros(len(patches.area), np.int64)
    if len(faces) and len(owners):
        clues = clues_of(patches, faces)  # 2
        scores = scores_of(clues.of_pairs, _shipped_layers())  # 3
        owners = chosen(
            patches, clues, scores + _OWN_FACE * _is_own_face(patches, clues, faces)
        )  # 4
    return Owners(patches, _with_faceless_people(patches, owners, len(faces) + 1))  # 5


def scores_of(clues: Array, layers: Sequence[tuple[Array, Array]]) -> Array:
    """The log odds that each face owns each patch, against nobody with a face owning it."""
    for weights, bias in layers[:-1]:
        clues = np.maximum(clues @ weights + bias, 0)
    return np.asarray(clues @ layers[-1][0] + layers[-1][1])[..., 0]


def _is_own_face(patches: Patches, clues: Clues, faces: Sequence[Face]) -> Array:
    """A sure face owns its skin, even in a crowd denser than the weights have known."""
    is_sure = np.array([face.score >= SURE for face in faces])[clues.faces]
    return np.asarray(clues.at_face & is_sure & np.isin(patches.part, _OF_A_FACE)[:, None])


def chosen(patches: Patches, clues: Clues, scores: Array) -> Array:
    """The likeliest owner of each patch, or 0, once it has heard the patches that it touches."""
    people = np.pad(clues.faces + 1, [(0, 0), (1, 0)])
    odds = np.exp(np.pad(scores, [(0, 0), (1, 0)]).clip(-30, 30))
    own = shares = odds / odds.sum(1, keepdims=True)
    pairs, lengths = np.unique(
        np.dot(np.transpose(patches.borders()), (len(own), 1)), return_counts=True
    )
    first, second = np.divmod(pairs, len(own))
    alike = lengths * np.exp(-np.abs(patches.colour[first] - patches.colour[second]).sum(1) / 90)
    weights = alike / np.bincount(first, alike)[first]
    same = (people[first, :, None] == people[second, None, :]) * weights[:, None, None]
    for _ in range(_ROUNDS):
        heard = np.einsum("eij,ej->ie", same, shares[second])
        around = np.column_stack([np.bincount(first, one, len(own)) for one in heard])
        shares = own + _NEIGHBOURS_WEIGHT * (around - own)
    return np.asarray(np.take_along_axis(people, shares.argmax(1)[:, None], 1)[:, 0])


def _with_faceless_people(patches: Patches, owners: Array, first_number: int) -> Array:
    """Number the skin that no face owns. From the largest on, a region joins one that is near."""
    owners, left = owners.copy(), np.flatnonzero(owners == 0)
    regions = np.unique(patches.region[left], return_inverse=True)[1]
    areas = np.bincount(regions, patches.area[left])
    sums = [np.bincount(regions, one * patches.area[left]) for one in patches.centre[left].T]
    centres, sizes = np.transpose(sums) / areas[:, None], np.sqrt(areas)
    numbers, count = np.zeros(len(areas), np.int64), 0
    for region in np.argsort(-areas):
        # People are taller than they are wide.
        gaps = np.hypot(*((centres - centres[region]) * (1, 0.4)).T) / (sizes + sizes[region])
        nearest = np.where(numbers > 0, gaps, np.inf).argmin()
        is_new = not numbers[nearest] or gaps[nearest] > _SAME_PERSON
        numbers[region] = first_number + count if is_new else numbers[nearest]
        count += is_new
    owners[left] = numbers[regions]
    return owners


@functools.cache
def _shipped_layers() -> list[tuple[Array, Array]]:
    layers = json.loads(read_text(WEIGHTS))["layers"]
    return [
        (np.array(one["weights"], np.float32), np.array(one["bias"], np.float32)) for one in layers
    ]
