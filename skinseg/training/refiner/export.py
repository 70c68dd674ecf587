"""The network as an ONNX file, and back.

Batch norms are folded into the convolutions, and the weights are stored as 16-bit floats.
"""

from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor

from skinseg.inference.refiner.features import FEATURES
from skinseg.training.refiner.network import OUTPUTS, ContextNetwork, Convolution

_REAL = onnx.TensorProto.FLOAT
_CONSTANTS = {"zero": 0, "six": 6, "twice": [1, 1, 2, 2], "nowhere": []}
_LEAST_GAIN = 1e-3


class _Graph:
    def __init__(self, network: ContextNetwork) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.weights = [
            numpy_helper.from_array(np.array(value, np.float32), name)
            for name, value in _CONSTANTS.items()
        ]
        self._names = {module: name for name, module in network.named_modules()}

    def add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        output = f"{operator}{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def convolve(self, layer: Any, x: str) -> str:
        """`layer` is a `Convolution`, or the head."""
        plain = not isinstance(layer, Convolution)
        conv, (weight, bias) = (
            (layer, (layer.weight, layer.bias)) if plain else (layer.conv, layer.folded())
        )
        name = self._names[layer]
        y = self.add(
            "Conv",
            x,
            self.add("Cast", self._store(f"{name}.weight", weight.half()), to=_REAL),
            self._store(f"{name}.bias", bias),
            kernel_shape=conv.kernel_size,
            strides=conv.stride,
            pads=conv.padding * 2,
            group=conv.groups,
        )
        return y if plain or layer.linear else self.add("Clip", y, "zero", "six")

    def chain(self, layers: Any, x: str) -> str:
        for layer in layers:
            x = self.convolve(layer, x)
        return x

    def _store(self, name: str, values: Tensor) -> str:
        self.weights.append(numpy_helper.from_array(values.detach().contiguous().numpy(), name))
        return name


def to_onnx(network: ContextNetwork) -> bytes:
    graph = _Graph(network)
    levels = [x := graph.chain(network.stem, "features")]
    for stage in network.encoder:
        for block in stage.children():
            y = graph.chain(block.layers, x)
            x = graph.add("Add", y, x) if block.residual else y
        levels.append(x)
    for upsampling, skip in zip(network.decoder, levels[-2::-1], strict=True):
        coarse = graph.convolve(upsampling.coarse, x)
        doubled = graph.add(
            "Resize",
            coarse,
            "nowhere",
            "twice",
            mode="linear",
            coordinate_transformation_mode="half_pixel",
        )
        joined = graph.add("Relu", graph.add("Add", graph.convolve(upsampling.fine, skip), doubled))
        x = graph.convolve(upsampling.blend, joined)
    x = graph.convolve(network.head, x)
    inputs = [helper.make_tensor_value_info("features", _REAL, [1, FEATURES, "height", "width"])]
    outputs = [helper.make_tensor_value_info(x, _REAL, [1, OUTPUTS, "rows", "columns"])]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "skinseg-refiner", inputs, outputs, graph.weights),
        opset_imports=[helper.make_opsetid("", 13)],
        ir_version=7,
    )
    return bytes(model.SerializeToString())


def from_onnx(data: bytes) -> ContextNetwork | None:
    """The network, to be trained at fixed batch statistics; None if it has another design."""
    stored = onnx.load_model_from_string(data).graph.initializer
    weights = {item.name: torch.tensor(numpy_helper.to_array(item)).float() for item in stored}
    network = ContextNetwork()
    try:
        state = network.state_dict() | {key: weights[key] for key in ("head.weight", "head.bias")}
        for name, layer in network.named_modules():
            if isinstance(layer, Convolution):
                weight = weights[f"{name}.weight"]
                # Filters of one length learn at one pace; the batch norm holds their gains.
                gain = weight.flatten(1).norm(dim=1).clamp(min=_LEAST_GAIN)
                state[f"{name}.conv.weight"] = weight / gain.view(-1, 1, 1, 1)
                state[f"{name}.norm.weight"] = gain * (1 + layer.norm.eps) ** 0.5
                state[f"{name}.norm.bias"] = weights[f"{name}.bias"]
        network.load_state_dict(state)
    except (KeyError, RuntimeError):
        return None
    return network.eval()
