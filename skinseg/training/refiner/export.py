"""The small network as an ONNX file with 8-bit weights and activations, and back.

`torch.onnx` with `onnxruntime.quantization` gives a file as quick as ours, but a worse one. On 24
validation photos, its mask differs from the float network's by 5% of the skin's area, and ours by
0.8%. Ours also keeps the layers' names, so that a stored network can be trained further.
"""

from typing import Any, NamedTuple

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor

from skinseg.inference.refiner.features import FEATURES
from skinseg.inference.refiner.planes import WITH_PARTS
from skinseg.training.refiner.network import PARTS_LEVEL, Convolution, SmallNetwork, UNet, enlarged
from skinseg.training.refiner.quantisation import quantised

_FLOAT = onnx.TensorProto.FLOAT
_LEAST_GAIN = _LEAST_SPAN = 1e-3
_HALF_LEVEL = 1 / 255
_LAST_LAYERS = ("head", "fine_parts", "coarse_parts")  # stored as floats


class _Tensor(NamedTuple):
    """An 8-bit tensor of the graph."""

    name: str
    scale: tuple[str, str]  # the names of its step and of its zero
    step: float
    sample: Tensor  # what it stands for on the sample


class QuantisedGraph:
    """An ONNX graph in the making. Each method adds the nodes of a layer of `network`."""

    def __init__(self, network: UNet) -> None:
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

    def range_of(self, sample: Tensor) -> _Tensor:
        """Its ends do the work of ReLU and ReLU6."""
        low, high = min(float(sample.min()), 0), max(float(sample.max()), _LEAST_SPAN)
        step = (high - low) / 255
        return _Tensor(
            "", (self.store(step), self.store(round(-low / step), np.uint8)), step, sample
        )

    def quantise(self, name: str, like: _Tensor) -> _Tensor:
        return like._replace(name=self.add("QuantizeLinear", name, *like.scale))

    def dequantise(self, x: _Tensor) -> str:
        return self.add("DequantizeLinear", x.name, *x.scale)

    def convolve(self, layer: Any, x: _Tensor, moved_by: float = 0) -> _Tensor:
        """`layer` is a `Convolution`."""
        conv, name = layer.conv, self._names[layer]
        weight, bias = layer.folded()
        filters = quantised(conv, weight, bias, x.sample)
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

    def chain(self, layers: Any, x: _Tensor) -> _Tensor:
        for layer in layers:
            x = self.convolve(layer, x)
        return x

    def sum(self, x: _Tensor, y: _Tensor) -> _Tensor:
        like = self.range_of(x.sample + y.sample)
        return self.quantise(self.add("Add", self.dequantise(x), self.dequantise(y)), like)

    def enlarge(self, name: str, factor: int) -> str:
        scales = self.store([1, 1, factor, factor])
        return self.add(
            "Resize", name, "", scales, mode="linear", coordinate_transformation_mode="half_pixel"
        )

    def convolve_floats(self, layer: torch.nn.Conv2d, name: str) -> str:
        weights = layer.state_dict(prefix=f"{self._names[layer]}.").items()
        return self.add("Conv", name, *(self.store(values, name=key) for key, values in weights))

    def joined(self, coarse: _Tensor, fine: _Tensor) -> _Tensor:
        """In floats, since resizing integers is slower, and rounds them all down."""
        doubled = self.enlarge(self.dequantise(coarse), 2)
        like = self.range_of((enlarged(coarse.sample, 2) + fine.sample).relu())
        return self.quantise(self.add("Add", doubled, self.dequantise(fine)), like)

    def decoded(self, network: UNet, features: _Tensor) -> list[_Tensor]:
        """What `UNet.decoded` gives. `features` have the scale of `inputs`."""
        x = self.convolve(network.stem[0], features, moved_by=_HALF_LEVEL)
        levels = [x := self.chain(network.stem[1:], x)]
        for stage in network.encoder:
            for block in stage.children():
                y = self.chain(block.layers, x)
                x = self.sum(y, x) if block.residual else y
            levels.append(x)
        decoded = []
        for upsampling, skip in zip(network.decoder, levels[-2::-1], strict=False):
            coarse, fine = self.convolve(upsampling.coarse, x), self.convolve(upsampling.fine, skip)
            decoded.append(x := self.convolve(upsampling.blend, self.joined(coarse, fine)))
        return decoded

    def inputs(self, name: str, sample: Tensor) -> _Tensor:
        """8-bit levels that stand for -1 to 1. Zero is midway between two, so all move by half."""
        like = self.range_of(torch.tensor([-1.0, 1.0]) + _HALF_LEVEL)
        return like._replace(name=name, sample=sample)

    def serialised(self, name: str, given: onnx.ValueInfoProto, last: str, planes: int) -> bytes:
        outputs = [helper.make_tensor_value_info(last, _FLOAT, [1, planes, "rows", "columns"])]
        model = helper.make_model(
            helper.make_graph(self.nodes, name, [given], outputs, self.weights),
            opset_imports=[helper.make_opsetid("", 13)],
            ir_version=7,
        )
        return bytes(model.SerializeToString())


@torch.no_grad()
def to_onnx(network: SmallNetwork, sample: Tensor) -> bytes:
    """`sample` holds N×4×H×W features of varied pictures, which set the activations' ranges."""
    graph = QuantisedGraph(network.eval())
    moved = graph.add("Add", "features", graph.store(_HALF_LEVEL))
    decoded = graph.decoded(network, graph.quantise(moved, graph.inputs("", sample)))
    fine, coarse = graph.dequantise(decoded[-1]), graph.dequantise(decoded[PARTS_LEVEL])
    coarse_parts = graph.enlarge(graph.convolve_floats(network.coarse_parts, coarse), 4)
    parts = graph.add("Add", graph.convolve_floats(network.fine_parts, fine), coarse_parts)
    last = graph.add("Concat", graph.convolve_floats(network.head, fine), parts, axis=1)
    given = helper.make_tensor_value_info("features", _FLOAT, [1, FEATURES, "height", "width"])
    return graph.serialised("skinseg-refiner", given, last, WITH_PARTS)


def from_onnx(data: bytes) -> SmallNetwork | None:
    """The network, to be trained at fixed batch statistics; None if it has another design."""
    graph = onnx.load_model_from_string(data).graph
    stored = {item.name: torch.tensor(numpy_helper.to_array(item)) for item in graph.initializer}
    inputs = {node.input[3]: node.input for node in graph.node if node.op_type == "QLinearConv"}
    network = SmallNetwork()
    try:
        last = {key: values for key, values in stored.items() if key.startswith(_LAST_LAYERS)}
        state = network.state_dict() | last  # a network of format 2 has no parts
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
