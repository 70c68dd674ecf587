"""Choosing the key frames, which the network sees, and giving every frame its cells."""

from collections.abc import Callable
from typing import NamedTuple

from skinseg._types import Array
from skinseg.inference.refiner.planes import Cell
from skinseg.inference.steady.key_frame import KeyFrame

CUT = 0.4  # the share of the picture that no motion explains, above which a new shot has begun
_MOST_DOUBT = 0.05  # the share of the skin that may be in doubt before the network is due
_OLD_WEIGHT = 0.35  # of the last key frame's cells, when they are blended with new ones
_OLD_WEIGHT_IN_STILL_CLIP = 0.7
_LEAST_CLIP_RATE = 5  # key frames a second

# The network has a budget, which is counted in runs of the usual cost.
_USUAL_CELLS = 50_000  # a result with more took closer passes, and costs more in proportion
_HIGHEST_COST = 3.0
_BUDGET_FRAMES = 24  # unused budget is kept for so many frames, for a sudden movement


class Pace(NamedTuple):
    """How often the network runs. At a cut it always does."""

    moving: float  # the fewest frames from one key frame to the next, on average
    still: int  # the frames from one to the next while nothing is in doubt
    old_weight_when_still: float = _OLD_WEIGHT


EVERY_FRAME = Pace(1 / _HIGHEST_COST, 1)  # for redactions, where no newcomer may wait to be seen


def live_pace(pixels: int) -> Pace:
    """Return the pace for a camera. Large frames leave less time for the network."""
    moving = min(max(pixels / 400_000, 2), 8)
    return Pace(moving, round(8 + 2 * moving))


def clip_pace(frame_rate: float) -> Pace:
    """Return the pace for a file, where the budget allows any frame to be a key frame.

    Each key frame makes a small step in a trace, so they come faster than any pulse.
    """
    still = max(int(frame_rate / _LEAST_CLIP_RATE), 1)
    return Pace(1 / _HIGHEST_COST, still, _OLD_WEIGHT_IN_STILL_CLIP)


class Schedule:
    """Runs `network`, which turns a frame into the refiner's cells, on some of a run of frames."""

    def __init__(self, network: Callable[[Array], Array], pace: Pace) -> None:
        self._network, self._pace = network, pace
        self._key: KeyFrame | None = None
        self._budget = self._full_budget = _BUDGET_FRAMES / pace.moving

    def next(self, rgb: Array, small: Array) -> tuple[Array, bool]:
        """Return the cells of a frame, given its small copy too, and whether it starts a shot."""
        self._budget = min(self._budget + 1 / self._pace.moving, self._full_budget)
        if key := self._key:
            key.follow(small)
        if key is None or key.lost_share() > CUT:
            return self._new_key_frame(self._network(rgb), small), True
        if self._budget >= 1:
            if key.doubt() > _MOST_DOUBT:
                cells = key.add_smeared_skin(key.blended(self._network(rgb), _OLD_WEIGHT))
                return self._new_key_frame(cells, small), False
            if key.age >= self._pace.still:
                cells = key.blended(self._network(rgb), self._pace.old_weight_when_still)
                return self._new_key_frame(cells, small), False
        return key.predicted(), False

    def _new_key_frame(self, cells: Array, small: Array) -> Array:
        cost = min(max(cells[Cell.LOG_ODDS].size / _USUAL_CELLS, 1), _HIGHEST_COST)
        # Cuts run the network even without a budget, and must not use up that of later frames.
        self._budget = max(self._budget - cost, 1 - _HIGHEST_COST)
        self._key = KeyFrame(cells, small)
        return cells
