"""Following faces through a clip, by their places, their motion and their colours.

A track carries a cover across the frames in which its face is not found. Whom to leave visible
needs more care, so `looks.py` divides each track wherever its person may have changed.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.inference.faces.finder import Face, Found
from skinseg.inference.faces.looks import LONGEST_ABSENCE, Looks
from skinseg.inference.steady.motion import Motion, small_copy
from skinseg.inference.steady.schedule import CUT

_LOST = 20  # levels of error, above which no motion explains a pixel
# The most by which a face may differ from what its track expects.
_MOST_SHIFT, _SHIFT_A_SECOND = 0.75, 1.0  # face sides, and so many more for each second unseen
_MOST_GROWTH = 1.6
_MOST_CHANGE, _MOST_CHANGE_UNSEEN = 24.0, 17.0  # levels of Lab, from one frame on and after a gap
_CLEARLY = 0.3  # by how much a match must cost less than its rivals; the limits cost 1 each
_BLOCKS = 6  # along a side of a face's colours
_COLOURS_MEMORY, _SPEED_MEMORY = 0.15, 0.3  # the weight of each new frame
_RUNS_ON = 2  # frames for which a cover starts before its track, and stays after it


@dataclass
class Track:
    seen: dict[int, Face] = field(default_factory=dict)  # by the frame's index, in order
    runs: dict[int, int] = field(default_factory=dict)  # the run of `Looks` in each of those frames
    people: list[int] = field(default_factory=list)  # of each run

    @property
    def first(self) -> int:
        return next(iter(self.seen))

    @property
    def last(self) -> int:
        return next(reversed(self.seen))

    def places(self) -> Iterator[tuple[int, Face]]:
        """Yield its face in each frame. Where it was not found, the face has a score of 0."""
        frames, boxes = list(self.seen), np.array([face.box for face in self.seen.values()])
        every = np.arange(self.first - _RUNS_ON, self.last + _RUNS_ON + 1)
        between = np.rint([np.interp(every, frames, side) for side in boxes.T]).astype(int)
        face = self.seen[self.first]
        for index, (x, y, width, height) in zip(every.tolist(), between.T.tolist(), strict=True):
            face = self.seen.get(index) or replace(face, box=(x, y, width, height), score=0)
            yield index, face


@dataclass
class _Followed:
    track: Track
    time: float  # when it was last seen
    centre: Array
    side: float
    usual_colours: Array
    last_colours: Array
    speed: Array | None = None  # pixels a second
    looks: Looks = field(default_factory=Looks)


class Tracker:
    """Give it each frame in turn. It then knows the faces of each, with their tracks."""

    def __init__(self) -> None:
        self.tracks: list[Track] = []  # by their first frames, and then from left to right
        self.times: list[float] = []  # of each frame, in seconds from the first
        self.cuts: set[int] = set()  # the frames that start a shot
        self.doubtful: dict[int, tuple[Face, ...]] = {}
        self._followed: list[_Followed] = []
        self._small: Array | None = None

    def add(self, rgb: Array, time: float, found: Found) -> None:
        index = len(self.times)
        self.times.append(time)
        if found.doubtful:
            self.doubtful[index] = found.doubtful
        if self._is_cut(small_copy(rgb)):
            self.cuts.add(index)
            self._followed = []
        self._followed = [one for one in self._followed if time - one.time <= LONGEST_ABSENCE]
        faces = sorted(found.faces, key=lambda face: face.box)
        sights = [_sight(rgb, face, time) for face in faces]
        costs = self._costs(sights, index)
        owners, confused = _matched(costs.copy())
        for column, row in list(owners.items()):
            hidden = {*np.flatnonzero(np.isfinite(costs[:, column])).tolist()} - {*owners.values()}
            if doubles := [one for one in hidden if self._is_double(one, row, sights[column])]:
                confused.update([owners.pop(column), *doubles])
        followed = [one for row, one in enumerate(self._followed) if row not in confused]
        for column, (face, sight) in enumerate(zip(faces, sights, strict=True)):
            if column in owners:
                sight = _updated(self._followed[owners[column]], sight)
            else:
                self.tracks.append(sight.track)
                followed.append(sight)
            track = sight.track
            is_gap = index - 1 not in track.seen
            track.runs[index] = sight.looks.add(
                rgb, sight.centre, sight.side, time, is_gap, track.people
            )
            track.seen[index] = face
        self._followed = followed

    def people(self) -> tuple[list[Track], dict[int, dict[int, Face]]]:
        """Return a track for each person, and each frame's faces by the indices of those."""
        people: list[Track] = []
        frames: dict[int, dict[int, Face]] = defaultdict(dict)
        for track in self.tracks:
            numbers = {one: n for n, one in enumerate(dict.fromkeys(track.people), len(people))}
            people += [Track() for _ in numbers]
            number = numbers[track.people[0]]
            for index, face in track.places():
                if index in track.seen:
                    number = numbers[track.people[track.runs[index]]]
                    people[number].seen[index] = face
                apart = range(index + 1, track.first + 1), range(track.last + 1, index + 1)
                if not any(cut in self.cuts for between in apart for cut in between):
                    frames[index][number] = face
        return people, frames

    def _is_double(self, other: int, row: int, sight: _Followed) -> bool:
        """Whether somebody else, who has gone out of sight here, looks as much like this face."""
        one, rival = self._followed[row], self._followed[other]
        own, theirs = (_change(sight.last_colours, each.usual_colours) for each in (one, rival))
        return rival.track.last >= one.track.first and theirs < own + _CLEARLY * _MOST_CHANGE

    def _is_cut(self, small: Array) -> bool:
        before, self._small = self._small, small
        if before is None:
            return False
        (motion := Motion(before)).follow(small)
        return bool((cv2.blur(motion.error, (3, 3)) > _LOST).mean() > CUT)

    def _costs(self, sights: Sequence[_Followed], index: int) -> Array:
        """Tracks × faces. A pair that is beyond any one limit costs infinitely much."""
        costs = np.full((len(self._followed), len(sights)), np.inf)
        centres = np.reshape([sight.centre for sight in sights], (-1, 2))
        for row, one in enumerate(self._followed if sights else ()):
            unseen, is_gap = sights[0].time - one.time, one.track.last < index - 1
            expected = one.centre + (0 if one.speed is None else one.speed * unseen)
            shifts = np.hypot(*(centres - expected).T) / one.side
            shifts /= _MOST_SHIFT + _SHIFT_A_SECOND * unseen
            for column in np.flatnonzero(shifts < 1).tolist():
                sight = sights[column]
                known = one.usual_colours, one.last_colours
                usual, last = (_change(sight.last_colours, colours) for colours in known)
                change = min(usual, last) / (_MOST_CHANGE_UNSEEN if is_gap else _MOST_CHANGE)
                growth = max(sight.side / one.side, one.side / sight.side)
                if change < 1 and growth < _MOST_GROWTH:
                    costs[row, column] = shifts[column] + change + usual / _MOST_CHANGE
        return costs


