"""The face network: the default skin network's first layers, with a new last one."""

import onnx
import torch
from onnx import helper
from torch import Tensor, nn

from skinseg._types import Array
from skinseg.inference.faces import planes
from skinseg.training.refiner.export import QuantisedGraph
from skinseg.training.refiner.network import DECODER_WIDTHS, SmallNetwork, UNet

_LEVELS = 3  # of the decoder, which ends at a quarter of the picture's size
_RARE = -4.0  # the log odds of a face that the training starts from


class FaceNetwork(UNet):
    """Map N×3×H×W colours in [-1, 1] to the planes of `faces.planes`, at H/4×W/4."""

    def __init__(self, start: SmallNetwork) -> None:
        super().__init__(3, _LEVELS)
        self.head = nn.Conv2d(DECODER_WIDTHS[_LEVELS - 1], planes.PLANES, 1)
        state = self.state_dict()
        taken = {name: start.state_dict()[name] for name in state if not name.startswith("head.")}
        taken["stem.0.conv.weight"] = taken["stem.0.conv.weight"][:, :3]  # no colour evidence
        state["head.weight"] *= 0.1
        state["head.bias"].zero_()[planes.LOG_ODDS] = _RARE
        self.load_state_dict(state | taken)

    def forward(self, colours: Tensor) -> Tensor:
        finest = self.decoded(colours)[-1]
        with torch.autocast("cpu", enabled=False):  # bfloat16 is too coarse for the boxes
            output: Tensor = self.head(finest.float())
        return output


def colours_of(pictures: Array) -> Tensor:
    """The network's input for N×H×W×3 8-bit pictures."""
    return torch.from_numpy(pictures).permute(0, 3, 1, 2) / 127.5 - 1


@torch.no_grad()
def to_onnx(network: FaceNetwork, sample: Array) -> bytes:
    """The graph takes 1×H×W×3 8-bit pixels. The pictures of `sample` set its ranges."""
    graph = QuantisedGraph(network)
    planar = graph.add("Transpose", "pixels", perm=[0, 3, 1, 2])
    finest = graph.decoded(network, graph.inputs(planar, colours_of(sample)))[-1]
    last = graph.convolve_floats(network.head, graph.dequantise(finest))
    shape = (1, "height", "width", 3)
    given = helper.make_tensor_value_info("pixels", onnx.TensorProto.UINT8, shape)
    return graph.serialised("skinseg-faces", given, last, planes.PLANES)
