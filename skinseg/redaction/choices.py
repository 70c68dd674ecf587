"""Whom to leave visible and what more to hide, and the file that holds that for a batch."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from skinseg.errors import SkinsegError, naming
from skinseg.images.files import read_text
from skinseg.places import (
    Box,
    Point,
    TimedBox,
    as_text,
    box_from,
    check_place,
    point_from,
    timed_box_from,
)

VERSION = 1
_EXAMPLE = '{"version": 1, "files": {"a.jpg": {"keep": ["80,62"], "hide": ["10,20,30,40"]}}}'


class Choices(NamedTuple):
    """Each field is a flag of `skinseg redact`, and a key in a file of choices."""

    keep: tuple[Point, ...] = ()
    hide: tuple[TimedBox, ...] = ()
    region: Box | None = None

    def with_those_of(self, other: "Choices | None") -> "Choices":
        """Return both together. If both have a region, it is the other's."""
        if other is None:
            return self
        return Choices(self.keep + other.keep, self.hide + other.hide, other.region or self.region)

    def check(self, size: Sequence[int], seconds: float | None = None) -> None:
        """Refuse what lies outside a photo of this size, or a clip that lasts so many seconds."""
        starts = [(f"the point {one}", one.x, one.y, one.seconds) for one in self.keep]
        starts += [(f"the box {one}", *one.box[:2], one.span and one.span[0]) for one in self.hide]
        starts += [(f"the region {as_text(one)}", *one[:2], None) for one in [self.region] if one]
        for name, x, y, time in starts:
            check_place(name, Point(x, y, time), size, seconds)


def read_choices(path: Path) -> dict[str, Choices]:
    """Return the choices for each file, by its real path. Names count from `path`'s folder."""
    try:
        document = json.loads(read_text(path), object_pairs_hook=lambda pairs: _unique(path, pairs))
    except (json.JSONDecodeError, RecursionError) as error:
        raise SkinsegError(
            f"{path}: this is not JSON ({error}). It should be like {_EXAMPLE}"
        ) from error
    with naming(path):
        version = document.get("version") if isinstance(document, dict) else None
        if type(version) not in (int, float) or version != VERSION:
            raise SkinsegError(
                f'its "version" is {json.dumps(version)}, and this skinseg reads {VERSION}. '
                "Correct it, or upgrade skinseg."
            )
        _check_keys(document, ("version", "files", "seal"))
        if not isinstance(files := document.get("files"), dict):
            raise SkinsegError(f'it has no object "files". It should be like {_EXAMPLE}')
        found: dict[str, Choices] = {}
        for name, entry in files.items():
            real = _real_path(path.parent, name)
            if real in found:
                raise SkinsegError(f"{name} is listed twice, under two names. Join its entries.")
            found[real] = _choices(name, entry)
    return found


def _real_path(folder: Path, name: str) -> str:
    """A name that leads nowhere is an error, since its boxes would silently not be hidden."""
    for spelling in (name, name.replace("\\", "/")):
        if os.path.isfile(source := os.path.join(folder, spelling)):
            return os.path.realpath(source)
    raise SkinsegError(
        f"it lists {name}, but {folder / name} is no file. Give each path from the folder of the "
        "choices, or remove the entry."
    )


def _choices(name: str, entry: Any) -> Choices:
    try:
        _check_keys(entry, Choices._fields)
        keep, hide, region = entry.get("keep", []), entry.get("hide", []), entry.get("region")
        if not (isinstance(keep, list) and isinstance(hide, list)):
            raise SkinsegError('"keep" and "hide" must be lists, as in ["80,62"].')
        points, boxes = tuple(map(point_from, keep)), tuple(map(timed_box_from, hide))
        return Choices(points, boxes, None if region is None else box_from(region))
    except SkinsegError as error:
        raise SkinsegError(f"in the entry of {name}, {error}") from error


def _check_keys(value: Any, known: tuple[str, ...]) -> None:
    if not isinstance(value, dict):
        raise SkinsegError(f"an object is missing. The file should be like {_EXAMPLE}")
    if unknown := value.keys() - known:
        names = ", ".join(f'"{key}"' for key in known if key != "seal")
        raise SkinsegError(f'"{min(unknown)}" is no key here. The keys are {names}.')


def _unique(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise SkinsegError(f'{path}: "{key}" stands twice in one object. Join the two.')
        found[key] = value
    return found
