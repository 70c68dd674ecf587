"""Label Studio's own JSON, full or minimal: a list of tasks, each with one photo's regions."""

import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skinseg._types import Array
from skinseg.datasets.areas import (
    Area,
    Patch,
    box_points,
    ellipse_points,
    from_picture,
    polygon,
    rotated,
)
from skinseg.datasets.classes import LabelClass
from skinseg.datasets.documents import Malformed, base64_field, field, name_field, numbers, size
from skinseg.datasets.drawings import MAX_PHOTOS, Drawing, LabelFile, Shape
from skinseg.datasets.label_studio_brush import decode_brush
from skinseg.images.files import has_photo_suffix

NUMBERED_MASKS = (
    "these are Label Studio's brush masks, which carry task numbers and not the photos' names, so "
    'they cannot be paired. Export the project as "JSON" instead, and put that file beside the '
    "folder of photos."
)
_UNPAIRED = (
    "this is Label Studio's JSON, but none of the photos that it names is here. That export holds "
    'no photos: put them in images/ beside it, or export as "COCO with Images"'
)
_OUTLINE_KEYS = {"rle", "imageDataURL", "points", "vertices", "x"}

Region = dict[str, Any]  # a result's "value", with the photo's size


class _Annotation(NamedTuple):
    rank: tuple[bool, float, float]  # ground truth, when it was made, and its number
    regions: list[Region]


def is_label_studio(document: Any) -> bool:
    task = document[0] if isinstance(document, list) and document else document
    if not isinstance(task, dict):
        return False
    is_full = isinstance(task.get("data"), dict) and task.keys() & {"annotations", "completions"}
    return bool(is_full) or {"annotation_id", "annotator"} <= task.keys()


def read_label_studio(path: Path, document: Any) -> LabelFile:
    tasks = document if isinstance(document, list) else [document]
    if len(tasks) > MAX_PHOTOS:
        raise Malformed(f"it lists over {MAX_PHOTOS:,} photos")
    # The minimal form repeats a task for each of its annotations.
    annotations: dict[str, list[_Annotation]] = {}
    for task in tasks:
        if not isinstance(task, dict):
            raise Malformed("a Label Studio task is not an object")
        found = _annotations(task) if "data" in task else _minimal_annotations(task)
        photos = _photo_names(task, found)
        for key, name in photos.items():
            own = (one._replace(regions=_on_photo(one.regions, key, photos)) for one in found)
            annotations.setdefault(name, []).extend(own)
    drawings = [_drawing(path, name, group) for name, group in annotations.items()]
    notes = []
    if count := sum(len(group) > 1 for group in annotations.values()):
        notes.append(
            f"{path.name} has several annotations for {count:,} of its photos. The one marked as "
            "ground truth is used, or else the newest."
        )
    classes = {shape.label: None for drawing in drawings for shape in drawing.shapes}
    return LabelFile(list(classes), drawings, unpaired=_UNPAIRED, notes=notes)


def _photo_names(task: dict[str, Any], annotations: list[_Annotation]) -> dict[str, str]:
    """The task's photos, by the keys that the project's settings chose for them."""
    data = field(task, "data", dict) if "data" in task else task
    texts = {key: value for key, value in data.items() if isinstance(value, str)}
    keys = [key for key, value in texts.items() if key == "image" or _names_a_photo(value)]
    if not keys:
        raise Malformed("a Label Studio task names no photo")
    shown = {str(region.get("to_name")) for one in annotations for region in one.regions}
    if "image" in keys and shown == {"image"}:
        keys = ["image"]  # the others are only notes, such as a thumbnail's address
    return {key: name_field(data, key) for key in keys}


def _on_photo(regions: list[Region], key: str, photos: dict[str, str]) -> list[Region]:
    """A region names its photo's tag, which by custom has the name of the photo's key."""
    if len(photos) == 1:
        return regions
    if not all(str(region.get("to_name")) in photos for region in regions):
        raise Malformed(
            f"a task has several photos ({', '.join(photos)}), and a region does not say which it "
            "is on. Name each Image tag as its value, and export the full JSON"
        )
    return [region for region in regions if region["to_name"] == key]


