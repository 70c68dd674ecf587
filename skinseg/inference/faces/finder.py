"""From the network's candidates to the faces of a photo, and the places that may be faces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.photo import Photo
from skinseg.inference.faces.crops import likeliest_turns, rescored
from skinseg.inference.faces.search import (
    BOX,
    SCORE,
    TURNS,
    best_of_overlapping,
    candidates,
    network,
)
from skinseg.inference.runtime import Graph
from skinseg.places import Box, Point

# The least score of a face, by its side in pixels. A false large face covers much, and a true
# one is seldom in doubt.
_SIDES, _LEAST_SCORES = (12, 20, 40, 100), (0.17, 0.16, 0.18, 0.28)
_LEAST_CANDIDATE = 0.1  # a score from which a crop may still raise it to a face's
_LEAST_RESCORED_SIDE = 20  # pixels; an enlarged crop of a smaller face shows no more
_DOUBTFUL = 0.95  # of the least score
_LEAST_DOUBTFUL_SIDE = 24  # pixels; nobody could judge a smaller place
_ON_A_FACE = 0.6  # of its box, from the centre
SURE = 0.5
_SAME_FACE = 0.35  # intersection over union
_WITHIN = 0.8  # of a box's area; with so much inside a surer box, it is a piece of that face


@dataclass(frozen=True)
class Face:
    """A face that was found in a photo.

    Attributes
    ----------
    box : tuple of int
        Its x, y, width and height, in pixels of the upright photo and inside it.
    score : float
        How sure the network is, from 0 to 1. It is no calibrated probability.
    turns : int
        By how many quarters it is turned anticlockwise. 0 is upright.
    """

    box: Box
    score: float
    turns: int = 0


class Found(NamedTuple):
    faces: tuple[Face, ...] = ()  # the surest first
    doubtful: tuple[Face, ...] = ()  # just too weak to count


def find_faces(
    photo: Photo, threads: int = 1, device: str = "cpu", fields: Sequence[Photo] = ()
) -> Found:
    """Search the photo in each way in which it may be shown, and its fields if it has any."""
    pictures = (rgb for one in (photo, *fields) for rgb in _appearances(one))
    rows = np.vstack([_scored(rgb, threads, network(device)) for rgb in pictures])
    sides = np.sqrt(rows[:, 2] * rows[:, 3])
    strengths = rows[:, SCORE] / np.interp(sides, _SIDES, _LEAST_SCORES)
    doubtful = (strengths >= _DOUBTFUL) & (sides >= _LEAST_DOUBTFUL_SIDE)
    rows[:, BOX] = _inside(rows[:, BOX], photo.rgb.shape)
    faces, weak = list[Face](), list[Face]()
    wanted = np.flatnonzero(((strengths >= 1) | doubtful) & (rows[:, 2:4].min(1) >= 1))
    # A face outranks every doubtful place, whatever their scores.
    for index in wanted[_distinct(rows[wanted, BOX], (rows[:, SCORE] + (strengths >= 1))[wanted])]:
        x, y, width, height = map(int, rows[index, BOX])
        face = Face((x, y, width, height), float(rows[index, SCORE]), int(rows[index, TURNS]))
        (faces if strengths[index] >= 1 else weak).append(face)
    return Found(tuple(faces), tuple(weak))


def face_at(faces: Sequence[Face], point: Point) -> Face:
    """Return the face under a point. Of several, a near and sure one wins."""

    def reach(face: Face) -> float:
        x, y, width, height = face.box
        return max(abs((point.x + 0.5 - x) / width - 0.5), abs((point.y + 0.5 - y) / height - 0.5))

    under = [face for face in faces if reach(face) <= _ON_A_FACE]
    if not under:
        raise SkinsegError(
            f"no face was found at {point}. Give a point on the face, in pixels from the top left "
            "of the upright picture."
        )
    return min(under, key=lambda face: reach(face) - face.score / 2)


def _appearances(photo: Photo) -> Iterator[Array]:
    """The colours, and if some are transparent, the photo on white and on black."""
    yield photo.rgb
    if photo.alpha is not None:
        opacity = cv2.cvtColor(photo.alpha, cv2.COLOR_GRAY2RGB)
        yield (on_black := cv2.multiply(photo.rgb, opacity, scale=1 / 255))
        yield cv2.add(on_black, cv2.bitwise_not(opacity), on_black)


def _scored(rgb: Array, threads: int, graph: Graph) -> Array:
    """One candidate for each place. Those that are not sure are scored again in a crop."""
    rows = candidates(rgb, _LEAST_CANDIDATE, threads, graph)
    if turns := likeliest_turns(rgb, rows, threads, graph):
        rows = np.vstack([rows, _turned_upright(rgb, turns, threads, graph)])
    rows = rows[best_of_overlapping(rows[:, BOX], rows[:, SCORE], _SAME_FACE)]
    for row in rows:
        if row[SCORE] < SURE and row[2] * row[3] >= _LEAST_RESCORED_SIDE**2:
            row[SCORE] = rescored(rgb, row, turns, threads, graph)
    return rows


def _turned_upright(rgb: Array, turns: int, threads: int, graph: Graph) -> Array:
    """The network knows upright faces best, so a photo that lies on its side is searched again."""
    rows = candidates(upright := np.rot90(rgb, -turns), _LEAST_CANDIDATE, threads, graph)
    for width in (upright.shape[1], upright.shape[0], upright.shape[1])[:turns]:
        x, y, across, down = rows[:, BOX].T
        rows[:, BOX] = np.column_stack([y, width - x - across, down, across])
    rows[:, TURNS] = (rows[:, TURNS] + turns) % 4
    return rows


def _inside(boxes: Array, shape: tuple[int, ...]) -> Array:
    starts, ends = (
        np.rint(corners).clip(0, shape[1::-1])
        for corners in (boxes[:, :2], boxes[:, :2] + boxes[:, 2:])
    )
    return np.hstack([starts, ends - starts])


def _distinct(boxes: Array, ranks: Array) -> list[int]:
    """The index of one box for each face, the highest rank first."""
    starts, ends, kept = boxes[:, :2], boxes[:, :2] + boxes[:, 2:], list[int]()
    for index in best_of_overlapping(boxes, ranks, _SAME_FACE).tolist():
        shared = np.minimum(ends[kept], ends[index]) - np.maximum(starts[kept], starts[index])
        if not (shared.clip(0).prod(1) > _WITHIN * boxes[index, 2:].prod()).any():
            kept.append(index)
    return kept
