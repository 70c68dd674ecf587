"""The large network: a head that corrects a small network with the encoder's features."""

from skinseg._types import Array
from skinseg.inference.large.encoder import shared_encoder
from skinseg.inference.model import FORMAT_2, RefinerWeights, load_model
from skinseg.inference.refiner.network import REMEDY, UNet, checked_output
from skinseg.inference.runtime import Graph


class LargeNetwork:
    """The encoder knows what things are, in coarse tokens. The small network knows their edges."""

    def __init__(self, weights: RefinerWeights, device: str = "cpu") -> None:
        self.encoder, self._small = shared_encoder(device), small_network(device)
        self._head = Graph(weights.onnx, weights.name, remedy=REMEDY, device=device)
        self._planes = weights.planes

    def run(self, rgb: Array, features: Array, threads: int) -> Array:
        tokens = self.encoder.tokens(rgb, threads)
        guess = self._small.run(rgb, features, threads)
        output = self._head.run([features[None], tokens[None], guess[None]], threads)[0]
        return checked_output(output, self._planes, rgb, self._head.name)


def small_network(device: str = "cpu") -> UNet:
    """The network that every head builds on. Unlike the default, it never changes."""
    weights = load_model(FORMAT_2).refiner
    assert weights is not None
    return UNet(weights, device)
