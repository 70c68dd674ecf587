"""Building the ternary table of log densities, and from it the decision for every colour."""

import numpy as np
from scipy import ndimage

from skinseg._jit import kernel
from skinseg._types import Array, Floats
from skinseg.inference.model import Model, compositions
from skinseg.inference.rule.grid import NODES

_SMALLEST_SHARE = 1 / 511  # of a channel in an 8-bit colour
_OTHER, _SKIN, _DOUBTFUL = 0, 1, 2


def build_densities(model: Model) -> Array:
    """2 × NODES × NODES float32: log f_skin and log f_non-skin at [green share, red share]."""
    green, red = np.indices((NODES, NODES)) / (NODES - 1)
    shares = np.maximum(np.stack([red, green, 1 - red - green], axis=-1), _SMALLEST_SHARE)
    shares /= shares.sum(axis=-1, keepdims=True)
    needed = red + green < 1 + 3.5 / NODES  # the simplex, and a rim for interpolation
    table = np.zeros((2, NODES, NODES), np.float32)
    for plane, mixture in zip(table, (model.skin, model.non_skin), strict=True):
        plane[needed] = mixture.log_density(shares[needed])
    return table


def build_decisions(model: Model, densities: Array) -> Array:
    """One bit for each colour, at index red + 2⁸·green + 2¹⁶·blue, lowest bit first.

    Colours that lie closer to the boundary than the table can resolve are evaluated directly.
    """
    margin = model.margin(*densities.astype(np.float64))
    # Second differences bound the error of interpolation, for curves and for kinks.
    bend = sum(np.abs(ndimage.correlate1d(margin, [1, -2, 1], axis)) for axis in (0, 1))
    error = 0.4 * ndimage.maximum_filter(bend, 2, origin=-1) + 0.01
    cells = np.full(margin.shape, _DOUBTFUL, np.uint8)
    cells[ndimage.minimum_filter(margin, 2, origin=-1) > error] = _SKIN
    cells[ndimage.maximum_filter(margin, 2, origin=-1) < -error] = _OTHER
    verdicts = np.empty(1 << 24, np.uint8)
    _judge_colours(cells, margin, error, verdicts)
    doubtful = np.flatnonzero(verdicts == _DOUBTFUL)
    shares = compositions(np.column_stack([doubtful & 255, doubtful >> 8 & 255, doubtful >> 16]))
    exact = model.margin(model.skin.log_density(shares), model.non_skin.log_density(shares))
    verdicts[doubtful] = exact > 0
    return np.packbits(verdicts, bitorder="little")


@kernel
def _judge_colours(cells: Array, margin: Floats, error: Floats, verdicts: Array) -> None:
    scales = np.empty(766)
    for total in range(1, 766):
        scales[total] = (len(cells) - 1) / total
    for colour in range(1 << 24):
        red, green = max(colour & 255, 1), max(colour >> 8 & 255, 1)
        scale = scales[np.uint64(red + green + max(colour >> 16, 1))]
        x, y = red * scale, green * scale
        column, row = int(x), int(y)
        verdict = cells[np.uint64(row), np.uint64(column)]
        if verdict == _DOUBTFUL:
            x, y = x - column, y - row
            near = margin[row, column] * (1 - x) + margin[row, column + 1] * x
            far = margin[row + 1, column] * (1 - x) + margin[row + 1, column + 1] * x
            value = near * (1 - y) + far * y
            if abs(value) > error[row, column]:
                verdict = _SKIN if value > 0 else _OTHER
        verdicts[colour] = verdict
