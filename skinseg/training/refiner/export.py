"""The network as an ONNX file with 8-bit weights and activations, and back."""

from typing import Any, NamedTuple

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor
from torch.nn import functional

from skinseg.inference.refiner.features import FEATURES
from skinseg.training.refiner.network import OUTPUTS, ContextNetwork, Convolution
from skinseg.training.refiner.rounding import rounded

_REAL = onnx.TensorProto.FLOAT
_LEAST_GAIN = _LEAST_SPAN = 1e-3
_HALF_LEVEL = 1 / 255


class _Value(NamedTuple):
    """An 8-bit tensor of the graph."""

    name: str
    scale: tuple[str, str]  # the names of its step and of its zero
    step: float
    sample: Tensor  # what it stands for on the sample


class _Graph:
    def __init__(self, network: ContextNetwork) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[onnx.TensorProto] = []
        self._names = {module: name for name, module in network.named_modules()}

    def add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        output = f"{operator}{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def store(self, values: Any, dtype: type = np.float32, name: str = "") -> str:
        name = name or f"constant{len(self.weights)}"
        self.weights.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name

    def range_of(self, sample: Tensor) -> _Value:
        """Its ends do the work of ReLU and ReLU6."""
        low, high = min(float(sample.min()), 0), max(float(sample.max()), _LEAST_SPAN)
        step = (high - low) / 255
        return _Value(
            "", (self.store(step), self.store(round(-low / step), np.uint8)), step, sample
        )

    def to_integers(self, name: str, like: _Value) -> _Value:
        return like._replace(name=self.add("QuantizeLinear", name, *like.scale))

    def to_reals(self, x: _Value) -> str:
        return self.add("DequantizeLinear", x.name, *x.scale)

    def convolve(self, layer: Any, x: _Value, moved_by: float = 0) -> _Value:
        """`layer` is a `Convolution`."""
        conv, name = layer.conv, self._names[layer]
        weight, bias = layer.folded()
        filters = rounded(conv, weight, bias, x.sample)
        bias = filters.bias - moved_by * filters.weight.sum((1, 2, 3))
        y = self.range_of(layer(x.sample))
        output = self.add(
            "QLinearConv",
            x.name,
            *x.scale,
            self.store(filters.integers, np.int8, name),
            self.store(filters.steps),
            self.store(0, np.int8),
            *y.scale,
            self.store((bias / (x.step * filters.steps)).round(), np.int32),
            kernel_shape=conv.kernel_size,
            strides=conv.stride,
            pads=conv.padding * 2,
            group=conv.groups,
        )
        return y._replace(name=output)

    def chain(self, layers: Any, x: _Value) -> _Value:
        for layer in layers:
            x = self.convolve(layer, x)
        return x

    def sum(self, x: _Value, y: _Value) -> _Value:
        like = self.range_of(x.sample + y.sample)
        return self.to_integers(self.add("Add", self.to_reals(x), self.to_reals(y)), like)

    def joined(self, coarse: _Value, fine: _Value) -> _Value:
        """In floats, since resizing integers is slower, and rounds them all down."""
        doubled = self.add(
            "Resize",
            self.to_reals(coarse),
            "",
            self.store([1, 1, 2, 2]),
            mode="linear",
            coordinate_transformation_mode="half_pixel",
        )
        sample = functional.interpolate(coarse.sample, scale_factor=2.0, mode="bilinear")
        like = self.range_of((sample + fine.sample).relu())
        return self.to_integers(self.add("Add", doubled, self.to_reals(fine)), like)

    def stem(self, layers: Any, sample: Tensor) -> _Value:
        """The features' zero lies midway between two 8-bit levels, so they move by half of one."""
        like = self.range_of(torch.tensor([-1.0, 1.0]) + _HALF_LEVEL)
        moved = self.add("Add", "features", self.store(_HALF_LEVEL))
        x = self.to_integers(moved, like._replace(sample=sample))
        return self.chain(layers[1:], self.convolve(layers[0], x, moved_by=_HALF_LEVEL))


@torch.no_grad()
def to_onnx(network: ContextNetwork, sample: Tensor) -> bytes:
    """`sample` holds N×4×H×W features of varied pictures, which set the activations' ranges."""
    graph = _Graph(network.eval())
    levels = [x := graph.stem(network.stem, sample)]
    for stage in network.encoder:
        for block in stage.children():
            y = graph.chain(block.layers, x)
            x = graph.sum(y, x) if block.residual else y
        levels.append(x)
    for upsampling, skip in zip(network.decoder, levels[-2::-1], strict=True):
        coarse, fine = graph.convolve(upsampling.coarse, x), graph.convolve(upsampling.fine, skip)
        x = graph.convolve(upsampling.blend, graph.joined(coarse, fine))
    head = [graph.store(v, name=f"head.{key}") for key, v in network.head.state_dict().items()]
    last = graph.add("Conv", graph.to_reals(x), *head)
    inputs = [helper.make_tensor_value_info("features", _REAL, [1, FEATURES, "height", "width"])]
    outputs = [helper.make_tensor_value_info(last, _REAL, [1, OUTPUTS, "rows", "columns"])]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "skinseg-refiner", inputs, outputs, graph.weights),
        opset_imports=[helper.make_opsetid("", 13)],
        ir_version=7,
    )
    return bytes(model.SerializeToString())


def from_onnx(data: bytes) -> ContextNetwork | None:
    """The network, to be trained at fixed batch statistics; None if it has another design."""
    graph = onnx.load_model_from_string(data).graph
    stored = {item.name: torch.tensor(numpy_helper.to_array(item)) for item in graph.initializer}
    inputs = {node.input[3]: node.input for node in graph.node if node.op_type == "QLinearConv"}
    network = ContextNetwork()
    try:
        state = network.state_dict() | {key: stored[key] for key in ("head.weight", "head.bias")}
        for name, layer in network.named_modules():
            if isinstance(layer, Convolution):
                input_step, steps, bias = (stored[inputs[name][place]] for place in (1, 4, 8))
                weight = stored[name] * steps.view(-1, 1, 1, 1)
                # Filters of one length learn at one pace; the batch norm holds their gains.
                gain = weight.flatten(1).norm(dim=1).clamp(min=_LEAST_GAIN)
                state[f"{name}.conv.weight"] = weight / gain.view(-1, 1, 1, 1)
                state[f"{name}.norm.weight"] = gain * (1 + layer.norm.eps) ** 0.5
                moved = _HALF_LEVEL * weight.sum((1, 2, 3)) * (layer is network.stem[0])
                state[f"{name}.norm.bias"] = bias * input_step * steps + moved
        network.load_state_dict(state)
    except (KeyError, RuntimeError):
        return None
    return network.eval()
