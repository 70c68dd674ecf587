"""Street photos in which bare legs are given dark tights, since few photos show sheer ones.

Only light-skinned people get them, so that a network learns to compare legs with faces and hands
rather than to doubt dark legs.
"""

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from scripts.model.anatomy import Anatomy, grown
from skinseg._types import Bools
from skinseg.inference.parts import Part
from skinseg.training.refiner.examples import PLANE_UNITS, Example

_LIGHT_ABOVE = 125  # the mean level of the median skin
_LEAST_LEGS = 0.3  # of the person's skin
_SHEERNESS = 0.06, 0.42  # the share of the skin's light that passes, in the middle of a leg
_CLOTH, _CLOTH_TINT = (8, 42), 2.5  # levels; the second is a standard deviation


def in_tights(example: Example, anatomy: Anatomy, random: Generator) -> Example | None:
    """Return the example with tights on, or None if it has no light and bare legs."""
    skin = example.planes[..., 0] > 127
    legs = _legs(skin & (example.parts != Part.HANDS), anatomy)
    if example.tone.mean() < _LIGHT_ABOVE or legs.sum() <= _LEAST_LEGS * skin.sum():
        return None
    covered = grown(legs, 1.5) & (legs | ~skin)
    # Cloth is darker towards a leg's edges, where one looks through more of it.
    depth = cv2.distanceTransform(covered.astype(np.uint8), cv2.DIST_L2, 3)
    roundness = np.sqrt(depth / cv2.dilate(depth, np.ones((25, 25), np.uint8)).clip(1))
    passed = random.uniform(*_SHEERNESS) * roundness[..., None] ** random.uniform(0, 2)
    cloth = random.uniform(*_CLOTH) + random.normal(0, _CLOTH_TINT, 3)
    dressed = passed * example.rgb + (1 - passed) * cloth
    alpha = cv2.GaussianBlur(covered.astype(np.float32), (5, 5), 0.9)[..., None]
    planes, parts = example.planes.copy(), example.parts.copy()
    planes[covered, :2], parts[covered] = (0, PLANE_UNITS[1]), Part.NONE
    rgb = cv2.convertScaleAbs(alpha * dressed + (1 - alpha) * example.rgb)
    return replace(example, rgb=rgb, planes=planes, parts=parts)


def _legs(skin: Bools, anatomy: Anatomy) -> Bools:
    """The patches of skin that lie mostly along a thigh or a shin."""
    bands = anatomy.legs(1.5).astype(np.uint8)
    along = cv2.resize(bands, skin.shape[::-1], interpolation=cv2.INTER_NEAREST)
    patches = np.asarray(cv2.connectedComponents(skin.astype(np.uint8))[1], np.int32)
    shares = np.bincount(patches.ravel(), along.ravel()) / np.bincount(patches.ravel())
    return np.asarray(skin & (shares[patches] > 0.5))
