"""Running the face network again on crops around candidates: for their turn, and their score."""

import math

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.inference.faces.search import (
    BOX,
    SCORE,
    TURNS,
    best_of_overlapping,
    in_one_pass,
    is_panorama,
)
from skinseg.inference.runtime import Graph

_TURNED, _WORTH_TURNING = 3, 0.35  # faces that are tried at each turn, and their least score
_USUALLY_UPRIGHT = 1.05
# The side of a crop, in pixels and in sides of its face.
_TURNED_CROP, _RESCORED_CROP = (96, 2.2), (160, 2.5)
_CROPS_WEIGHT = 0.4  # in the new score; the rest is the search's
_OFF_CENTRE = 1 / 6  # of the crop; a face that lies farther out is a neighbour
_OTHER_SIZE = 0.6  # the log of a ratio of sides; a face that differs more is another
_LEAST_SCORE = 0.02


def likeliest_turns(rgb: Array, rows: Array, threads: int, graph: Graph) -> int:
    """Return by how many quarters the picture is turned anticlockwise, given its candidates.

    The network's own guess often takes a face that is upside down for an upright one. So the
    surest faces are tried at each turn, and the turn at which they score best wins.
    """
    rows = rows[(rows[:, SCORE] > _WORTH_TURNING) & (rows[:, 2:4].min(1) > 0)]
    surest = best_of_overlapping(rows[:, BOX], rows[:, SCORE], 0.1)[:_TURNED]
    scores, (pixels, sides) = np.zeros(4), _TURNED_CROP
    for box in rows[surest, BOX]:
        crop = _around(rgb, box, sides * box[2:].max(), pixels)
        for turns in range(4):
            found = _in_middle(np.rot90(crop, -turns), _WORTH_TURNING, threads, graph)
            scores[turns] += found[found[:, TURNS] == 0, SCORE].max(initial=0)
    return int((scores * (_USUALLY_UPRIGHT, 1, 1, 1)).argmax())


def rescored(rgb: Array, row: Array, turns: int, threads: int, graph: Graph) -> float:
    """Return a candidate's score, averaged with its score in a mirrored crop that is upright.

    The crop shows it at the size that the network knows best. A true face then mostly scores
    higher, and a chance likeness lower.
    """
    pixels, sides = _RESCORED_CROP
    crop = _around(rgb, row[BOX], sides * math.sqrt(row[2] * row[3]), pixels)
    found = _in_middle(np.rot90(crop, -turns)[:, ::-1], _LEAST_SCORE, threads, graph)
    ratios = np.sqrt(found[:, 2] * found[:, 3]) / (pixels / sides)
    again = found[np.abs(np.log(ratios)) < _OTHER_SIZE, SCORE].max(initial=0)
    return float((1 - _CROPS_WEIGHT) * row[SCORE] + _CROPS_WEIGHT * again)


def _around(rgb: Array, box: Array, side: float, pixels: int) -> Array:
    """The square of that side around the box's centre, at so many pixels across."""
    step = max(int(side // (2 * pixels)), 1)  # a huge face need not be copied whole
    starts = np.rint(box[:2] + (box[2:] - side) / 2).astype(int)
    columns, rows = (start + np.arange(0, math.ceil(side), step) for start in starts)
    height, width = rgb.shape[:2]
    columns = columns % width if is_panorama(rgb) else columns.clip(0, width - 1)
    square = rgb[np.ix_(rows.clip(0, height - 1), columns)]
    method = cv2.INTER_AREA if len(square) > pixels else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(square, (pixels, pixels), interpolation=method))


def _in_middle(crop: Array, least_score: float, threads: int, graph: Graph) -> Array:
    found = in_one_pass(graph, least_score, threads, crop)
    off_centre = np.abs((found[:, :2] + found[:, 2:4] / 2) / len(crop) - 0.5).max(1, initial=0)
    return np.asarray(found[off_centre < _OFF_CENTRE])
