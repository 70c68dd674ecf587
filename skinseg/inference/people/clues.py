"""What speaks for and against each of the faces near a patch being its owner."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.inference.faces.finder import Face
from skinseg.inference.model import compositions
from skinseg.inference.parts import Part
from skinseg.inference.people.patches import Patches

_NEAREST = 5  # faces that are weighed for each patch
_CHEST = 1.5  # face sides below a face's centre
_STOPS = 10  # on the way from a chest to a patch
_CONCENTRATION = 1500  # of the Dirichlet density of one person's colours
_CHUNK = 1 << 20  # pairs of a patch and a face


class Clues(NamedTuple):
    faces: Array  # patches × candidates: the numbers of the nearest faces
    of_pairs: Array  # patches × candidates × clues
    at_face: Array  # patches × candidates: the patch lies on that face


def clues_of(patches: Patches, faces: Sequence[Face]) -> Clues:
    """Positions are in sides of the face, with the person upright."""
    boxes = np.array([face.box for face in faces]) / patches.cell
    centres, sides = boxes[:, :2] + boxes[:, 2:] / 2, np.sqrt(boxes[:, 2] * boxes[:, 3])
    turns = np.bincount([face.turns for face in faces], [face.score for face in faces]).argmax()
    down = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)][turns])
    chests = centres + _CHEST * sides[:, None] * down
    near = _nearest(patches.centre, (centres + chests) / 2, sides)
    side = sides[near][..., None]

    def place(points: Array) -> list[Array]:
        way = (points[:, None] - centres[near]) / side
        across, below = np.abs(way @ down[::-1]), way @ down
        return [np.log1p(across), np.arcsinh(below), np.log(0.3 + np.hypot(across, below))]

    def each(values: Array) -> Array:
        return np.broadcast_to(values[:, None], near.shape)

    reach = np.hypot(
        *np.moveaxis((patches.centre[:, None] - centres[near]) / boxes[near, 2:], 2, 0)
    )
    at_face = reach < 0.55
    own_colours = _colours_of_faces(patches, near, at_face, centres)
    limb_colour = patches.means(patches.colour, patches.limb)
    limb_area = np.bincount(patches.limb, patches.area)[patches.limb]
    region_nearest = _least_in_group(reach, patches.region, near)
    way = np.linspace(0, 1, _STOPS)[:, None, None, None]
    stops = chests[near] + way * (patches.centre[:, None] - chests[near])
    soft = cv2.blur(patches.colours, (3, 3))
    passed, clothes = _at(soft, stops), _at(cv2.blur(soft, (5, 5)), chests)[near]
    clues = [
        *place(patches.centre),
        *place(patches.means(patches.centre, patches.limb)),
        *place(patches.means(patches.centre, patches.region)),
        np.minimum(reach, 2),
        np.log(0.3 + region_nearest),
        np.log(0.3 + _least_in_group(reach, patches.limb, near)),
        *(each(patches.part == part) for part in (Part.FACE, Part.HANDS, Part.BODY)),
        np.log(each(patches.means(patches.depth[:, None], patches.limb)[:, 0]) / side[..., 0]),
        np.log(each(limb_area) / side[..., 0] ** 2) / 2,
        np.log(side / side.max(1, keepdims=True))[..., 0],
        np.array([face.score for face in faces])[near],
        np.log(
            0.02 + np.bincount(near[at_face], each(patches.area)[at_face], len(faces)) / sides**2
        )[near],
        np.log1p(_surprise(limb_colour, own_colours[near])),
        np.abs(np.log((each(limb_colour.sum(1)) + 9) / (own_colours.sum(1)[near] + 9))),
        _difference(patches.surroundings[:, None], clothes),
        _difference(patches.means(patches.surroundings, patches.limb)[:, None], clothes),
        _difference(passed, clothes).mean(0),
        _difference(passed[1:], passed[:-1]).mean(0),
        (_at(patches.plane, stops) >= 0).mean(0),
    ]
    return Clues(near, np.stack(clues, axis=2, dtype=np.float32), at_face)


def _nearest(points: Array, centres: Array, sides: Array) -> Array:
    count, chunks = min(_NEAREST, len(centres)), math.ceil(len(points) * len(centres) / _CHUNK)
    distances = (
        np.hypot(some[:, :1] - centres[:, 0], some[:, 1:] - centres[:, 1]) / sides**0.7
        for some in np.array_split(points, chunks)
    )
    return np.vstack([np.argpartition(one, count - 1)[:, :count] for one in distances])


def _least_in_group(values: Array, groups: Array, near: Array) -> Array:
    """The least value that any patch of the same group has for the same face."""
    keys = np.unique(groups[:, None] * (near.max() + 1) + near, return_inverse=True)[1].ravel()
    least = np.full(keys.max() + 1, np.inf)
    np.minimum.at(least, keys, values.ravel())
    return np.asarray(least[keys].reshape(near.shape))


def _colours_of_faces(patches: Patches, near: Array, at_face: Array, centres: Array) -> Array:
    """The mean colour of each face's skin, or of its centre if it has none."""
    rows = np.nonzero(at_face)[0]
    total, weights = _at(patches.colours, centres) * 0.01, np.full(len(centres), 0.01)
    np.add.at(total, near[at_face], patches.colour[rows] * patches.area[rows, None])
    np.add.at(weights, near[at_face], patches.area[rows])
    return np.asarray(total / weights[:, None])


def _surprise(colours: Array, owners: Array) -> Array:
    """How far the log density of a Dirichlet around the owner's colour is below its peak."""
    modes = compositions(owners.reshape(-1, 3)).reshape(owners.shape)
    gaps = (modes * np.log(modes / compositions(colours)[:, None])).sum(2)
    return np.asarray(_CONCENTRATION * gaps.clip(0))


def _difference(first: Array, second: Array) -> Array:
    return np.asarray(np.sqrt(np.abs(first - second).sum(-1) / 200))


def _at(plane: Array, points: Array) -> Array:
    x, y = np.moveaxis(points.astype(np.intp).clip(0, np.subtract(plane.shape[1::-1], 1)), -1, 0)
    return np.asarray(plane[y, x])
