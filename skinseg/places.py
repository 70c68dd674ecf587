"""The points, boxes and times that a user gives. Light to import, so that `--help` can use it."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

from skinseg.errors import SkinsegError

Box: TypeAlias = tuple[int, int, int, int]  # x, y, width and height
_NUMBER = r"[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+"


class Point(NamedTuple):
    """A place on a person's face. In a clip it has a time, in seconds from the first frame."""

    x: int
    y: int
    seconds: float | None = None

    def __str__(self) -> str:
        return f"{self.x},{self.y}{'' if self.seconds is None else f'@{self.seconds:g}'}"


class TimedBox(NamedTuple):
    """A rectangle. In a clip it may hold for a span of seconds only."""

    box: Box
    span: tuple[float, float] | None = None

    def __str__(self) -> str:
        return as_text(self.box) + ("@{:g}-{:g}".format(*self.span) if self.span else "")


def as_text(box: Box) -> str:
    return ",".join(map(str, box))


def point_from(value: object) -> Point:
    """Read "X,Y", "X,Y@SECONDS", or a pair of numbers."""
    numbers, time = _numbers(value, 2)
    if not numbers or not (time is None or re.fullmatch(_NUMBER, time)):
        raise SkinsegError(
            f"{value} is not a point in pixels from the top left, such as 80,62. "
            "In a clip it may have a time in seconds, as in 80,62@1.5."
        )
    return Point(int(numbers[0]), int(numbers[1]), None if time is None else float(time))


def timed_box_from(value: object) -> TimedBox:
    """Read what `box_from` does, or "X,Y,W,H@START-END"."""
    if not (isinstance(value, str) and "@" in value):
        return TimedBox(box_from(value))
    place, _, time = value.partition("@")
    span = re.fullmatch(f"({_NUMBER})-({_NUMBER})", time.replace(" ", ""))
    if not span or float(span[1]) > float(span[2]):
        raise SkinsegError(f"{value} does not end in a start and a later end, such as @1.5-4.")
    return TimedBox(box_from(place), (float(span[1]), float(span[2])))


def box_from(value: object) -> Box:
    """Read "X,Y,W,H", or four numbers. Fractions of a pixel widen the box."""
    numbers, time = _numbers(value, 4)
    if not numbers or time is not None or min(numbers[2:]) <= 0:
        raise SkinsegError(
            f"{value} is not a left, top, width and height in pixels, such as 200,50,160,160."
        )
    x, y, width, height = numbers
    return int(x), int(y), math.ceil(x + width) - int(x), math.ceil(y + height) - int(y)


def _numbers(value: object, count: int) -> tuple[Sequence[float], str | None]:
    """So many numbers, none of them negative, or else none. Then what follows an @."""
    if isinstance(value, str):
        place, at, time = value.partition("@")
        texts = [text.strip() for text in place.split(",")]
        valid = len(texts) == count and all(re.fullmatch(_NUMBER, text) for text in texts)
        return list(map(float, texts)) if valid else [], time.strip() if at else None
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, dict) else []
    numbers = [
        float(one)
        for one in items
        if isinstance(one, Real) and not isinstance(one, bool) and 0 <= float(str(one)) < 1e9
    ]
    return numbers if len(numbers) == len(items) == count else [], None


def check_place(name: str, place: Point, size: Sequence[int], seconds: float | None = None) -> None:
    """Refuse a place outside a photo of this size, or outside a clip that lasts so many seconds."""
    width, height = size
    if place.x >= width or place.y >= height:
        raise SkinsegError(
            f"{name} lies outside the picture, which is {width}×{height} when upright. "
            "Count pixels from its top left."
        )
    if place.seconds is not None and seconds is None:
        raise SkinsegError(f"{name} has a time, which only a clip can have. Drop the part from @.")
    if place.seconds is not None and seconds is not None and place.seconds > seconds:
        raise SkinsegError(
            f"{name} is after the clip's end at {seconds:.2f} s. Give an earlier time."
        )
