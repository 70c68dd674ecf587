"""The faces of each photo: WIDER FACE's own boxes, and model-labelled ones for the other sets."""

import csv
import threading
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from scripts.model.cache import Cache, digest, source_code
from scripts.model.faces.peers import deface, yunet
from scripts.model.photos import Item
from scripts.model.sets import CROWDS, NOBODY, SETS
from scripts.model.shared_data import data_folder
from skinseg._types import Array

_BOXES = Cache("boxes", digest(source_code("scripts/model/faces/boxes.py")))
_SURE_YUNET, _SURE_DEFACE = 0.6, 0.3
_POSSIBLE_YUNET, _POSSIBLE_DEFACE = 0.3, 0.17
_SAME_FACE = 0.35  # intersection over union
_peers_in_use = threading.Lock()  # each holds the size of its input


class Boxes(NamedTuple):
    """Rows of x, y, width and height."""

    faces: Array
    unknown: Array  # places that may hold a face, and are left out of the loss


class DrawnFace(NamedTuple):
    """A box of WIDER FACE."""

    box: tuple[float, ...]
    occlusion: int  # 0 is none, 1 partial and 2 heavy
    tone: str  # a Fitzpatrick type, if it is known

    @property
    def heavily_occluded(self) -> bool:
        return self.occlusion == 2


@cache
def drawn_faces() -> dict[str, list[DrawnFace]]:
    """WIDER FACE's boxes, by the photo's path in the data folder."""
    faces = defaultdict(list)
    with (data_folder() / "wider/faces.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            box = tuple(float(row[name]) for name in ("x", "y", "width", "height"))
            face = DrawnFace(box, int(row["occlusion"]), row["perceived_tone"])
            faces[f"wider/{row['photo']}"].append(face)
    return faces


def boxes_of(item: Item) -> Boxes:
    if item.kind in NOBODY:
        return Boxes(np.zeros((0, 4)), np.zeros((0, 4)))
    find, side = _drawn if item.kind == CROWDS else _agreed, SETS[item.kind].peer_side
    with _peers_in_use:
        return Boxes(**_BOXES.get(lambda: find(item)._asdict(), item.content(), b"%d" % side))


def _drawn(item: Item) -> Boxes:
    """The set gives no box to faces that it calls invalid, so YuNet points those out."""
    faces = np.reshape([face.box for face in drawn_faces()[item.name]], (-1, 4))
    proposed = yunet(item.rgb(), _SURE_YUNET)[:, :4]
    return Boxes(faces, proposed[overlaps(proposed, faces).max(1, initial=0) < _SAME_FACE])


def _agreed(item: Item) -> Boxes:
    """A face is where both peers are sure of one. Whatever else either sees is unknown."""
    rgb = item.rgb()
    scale = SETS[item.kind].peer_side / max(rgb.shape)
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    seen = cv2.resize(rgb, None, fx=scale, fy=scale, interpolation=method)
    first, second = yunet(seen, _POSSIBLE_YUNET), deface(seen, _POSSIBLE_DEFACE)
    sure = np.outer(first[:, 4] >= _SURE_YUNET, second[:, 4] >= _SURE_DEFACE)
    rows, columns = np.nonzero(sure & (overlaps(first, second) > _SAME_FACE))
    faces = (first[rows, :4] + second[columns, :4]) / 2
    proposed = np.vstack([first, second])[:, :4]
    unknown = proposed[overlaps(proposed, faces).max(1, initial=0) < _SAME_FACE]
    return Boxes(faces / scale, unknown / scale)


def overlaps(first: Array, second: Array) -> Array:
    """The intersection over union of each of the first boxes with each of the second."""
    a, b = first[:, None, :4], second[None, :, :4]
    sides = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:])
    shared = (sides - np.maximum(a[..., :2], b[..., :2])).clip(0).prod(-1)
    return np.asarray(shared / (a[..., 2:].prod(-1) + b[..., 2:].prod(-1) - shared + 1e-9))
