"""Whom to leave visible in a photo or a clip, and what more to hide."""

from collections.abc import Sequence
from typing import NamedTuple

from skinseg.places import Box, Point, TimedBox, as_text, check_place


class Stroke(NamedTuple):
    """A line of the review page's brush, which adds to the cover or takes from it."""

    points: tuple[tuple[int, int], ...]
    width: int
    erase: bool = False


class Choices(NamedTuple):
    """Each field is a key in a file of choices, and all but `paint` are flags of `redact`."""

    keep: tuple[Point, ...] = ()
    hide: tuple[TimedBox, ...] = ()
    region: Box | None = None
    paint: tuple[Stroke, ...] = ()

    def with_those_of(self, other: "Choices") -> "Choices":
        """Return both together. If both have a region, it is this one's."""
        keep, hide, paint = self.keep + other.keep, self.hide + other.hide, self.paint + other.paint
        return Choices(keep, hide, self.region or other.region, paint)

    def check(self, size: Sequence[int], seconds: float | None = None) -> None:
        """Refuse what lies outside a photo of this size, or a clip that lasts so many seconds."""
        starts = [(f"the point {one}", one.x, one.y, one.seconds) for one in self.keep]
        starts += [(f"the box {one}", *one.box[:2], one.span and one.span[0]) for one in self.hide]
        starts += [(f"the region {as_text(one)}", *one[:2], None) for one in [self.region] if one]
        for name, x, y, time in starts:
            check_place(name, Point(x, y, time), size, seconds)
