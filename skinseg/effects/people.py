"""What `--json` says of each person."""

from typing import TypedDict

import numpy as np

from skinseg._types import Array
from skinseg.effects.skin_colour import to_lab
from skinseg.places import Box


class Person(TypedDict):
    number: int
    box: Box  # around their skin
    skin_share: float  # of the photo
    skin_rgb: list[float]
    skin_lab: list[float]


def describe_people(rgb: Array, people: Array) -> list[Person]:
    """`people` is H×W, with the numbers from 1 to N."""
    rows, columns = np.nonzero(people)
    numbers = people[rows, columns]
    areas = np.bincount(numbers)
    sums = np.transpose([np.bincount(numbers, channel) for channel in rgb[rows, columns].T])
    starts, ends = np.full((2, len(areas)), people.size), np.zeros((2, len(areas)), np.intp)
    for axis, places in enumerate((columns, rows)):
        np.minimum.at(starts[axis], numbers, places)
        np.maximum.at(ends[axis], numbers, places + 1)
    described: list[Person] = []
    for number in np.flatnonzero(areas).tolist():
        x, y, width, height = map(int, (*starts[:, number], *(ends - starts)[:, number]))
        colour = (sums[number] / areas[number]).tolist()
        described.append(
            {
                "number": number,
                "box": (x, y, width, height),
                "skin_share": int(areas[number]) / people.size,
                "skin_rgb": colour,
                "skin_lab": to_lab(colour),
            }
        )
    return described
