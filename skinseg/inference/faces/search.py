"""Running the face network over a picture: at several sizes, in tiles, and across a seam.

A candidate is a row of x, y, width, height, score and quarter turns, in the picture's pixels.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.images.files import read_bytes
from skinseg.inference.faces import planes
from skinseg.inference.model import SHIPPED_FOLDER
from skinseg.inference.runtime import Graph

NETWORK = SHIPPED_FOLDER / "faces.onnx"
BOX, SCORE, TURNS = slice(0, 4), 4, 5

_STEP = 3  # from one size of the picture to the next
_LARGEST_FACE = 110  # pixels; the network knows larger ones less well
_LEAST_IN_A_COPY = 20  # pixels; a smaller face is seen better at the size before
_TILE, _OVERLAP = 1152, 64  # pixels; a tile is searched with so much more on each side
_PANORAMA = 1.9  # a picture so many times as wide as high may go all the way round
_GREY = (127, 127, 127)


@functools.cache
def network(device: str) -> Graph:
    return Graph(read_bytes(NETWORK), str(NETWORK), device=device)


def candidates(rgb: Array, least_score: float, threads: int, graph: Graph) -> Array:
    """Return all that may be a face, of any size. One face can give several rows."""
    run = functools.partial(in_one_pass, graph, least_score, threads)
    found, copy = [], rgb
    while True:
        rows = np.vstack([*_in_tiles(copy, run)])
        if is_panorama(rgb):
            rows = np.vstack([rows, _across_seam(copy, run)])
        if copy is not rgb:
            rows = rows[rows[:, 2:4].max(1) >= _LEAST_IN_A_COPY]
        rows[:, BOX] *= np.tile(np.divide(rgb.shape[1::-1], copy.shape[1::-1]), 2)
        found.append(rows)
        if min(copy.shape[:2]) <= _LARGEST_FACE * 0.75:
            return np.vstack(found)
        size = [math.ceil(side / _STEP) for side in copy.shape[1::-1]]
        copy = cv2.resize(copy, size, interpolation=cv2.INTER_AREA)


def best_of_overlapping(boxes: Array, ranks: Array, overlap: float) -> Array:
    """Return indices by falling rank, less each box that overlaps a better one by more IoU."""
    return np.asarray(cv2.dnn.NMSBoxes(boxes.tolist(), ranks.tolist(), 0, overlap), np.intp)


def is_panorama(rgb: Array) -> bool:
    return bool(rgb.shape[1] >= _PANORAMA * rgb.shape[0])


def _in_tiles(rgb: Array, run: Callable[[Array], Array]) -> Iterator[Array]:
    for (top, bottom), (left, right) in itertools.product(*map(_spans, rgb.shape[:2])):
        y, x = max(top - _OVERLAP, 0), max(left - _OVERLAP, 0)
        rows = run(rgb[y : bottom + _OVERLAP, x : right + _OVERLAP])
        rows[:, :2] += x, y
        # A face at the rim is cut off here, and whole in the next tile.
        centres = (rows[:, :2] + rows[:, 2:4] / 2).clip(0, rgb.shape[1::-1])
        past_rim = np.maximum((left, top) - centres, centres - (right, bottom)).max(1)
        yield rows[past_rim < _OVERLAP / 4]


def _spans(length: int) -> Iterator[tuple[int, int]]:
    ends = np.linspace(0, length, math.ceil(length / _TILE) + 1).astype(int)
    return itertools.pairwise(ends.tolist())


def _across_seam(rgb: Array, run: Callable[[Array], Array]) -> Array:
    """The faces that lie on both the left and the right edge. Each gets a row at either edge."""
    width = rgb.shape[1]
    reach = min(_LARGEST_FACE + 2, math.ceil(width / 2))
    seam = np.hstack([rgb[:, -reach:], rgb[:, :reach]])
    rows = np.vstack([*_in_tiles(seam, run)])
    rows[:, 0] -= reach
    rows = rows[(rows[:, 0] < 0) & (rows[:, 0] + rows[:, 2] > 0)]
    return np.vstack([rows, np.add(rows, (width, 0, 0, 0, 0, 0))])


def in_one_pass(graph: Graph, least_score: float, threads: int, rgb: Array) -> Array:
    """Return the candidates of a picture that is small enough to be seen at once."""
    below, right = (-side % planes.STRIDE for side in rgb.shape[:2])
    padded = cv2.copyMakeBorder(rgb, 0, below, 0, right, cv2.BORDER_CONSTANT, value=_GREY)
    output = graph.run([padded[None]], threads)[0][0]
    log_odds = output[planes.LOG_ODDS]
    peaks = log_odds == cv2.dilate(log_odds, np.ones((3, 3), np.uint8))
    rows, columns = np.nonzero(peaks & (log_odds > math.log(least_score / (1 - least_score))))
    cells = output[:, rows, columns].T.astype(float)
    sides = planes.USUAL_SIDE * np.exp(cells[:, planes.LOG_SIDES].clip(-3, 3))
    centres = (np.column_stack([columns, rows]) + 0.5) * planes.CELL
    corners = centres + (cells[:, planes.OFFSET] - 0.5) * sides
    scores = 1 / (1 + np.exp(-cells[:, planes.LOG_ODDS]))
    return np.column_stack([corners, sides, scores, cells[:, planes.TURNS].argmax(1)])
