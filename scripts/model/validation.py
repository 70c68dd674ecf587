"""The validation sets: held-out photos, and harder ones made from them. All are seeded."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import cv2
import numpy as np

from scripts.model.anatomy import grown
from scripts.model.photos import items
from scripts.model.sets import LABELLED, NOBODY
from skinseg._types import Array, Bools

_NEARLY_ALL = 0.85  # of a close crop is skin
_CROP_SIDE = 512
_TINY_SIDES = (24, 32, 48, 56, 72)
_SHEETS = (4, 9, 18, 32, 50)  # photos on each
_SHEET_CELL = 560
_LIGHTS = {"dim": (0.3, 0.3, 0.3), "tungsten": (1, 0.72, 0.4), "blue": (0.55, 0.75, 1)}
_TONINGS = {"grey": (1, 1, 1), "sepia": (1.12, 0.95, 0.74)}
_LEAST_FACE = 24  # pixels of width, for a face's landmarks to be a fair label


class Case(NamedTuple):
    name: str
    rgb: Array
    skin: Bools
    other: Bools  # the two need not cover the photo


def _whole(name: str, rgb: Array, skin: Bools) -> Case:
    return Case(name, rgb, skin, ~skin)


@cache
def labelled(kind: str) -> list[Case]:
    found = items(kind, validation=True)
    return [_whole(f"{kind}/{item.path.stem}", item.rgb(), item.skin()) for item in found]


def _all_labelled() -> list[Case]:
    return [case for kind in LABELLED for case in labelled(kind)]


def close_crops() -> Iterator[Case]:
    """Squares of nearly all skin, enlarged."""
    for case in _squares_of_skin((256, 160, 96, 56)):
        rgb, skin = (
            cv2.resize(part, (_CROP_SIDE,) * 2) for part in (case.rgb, case.skin * np.float32(1))
        )
        yield _whole(case.name, rgb, skin > 0.5)


def _squares_of_skin(sides: Sequence[int]) -> Iterator[Case]:
    """From each labelled photo, a square of each of these sides, if it has so much skin."""
    random = np.random.default_rng(0)
    for case in _all_labelled():
        for side in sides:
            share = cv2.blur(
                case.skin.astype(np.float32), (side, side), borderType=cv2.BORDER_CONSTANT
            )
            corners = np.argwhere(
                share[side // 2 : -side // 2, side // 2 : -side // 2] > _NEARLY_ALL
            )
            if len(corners):
                top, left = random.choice(corners)
                square = np.s_[top : top + side, left : left + side]
                yield _whole(f"{case.name} ({side} px)", case.rgb[square], case.skin[square])


def tiny_crops() -> Iterator[Case]:
    """The close crops, reduced to a few dozen pixels."""
    for case, side in zip(close_crops(), itertools.cycle(_TINY_SIDES)):
        rgb, skin = (
            cv2.resize(part, (side, side), interpolation=cv2.INTER_AREA)
            for part in (case.rgb, case.skin * np.float32(1))
        )
        yield _whole(f"{case.name} at {side} px", rgb, skin > 0.5)


def tiny_crops_of_nobody() -> Iterator[Case]:
    random, sides = np.random.default_rng(0), itertools.cycle(_TINY_SIDES)
    for case in itertools.chain(*map(without_people, NOBODY)):
        top, left = random.integers(np.subtract(case.skin.shape, side := next(sides)))
        square = np.s_[top : top + side, left : left + side]
        yield _whole(f"{case.name} ({side} px)", case.rgb[square], case.skin[square])


def monochrome() -> Iterator[Case]:
    for index, case in enumerate(_all_labelled()):
        name, toning = list(_TONINGS.items())[index % len(_TONINGS)]
        grey = cv2.cvtColor(case.rgb, cv2.COLOR_RGB2GRAY)[..., None]
        yield case._replace(name=f"{case.name} ({name})", rgb=eight_bits(grey * toning))


def other_light() -> Iterator[Case]:
    random = np.random.default_rng(0)
    for index, case in enumerate(_all_labelled()):
        name, gains = list(_LIGHTS.items())[index % len(_LIGHTS)]
        rgb = eight_bits(case.rgb * gains + random.normal(0, 3, case.rgb.shape))
        yield case._replace(name=f"{case.name} ({name})", rgb=rgb)


def eight_bits(values: Array) -> Array:
    return np.asarray(np.rint(values).clip(0, 255), np.uint8)


@cache
def _sheet_photos() -> list[list[Case]]:
    """Street and group photos, where people are small already, at the size of a sheet's cell."""
    random, pool = np.random.default_rng(0), []
    for case in labelled("street") + labelled("groups"):
        scale = _SHEET_CELL / max(case.skin.shape)
        rgb, skin = (
            cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            for part in (case.rgb, case.skin * np.float32(1))
        )
        pool.append(_whole(case.name, rgb, skin > 0.5))
    return [[pool[i] for i in random.permutation(len(pool))[:count]] for count in _SHEETS]


def sheets() -> Iterator[Case]:
    for photos in _sheet_photos():
        columns = math.ceil(math.sqrt(len(photos)))
        shape = _SHEET_CELL * math.ceil(len(photos) / columns), _SHEET_CELL * columns
        rgb, skin = np.full((*shape, 3), 128, np.uint8), np.zeros(shape, bool)
        for index, case in enumerate(photos):
            top, left = _SHEET_CELL * np.array(divmod(index, columns))
            cell = np.s_[top : top + case.skin.shape[0], left : left + case.skin.shape[1]]
            rgb[cell], skin[cell] = case.rgb, case.skin
        yield _whole(f"sheet of {len(photos)}", rgb, skin)


def sheets_photo_by_photo() -> list[Case]:
    return [case for photos in _sheet_photos() for case in photos]


def without_people(kind: str) -> Iterator[Case]:
    for item in items(kind, validation=True):
        rgb = item.rgb()
        yield _whole(f"{kind}/{item.path.stem}", rgb, np.zeros(rgb.shape[:2], bool))


def beside_people() -> Iterator[Case]:
    """Everyday scenes, outside the people's outlines."""
    for item in items("scenes", validation=True):
        other = ~grown(item.outlines(), 4)
        yield Case(f"scenes/{item.path.stem}", item.rgb(), np.zeros_like(other), other)


def by_landmarks(kind: str) -> Iterator[Case]:
    """Cheeks and nose are skin; eyes, brows and lips are not."""
    for item in items(kind, validation=True):
        anatomy = item.anatomy()
        if len(anatomy.meshes) and (anatomy.face_width or 0) >= _LEAST_FACE:
            yield Case(f"{kind}/{item.path.stem}", item.rgb(), anatomy.cheeks(), anatomy.features())


SETS: dict[str, Callable[[], Iterable[Case]]] = {
    **{kind: partial(labelled, kind) for kind in LABELLED},
    "close crops": close_crops,
    "tiny crops": tiny_crops,
    "tiny crops as cut": partial(_squares_of_skin, (24, 48, 72)),
    "tiny crops of nobody": tiny_crops_of_nobody,
    "monochrome": monochrome,
    "other light": other_light,
    "sheets": sheets,
    "sheets, one by one": sheets_photo_by_photo,
    **{kind: partial(without_people, kind) for kind in NOBODY},
    "beside people": beside_people,
    **{kind: partial(by_landmarks, kind) for kind in ("portraits", "workers")},
}
