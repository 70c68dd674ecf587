"""A mask as the page holds it: one byte a pixel, so that its slider needs no server.

1 to 254 are the model's log odds, and skin is above `MIDDLE`. 0 and 255 are a person's "no" and
"yes", which the slider cannot reach. static/mask.js has the same numbers.
"""

import numpy as np

from skinseg._types import Array, Bools
from skinseg.images.colour import strips
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine

NO, MIDDLE, YES = 0, 127, 255
_STEPS = 16  # to a unit of log odds
LEAST_AREA = 0.01  # of a photo; without it, a speck of doubt in an empty room would lead


def model_levels(engine: Engine, photo: Photo, threads: int = 1) -> Array:
    log_odds = engine.analyse(photo, threads).log_odds
    levels = np.empty(log_odds.shape, np.uint8)
    for strip in strips(levels):
        # Rounding up keeps the least positive log odds on the side of skin.
        levels[strip] = (np.ceil(log_odds[strip] * _STEPS) + MIDDLE).clip(NO + 1, YES - 1)
    if photo.alpha is not None:
        levels[photo.alpha == 0] = NO
    return levels


def with_label(levels: Array, skin: Bools) -> Array:
    """Levels that give `skin` exactly: it counts as a correction wherever the model differs."""
    corrected = levels.copy()
    corrected[skin & (levels <= MIDDLE)] = YES
    corrected[~skin & (levels > MIDDLE)] = NO
    return corrected


def doubt(levels: Array) -> float:
    """0 to 1: the model's own guess at its wrong pixels, over the pixels that may be skin."""
    counts = np.bincount(levels.ravel(), minlength=256)
    wrong = counts / (1 + np.exp(np.abs(np.arange(256) - MIDDLE - 0.5) / _STEPS))
    maybe_skin = counts[MIDDLE + 1 :].sum() + wrong[: MIDDLE + 1].sum()
    return float(wrong.sum() / (maybe_skin + LEAST_AREA * levels.size))
