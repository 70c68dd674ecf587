"""What the pipeline asks of a network, and the small network that is one ONNX graph."""

from typing import Protocol

import numpy as np

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.inference.model import RefinerWeights
from skinseg.inference.runtime import Graph

REMEDY = "Train the model again with train-refiner, or pass `refine=False`."


class Network(Protocol):
    def run(self, rgb: Array, features: Array, threads: int) -> Array:
        """Map an H×W×3 picture and its 4×H×W features to the planes of `Output`, at H/2×W/2."""


class UNet:
    """The network of the default model, and of all that are fine-tuned from it."""

    def __init__(self, weights: RefinerWeights, device: str = "cpu") -> None:
        self._graph = Graph(weights.onnx, weights.name, remedy=REMEDY, device=device)
        self._planes = weights.planes

    def run(self, rgb: Array, features: Array, threads: int) -> Array:
        output = self._graph.run([features[None]], threads)[0]
        return checked_output(output, self._planes, rgb, self._graph.name)


def checked_output(output: Array, planes: int, rgb: Array, name: str) -> Array:
    """Return the first `planes` planes of what the graph `name` gave for the picture `rgb`."""
    expected = (1, planes, rgb.shape[0] // 2, rgb.shape[1] // 2)
    if output.ndim != 4 or (output := output[:, :planes]).shape != expected:
        raise SkinsegError(
            f"{name}: this network gives the shape {output.shape}, "
            f"where a refiner gives {expected}. {REMEDY}"
        )
    result: Array = output[0].astype(np.float32, copy=False)
    if not np.isfinite(result).all():
        raise SkinsegError(f"{name}: this network's results are not numbers. {REMEDY}")
    return result
