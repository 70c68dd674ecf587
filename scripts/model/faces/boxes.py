"""The faces of each photo: WIDER FACE's own boxes, and model-labelled ones for the other sets."""

import csv
import io
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from scripts.model.faces.peers import deface, yunet
from scripts.model.photos import NOBODY, Item
from scripts.model.shared_data import data_folder
from skinseg._types import Array
from skinseg.outputs import overwrite

CROWDS = "crowds"
# The long side at which the peers see a photo of each set, if it is not the usual one.
_SEEN_AT = {"everyday-faces": 128, "portraits": 160, "faces": 128, "scenes": 640, "groups": 640}
_USUALLY_SEEN_AT = 352
_SURE_YUNET, _SURE_DEFACE = 0.6, 0.3
_POSSIBLE_YUNET, _POSSIBLE_DEFACE = 0.3, 0.17
_SAME_FACE = 0.35  # intersection over union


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
    if not (path := item.kept("face-boxes")).exists():
        boxes = _drawn(item) if item.kind == CROWDS else _agreed(item)
        np.savez(buffer := io.BytesIO(), faces=boxes.faces, unknown=boxes.unknown)
        overwrite(path, buffer.getvalue())
    with np.load(path) as kept:
        return Boxes(**kept)


def _drawn(item: Item) -> Boxes:
    """The set gives no box to faces that it calls invalid, so YuNet points those out."""
    faces = np.reshape([face.box for face in drawn_faces()[item.name]], (-1, 4))
    proposed = yunet(item.rgb(), _SURE_YUNET)[:, :4]
    return Boxes(faces, proposed[overlaps(proposed, faces).max(1, initial=0) < _SAME_FACE])


def _agreed(item: Item) -> Boxes:
    """A face is where both peers are sure of one. Whatever else either sees is unknown."""
    rgb = item.rgb()
    scale = _SEEN_AT.get(item.kind, _USUALLY_SEEN_AT) / max(rgb.shape)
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
