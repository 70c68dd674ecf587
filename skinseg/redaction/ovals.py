"""The ovals that cover a face, or a whole head."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.inference.faces.finder import Face
from skinseg.places import Box

_FACE = 1.7  # times the box, which ends at the brow and the chin, and may be a little off
# Heads, in heights of the face. A face in profile is narrow, and its head is not.
_HEAD_WIDTH, _HEAD_HEIGHT, _HEAD_RISE = 2.2, 2.3, 0.15
_UPWARDS = ((0, -1), (-1, 0), (0, 1), (1, 0))  # by the face's turns
_FRACTION_BITS = 4


class Oval(NamedTuple):
    x: float  # of its centre, in pixels from the picture's corner
    y: float
    width: float
    height: float
    face_side: float  # of a square with the area of the face's box

    @classmethod
    def around(cls, face: Face, head: bool = False) -> "Oval":
        """Return the oval that covers a face, or its head.

        It also bounds what stays visible of a kept face, so a wider one can show more, and it
        sets the blocks of a box that the user hides. `styles.py` scales it for a face's blocks.
        """
        left, top, width, height = face.box
        x, y, side = left + width / 2, top + height / 2, math.sqrt(width * height)
        if not head:
            return cls(x, y, _FACE * width, _FACE * height, side)
        (right, down), size = _UPWARDS[face.turns], max(width, height)
        sides = (_HEAD_HEIGHT, _HEAD_WIDTH) if right else (_HEAD_WIDTH, _HEAD_HEIGHT)
        rise = _HEAD_RISE * size
        return cls(x + right * rise, y + down * rise, sides[0] * size, sides[1] * size, side)

    def box(self, shape: tuple[int, ...]) -> Box:
        """Return the box around the oval, inside a picture of this shape."""
        left, top = max(int(self.x - self.width / 2), 0), max(int(self.y - self.height / 2), 0)
        right = min(math.ceil(self.x + self.width / 2), shape[1])
        return left, top, right - left, min(math.ceil(self.y + self.height / 2), shape[0]) - top

    def draw(self, canvas: Array, value: int, cell: int = 1, scale: float = 1) -> None:
        """Fill the oval, at `scale` times its size, on a canvas of cells of so many pixels."""
        centre = (np.array([self.x, self.y]) / cell - 0.5) * 2**_FRACTION_BITS
        radii = np.array([self.width, self.height]) * scale / 2 / cell * 2**_FRACTION_BITS
        centre, radii = (np.rint(pair).astype(int).tolist() for pair in (centre, radii))
        cv2.ellipse(canvas, centre, radii, 0, 0, 360, (value,), cv2.FILLED, shift=_FRACTION_BITS)
