"""A crop with its labels, and how one is laid over another."""

import itertools
from typing import NamedTuple

import numpy as np

from skinseg._types import Array, Bools
from skinseg.training.refiner.recolour import blend

_TRACE = 0.02  # of skin, which a teacher's soft labels leave everywhere


class Crop(NamedTuple):
    """Square planes, all float32 but the last."""

    picture: Array  # RGB, 0-255
    skin: Array  # the share of each pixel
    weight: Array  # of the label in the loss
    size: Array  # log₂ of the face width of the people there
    parts: Array  # 8-bit, as in an `Example`

    def under(self, above: "Crop", alpha: Array) -> "Crop":
        picture, skin, weight, size = map(blend, self[:-1], above[:-1], itertools.repeat(alpha))
        return Crop(picture, skin, weight, size, np.where(alpha > 0.5, above.parts, self.parts))

    def face_width_at(self, pixels: Bools) -> float:
        """The face width of the people at these pixels."""
        return float(2 ** float(self.size[pixels].mean()))

    def maybe_skin(self) -> Array:
        """The skin, and whatever has no label."""
        return np.where(self.weight == 0, 1, self.skin * (self.skin >= _TRACE))


def without_people(picture: Array) -> Crop:
    zeros = np.zeros(picture.shape[:2], np.float32)
    return Crop(picture, zeros, zeros + 1, zeros.copy(), zeros.astype(np.uint8))
