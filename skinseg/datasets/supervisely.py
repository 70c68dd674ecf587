"""Supervisely: ann/x.jpg.json holds the objects of img/x.jpg."""

import contextlib
import io
import zlib
from functools import partial
from pathlib import Path
from typing import Any

from skinseg.datasets.areas import Area, Patch, Polygon, box_points, from_picture, polygon
from skinseg.datasets.classes import LabelClass
from skinseg.datasets.documents import Malformed, base64_field, field, name_field, numbers, size
from skinseg.datasets.drawings import Drawing, LabelFile, Shape

_UNPAIRED = (
    "these are Supervisely's labels, but no photo has the name of one. Export in the Supervisely "
    "format with the images, so that img/ stands beside ann/"
)
_WITHOUT_AREA = ("point", "line", "polyline", "graph")


def is_supervisely(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and "size" in document
        and isinstance(document.get("objects"), list)
    )


def read_supervisely(path: Path, document: dict[str, Any]) -> LabelFile:
    if "frames" in document:
        raise Malformed("these are Supervisely's labels of a video, and only images are read")
    shapes = [
        Shape(LabelClass(name_field(shape, "classTitle")), partial(_areas, shape))
        for shape in document["objects"]
    ]
    extent = field(document, "size", dict)
    shape = size(extent.get("height"), extent.get("width"))
    drawing = Drawing(path, path.stem, shape, shapes, layered=True)
    return LabelFile([one.label for one in shapes], [drawing], one_photo=True, unpaired=_UNPAIRED)


def _areas(shape: dict[str, Any], height: int, width: int) -> list[Area | None]:
    # The first versions did not name the geometry.
    kind = name_field(shape, "geometryType") if shape.get("geometryType") else None
    if kind in _WITHOUT_AREA:
        return [None]
    if kind in ("bitmap", "alpha_mask") or (kind is None and shape.get("bitmap")):
        return [_bitmap(field(shape, "bitmap", dict), height, width)]
    if kind == "multipolygon":
        if not all(isinstance(part, dict) for part in field(shape, "parts", list)):
            raise Malformed("a multipolygon's part is not an object")
        return [_outlined(part, "polygon") for part in shape["parts"]]
    if kind not in ("polygon", "rectangle", None):
        raise Malformed(
            f"an object has Supervisely's geometry {kind[:80]!r}, and only bitmaps, polygons and "
            "rectangles are read"
        )
    return [_outlined(field(shape, "points", dict), kind)]


def _outlined(points: dict[str, Any], kind: str | None) -> Polygon | None:
    outline = numbers(points.get("exterior"), "an object's points")
    if kind != "polygon" and outline.shape == (2, 2):
        outline = box_points(*outline)
    elif kind == "rectangle":
        raise Malformed("a rectangle needs two points")
    rings = field(points, "interior", list) if points.get("interior") else []
    holes = (polygon(numbers(ring, "a hole's points"), with_edge=True) for ring in rings)
    area: Polygon | None = polygon(outline, with_edge=True)
    return area and area._replace(holes=tuple(filter(None, holes)))


def _bitmap(bitmap: dict[str, Any], height: int, width: int) -> Patch:
    origin = numbers(bitmap.get("origin"), "a bitmap's origin")
    if origin.shape != (2,):
        raise Malformed("a bitmap's origin is not a pair of x and y")
    data = base64_field(bitmap, "data").getvalue()
    with contextlib.suppress(zlib.error):  # some exports do not compress the PNG again
        # No PNG that fits the photo is longer, even if it is RGBA and not compressed at all.
        data = zlib.decompressobj().decompress(data, 5 * height * width + 100_000)
    return Patch(int(origin[1]), int(origin[0]), from_picture(io.BytesIO(data), height, width))
