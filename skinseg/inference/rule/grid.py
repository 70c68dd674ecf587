"""The ternary grid: tables over the simplex, indexed [green share, red share]."""

import cv2
import numpy as np

from skinseg._types import Array

NODES = 257  # along each side
MOST_COLUMNS = 8192  # to read at a time; OpenCV's interpolation stops at 32,767


def read_ternary(table: Array, rgb: Array) -> Array:
    """Interpolate a float32 table at H×W×3 8-bit pixels."""
    return read_at_planes(table, np.array(cv2.split(rgb), np.float32))


def read_at_planes(table: Array, planes: Array) -> Array:
    """The same for 3×H×W float32 planes, 0-255."""
    red, green, total = planes.clip(1, 255)  # several times as fast as `maximum`
    total += red
    total += green
    scale = np.divide(len(table) - 1, total, out=total)
    red *= scale
    green *= scale
    return cv2.remap(table, red, green, cv2.INTER_LINEAR)
