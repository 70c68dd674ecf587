"""The ways to hide a covered area: blur, pixelate and fill. All work a band of rows at a time."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.defaults import REDACTION_STYLES
from skinseg.errors import SkinsegError
from skinseg.images.cells import cell_means, enlarged
from skinseg.redaction.cover import Cover, touched_cells

_BLOCKS_ACROSS = 4  # a region, whose width is taken as the square root of its area
_BLOCKS_ACROSS_A_FACE = 3
_SMALLEST_BLOCK = 8  # pixels
_BLUR_STEPS = 4  # the blur is computed at this many points across a block
_BLUR_SIGMA = 0.8  # blocks
_AROUND, _CORE = 1.4, 0.8  # times a face's oval: with the skin's margin, and the face alone
_BAND = 1 << 21  # pixels


def check_style(style: str) -> None:
    if style not in REDACTION_STYLES:
        raise SkinsegError(f"`style` must be one of {', '.join(REDACTION_STYLES)}; got {style!r}.")


def hide(pixels: Array, cover: Cover, style: str) -> None:
    """Overwrite what is covered of the H×W×3 `pixels`, which have 8 or 16 bits."""
    check_style(style)
    area = cover.area.view(np.uint8)
    if style == "fill":
        cv2.subtract(pixels, pixels, pixels, area)
        return
    cell, blocks = _block_sizes(cover)
    for block in np.unique(blocks[blocks > 0]).tolist():
        _, labels, boxes, _ = cv2.connectedComponentsWithStats((blocks == block).view(np.uint8))
        for label, (left, top, width, height, _) in enumerate((boxes * cell).tolist()[1:], 1):
            # Blocks line up with the photo's corner, so that they stay put from frame to frame.
            rows, columns = _whole_blocks(top, height, block), _whole_blocks(left, width, block)
            across = np.arange(pixels.shape[1])[columns] // cell
            for band, hidden in _hidden(pixels[rows, columns], block, style):
                down = np.arange(len(pixels))[rows][band] // cell
                own = labels[down[0] : down[-1] + 1, across[0] : across[-1] + 1] == label
                region = own[down - down[0]][:, across - across[0]] & area[rows, columns][band]
                target = pixels[rows, columns][band]
                cv2.copyTo(hidden[: len(down), : len(across)], np.ascontiguousarray(region), target)


def _block_sizes(cover: Cover) -> tuple[int, Array]:
    """Return the side of a cell, and the side of each cell's blocks. Both are in pixels.

    Each face has blocks of its own size, and so does each region of what is left.
    """
    cell, touched = touched_cells(cover.area)
    blocks = np.zeros(touched.shape, np.int32)
    rising = sorted(cover.ovals, key=lambda oval: oval.face_side)
    # Around the faces the smaller wins. On them the larger does, or its features would show.
    for scale, ovals in ((_AROUND, rising[::-1]), (_CORE, rising)):
        for oval in ovals:
            oval.draw(blocks, _block_size(oval.face_side / _BLOCKS_ACROSS_A_FACE), cell, scale)
    rest = touched & (blocks == 0)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(rest.view(np.uint8))
    sizes = [_block_size(cell * math.sqrt(area) / _BLOCKS_ACROSS) for area in boxes[:, -1]]
    return cell, np.where(rest, np.take(sizes, np.asarray(labels, np.intp)), blocks * touched)


def _block_size(wanted: float) -> int:
    """Return the block's side in pixels. It grows in steps, which keeps it steady in a clip."""
    stepped = 2 ** (math.ceil(2 * math.log2(max(_SMALLEST_BLOCK, wanted))) / 2)
    return _BLUR_STEPS * math.ceil(stepped / _BLUR_STEPS)


def _whole_blocks(start: int, length: int, block: int) -> slice:
    return slice(start // block * block, math.ceil((start + length) / block) * block)


def _hidden(pixels: Array, block: int, style: str) -> Iterator[tuple[slice, Array]]:
    """Yield bands of rows with their hidden pixels, which may reach past the picture's edge.

    The blur smooths the blocks' means. Unlike a plain blur, it keeps no finer detail to sharpen.
    """
    tall = block * math.ceil(_BAND / pixels.shape[1] / block)
    means = np.vstack(
        [cell_means(pixels[y : y + tall], block) for y in range(0, len(pixels), tall)]
    )
    method = cv2.INTER_LINEAR if style == "blur" else cv2.INTER_NEAREST_EXACT
    steps, step = enlarged(means, _BLUR_STEPS, method), block // _BLUR_STEPS
    if style == "blur":
        steps = cv2.GaussianBlur(steps, (0, 0), _BLUR_SIGMA * _BLUR_STEPS)
    count = math.ceil(_BAND / pixels.shape[1] / step)
    for first in range(0, math.ceil(len(pixels) / step), count):
        above = min(first, 1)  # one more row on each side lets the bands meet smoothly
        band = enlarged(steps[first - above : first + count + 1], step, method)
        yield slice(first * step, (first + count) * step), band[above * step :]
