"""The part of the body at each pixel."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.inference.parts import Part

_STRIP = 1 << 22  # pixels


def part_map(scores: Array, mask: Bools) -> Array:
    """Return the H×W values of `Part`. The mask says what is skin, and the scores which part."""
    face, hands, body, features = scores
    parts = np.full(mask.shape, Part.BODY, np.uint8)
    planes = face - body, hands - np.maximum(face, body), features
    for columns, (is_face, is_hand, is_feature) in _positive(planes, mask.shape):
        strip, skin = parts[:, columns], mask[:, columns]
        strip[is_face], strip[is_hand] = Part.FACE, Part.HANDS
        strip *= skin
        strip[is_feature & ~skin] = Part.FEATURES
    return parts


def _positive(
    planes: Sequence[Array], shape: tuple[int, ...]
) -> Iterator[tuple[slice, list[Bools]]]:
    """Where each plane is above zero once it is interpolated to this shape, a strip at a time."""
    height, width = shape
    if (step := max(1, _STRIP // height)) < width:
        planes = [cv2.resize(plane, (width, len(plane))) for plane in planes]
    for left in range(0, width, step):
        columns, size = slice(left, left + step), (min(step, width - left), height)
        sources = [plane[:, columns] for plane in planes] if step < width else planes
        yield columns, [cv2.resize(source, size) > 0 for source in sources]
