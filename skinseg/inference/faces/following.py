"""The faces of every frame of a clip, and the people whom a user has pointed at in it."""

import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from skinseg.errors import SkinsegError
from skinseg.inference.faces.finder import Face, Found, face_at
from skinseg.inference.faces.tracks import Tracker
from skinseg.places import Point, check_place

_BLINK = 0.25  # seconds for which a person who is not found may still count as there
_CLEAR = 1.5  # face sides, within which no other face may then be


class Following:
    """`tracker` has seen the whole clip, whose frames have this size."""

    def __init__(self, tracker: Tracker, size: tuple[int, int], points: Sequence[Point]) -> None:
        self._tracker, self.times = tracker, tracker.times
        self._people, self._faces = tracker.people()
        self.seconds = self.times[-1] * (1 + 1 / max(len(self.times) - 1, 1))
        for point in points:
            check_place(f"the point {point}", point, size, self.seconds)
        self._chosen = {self._track_at(point): point for point in points}

    def faces(self, index: int) -> dict[int, Face]:
        """Return a frame's faces by their people, also where one passes without being seen."""
        return self._faces.get(index, {})

    def found(self, index: int) -> Found:
        return Found(tuple(self.faces(index).values()), self._tracker.doubtful.get(index, ()))

    def chosen(self, index: int) -> list[Face]:
        """Return the faces in a frame that surely are those of the people pointed at."""
        faces = self.faces(index)
        return [faces[one] for one in self._chosen if one in faces and self._is_there(one, index)]

    def gaps(self) -> Iterator[str]:
        """Say from and until when each person pointed at is not followed, and why."""
        for number, point in self._chosen.items():
            track, cuts = self._people[number], self._tracker.cuts
            others = [self._people[one] for one in self._chosen if one != number]
            for word, index in (("before", track.first), ("from", track.last + 1)):
                # Another point may carry on from here.
                continued = any(
                    (one.last + 1 if word == "before" else one.first) == index for one in others
                )
                if 0 < index < len(self.times) and not continued:
                    why = "there is a cut" if index in cuts else "their face is gone or in doubt"
                    when = f"{word} {self.times[index]:.2f} s"
                    yield f"the person at {point} is not followed {when}, where {why}"

    def _track_at(self, point: Point) -> int:
        index = max(bisect.bisect_right(self.times, (point.seconds or 0) + 1e-4) - 1, 0)
        there = {face: one for one, face in self.faces(index).items() if self._is_there(one, index)}
        try:
            return there[face_at(list(there), point)]
        except SkinsegError as error:
            when = "" if point.seconds is not None else " In a clip, add a time, as in 80,62@1.5."
            raise SkinsegError(f"{error}{when}") from error

    def _is_there(self, number: int, index: int) -> bool:
        """Where their face is not found, somebody else may be standing before it."""
        seen, faces = self._people[number].seen, self.faces(index)
        if index in seen:
            return True
        low = bisect.bisect_left(self.times, self.times[index] - _BLINK)
        high = bisect.bisect_right(self.times, self.times[index] + _BLINK)
        if not all(
            any(one in seen for one in side) for side in (range(low, index), range(index, high))
        ):
            return False
        boxes = np.array([face.box for face in faces.values()])
        x, y, width, height = faces[number].box
        apart = np.hypot(*(boxes[:, :2] + boxes[:, 2:] / 2 - (x + width / 2, y + height / 2)).T)
        return int(np.count_nonzero(apart < _CLEAR * np.maximum(boxes[:, 2:].max(1), height))) == 1
