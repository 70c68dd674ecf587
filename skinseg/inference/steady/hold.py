"""Keeping single pixels of a mask from blinking. No pixel is ever held for more than a frame."""

import numpy as np

from skinseg._types import Array, Bools

_STILL = 8  # levels; a place that changed less shows the same thing
_PLAIN = 110  # levels; a place that changed more is never held
# A pixel that flips straight back may be noise or a passing finger. Holding a finger is an error,
# so calm frames earn a ration of such holds, and fast motion little. As shares of the mask:
_CALM_RATION, _LEAST_RATION, _MOST_SAVED = 0.03, 0.004, 0.25
_FAST = 0.2  # flips in a frame
_WAITING, _FLIPPED = 1, 2


class Hold:
    def __init__(self, mask: Bools) -> None:
        self._mask = mask.copy()
        self._states = np.zeros(mask.size, np.uint8)
        self._saved = 0.0

    def next(self, mask: Bools, change: Array) -> Bools:
        """Steady `mask`, given by how many levels each pixel of the small copy has changed."""
        places = np.flatnonzero(mask != self._mask)
        rows, columns = np.divmod(places, mask.shape[1])
        levels = change[rows * len(change) // len(mask), columns * change.shape[1] // mask.shape[1]]
        states = self._states[places]
        back = states == _FLIPPED
        area = int(np.count_nonzero(mask))
        earned = max(_CALM_RATION * (area - len(places) / _FAST), _LEAST_RATION * area)
        self._saved = min(self._saved + earned, _MOST_SAVED * area)
        limit = self._afforded(levels[back])
        held = (states != _WAITING) & (levels <= np.where(back, limit, _STILL))
        self._states.fill(0)
        self._states[places] = np.where(held, _WAITING, _FLIPPED)
        self._mask.reshape(-1)[places[~held]] ^= True
        return self._mask.copy()

    def _afforded(self, levels: Array) -> int:
        """The change up to which flips back can be held. The least changed come first."""
        costs = np.bincount(levels, minlength=256)[_STILL + 1 : _PLAIN + 1].cumsum()
        if steps := int(np.searchsorted(costs, self._saved, side="right")):
            self._saved -= costs[steps - 1]
        return _STILL + steps
