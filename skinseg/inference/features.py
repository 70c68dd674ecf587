"""What the refiner knows about a pixel, in training and in use."""

import cv2
import numpy as np

from skinseg._types import Array

FEATURES = 4  # red, green, blue, Dirichlet evidence
STRIDE = 32  # the network takes sides that are multiples of this
DETAIL_LIMIT = 4.0  # the most that a pixel's own colour moves the log odds of its place
WORKING_PIXELS = 512 * 384  # area of the reduced copy

_SUM = np.ones((1, 3), np.float32)


def read_ternary(table: Array, rgb: Array) -> Array:
    """Interpolate a float32 table, indexed [green share, red share], at H×W×3 8-bit pixels."""
    parts = np.maximum(rgb, 1).astype(np.float32)
    scale = np.float32(len(table) - 1) / cv2.transform(parts, _SUM)
    return cv2.remap(table, parts[..., 0] * scale, parts[..., 1] * scale, cv2.INTER_LINEAR)


def pixel_features(evidence: Array, rgb: Array) -> Array:
    """Return the 4×H×W float32 features of H×W×3 8-bit pixels, each in [-1, 1]."""
    features = np.empty((FEATURES, *rgb.shape[:2]), np.float32)
    np.multiply(rgb.transpose(2, 0, 1), np.float32(2 / 255), out=features[:3])
    features[:3] -= 1
    features[3] = read_ternary(evidence, rgb)
    return features
