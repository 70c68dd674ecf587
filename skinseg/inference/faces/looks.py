"""Noticing that the face on a track has become somebody else's, as at a jump cut.

Two people can have the same mean colours, so small pictures of the head and the chest are
compared. Only those of the last two seconds are held.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array

LONGEST_ABSENCE = 1.5  # seconds
# Differences are root mean squares of levels. From frame to frame, a head may change by a
# multiple of what it lately has, within two limits. If the chest changes too, the lower holds.
_SURELY_SAME, _MOST_CHANGE, _TIMES_LATELY = 14.0, 26.0, 2.5
_NEW_CHEST, _SAME_CHEST = 40.0, 30.0
_SAME_HEAD_ON_SAME_CHEST = 19.0
_FADING = 0.8  # of the change lately, in each frame
_REMEMBERED, _BETWEEN = 4, 0.15  # looks, and seconds from one to the next
_SLACK = 0.6  # face sides, over which the best fit is sought


class _Part(NamedTuple):
    """In sides of the face."""

    below: float
    width: float
    height: float
    pixels: int  # to one side


_PARTS = _Part(-0.1, 1, 1.4, 20), _Part(1.5, 2, 1.4, 12)  # the head, and the chest


class _Look(NamedTuple):
    time: float
    side: float
    pictures: list[Array]

    def differences(self, rgb: Array, centre: Array) -> list[float]:
        """How far the head and the chest at `centre` are from these."""
        found = []
        for (new, inside), old in zip(
            _pictures(rgb, centre, self.side, _SLACK), self.pictures, strict=True
        ):
            top, left = np.subtract(new.shape[:2], old.shape[:2]) // 2
            seen = inside[top : top + len(old), left : left + old.shape[1]]
            errors = cv2.matchTemplate(new, old, cv2.TM_SQDIFF, mask=seen.astype(np.uint8))
            found.append(float(np.sqrt(max(errors.min(), 0) / (3 * seen.sum()))))
        return found


@dataclass
class _Run:
    """Frames on end that surely show one person."""

    number: int
    last: _Look
    earlier: deque[_Look] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    lately: float = _SURELY_SAME / 2

    def goes_on(self, rgb: Array, centre: Array) -> bool:
        head, chest = self.last.differences(rgb, centre)
        limit = min(_TIMES_LATELY * self.lately, _MOST_CHANGE) if chest < _NEW_CHEST else 0
        self.lately = max(head, _FADING * self.lately)
        return head < max(limit, _SURELY_SAME)

    def is_back(self, rgb: Array, centre: Array) -> bool:
        differences = (look.differences(rgb, centre) for look in (self.last, *self.earlier))
        return any(
            head < (_SAME_HEAD_ON_SAME_CHEST if chest < _SAME_CHEST else _SURELY_SAME)
            for head, chest in differences
        )


class Looks:
    """Give it each sight of one track's face."""

    def __init__(self) -> None:
        self._runs: list[_Run] = []  # those that may still go on; the last is the present one

    def add(
        self, rgb: Array, centre: Array, side: float, time: float, is_gap: bool, people: list[int]
    ) -> int:
        """Return the number of this sight's run. `people` has each run's person, and is updated."""
        look, runs = (
            _Look(time, side, [one for one, _ in _pictures(rgb, centre, side, 0)]),
            self._runs,
        )
        if not runs or is_gap or not runs[-1].goes_on(rgb, centre):
            runs.append(_Run(len(people), look))
            people.append(len(people))
        *others, run = runs
        others = [one for one in others if time - one.last.time <= LONGEST_ABSENCE]
        # A hand may have passed before the face, which now looks as it did.
        if back := next((one for one in others if one.is_back(rgb, centre)), None):
            wrong, right = people[run.number], people[back.number]
            people[:] = [right if person == wrong else person for person in people]
            others = [one for one in others if people[one.number] != right]
            run.earlier = back.earlier
        if not run.earlier or time - run.earlier[-1].time >= _BETWEEN:
            run.earlier.append(look)
        run.last, self._runs = look, [*others[-_REMEMBERED:], run]
        return run.number


def _pictures(
    rgb: Array, centre: Array, side: float, slack: float
) -> Iterator[tuple[Array, Array]]:
    """Yield the thumbnail of each part, and which of its pixels lie inside the frame."""
    limits = np.array(rgb.shape[1::-1])
    for below, width, height, pixels in _PARTS:
        sides = np.array([width, height]) + slack
        middle = np.clip(np.add(centre, (0, below * side)), 0, limits - 1)
        part = cv2.getRectSubPix(rgb, np.ceil(sides * side).astype(int).tolist(), middle.tolist())
        size = np.rint(sides * pixels).astype(int).tolist()
        places = (
            at + (np.arange(n) - n / 2) * side / pixels for at, n in zip(middle, size, strict=True)
        )
        across, down = ((at >= 0) & (at < end) for at, end in zip(places, limits, strict=True))
        yield cv2.resize(part, size, interpolation=cv2.INTER_AREA), np.outer(down, across)
