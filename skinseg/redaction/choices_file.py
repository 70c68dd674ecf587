"""The JSON file of a batch's choices, which a person types or the review page writes."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from skinseg.defaults import PARTS, REDACTION_STYLES
from skinseg.errors import SkinsegError, naming
from skinseg.images.files import read_text
from skinseg.places import box_from, point_from, timed_box_from
from skinseg.redaction.choices import Choices, Stroke

VERSION = 1
_EXAMPLE = '{"version": 1, "files": {"a.jpg": {"keep": ["80,62"], "hide": ["10,20,30,40"]}}}'
_WIDEST_STROKE = 30_000  # pixels; OpenCV draws no wider


class ChoicesFile(NamedTuple):
    options: dict[str, Any]  # any of "style", "part" and "head", for the whole batch
    entries: dict[str, dict[str, Any]]  # by name, as they are written
    names: dict[str, str]  # of the entries whose files exist, by those files' real paths

    def entry_of(self, source: str | Path) -> dict[str, Any]:
        return self.entries.get(self.names.get(os.path.realpath(source), ""), {})

    def missing(self) -> list[str]:
        return sorted(self.entries.keys() - self.names.values())


def read_choices(path: Path, *, missing_ok: bool = False) -> ChoicesFile:
    """Read and check the file. Its names count from its own folder."""
    try:
        document = json.loads(read_text(path), object_pairs_hook=lambda pairs: _unique(path, pairs))
    except SkinsegError:
        raise
    except (ValueError, RecursionError) as error:  # also a number of thousands of digits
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
        _check_keys(document, ("version", "options", "files", "seal"))
        if not isinstance(entries := document.get("files"), dict):
            raise SkinsegError(f'it has no object "files". It should be like {_EXAMPLE}')
        found = ChoicesFile(checked_options(document.get("options", {})), entries, {})
        for name, entry in entries.items():
            try:
                choices_in(entry)
            except SkinsegError as error:
                raise SkinsegError(f"in the entry of {name}, {error}") from error
            if (real := _real_path(path.parent, name)) and found.names.setdefault(
                real, name
            ) != name:
                raise SkinsegError(f"{name} is listed twice, under two names. Join its entries.")
        # The boxes of a misspelt name would silently not be hidden.
        if (missing := found.missing()) and not missing_ok:
            raise SkinsegError(
                f"it lists {missing[0]}, but {path.parent / missing[0]} is no file. Give each path "
                "from the folder of the choices, or remove the entry."
            )
    return found


def encode_choices(options: dict[str, Any], entries: dict[str, dict[str, Any]]) -> bytes:
    """Return the file, with one line for each photo."""
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(entries[name])}" for name in entries)
    start = f'{{\n "version": {VERSION},\n "options": {json.dumps(options)},\n'
    return f'{start} "files": {{\n{lines}\n }}\n}}\n'.encode()


def checked_options(options: Any) -> dict[str, Any]:
    _check_keys(options, ("style", "part", "head"))
    parts = options.get("part", [])
    if options.get("style", REDACTION_STYLES[0]) not in REDACTION_STYLES:
        raise SkinsegError(f'"style" must be one of {", ".join(REDACTION_STYLES)}.')
    if not isinstance(parts, list) or any(part not in PARTS for part in parts):
        raise SkinsegError(f'"part" must be a list of any of {", ".join(PARTS)}.')
    if not isinstance(options.get("head", False), bool):
        raise SkinsegError('"head" must be true or false.')
    return dict(options)


def choices_in(entry: Any) -> Choices:
    """Read one file's entry. "checked" is the review page's own note."""
    _check_keys(entry, (*Choices._fields, "checked"))
    keep, hide, paint = (entry.get(key, []) for key in ("keep", "hide", "paint"))
    if not all(isinstance(one, list) for one in (keep, hide, paint)):
        raise SkinsegError('"keep", "hide" and "paint" must be lists, as in ["80,62"].')
    return Choices(
        tuple(map(point_from, keep)),
        tuple(map(timed_box_from, hide)),
        None if entry.get("region") is None else box_from(entry["region"]),
        tuple(map(_stroke, paint)),
    )


def _stroke(value: Any) -> Stroke:
    _check_keys(value, Stroke._fields)
    places, width, erase = value.get("points"), value.get("width"), value.get("erase", False)
    points = list(map(point_from, places)) if isinstance(places, list) else []
    is_width = type(width) is int and 1 <= width <= _WIDEST_STROKE
    if not (is_width and isinstance(erase, bool) and {one.seconds for one in points} == {None}):
        raise SkinsegError('a stroke must be like {"points": ["10,20", "50,20"], "width": 16}.')
    return Stroke(tuple(one[:2] for one in points), width, erase)


def _real_path(folder: Path, name: str) -> str | None:
    sources = (os.path.join(folder, spelling) for spelling in (name, name.replace("\\", "/")))
    return next(map(os.path.realpath, filter(os.path.isfile, sources)), None)


def _check_keys(value: Any, known: tuple[str, ...]) -> None:
    if not isinstance(value, dict):
        raise SkinsegError(f"an object is missing. The file should be like {_EXAMPLE}")
    if unknown := value.keys() - known:
        names = ", ".join(f'"{key}"' for key in known if key not in ("seal", "checked"))
        raise SkinsegError(f'"{min(unknown)}" is no key here. The keys are {names}.')


def _unique(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise SkinsegError(f'{path}: "{key}" stands twice in one object. Join the two.')
        found[key] = value
    return found
