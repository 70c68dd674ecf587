"""YOLO segmentation: a text file for each photo, with a class number and a polygon on each line.

Only the class names are taken from data.yaml. Its paths are never followed.
"""

import contextlib
import os
import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache, partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from skinseg.datasets.areas import Area, polygon
from skinseg.datasets.classes import LabelClass, folded
from skinseg.datasets.documents import (
    Malformed,
    collecting_faults,
    naming_faults,
    numbers,
    read_limited,
    whole,
)
from skinseg.datasets.drawings import MAX_SHAPES, Drawing, LabelFile, Shape
from skinseg.datasets.files import MASK_FOLDER, File
from skinseg.datasets.legends import MAX_CLASSES
from skinseg.errors import SkinsegError

_UNPAIRED = (
    "these are YOLO labels, but no photo has the name of one. Export as YOLO segmentation with "
    "the images, so that images/ stands beside labels/"
)
_BOXES = (
    "these YOLO labels are boxes alone, which do not say which pixels are skin. Export polygons, "
    "as YOLO segmentation or as COCO."
)
_NAME_LISTS = ("classes.txt", "obj.names")
_SUBSETS = re.compile(r"(train|val|valid|validation|test)\d*")
_LINE = re.compile(r"\s*\d\S*(\s+-?[\d.]\S*){4}")  # a class, and at least the numbers of a box
_BOX_NUMBERS = (4, 5)  # the fifth is a detector's confidence
_MAX_MEGABYTES = 10
_MAX_DEPTH = 20  # of brackets in YAML, whose parser slows down with each
_OVERHANG = 0.25  # of the photo's size: how far a point may lie outside it

Names = dict[int, str]
Rows = list[tuple[int, int, str]]  # each has its line number, its class, and the rest of its line


def read_yolo(
    texts: list[File], photo_stems: Collection[str], faults: list[str]
) -> dict[File, LabelFile]:
    """Read those of the text files that are YOLO labels."""
    rows: dict[File, Rows] = {}
    for file in _label_files(texts, photo_stems):
        with collecting_faults(file.path, faults):
            rows[file] = _rows(read_limited(file.path, _MAX_MEGABYTES))
    every_row = [row for group in rows.values() for row in group]
    if every_row and all(len(text.split()) in _BOX_NUMBERS for *_, text in every_row):
        faults.append(f"{next(iter(rows)).path.parent}: {_BOXES}")
        return {}
    used = sorted({number for _, number, _ in every_row})
    # With no names, a single class is skin, as a mask's single colour is.
    unnamed = {number: "skin" if len(used) == 1 else str(number) for number in used}

    @cache
    def classes_in(folder: Path) -> tuple[Path | None, dict[int, LabelClass]]:
        source, names = _find_names(folder) or (None, unnamed)
        return source, {number: LabelClass(name, number) for number, name in names.items()}

    contents = {}
    for file, group in rows.items():
        try:
            source, classes = classes_in(file.path.parent)
        except SkinsegError as error:
            faults.append(str(error))
            return {}
        with collecting_faults(file.path, faults):
            contents[file] = _label_file(file.path, group, classes, source)
    return contents


def background(photo: File, expected: Path) -> Drawing:
    """YOLO takes a photo without a label file to show none of the classes."""
    return Drawing(expected, photo.path.name, None, [], upright=True)


def _label_files(texts: list[File], photo_stems: Collection[str]) -> list[File]:
    """The text files that are labels, and not captions, split lists or notes."""
    texts = [file for file in texts if folded(file.path.name) not in _NAME_LISTS]
    like_labels = {file for file in texts if _starts_like_labels(file.path)}
    folders = {file.path.parent for file in like_labels}

    def is_label(file: File) -> bool:
        among_labels = file.path.parent in folders or "labels" in file.folders
        if file.stem in photo_stems:
            return among_labels
        has_place = not photo_stems or any(map(MASK_FOLDER.fullmatch, file.folders))
        return file in like_labels and has_place

    return list(filter(is_label, texts)) or [file for file in texts if file in like_labels]


def _starts_like_labels(path: Path) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        # Dropping these bytes reads the digits of UTF-16 too, and skips a byte-order mark.
        return bool(_LINE.match(file.read(1000).replace(b"\0", b"").decode("ascii", "ignore")))
    return False


def _rows(text: str) -> Rows:
    rows = []
    for line_number, line in enumerate(text.splitlines(), 1):
        if words := line.split(maxsplit=1):
            number = whole(words[0], f"the YOLO class on line {line_number}")
            rows.append((line_number, number, "".join(words[1:])))
        if len(rows) > MAX_SHAPES:
            raise Malformed(f"there are over {MAX_SHAPES:,} shapes on one photo")
    return rows


