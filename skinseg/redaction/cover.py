"""The area that a redaction covers: the faces, the skin, the gaps in it, and a margin."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.images.cells import cell_means, cell_size, enlarged
from skinseg.inference.faces.finder import Face
from skinseg.places import Box
from skinseg.redaction.choices import Stroke
from skinseg.redaction.ovals import Oval

# A region's size is the square root of its area. These are shares of that size.
_MARGIN = 0.1
_GAP = 0.25  # half the width of the widest gap that is closed, such as an eye or a pair of glasses
_LEAST_MARGIN = 5  # cells
_CELLS_ACROSS = 500


class Clearing(NamedTuple):
    """A kept face, from which any cover is taken off."""

    box: tuple[slice, slice]
    clear: Bools  # of that box


@dataclass(frozen=True)
class Cover:
    area: Bools  # H×W, all that is hidden
    ovals: Sequence[Oval] = ()  # the faces in that area, each of which is blurred at its own size

    def __or__(self, other: "Cover") -> "Cover":
        return Cover(self.area | other.area, [*self.ovals, *other.ovals])

    def changed(
        self,
        clearings: Sequence[Clearing],
        region: Box | None,
        strokes: Sequence[Stroke],
        boxes: Sequence[Box],
    ) -> "Cover":
        """Return the cover less the clearings, inside `region`, painted, and then with `boxes`."""
        if not (clearings or region or strokes or boxes):
            return self
        area, inside = np.zeros_like(self.area), rows_and_columns(region) if region else np.s_[:]
        area[inside] = self.area[inside]
        for box, clear in clearings:
            area[box] &= ~clear
        for points, width, erase in strokes:
            line = np.array([points[0], *points], np.int32)  # one point alone makes a dot
            cv2.polylines(area.view(np.uint8), [line], False, (int(not erase),), width)
        ovals = list(self.ovals)
        for one in boxes:
            (in_picture := area[rows_and_columns(one)]).fill(True)
            height, width = in_picture.shape
            # A box is likely a missed face, so it is blurred as coarsely as one.
            ovals.append(Oval.around(Face((one[0], one[1], width, height), 1)))
        return Cover(area, ovals)

    def share_of(self, box: Box) -> float:
        return float(self.area[rows_and_columns(box)].mean())


def rows_and_columns(box: Box) -> tuple[slice, slice]:
    x, y, width, height = box
    return slice(y, y + height), slice(x, x + width)


def overlap(box: Box, region: Box | None) -> bool:
    """Whether any of the box lies in the region. None stands for the whole picture."""
    return region is None or all(
        box[axis] < region[axis] + region[axis + 2] and region[axis] < box[axis] + box[axis + 2]
        for axis in (0, 1)
    )


def cover_of(skin: Array, ovals: Sequence[Oval] = ()) -> Cover:
    """Return the cover of the ovals and of all that is nonzero in `skin`. It errs on too much."""
    area = _with_margin(skin)
    for oval in ovals:
        oval.draw(area.view(np.uint8), 1)
    return Cover(area, ovals)


def touched_cells(area: Array) -> tuple[int, Bools]:
    """Return the side of a cell in pixels, and which cells hold a nonzero pixel."""
    cell = cell_size(area.shape, _CELLS_ACROSS)
    bands = (area[top : top + 64 * cell] != 0 for top in range(0, len(area), 64 * cell))
    return cell, np.vstack([cell_means(band * np.uint16(65535), cell) > 0 for band in bands])


def _with_margin(skin: Array) -> Bools:
    cell, touched = touched_cells(skin)
    regions = list(_grown_regions(touched))
    all_grown = np.zeros(touched.shape, np.bool_)
    for box, grown, _ in regions:
        all_grown[box] |= grown
    # Shrinking back by the gap leaves the margin, and closes the gaps in and between regions.
    depth, covered = _distance_to(~all_grown), np.zeros(touched.shape, np.uint8)
    for box, grown, gap in regions:
        covered[box][grown & (depth[box] > gap)] = 255
    area = enlarged(covered, cell)
    area >>= 7  # to 0 and 1 in place, since a copy would set the peak of memory
    return area.view(np.bool_)[: skin.shape[0], : skin.shape[1]]


def _grown_regions(skin: Bools) -> Iterator[tuple[tuple[slice, slice], Bools, float]]:
    """For each region, yield a box, the region in it grown by its margin and gap, and the gap."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(skin.view(np.uint8))
    for label, (left, top, width, height, area) in enumerate(boxes.tolist()[1:], 1):
        margin, gap = max(_LEAST_MARGIN, _MARGIN * math.sqrt(area)), _GAP * math.sqrt(area)
        reach = math.ceil(margin + gap)
        box = np.s_[
            max(0, top - reach) : top + height + reach, max(0, left - reach) : left + width + reach
        ]
        yield box, _distance_to(_with_holes_filled(labels[box] == label, area)) <= margin + gap, gap


def _with_holes_filled(region: Bools, area: int) -> Bools:
    """Fill the holes that are smaller than the region. A larger one is no part of a face."""
    outside = np.pad(~region, 1, constant_values=True)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(outside.view(np.uint8), connectivity=4)
    is_hole = boxes[:, cv2.CC_STAT_AREA] < area
    is_hole[labels[0, 0]] = False
    filled: Bools = region | is_hole[np.asarray(labels[1:-1, 1:-1], np.intp)]
    return filled


def _distance_to(area: Bools) -> Array:
    if not area.any():
        return np.full(area.shape, np.inf)
    distances = cv2.distanceTransform((~area).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    # Its last bit changes from run to run, which would decide a distance of just the margin.
    return np.asarray(distances - np.float32(1e-3))
