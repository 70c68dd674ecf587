"""The paper's rule, read from the tables."""

from typing import NamedTuple

import numpy as np

from skinseg._types import Array, Bools
from skinseg.images.colour import strips
from skinseg.inference.model import Model
from skinseg.inference.rule import tables
from skinseg.inference.rule.grid import MOST_COLUMNS, read_ternary
from skinseg.inference.rule.lookup import Lookup

# One photo never waits for the compiler. A caller who comes back for more soon gains by it.
_PIXELS_BEFORE_COMPILING = 8_000_000
_THUMBNAIL = 100_000  # pixels; smaller photos gain too little to be worth the compiler's memory


class Rule:
    """Decides each pixel by its colour alone."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._lookup = Lookup(tables.decisions(model))
        self._pixels_seen = 0

    def mask(self, rgb: Array, threads: int) -> Bools:
        compiled = self._pixels_seen >= _PIXELS_BEFORE_COMPILING
        if (pixels := rgb.size // 3) > _THUMBNAIL:
            self._pixels_seen += pixels
        return self._lookup.mask(rgb, compiled=compiled, threads=threads)

    def log_odds(self, rgb: Array, threads: int) -> Array:
        """The rule's margin, made to agree in sign with the exact mask."""
        margins = self._model.margin(*tables.densities(self._model))
        mask, out = self.mask(rgb, threads), np.empty(rgb.shape[:2], np.float32)
        for left in range(0, rgb.shape[1], MOST_COLUMNS):
            for strip in strips(rgb[:, :MOST_COLUMNS], 1 << 14):
                part = strip, slice(left, left + MOST_COLUMNS)
                margin = read_ternary(margins, rgb[part])
                out[part] = np.where(mask[part], margin.clip(min=1e-6), margin.clip(max=0))
        return out


class RuleDecision(NamedTuple):
    """The rule, applied to one picture."""

    rule: Rule
    rgb: Array
    threads: int
    part_scores: None = None  # colour tells no parts

    def mask(self) -> Bools:
        return self.rule.mask(self.rgb, self.threads)

    def log_odds(self) -> Array:
        return self.rule.log_odds(self.rgb, self.threads)
