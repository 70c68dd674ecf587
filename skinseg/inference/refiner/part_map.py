"""The part of the body at each pixel."""

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.inference.parts import Part


def part_map(scores: Array, mask: Bools) -> Array:
    """Return the H×W values of `Part`. The mask says what is skin, and the scores which part."""
    face, hands, body, features = scores
    parts = np.full(mask.shape, Part.BODY, np.uint8)
    parts[_positive(face - body, mask.shape)] = Part.FACE
    parts[_positive(hands - np.maximum(face, body), mask.shape)] = Part.HANDS
    parts *= mask
    parts[_positive(features, mask.shape) & ~mask] = Part.FEATURES
    return parts


def _positive(plane: Array, shape: tuple[int, ...]) -> Bools:
    """Where the plane is above zero, once it is interpolated to this shape."""
    return cv2.resize(plane, shape[::-1]) > 0