def _label_file(
    path: Path, rows: Rows, classes: dict[int, LabelClass], names: Path | None
) -> LabelFile:
    shapes = []
    for line_number, number, text in rows:
        if number not in classes:
            raise Malformed(f"line {line_number} has class {number}, which {names} does not name")
        shapes.append(Shape(classes[number], partial(_areas, line_number, text)))
    others = (names,) if names else ()
    drawing = Drawing(path, path.stem, None, shapes, upright=True, other_files=others)
    return LabelFile(list(classes.values()), [drawing], one_photo=True, unpaired=_UNPAIRED)


def _areas(line_number: int, text: str, height: int, width: int) -> list[Area | None]:
    values = numbers(text.split(), f"the points on line {line_number}")
    if len(values) in _BOX_NUMBERS:
        raise Malformed(f"the skin on line {line_number} is a box, and only polygons are read")
    if len(values) < 6 or len(values) % 2:
        raise Malformed(f"line {line_number} does not hold three or more pairs of x and y")
    if values.min() < -_OVERHANG or values.max() > 1 + _OVERHANG:
        raise Malformed(f"the points on line {line_number} must lie between 0 and 1")
    # As in YOLO's own training, points stand for whole pixels, and the outline counts.
    return [polygon((values.reshape(-1, 2) * (width, height)).round(), with_edge=True)]


def _find_names(folder: Path) -> tuple[Path, Names] | None:
    """The file that names the classes, and those names. As in Ultralytics, a YAML file wins."""
    files: list[Path] = []
    for place in _places(Path(os.path.abspath(folder))):
        with contextlib.suppress(OSError):  # a parent may be closed to listing
            files += sorted(place.iterdir(), key=lambda path: (path.name != "data.yaml", path.name))
    for path in filter(
        os.path.isfile, sorted(files, key=lambda one: folded(one.name) in _NAME_LISTS)
    ):
        with naming_faults(path):
            if names := _read_names(path):
                return path, names
    return None


def _places(folder: Path) -> Iterator[Path]:
    """The folders from the labels' own to the top of their set, in both usual layouts."""
    way_up = [folder, *folder.parents]
    at = next((at for at, one in enumerate(way_up) if folded(one.name) == "labels"), 0)
    yield from way_up[: at + 2]
    for top in way_up[at + 2 : at + 3]:  # as in train/labels, where a subset may have any name
        if _SUBSETS.fullmatch(folded(way_up[at].parent.name)) or os.path.isfile(top / "data.yaml"):
            yield top


def _read_names(path: Path) -> Names | None:
    if folded(path.name) in _NAME_LISTS:
        return _numbered(enumerate(read_limited(path, megabytes=1).strip().splitlines()))
    if path.suffix.lower() not in (".yaml", ".yml") or path.name.startswith("."):
        return None
    text = read_limited(path, megabytes=1)
    document = _parse_yaml(text) if "names" in text or path.name == "data.yaml" else None
    if (
        isinstance(document, dict)
        and "nc" in document
        and not document.keys() & {"names", "kpt_shape"}
    ):
        return None  # it counts its classes, and leaves them unnamed
    if not isinstance(document, dict) or "names" not in document:
        if path.name == "data.yaml":
            raise Malformed('it does not list the classes under "names"')
        return None
    if "kpt_shape" in document:
        raise Malformed("these are YOLO's labels of poses, and only its polygons are read")
    names = document["names"]
    if not isinstance(names, list | dict):
        raise Malformed('"names" must be a list, or give a name for each number')
    return _numbered(enumerate(names) if isinstance(names, list) else names.items())


def _parse_yaml(text: str) -> Any:
    import yaml

    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", text))
    if max(depths, default=0) > _MAX_DEPTH:
        raise Malformed("it is nested too deeply")
    try:
        # BaseLoader builds only text, lists and mappings. So a class named "no" stays a name, and
        # merge keys, which can grow without limit, are not expanded.
        return yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise Malformed(f"it is cut short or not YAML ({' '.join(str(error).split())})") from error
    except RecursionError as error:
        raise Malformed("it is nested too deeply") from error


def _numbered(entries: Iterable[tuple[Any, Any]]) -> Names:
    names = {whole(number, "a class's number"): name for number, name in entries}
    if not 0 < len(names) <= MAX_CLASSES or not all(isinstance(n, str) for n in names.values()):
        raise Malformed(f"it must list the names of 1 to {MAX_CLASSES:,} classes")
    return {number: n.encode(errors="replace").decode().strip() for number, n in names.items()}
