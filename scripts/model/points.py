"""Scores at single points of the validation photos: on limbs, hands, faces, clothes and balls.

points.csv is model-labelled. Landmarks proposed the points, and a model that looked at contact
sheets kept those that lie clearly on one thing, and named the dark-skinned people. The others
are "light" where the typology angle at their points is above 10°, and else "medium".
"""

import csv
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from scripts.model.photos import Item
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.parts import Part

TONES = ("dark", "medium", "light")
_PARTS = {"face": Part.FACE, "hand": Part.HANDS} | dict.fromkeys(("arm", "leg", "torso"), Part.BODY)
_ROWS: dict[str, tuple[str, ...]] = {
    f"{on}s": (on,) for on in ("arm", "leg", "torso", "hand", "face")
}
_ROWS["limbs"] = ("arm", "leg", "hand")


class Point(NamedTuple):
    photo: Item
    x: int
    y: int
    on: str  # what it lies on; a torso includes the neck
    tone: str


def read_points() -> list[Point]:
    with Path(__file__).with_name("points.csv").open(newline="") as file:
        return [
            Point(
                Item(row["set"], row["photo"]), int(row["x"]), int(row["y"]), row["on"], row["tone"]
            )
            for row in csv.DictReader(file)
        ]


def found_at(engine: Engine, points: list[Point]) -> Iterator[tuple[Point, int]]:
    """Yield the `Part` that is found at each point. Without parts, all skin counts as BODY."""
    for item, group in itertools.groupby(points, lambda point: point.photo):
        analysis = engine.analyse(Photo(item.rgb(), None, []))
        parts = analysis.parts if engine.has_parts else analysis.mask * Part.BODY
        yield from ((point, int(parts[point.y, point.x])) for point in group)


def report_points(engine: Engine) -> None:
    found = list(found_at(engine, read_points()))
    marked = [(point, part) for point, part in found if Part.FACE <= part <= Part.BODY]

    def share(things: tuple[str, ...], tones: tuple[str, ...]) -> str:
        hits, total = (
            sum(point.on in things and point.tone in tones for point, _ in results)
            for results in (marked, found)
        )
        return f"{hits / max(total, 1):6.1%} of {total:3}"

    print(f"Points marked {''.join(f'{tone:>15}' for tone in (*TONES, 'all'))}")
    for name, things in _ROWS.items():
        shares = [share(things, (tone,)) for tone in TONES] + [share(things, TONES)]
        print(f"    {name:11}", "  ".join(shares))
    print(f"    clothes {share(('clothes',), ('',))}; balls {share(('ball',), ('',))}")
    if engine.has_parts:
        on_skin = [(_PARTS[point.on], part) for point, part in found if point.on in _PARTS]
        print("Skin points given the right part:", _right(on_skin))
        for wanted in (Part.FACE, Part.HANDS, Part.BODY):
            print(f"    {wanted.name.lower()}: {_right([p for p in on_skin if p[0] == wanted])}")


def _right(pairs: list[tuple[Part, int]]) -> str:
    return f"{sum(wanted == part for wanted, part in pairs) / len(pairs):.1%} of {len(pairs)}"
