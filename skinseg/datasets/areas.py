"""Polygons, runs and bitmaps as pixels."""

from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np
from PIL import Image, ImageDraw

from skinseg._types import Array, Bools
from skinseg.datasets.documents import Malformed
from skinseg.images.decode import open_image

MAX_POINTS = 20_000  # of one polygon
_MAX_CROSSINGS = 5_000_000  # of one polygon's edges with rows of pixels
_MAX_COORDINATE = 1e7


class Patch(NamedTuple):
    top: int
    left: int
    pixels: Bools


class Polygon(NamedTuple):
    points: Array  # n×2: x, y
    with_edge: bool = False  # LabelMe counts each pixel on the outline; COCO, the centres inside
    holes: tuple["Polygon", ...] = ()


Area: TypeAlias = Polygon | Patch


def polygon(points: Array, *, with_edge: bool = False) -> Polygon | None:
    """From x, y, x, y, … or from pairs. None for a point or a line."""
    if points.size % 2 or points.shape[1:] not in ((), (2,)):
        raise Malformed("a polygon's points are not pairs of x and y")
    points = points.reshape(-1, 2)
    if len(points) < 3:
        return None
    if len(points) > MAX_POINTS:
        raise Malformed(f"a polygon has over {MAX_POINTS:,} points")
    if np.abs(points).max() > _MAX_COORDINATE:
        raise Malformed("a polygon reaches millions of pixels beyond the photo")
    if 0 <= points.min() < points.max() <= 1 and (points % 1).any():
        raise Malformed("a polygon's points are shares of the photo's size, and must be pixels")
    return Polygon(points, with_edge)


def box_points(one: Array, other: Array) -> Array:
    """The corners of the upright box between two opposite corners."""
    return np.array([one, [other[0], one[1]], other, [one[0], other[1]]])


def ellipse_points(centre: Array, radii: Array | float) -> Array:
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    points: Array = centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])
    return points


def rotated(points: Array, degrees: float, centre: Array) -> Array:
    """The points turned clockwise about `centre`."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned: Array = centre + (points - centre) @ np.array([[cos, sin], [-sin, cos]])
    return turned


def from_picture(file: BinaryIO, height: int, width: int, name: str = "a shape's picture") -> Bools:
    """The marked pixels of a picture no larger than the photo: the opaque ones, or the bright.

    A grey picture goes by its levels, even if it calls its black transparent.
    """
    try:
        picture = open_image(file, (height + 1) * (width + 1) / 1e6)
        picture = picture.convert("L" if picture.mode == "L" else "RGBA")
    except Exception as error:  # decoders raise a dozen kinds on damaged data
        raise Malformed(f"{name} is damaged, or larger than the photo") from error
    levels = np.asarray(picture.getchannel(picture.mode[-1]))
    if levels.min() == 255:
        levels = np.asarray(picture.convert("L"))
    return np.asarray(levels > levels.max() // 2)


def from_runs(runs: Array, rows: int, columns: int) -> Bools:
    """Runs are off and on in turn, row by row."""
    if runs.ndim != 1 or (runs < 0).any() or (runs % 1).any() or runs.sum() != rows * columns:
        raise Malformed(f"a mask's run lengths do not add up to its {rows * columns} pixels")
    return np.repeat(np.arange(len(runs)) % 2 == 1, runs.astype(np.int64)).reshape(rows, columns)


def crossings(shape: Polygon, height: int) -> int:
    """About how often the outline crosses a row of the photo: the work of filling it."""
    rows = shape.points[:, 1].clip(0, height)
    return int(np.abs(rows - np.roll(rows, 1)).sum())


def patch(area: Area, height: int, width: int) -> Patch:
    """The part of `area` that lies on a photo of this size."""
    if isinstance(area, Patch):
        top, left = max(area.top, 0), max(area.left, 0)
        rest = area.pixels[top - area.top :, left - area.left :]
        return Patch(top, left, rest[: max(height - top, 0), : max(width - left, 0)])
    if crossings(area, height) > _MAX_CROSSINGS:
        raise Malformed("a polygon is too intricate to fill")
    start = np.floor(area.points.min(axis=0)).clip(0, (width, height)).astype(int)
    stop = np.floor(area.points.max(axis=0) + 1).clip(0, (width, height)).astype(int)
    columns, rows = map(int, stop - start)
    fill = _fill_with_edge if area.with_edge else _fill_centres
    pixels = fill(area.points - start, rows, columns)
    for hole in area.holes:
        top, left, cut = patch(hole._replace(points=hole.points - start), rows, columns)
        pixels[top : top + len(cut), left : left + cut.shape[1]] &= ~cut
    return Patch(int(start[1]), int(start[0]), pixels)


def _fill_with_edge(points: Array, rows: int, columns: int) -> Bools:
    sheet = Image.new("1", (columns, rows))
    ImageDraw.Draw(sheet).polygon(points.ravel().tolist(), fill=1)
    return np.array(sheet, dtype=np.bool_).reshape(rows, columns)


def _fill_centres(points: Array, rows: int, columns: int) -> Bools:
    """Each crossing of the outline flips the rest of its row.

    OpenCV and Pillow add the outline, which fattens a finger. scikit-image tests every pixel
    against every edge.
    """
    (x0, y0), (x1, y1) = points.T, np.roll(points, 1, axis=0).T
    first, last = np.ceil(np.sort([y0, y1], axis=0) - 0.5).clip(0, rows).astype(np.int64)
    counts = last - first
    edge = np.repeat(np.arange(len(points)), counts)
    row = np.arange(len(edge)) - (np.cumsum(counts) - counts - first)[edge]
    x = x0[edge] + (row + 0.5 - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    flips = np.zeros((rows, columns + 1), np.bool_)
    np.logical_xor.at(flips, (row, np.floor(x + 0.5).clip(0, columns).astype(np.int64)), True)
    return np.logical_xor.accumulate(flips[:, :-1], axis=1)
