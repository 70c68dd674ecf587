"""Covering a frame as its neighbours are, so that a miss of a few frames leaves no hole."""

import functools
import operator
from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

from skinseg.redaction.cover import Cover

_Item = TypeVar("_Item")
_REACH_SECONDS = 0.15  # for which a cover starts early, and stays on
_LEAST_REACH, _MOST_REACH = 3, 8  # frames; so many wait in memory


def reach_at(frame_rate: float) -> int:
    """Return how many frames before and after it add to a frame's cover."""
    return min(max(round(frame_rate * _REACH_SECONDS), _LEAST_REACH), _MOST_REACH)


def widened(
    frames: Iterable[tuple[_Item, Cover, bool]], reach: int
) -> Iterator[tuple[_Item, Cover]]:
    """Yield each item with the covers within `reach` of it joined, up to a cut.

    Each frame is given as an item, its own cover, and whether it starts a shot.
    """
    waiting: deque[_Item] = deque()
    window: deque[tuple[Cover, bool]] = deque()  # of those waiting, and of up to `reach` before

    def oldest() -> tuple[_Item, Cover]:
        while len(window) > len(waiting) + reach:
            window.popleft()
        covers, place = [cover for cover, _ in window], len(window) - len(waiting)
        cuts = [index for index, (_, starts_shot) in enumerate(window) if index and starts_shot]
        if len(cuts) == 1:  # more are a flash or a quick pan, when a miss is likeliest
            covers = covers[: cuts[0]] if place < cuts[0] else covers[cuts[0] :]
        return waiting.popleft(), functools.reduce(operator.or_, covers)

    for item, cover, starts_shot in frames:
        waiting.append(item)
        window.append((cover, starts_shot))
        if len(waiting) > reach:
            yield oldest()
    while waiting:
        yield oldest()
