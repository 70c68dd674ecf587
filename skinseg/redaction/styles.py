"""The ways to hide a covered area: blur, pixelate and fill."""

import math

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.defaults import REDACTION_STYLES
from skinseg.errors import SkinsegError
from skinseg.images.cells import cell_means, enlarged

_BLOCKS_ACROSS = 4  # a region, whose width is taken as the square root of its area
_SMALLEST_BLOCK = 8  # pixels
_BLUR_STEPS = 4  # the blur is computed at this many points across a block
_BLUR_SIGMA = 0.8  # blocks


def check_style(style: str) -> None:
    if style not in REDACTION_STYLES:
        raise SkinsegError(f"`style` must be one of {', '.join(REDACTION_STYLES)}; got {style!r}.")


def hide(pixels: Array, cover: Bools, style: str) -> Array:
    """Return a copy of the H×W×3 `pixels`, of 8 or 16 bits, that differs only under `cover`."""
    check_style(style)
    result = pixels.copy()
    if style == "fill":
        cv2.copyTo(np.zeros_like(pixels), cover.view(np.uint8), result)
        return result
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(cover.view(np.uint8))
    for label, (left, top, width, height, area) in enumerate(boxes.tolist()[1:], 1):
        block = _block_size(area)
        # Blocks line up with the photo's corner, so that they stay put from frame to frame.
        box = np.s_[_whole_blocks(top, height, block), _whole_blocks(left, width, block)]
        region = labels[box] == label
        hidden = (_blurred if style == "blur" else _pixelated)(pixels[box], block)
        cv2.copyTo(hidden[: len(region), : region.shape[1]], region.view(np.uint8), result[box])
    return result


def _block_size(area: int) -> int:
    """Return the block's side in pixels. It grows in steps, which keeps it steady in a clip."""
    wanted = max(_SMALLEST_BLOCK, math.sqrt(area) / _BLOCKS_ACROSS)
    stepped = 2 ** (math.ceil(2 * math.log2(wanted)) / 2)
    return _BLUR_STEPS * math.ceil(stepped / _BLUR_STEPS)


def _whole_blocks(start: int, length: int, block: int) -> slice:
    return slice(start // block * block, math.ceil((start + length) / block) * block)


def _pixelated(pixels: Array, block: int) -> Array:
    return enlarged(cell_means(pixels, block), block, cv2.INTER_NEAREST_EXACT)


def _blurred(pixels: Array, block: int) -> Array:
    """Smooth the blocks' means. Unlike a plain blur, this keeps no finer detail to sharpen."""
    steps = enlarged(cell_means(pixels, block), _BLUR_STEPS)
    smooth = cv2.GaussianBlur(steps, (0, 0), _BLUR_SIGMA * _BLUR_STEPS)
    return enlarged(smooth, block // _BLUR_STEPS)
