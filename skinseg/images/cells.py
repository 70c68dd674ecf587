"""Working on a reduced copy of a photo, in which each square cell of pixels is one value."""

import math

import cv2

from skinseg._types import Array


def cell_size(shape: tuple[int, ...], cells_across: int) -> int:
    """Return the side in pixels at which a photo has about `cells_across` squared cells."""
    return max(1, round(math.sqrt(shape[0] * shape[1]) / cells_across))


def cell_means(pixels: Array, cell: int) -> Array:
    """Return the mean of each cell. The last row and column are repeated to fill their cells."""
    height, width = pixels.shape[:2]
    rows, columns = math.ceil(height / cell), math.ceil(width / cell)
    if height % cell or width % cell:
        below, right = rows * cell - height, columns * cell - width
        pixels = cv2.copyMakeBorder(pixels, 0, below, 0, right, cv2.BORDER_REPLICATE)
    return cv2.resize(pixels, (columns, rows), interpolation=cv2.INTER_AREA)


def enlarged(cells: Array, cell: int, interpolation: int = cv2.INTER_LINEAR) -> Array:
    """Return `cell` by `cell` pixels for each cell."""
    size = cells.shape[1] * cell, cells.shape[0] * cell
    return cv2.resize(cells, size, interpolation=interpolation)
