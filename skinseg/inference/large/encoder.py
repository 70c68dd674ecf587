"""DINOv2-small in ONNX Runtime: our graph, with the downloaded weights quantised to integers."""

import functools

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.errors import missing_extra
from skinseg.inference.large.download import encoder_weights
from skinseg.inference.model import ENCODER, SHIPPED_FOLDER
from skinseg.inference.runtime import Graph

WIDTH = 384  # of a token's state
TOKEN_FEATURES = 3 * WIDTH  # the states after blocks 4, 8 and 12
TOKEN_SIDE = 16  # pixels of a pass that make one token
_PATCH = 14  # the same in the encoder's own input
_STORED_SIDE = 37  # tokens along each side of the stored position embeddings
_MEAN, _SPREAD = np.array([[123.675, 116.28, 103.53], [58.395, 57.12, 57.375]], np.float32)
# Processors without VNNI add two products in 16 bits, which weights of 8 bits would overflow.
_LARGEST_WEIGHT = 63


class Encoder:
    """Making one finds the weights, and downloads them if it must."""

    def __init__(self, device: str = "cpu") -> None:
        try:
            from safetensors.numpy import load
        except ImportError as error:
            raise missing_extra("The large model", "large") from error
        weights = load(encoder_weights())
        self._patch_weight = weights["embeddings.patch_embeddings.projection.weight"]
        self._patch_bias = weights["embeddings.patch_embeddings.projection.bias"]
        positions = weights["embeddings.position_embeddings"][0]
        self._class_token = weights["embeddings.cls_token"][0] + positions[0]
        self._positions = positions[1:].T.reshape(WIDTH, _STORED_SIDE, _STORED_SIDE).copy()
        layers = (SHIPPED_FOLDER / "encoder.onnx").read_bytes()
        self._graph = Graph(layers, ENCODER, _quantised_blocks(weights), device=device)

    def tokens(self, rgb: Array, threads: int = 1) -> Array:
        """Map H×W×3 8-bit pixels to features of the shape H/16 × W/16 × 1152."""
        rows, columns = rgb.shape[0] // TOKEN_SIDE, rgb.shape[1] // TOKEN_SIDE
        embeddings = self._patch_embeddings(rgb, rows, columns) + self._position_embeddings(
            rows, columns
        )
        states = self._graph.run([np.vstack([self._class_token, embeddings])[None]], threads)[0]
        return states[0, 1:].reshape(rows, columns, TOKEN_FEATURES)

    def _patch_embeddings(self, rgb: Array, rows: int, columns: int) -> Array:
        pixels = cv2.resize(rgb, (columns * _PATCH, rows * _PATCH), interpolation=cv2.INTER_AREA)
        patches = ((pixels - _MEAN) / _SPREAD).reshape(rows, _PATCH, columns, _PATCH, 3)
        embedded = np.tensordot(patches, self._patch_weight, axes=([4, 1, 3], [1, 2, 3]))
        return np.asarray(embedded.reshape(-1, WIDTH) + self._patch_bias)

    def _position_embeddings(self, rows: int, columns: int) -> Array:
        """The position embeddings, interpolated to so many rows and columns of tokens."""
        planes = [
            cv2.resize(plane, (columns, rows), interpolation=cv2.INTER_CUBIC)
            for plane in self._positions
        ]
        return np.reshape(planes, (WIDTH, -1)).T


@functools.cache
def shared_encoder(device: str) -> Encoder:
    """One encoder serves all the large models of a process."""
    return Encoder(device)


def _quantised_blocks(weights: dict[str, Array]) -> dict[str, Array]:
    """The blocks' weights as the graph takes them: each matrix as integers and their scales."""
    result = {}
    for name, weight in weights.items():
        if name.startswith("encoder.") and weight.ndim == 1:
            result[name] = weight
        elif name.startswith("encoder."):
            scale = result[f"{name}_scale"] = np.abs(weight).max(axis=1) / _LARGEST_WEIGHT
            integers = np.rint(weight / scale[:, None]).astype(np.int8)
            result[f"{name}_quantized"] = np.ascontiguousarray(integers.T)
    return result
