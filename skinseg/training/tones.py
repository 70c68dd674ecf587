"""Skin-tone groups by individual typology angle (Del Bino and Bernerd, 2013)."""

import math

import numpy as np
from skimage import color

from skinseg._types import Array, Bools

# Each group's lower bound, in degrees.
GROUPS = {"very light": 55, "light": 41, "intermediate": 28, "tan": 10, "brown": -30, "dark": -91}
_SAMPLE = 5000


def typology_angle(rgb: Array, skin: Bools) -> float | None:
    """The angle of the median Lab colour of the labelled skin; None without skin."""
    places = np.flatnonzero(skin)
    if not len(places):
        return None
    sample = rgb.reshape(-1, 3)[places[:: len(places) // _SAMPLE + 1]]
    lightness, _, yellowness = np.median(color.rgb2lab(sample), axis=0)
    return math.degrees(math.atan2(lightness - 50, max(yellowness, 1e-9)))


def tone_group(angle: float | None) -> str | None:
    return None if angle is None else next(name for name, low in GROUPS.items() if angle > low)
