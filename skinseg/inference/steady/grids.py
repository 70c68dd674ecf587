"""A grid for every frame, and the choice of the frames that the network sees."""

from collections.abc import Callable
from typing import NamedTuple

from skinseg._types import Array
from skinseg.inference.steady.key_frame import KeyFrame

_CUT = 0.4  # of the picture lost
_DOUBT = 0.05  # of the skin's area in doubt, which asks for a pass
_KEPT = 0.35  # the old grid's weight beside a fresh one
_PASSES_A_SECOND, _KEPT_IN_A_FILE = 5, 0.7  # when little moves
_SAVED_FRAMES = 24  # whose passes a still scene can save up for a sudden movement
_USUAL_CELLS, _DEAREST = 50_000, 3.0  # a larger grid took closer passes, and counts for more


class Pace(NamedTuple):
    """How often the network runs. At a cut it always does."""

    busy: float  # frames from pass to pass on average, however much moves
    still: int  # the same when nothing asks for a pass
    kept_when_still: float = _KEPT


def live_pace(pixels: int) -> Pace:
    """A large frame costs more to capture and to mask, which leaves less time for the network."""
    busy = min(max(pixels / 400_000, 2), 8)
    return Pace(busy, round(8 + 2 * busy))


def clip_pace(frame_rate: float) -> Pace:
    """A file can wait for every pass. Passes jolt a trace, so they come faster than any pulse."""
    return Pace(1 / _DEAREST, max(int(frame_rate / _PASSES_A_SECOND), 1), _KEPT_IN_A_FILE)


class Grids:
    def __init__(self, network: Callable[[Array], Array], pace: Pace) -> None:
        self._network, self._pace = network, pace
        self._key: KeyFrame | None = None
        self._passes = self._most_passes = _SAVED_FRAMES / pace.busy  # that may be spent

    def next(self, rgb: Array, small: Array) -> tuple[Array, bool]:
        """The frame's grid, and whether it starts afresh."""
        self._passes = min(self._passes + 1 / self._pace.busy, self._most_passes)
        if key := self._key:
            key.follow(small)
        if key is None or key.lost_share() > _CUT:
            grid, afresh = self._network(rgb), True
        elif self._passes >= 1 and ((busy := key.doubt() > _DOUBT) or key.age >= self._pace.still):
            kept = _KEPT if busy else self._pace.kept_when_still
            grid, afresh = key.blended(self._network(rgb), kept), False
        else:
            return key.carried(), False
        cost = min(max(grid[0].size / _USUAL_CELLS, 1), _DEAREST)
        self._passes = max(self._passes - cost, 1 - _DEAREST)  # a run of cuts leaves no long debt
        self._key = KeyFrame(grid, small)
        return grid, afresh
