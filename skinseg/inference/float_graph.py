"""An 8-bit graph restated in floats, since a GPU's providers leave integer layers to the CPU.

A tensor that had 8 bits keeps its scale of 0 to 255, whose ends do the work of ReLU. Only the
rounding goes, so the results differ little, and a model needs no second file.
"""

from collections.abc import Callable, Iterator

import numpy as np
import onnx
from onnx import NodeProto, TensorProto, helper, numpy_helper

from skinseg._types import Array


def in_floats(data: bytes) -> bytes:
    """Return the graph with float inputs and layers. One that has no others stays as it is."""
    model = onnx.load_model_from_string(data)
    graph = model.graph
    nodes = [new for node in graph.node for new in _Rewriter(graph, node).nodes()]
    used = {name for node in nodes for name in node.input}
    # Weights that are given at load must stay, used or not.
    kept = [one for one in graph.initializer if one.name in used or one.external_data]
    for given in graph.input:
        given.type.tensor_type.elem_type = TensorProto.FLOAT
    graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input, graph.output, kept))
    return bytes(model.SerializeToString())


def one_convolution() -> bytes:
    """Return the least graph on which a provider can be tried."""
    given, made = (
        helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, 1, 4, 4]) for name in "xy"
    )
    weight = numpy_helper.from_array(np.ones((1, 1, 3, 3), np.float32), "weight")
    node = helper.make_node("Conv", ["x", "weight"], ["y"], pads=[1] * 4)
    graph = helper.make_graph([node], "trial", [given], [made], [weight])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
    return bytes(model.SerializeToString())


class _Rewriter:
    """Gives the float nodes that stand for one node."""

    def __init__(self, graph: onnx.GraphProto, node: NodeProto) -> None:
        self._graph, self._node, self._added = graph, node, list[NodeProto]()

    def nodes(self) -> list[NodeProto]:
        rewrites: dict[str, Callable[..., str]] = {
            "QuantizeLinear": self._quantise,
            "DequantizeLinear": self._dequantise,
            "QLinearConv": self._convolve,
            "DynamicQuantizeLinear": self._leave_unquantised,
            "MatMulInteger": self._multiply,
        }
        if (rewrite := rewrites.get(self._node.op_type)) is None:
            return [self._node]
        rewrite(*self._node.input)
        self._added[-1].output[0] = self._node.output[0]
        return self._added

    def _quantise(self, x: str, step: str, zero: str) -> str:
        return self._clipped(self._add("Add", self._add("Div", x, step), *self._stored(zero)))

    def _dequantise(self, x: str, step: str, zero: str) -> str:
        return self._add("Mul", self._centred(x, zero), step)

    def _convolve(self, x: str, x_step: str, x_zero: str, *others: str) -> str:
        step, weight, steps, _, y_step, y_zero, bias = self._stored(x_step, *others)
        gains = step * steps / y_step
        weight, bias = weight * gains.reshape(-1, 1, 1, 1), bias * gains + y_zero
        convolved = self._add("Conv", self._centred(x, x_zero), weight, bias)
        self._added[-1].attribute.extend(self._node.attribute)
        return self._clipped(convolved)

    def _leave_unquantised(self, x: str) -> str:
        self._constant(np.ones(()), self._node.output[1])  # the step
        return self._add("Identity", x)

    def _multiply(self, x: str, weight: str, *_zeros: str) -> str:
        as_floats = self._add("Cast", weight)
        self._added[-1].attribute.append(helper.make_attribute("to", TensorProto.FLOAT))
        return self._add("MatMul", x, as_floats)

    def _centred(self, x: str, zero: str) -> str:
        (level,) = self._stored(zero)
        return self._add("Sub", x, level) if level else x

    def _clipped(self, x: str) -> str:
        return self._add("Clip", x, np.array(0), np.array(255))

    def _stored(self, *names: str) -> Iterator[Array]:
        for name in names:
            tensor = next(one for one in self._graph.initializer if one.name == name)
            yield numpy_helper.to_array(tensor).astype(np.float32)

    def _add(self, operator: str, *inputs: str | Array) -> str:
        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        self._added.append(helper.make_node(operator, names, [output := self._new_name()]))
        return output

    def _constant(self, values: Array, name: str = "") -> str:
        name, tensor = name or self._new_name(), numpy_helper.from_array(np.asarray(values, "f4"))
        self._added.append(helper.make_node("Constant", [], [name], value=tensor))
        return name

    def _new_name(self) -> str:
        return f"{self._node.output[0]}.{len(self._added)}"
