"""The refiner's eight steps, as docs/models.md lists them. Both shipped models go through them."""

import math
from functools import partial

from skinseg._types import Array
from skinseg.inference.large.network import LargeNetwork
from skinseg.inference.model import RefinerWeights
from skinseg.inference.refiner.edges import follow_edges
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.refiner.network import Network, UNet
from skinseg.inference.refiner.own_colours import add_own_colours
from skinseg.inference.refiner.passes import (
    add_closer_passes,
    add_distant_pass,
    as_cells,
    discount_facial_features,
)
from skinseg.inference.refiner.pixels import Pixels
from skinseg.inference.refiner.planes import Cell
from skinseg.inference.refiner.settings import Settings
from skinseg.inference.refiner.sizes import resized, working_copy


class Refiner:
    """A network and its settings, ready for photos. `evidence` is the colour model's table."""

    def __init__(
        self,
        weights: RefinerWeights,
        evidence: Array,
        gamma: float,
        detail: str,
        device: str = "cpu",
    ) -> None:
        self.network: Network = (LargeNetwork if weights.encoder else UNet)(weights, device)
        self._settings = _settings_at(detail, weights)
        self._everywhere = detail == "high"
        self._evidence = evidence
        self._scale, self._shift = weights.scale, weights.shift + math.log(gamma)

    def refine(self, rgb: Array, threads: int = 1, with_parts: bool = False) -> Pixels:
        """Take a photo through all the steps. The result gives its mask, log odds and parts."""
        settings, run = self._settings, partial(self.run_network, with_parts=with_parts)
        small = working_copy(rgb, settings)  # 1
        cells = run(small, threads)  # 2
        cells = add_distant_pass(cells, small, run, settings, threads)  # 3
        cells = add_closer_passes(cells, rgb, run, settings, self._everywhere, threads)  # 4
        colours = _cell_colours(cells, small, rgb)
        cells = add_own_colours(cells, colours, settings.own_colour_weight)  # 5
        cells = follow_edges(cells, colours, settings.edge_weight)  # 6
        cells = calibrate(cells, self._scale, self._shift)  # 7
        return self.decide_pixels(rgb, cells[Cell.RESULTS], threads)  # 8

    def decide_pixels(self, rgb: Array, cells: Array, threads: int = 1) -> Pixels:
        """The last step alone. Video calls it with cells carried over from another frame."""
        limit = self._settings.pixel_limit * self._scale
        return Pixels(rgb, cells, self._evidence, limit, threads)

    def run_network(self, rgb: Array, threads: int = 1, with_parts: bool = False) -> Array:
        """Return the cells of one pass. The picture's sides are multiples of 32."""
        features = pixel_features(self._evidence, rgb)
        output = self.network.run(rgb, features, threads)
        output = discount_facial_features(output, self._settings.features_weight)
        return as_cells(output, features, with_parts)


def calibrate(cells: Array, scale: float, shift: float) -> Array:
    """Scale and shift the log odds in place, and return the cells. `shift` includes log γ."""
    cells[Cell.SKIN] *= scale
    cells[Cell.LOG_ODDS] += shift
    return cells


def _settings_at(detail: str, weights: RefinerWeights) -> Settings:
    """Low detail is the first pass alone. A network that finds no people has one level only."""
    if detail == "low" and weights.finds_people:
        return weights.settings._replace(distant_weight=0, closer_passes=0)
    return weights.settings


def _cell_colours(cells: Array, small: Array, rgb: Array) -> Array:
    """The mean colour of each cell. The working copy is enough unless a closer pass has run."""
    rows, columns = cells.shape[1:]
    return resized(small if len(small) == 2 * rows else rgb, (columns, rows))
