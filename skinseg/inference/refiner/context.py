"""Running the network on reduced copies of a photo."""

import math

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.inference.refiner.features import (
    FEATURES,
    MOST_ENLARGEMENT,
    STRIDE,
    WORKING_PIXELS,
    pixel_features,
)

_SHORT_SIDE = 256  # a panorama's copy grows to keep this, up to the next limit
_LONG_SIDE = 6144
_NEAR_WEIGHT = 0.6


def working_size(height: int, width: int) -> tuple[int, int]:
    """Width and height of the reduced copy. They depend on the shape, not the resolution."""
    scale = max(math.sqrt(WORKING_PIXELS / (height * width)), _SHORT_SIDE / min(height, width))
    return _rounded(height, width, min(scale, _LONG_SIDE / max(height, width), MOST_ENLARGEMENT))


def _rounded(height: int, width: int, scale: float) -> tuple[int, int]:
    columns, rows = (STRIDE * max(1, round(side * scale / STRIDE)) for side in (width, height))
    return columns, rows


def _reduced(rgb: Array, size: tuple[int, int]) -> Array:
    factor = min(rgb.shape[1] / size[0], rgb.shape[0] / size[1])
    if factor >= 2:  # averaging a sample of the pixels is as good, and many times quicker
        multiple = 2 if factor < 10 else 4
        rgb = cv2.resize(rgb, (multiple * size[0], multiple * size[1]))
    # Averaging would blur a photo that is near the size already, and so change its mask.
    return cv2.resize(rgb, size, interpolation=cv2.INTER_AREA if factor > 1.5 else cv2.INTER_CUBIC)


class ContextModel:
    def __init__(self, onnx: bytes, evidence: Array) -> None:
        self._onnx, self._evidence = np.frombuffer(onnx, np.uint8), evidence
        # A network serves one thread at a time, and is quickest if its input keeps its size.
        self._idle: tuple[list[cv2.dnn.Net], list[cv2.dnn.Net]] = ([], [])

    def grid(self, rgb: Array) -> Array:
        """6×h×w: the log odds of each place, then its colour rule as an offset and slopes."""
        small = _reduced(rgb, working_size(*rgb.shape[:2]))
        features = pixel_features(self._evidence, small)
        context = self._run(0, features)
        size = context.shape[2], context.shape[1]
        # A second look from twice as far takes in the whole of a close-up. It is mirrored, so
        # that the two looks share fewer mistakes.
        smaller = _reduced(small, _rounded(small.shape[0], small.shape[1], 0.5))
        distant = self._run(1, pixel_features(self._evidence, cv2.flip(smaller, 1)))[0, :, ::-1]
        grid = np.zeros((2 + FEATURES, *context.shape[1:]), np.float32)
        grid[0] = _NEAR_WEIGHT * context[0] + (1 - _NEAR_WEIGHT) * cv2.resize(distant, size)
        grid[2:] = context[1:]
        for slope, feature in zip(context[1:], features, strict=True):
            grid[1] -= slope * cv2.resize(feature, size, interpolation=cv2.INTER_AREA)
        return grid

    def _run(self, scale: int, features: Array) -> Array:
        try:
            network = self._idle[scale].pop()
        except IndexError:
            network = self._load()
        network.setInput(features[None])
        context: Array = network.forward()[0].copy()
        self._idle[scale].append(network)
        return context

    def _load(self) -> cv2.dnn.Net:
        try:
            return cv2.dnn.readNetFromONNX(self._onnx)
        except cv2.error as error:
            raise SkinsegError(
                f"OpenCV {cv2.__version__} cannot load the model's refiner. "
                "Upgrade opencv-python-headless, or pass --no-refine."
            ) from error
