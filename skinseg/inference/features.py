"""What the refiner knows about a pixel, in training and in use."""

import cv2
import numpy as np

from skinseg._types import Array

FEATURES = 4  # red, green, blue, Dirichlet evidence
MOST_COLUMNS = 8192  # to read at a time; OpenCV's interpolation stops at 32,767
STRIDE = 32  # the network takes sides that are multiples of this
WORKING_PIXELS = 512 * 384  # area of the reduced copy
MOST_ENLARGEMENT = 2.0  # of a photo smaller than that


def read_ternary(table: Array, rgb: Array) -> Array:
    """Interpolate a float32 table, indexed [green share, red share], at H×W×3 8-bit pixels."""
    return _read_ternary(table, np.array(cv2.split(rgb), np.float32))


def _read_ternary(table: Array, planes: Array) -> Array:
    red, green, total = np.maximum(planes, 1)
    total += red
    total += green
    scale = np.divide(len(table) - 1, total, out=total)
    red *= scale
    green *= scale
    return cv2.remap(table, red, green, cv2.INTER_LINEAR)


def pixel_features(evidence: Array, rgb: Array) -> Array:
    """Return the 4×H×W float32 features of H×W×3 8-bit pixels, each in [-1, 1]."""
    features = np.empty((FEATURES, *rgb.shape[:2]), np.float32)
    features[0], features[1], features[2] = cv2.split(rgb)
    features[3] = _read_ternary(evidence, features[:3])
    features[:3] *= np.float32(2 / 255)
    features[:3] -= 1
    return features