def _rank(annotation: dict[str, Any], number: object) -> tuple[bool, float, float]:
    made = 0.0
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        time = datetime.fromisoformat(annotation.get("created_at", ""))
        made = time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return bool(annotation.get("ground_truth")), made, number if isinstance(number, int) else 0


def _names_a_photo(address: str) -> bool:
    return has_photo_suffix(address) or has_photo_suffix(address.partition("?")[0])


def _annotations(task: dict[str, Any]) -> list[_Annotation]:
    """Those that were not skipped."""
    key = "completions" if "completions" in task else "annotations"
    given = field(task, key, list) if key in task else []
    results = [(field(one, "result", list), one) for one in given]
    kept = [(result, one) for result, one in results if not one.get("was_cancelled")]
    return [_Annotation(_rank(one, one.get("id")), _regions(result)) for result, one in kept]


def _regions(results: list[Any]) -> list[Region]:
    """A region's outline and its class may come as two results with one id."""
    regions: dict[object, Region] = {}
    for at, result in enumerate(results):
        if isinstance(result, dict) and result.get("type") == "relation":
            continue
        value = field(result, "value", dict)
        key = result["id"] if isinstance(result.get("id"), str) else at
        known = regions.get(key, {})
        if any(known[name] != value[name] for name in known.keys() & value.keys() & _OUTLINE_KEYS):
            key, known = at, {}  # scripts give one id to many regions
        regions[key] = result | known | value
    return [region for region in regions.values() if region.keys() & _OUTLINE_KEYS]


def _minimal_annotations(task: dict[str, Any]) -> list[_Annotation]:
    regions = [
        {"from_name": key} | region
        for key, value in task.items()
        if isinstance(value, list)
        for region in value
        if isinstance(region, dict) and region.keys() & _OUTLINE_KEYS
    ]
    return [_Annotation(_rank(task, task.get("annotation_id")), regions)] if regions else []


def _drawing(path: Path, name: str, annotations: list[_Annotation]) -> Drawing:
    regions = max(reversed(annotations), key=lambda one: one.rank).regions if annotations else []
    shapes = [
        Shape(label, partial(_areas, region)) for region in regions for label in _classes(region)
    ]
    first = regions[0] if regions else {}
    shape = size(first.get("original_height"), first.get("original_width"))
    return Drawing(path, name, shape, shapes, upright=True, finished=bool(annotations))


def _classes(region: Region) -> Iterator[LabelClass]:
    """They stand under "brushlabels" or the like. A region without any has its tool's name."""
    keys = [key for key in region if key.endswith("labels") and region[key]]
    names = [name for key in keys for name in field(region, key, list)]
    for name in names or [region.get("from_name")]:
        yield LabelClass(name_field({"label": name}, "label"))


def _areas(region: Region, height: int, width: int) -> list[Area | None]:
    def in_pixels(*keys: str) -> Array:
        percent = numbers([region.get(key) for key in keys], f"a region's {' and '.join(keys)}")
        return _scaled(percent, height, width)

    if "rle" in region:
        return [Patch(0, 0, decode_brush(field(region, "rle", list), height, width))]
    if "imageDataURL" in region:
        encoded = {"imageDataURL": field(region, "imageDataURL", str).rpartition(",")[2]}
        pixels = from_picture(base64_field(encoded, "imageDataURL"), height, width)
        if pixels.shape != (height, width):
            raise Malformed("a bitmask does not have the size of its photo")
        return [Patch(0, 0, pixels)]
    if "points" in region:
        return [polygon(_scaled(numbers(region["points"], "a polygon's points"), height, width))]
    if "vertices" in region:
        raise Malformed("a region is a Label Studio vector, and those are not read")
    origin = in_pixels("x", "y")
    if "radiusX" in region:
        points = ellipse_points(origin, in_pixels("radiusX", "radiusY"))
    elif "height" in region:
        points = box_points(origin, origin + in_pixels("width", "height"))
    else:
        return [None]  # a key point
    degrees = numbers([region.get("rotation") or 0], "a region's rotation")
    if degrees.shape != (1,):
        raise Malformed("a region's rotation is not one number")
    return [polygon(rotated(points, degrees[0], origin))]


def _scaled(percent: Array, height: int, width: int) -> Array:
    if percent.shape[-1] != 2:
        raise Malformed("a region's points are not pairs of x and y")
    return np.asarray(percent * (width, height) / 100)
