"""The network as an ONNX file, and back.

The graph is written node by node with the batch norms left in, so the file holds everything
that further training needs.
"""

from typing import Any

import onnx
import torch
from onnx import helper, numpy_helper
from torch import nn

from skinseg.errors import SkinsegError
from skinseg.inference.refiner.features import FEATURES
from skinseg.training.refiner.network import Block, ContextNetwork


class _Graph:
    def __init__(self, network: ContextNetwork) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self._names = {module: name for name, module in network.named_modules()}

    def add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        output = f"{operator}{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def convolve(self, layer: Any, x: str) -> str:
        return self.add(
            "ConvTranspose" if isinstance(layer, nn.ConvTranspose2d) else "Conv",
            x,
            *(f"{self._names[layer]}.{name}" for name, _ in layer.named_parameters()),
            kernel_shape=layer.kernel_size,
            strides=layer.stride,
            pads=layer.padding * 2,
        )

    def block(self, block: Any, x: str) -> str:
        if not isinstance(block, Block):
            return self.add("Relu", x)
        parts = ("weight", "bias", "running_mean", "running_var")
        statistics = (f"{self._names[block.norm]}.{part}" for part in parts)
        y = self.add("BatchNormalization", self.convolve(block.conv, x), *statistics)
        return self.add("Relu", self.add("Add", y, x) if block.residual else y)


def to_onnx(network: ContextNetwork) -> bytes:
    graph, x, skips = _Graph(network), "features", []
    for stage in network.encoder:
        for block in stage.children():
            x = graph.block(block, x)
        skips.append(x)
    for rise, skip in zip(network.decoder, reversed(skips[:-1]), strict=True):
        x = graph.block(rise.blend, graph.add("Add", graph.convolve(rise.grow, x), skip))
    x = graph.convolve(network.head, x)
    weights = [
        numpy_helper.from_array(value.contiguous().numpy(), name)
        for name, value in network.state_dict().items()
        if value.is_floating_point()
    ]
    real = onnx.TensorProto.FLOAT
    inputs = [helper.make_tensor_value_info("features", real, [1, FEATURES, "height", "width"])]
    outputs = [helper.make_tensor_value_info(x, real, [1, 1 + FEATURES, "rows", "columns"])]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "skinseg-refiner", inputs, outputs, weights),
        opset_imports=[helper.make_opsetid("", 13)],
        ir_version=7,
    )
    return bytes(model.SerializeToString())


def from_onnx(data: bytes) -> ContextNetwork:
    stored = onnx.load_model_from_string(data).graph.initializer
    weights = {item.name: torch.tensor(numpy_helper.to_array(item)) for item in stored}
    network = ContextNetwork()
    try:
        network.load_state_dict(weights)
    except RuntimeError as error:
        raise SkinsegError(
            "The model's refiner has another shape than this skinseg trains. Pass --from-scratch."
        ) from error
    return network
