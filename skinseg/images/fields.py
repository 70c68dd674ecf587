"""The two fields of an interlaced frame, which were taken one after the other."""

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.images.photo import Photo

_TOOTH = 12  # levels by which a row differs from both its neighbours, in the same direction
_PATCH, _COMBED = 16, 0.35  # the side in pixels of a patch, and the share of teeth in a combed one


def fields(photo: Photo, axis: int = 0) -> list[Photo]:
    """Return each field as a whole picture, with its lines doubled. `axis` 0 is rows."""
    lines = np.arange(photo.rgb.shape[axis])
    picks = [np.minimum(lines // 2 * 2 + odd, lines[-1]) for odd in (0, 1)]
    return [Photo(photo.rgb.take(pick, axis), None, []) for pick in picks]


def is_combed(rgb: Array, axis: int = 0) -> bool:
    """Whether something moved between the fields. Many interlaced clips have lost their flag."""
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    grey = cv2.transpose(grey) if axis else grey
    if min(grey.shape) < _PATCH:
        return False
    above, line, below = grey[:-2], grey[1:-1], grey[2:]
    lighter = cv2.subtract(line, cv2.max(above, below))
    teeth = cv2.max(lighter, cv2.subtract(cv2.min(above, below), line)) > _TOOTH
    # In a comb, unlike in noise, the next line is a tooth too.
    teeth = teeth[:-2] & teeth[1:-1] & teeth[2:]
    return bool(cv2.blur(teeth * np.uint8(255), (_PATCH, _PATCH)).max() > 255 * _COMBED)
