"""Running a refiner's ONNX graph in OpenCV."""

import re
from collections import defaultdict

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.errors import SkinsegError

_NAMED_SIDE = re.compile(rb"(?<=\n\x08)\x12\x06height|(?<=\n\x07)\x12\x05width")
_REMEDY = "Train the model again with train-refiner, or pass --no-refine."


class Network:
    def __init__(self, onnx: bytes, planes: int, name: str) -> None:
        """The graph must give at least `planes` planes. `name` is for errors."""
        self._onnx = _with_numbered_sides(onnx) if cv2.__version__.startswith("4.") else onnx
        self._planes, self._name = planes, name
        # A network serves one thread at a time, and is quickest if its input keeps its size.
        self._idle: defaultdict[str, list[cv2.dnn.Net]] = defaultdict(list)

    def run(self, features: Array, purpose: str) -> Array:
        """Map 4×H×W features to planes×H/2×W/2. Each `purpose` has its own copies."""
        try:
            network = self._take(purpose)
            network.setInput(features[None])
            context = network.forward()
        except cv2.error as error:
            if error.code == cv2.Error.StsNoMem:
                raise MemoryError from error
            raise SkinsegError(
                f"{self._name}: OpenCV {cv2.__version__} cannot run this network. {_REMEDY}"
            ) from error
        expected = (1, self._planes, features.shape[1] // 2, features.shape[2] // 2)
        if context.ndim != 4 or (context := context[:, : self._planes]).shape != expected:
            raise SkinsegError(
                f"{self._name}: this network gives the shape {context.shape}, "
                f"where a refiner gives {expected}. {_REMEDY}"
            )
        planes: Array = context[0].astype(np.float32)  # a copy: the next run reuses the memory
        self._idle[purpose].append(network)
        if not np.isfinite(planes).all():
            raise SkinsegError(f"{self._name}: this network's results are not numbers. {_REMEDY}")
        return planes

    def _take(self, purpose: str) -> cv2.dnn.Net:
        try:
            return self._idle[purpose].pop()
        except IndexError:
            return cv2.dnn.readNetFromONNX(np.frombuffer(self._onnx, np.uint8))


def _with_numbered_sides(onnx: bytes) -> bytes:
    """OpenCV 4 refuses an input with named sides, yet takes any size once they are numbers.

    Each name becomes the number 64, as a protobuf varint padded to the name's length.
    """
    return _NAMED_SIDE.sub(lambda name: b"\x08\xc0".ljust(len(name[0]) - 1, b"\x80") + b"\0", onnx)
