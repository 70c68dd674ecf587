"""From each frame in turn to its steady mask."""

from functools import partial

import numpy as np

from skinseg._types import Array, Bools
from skinseg.inference.refiner.decision import Refiner
from skinseg.inference.rule.decision import Rule
from skinseg.inference.steady.grids import Grids, Pace, live_pace
from skinseg.inference.steady.hold import Hold
from skinseg.inference.steady.motion import difference, small_copy

_BARELY = 1e-6  # log odds


class Steadier:
    """Stands in for a `Rule` or `Refiner` over one run of frames. Each call takes the next frame.

    `pace` is that of a live camera unless it is given.
    """

    def __init__(self, method: Rule | Refiner, pace: Pace | None = None) -> None:
        self._method, self._pace = method, pace
        self._shape: tuple[int, ...] = ()

    def mask(self, rgb: Array, threads: int) -> Bools:
        return self._next(rgb, threads)[0]

    def log_odds(self, rgb: Array, threads: int) -> Array:
        """They agree in sign with the steady mask."""
        mask, grid = self._next(rgb, threads)
        if isinstance(self._method, Refiner):
            values = self._method.log_odds(rgb, threads, grid)
        else:
            values = self._method.log_odds(rgb, threads)
        held = mask != (values > 0)
        values[held] = np.where(mask[held], _BARELY, 0)
        return values

    def _next(self, rgb: Array, threads: int) -> tuple[Bools, Array | None]:
        small, grid = small_copy(rgb), None
        afresh, self._shape = rgb.shape != self._shape, rgb.shape
        if isinstance(self._method, Refiner):
            if afresh:
                network = partial(self._method.grid, threads=threads)
                self._grids = Grids(network, self._pace or live_pace(rgb.size // 3))
            grid, afresh = self._grids.next(rgb, small)
            mask = self._method.mask(rgb, threads, grid)
        else:
            mask = self._method.mask(rgb, threads)
        if afresh:
            self._hold = Hold(mask)
        else:
            mask = self._hold.next(mask, difference(small, self._small))
        self._small: Array = small
        return mask, grid
