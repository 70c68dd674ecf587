"""A photo's skin, cut into small patches that each belong to one person."""

from typing import NamedTuple

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.images.cells import cell_means, cell_size, enlarged
from skinseg.inference.parts import Part

UNKNOWN_PART = 5  # skin, from a model or a saved mask that has no parts
_SKIN_PARTS = (Part.FACE, Part.HANDS, Part.BODY, UNKNOWN_PART)
_CELLS_ACROSS = 280
_SIDE = 5  # cells along a patch's side, at most
_AROUND = (13, 13)  # cells, whose colours beside the skin are a patch's surroundings


class Patches(NamedTuple):
    """The planes have a value for each cell. The rest have a row for each patch, in cells."""

    cell: int  # pixels along a cell's side
    plane: Array  # the number of each cell's patch, or -1
    colours: Array  # plane of mean RGB
    centre: Array  # x and y
    area: Array
    part: Array
    region: Array  # the number of the connected skin that it lies in
    limb: Array  # the number of the connected skin of its own part
    depth: Array  # how far it lies inside the skin
    colour: Array  # mean RGB
    surroundings: Array  # mean RGB of what is not skin nearby, which is often a sleeve

    def means(self, values: Array, groups: Array) -> Array:
        """Return for each patch the mean of `values` over its group, weighted by area."""
        return _means(values, groups, self.area)[groups]

    def borders(self) -> tuple[Array, Array]:
        """Return the patches on both sides of each cell's edge that lies between two."""
        plane = self.plane
        first = np.concatenate([plane[:, 1:].ravel(), plane[1:].ravel()])
        second = np.concatenate([plane[:, :-1].ravel(), plane[:-1].ravel()])
        between = (first != second) & (np.minimum(first, second) >= 0)
        first, second = first[between], second[between]
        return np.concatenate([first, second]), np.concatenate([second, first])


def patches_of(rgb: Array, parts: Array) -> Patches:
    """`parts` is the H×W map of `Part`. Every cell that holds any of its skin is in a patch."""
    cell = cell_size(parts.shape, _CELLS_ACROSS)
    shares = [cell_means((parts == part) * np.uint16(65535), cell) for part in _SKIN_PARTS]
    skin = np.any(shares, axis=0)
    part = np.take(_SKIN_PARTS, np.argmax(shares, axis=0)) * skin
    colours = cell_means(rgb, cell).astype(np.float32)
    limbs = np.zeros(skin.shape, np.int64)
    for one in _SKIN_PARTS:
        limbs += (_components(part == one) + limbs.max()) * (part == one)
    rows, columns = np.nonzero(skin)
    squares = rows // _SIDE * skin.shape[1] + columns // _SIDE
    _, first, number = np.unique(limbs[skin] * skin.size + squares, True, True)
    plane = np.full(skin.shape, -1, np.int32)
    plane[skin] = number
    other = (~skin).astype(np.float32)
    around = cv2.blur(colours * other[..., None], _AROUND)[skin]
    around /= cv2.blur(other, _AROUND)[skin][:, None] + 1e-3
    depth = cv2.distanceTransform(np.pad(skin, 1).view(np.uint8), cv2.DIST_L1, 3)[1:-1, 1:-1]
    ones = np.ones(len(number))
    return Patches(
        cell,
        plane,
        colours,
        centre=_means(np.column_stack([columns, rows]) + 0.5, number, ones),
        area=np.bincount(number),
        part=part[skin][first],
        region=_components(skin)[skin][first],
        limb=limbs[skin][first],
        depth=_means(depth[skin][:, None], number, ones)[:, 0],
        colour=_means(colours[skin], number, ones),
        surroundings=_means(around, number, ones),
    )


def spread(patches: Patches, values: Array, shape: tuple[int, ...]) -> Array:
    """Return a map of this shape in pixels, each with the value of the nearest patch."""
    skin = patches.plane >= 0
    # The labels number the cells of skin from 1, row by row.
    _, nearest = cv2.distanceTransformWithLabels(
        (~skin).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    cells = values[patches.plane[skin]][np.asarray(nearest, np.intp) - 1]
    return enlarged(cells, patches.cell, cv2.INTER_NEAREST_EXACT)[: shape[0], : shape[1]]


def _components(cells: Array) -> Array:
    return np.asarray(cv2.connectedComponents(cells.view(np.uint8))[1], np.int64)


def _means(values: Array, groups: Array, weights: Array) -> Array:
    total = np.maximum(np.bincount(groups, weights), 1e-9)
    return np.column_stack([np.bincount(groups, one * weights) / total for one in values.T])
