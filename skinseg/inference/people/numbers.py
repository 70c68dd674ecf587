"""Keeping each person's number from one frame of a clip to the next."""

import cv2
import numpy as np

from skinseg._types import Array

MOST_NUMBERS = 255  # a clip has 8 bits
_SAMPLE = 4  # pixels between those that are compared
_NEAR = np.ones((7, 7), np.uint8)  # of those


class Numbers:
    """A person has the number of their face's track. One with no face has that of their skin."""

    def __init__(self) -> None:
        self._of_tracks: dict[int, int] = {}
        self._before: Array | None = None
        self.count = 0

    def renumbered(self, people: Array, tracks: dict[int, int], starts_shot: bool) -> Array:
        """Return a frame's `people` with lasting numbers. `tracks` has those who have a face."""
        sample = people[::_SAMPLE, ::_SAMPLE]
        before = None if starts_shot or self._before is None else cv2.dilate(self._before, _NEAR)
        lasting = np.zeros(int(people.max()) + 1, np.uint8)
        for person in range(1, len(lasting)):
            if person in tracks:
                if tracks[person] not in self._of_tracks:
                    self._of_tracks[tracks[person]] = self._new()
                lasting[person] = self._of_tracks[tracks[person]]
            else:
                earlier = np.zeros(0, np.uint8) if before is None else before[sample == person]
                earlier = earlier[earlier > 0]
                lasting[person] = np.bincount(earlier).argmax() if len(earlier) else self._new()
        self._before = lasting[sample]
        return np.asarray(lasting[people])

    def _new(self) -> int:
        self.count += 1
        return (self.count - 1) % MOST_NUMBERS + 1