def _matched(costs: Array) -> tuple[dict[int, int], set[int]]:
    """Return the track of each face that clearly has one, and the tracks that were in doubt.

    The least total cost would also pair those that are in doubt, so it is not sought.
    """
    owners, confused = dict[int, int](), set[int]()
    rows, columns = np.nonzero(np.isfinite(costs))
    for at in np.argsort(costs[rows, columns]):
        row, column = int(rows[at]), int(columns[at])
        if np.isfinite(cost := costs[row, column]):
            rivals = np.flatnonzero(costs[:, column] < cost + _CLEARLY)
            if len(rivals) == 1 and np.count_nonzero(costs[row] < cost + _CLEARLY) == 1:
                owners[column] = row
            else:
                confused.update(rivals.tolist())
            costs[rivals] = costs[:, column] = np.inf
    return owners, confused


def _sight(rgb: Array, face: Face, time: float) -> _Followed:
    """A new track for a face. Its colours are those of the face, the hair and the collar."""
    x, y, width, height = face.box
    left, top = max(x - width // 10, 0), max(y - height // 5, 0)
    around = rgb[top : y + height + height // 3, left : x + width + width // 10]
    blocks = cv2.resize(around, (_BLOCKS, _BLOCKS), interpolation=cv2.INTER_AREA)
    colours = cv2.cvtColor(blocks, cv2.COLOR_RGB2Lab) * np.array([1.0, 2, 2])
    centre = np.array([x + width / 2, y + height / 2])
    return _Followed(Track(), time, centre, (width * height) ** 0.5, colours, colours)


def _updated(one: _Followed, sight: _Followed) -> _Followed:
    speed = (sight.centre - one.centre) / max(sight.time - one.time, 1e-3)
    one.speed = speed if one.speed is None else one.speed + _SPEED_MEMORY * (speed - one.speed)
    one.usual_colours = one.usual_colours + _COLOURS_MEMORY * (
        sight.last_colours - one.usual_colours
    )
    one.time, one.centre, one.side = sight.time, sight.centre, sight.side
    one.last_colours = sight.last_colours
    return one


def _change(first: Array, second: Array) -> float:
    return float(np.linalg.norm(first - second, axis=2).mean())
