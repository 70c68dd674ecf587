"""Leaving chosen people visible, without showing anybody else."""

from collections.abc import Sequence

import numpy as np

from skinseg._types import Array
from skinseg.inference.analysis import Analysis, nearest_to
from skinseg.inference.faces.finder import Face
from skinseg.inference.parts import Part
from skinseg.redaction.cover import Clearing, rows_and_columns
from skinseg.redaction.ovals import Oval

_CLEARED = 0.85  # of a kept face's oval, which still holds all of its box
_OVERLAPPING = 0.68  # of another face's oval, which is that face without its margin


def without_kept(
    skin: Array, analysis: Analysis, kept: Sequence[Face], others: Sequence[Face]
) -> tuple[Array, list[Clearing]]:
    """Return the skin of everybody else, and the kept faces, which no margin may cover."""
    if not kept:
        return skin, []
    clear, head, other_faces = np.zeros((3, *skin.shape), np.uint8)
    for face in kept:
        Oval.around(face).draw(clear, 1, scale=_CLEARED)
        Oval.around(face, head=True).draw(head, 1, scale=_CLEARED)
    theirs = nearest_to(analysis, kept)
    if skin.dtype != np.bool_:  # a face further off is somebody's whose face was not found
        theirs &= head.view(np.bool_) | ((skin != Part.FACE) & (skin != Part.FEATURES))
    # A score of 0 marks a face that a track only passes through, so a kept face wins over it.
    for face in (one for one in others if not one.score):
        Oval.around(face).draw(other_faces, 1, scale=_OVERLAPPING)
    for face in kept:
        theirs[rows_and_columns(face.box)] = True
        other_faces[rows_and_columns(face.box)] = 0
    for face in (one for one in others if one.score):
        Oval.around(face).draw(other_faces, 1, scale=_OVERLAPPING)
    skin = skin * ~theirs
    clear[(skin != 0) | other_faces.view(np.bool_)] = 0
    boxes = (rows_and_columns(Oval.around(face).box(skin.shape)) for face in kept)
    return skin, [Clearing(box, clear[box].astype(np.bool_)) for box in boxes]
