"""The paper's rule on whole images: one table lookup a pixel."""

import cv2
import numpy as np

from skinseg._parallel import in_parts
from skinseg._types import Array, Bools

_CHUNK = 1 << 16  # pixels; the temporaries stay in the cache
_PIXELS_A_THREAD = 400_000


def look_up(bits: Array, rgb: Array, *, compiled: bool, threads: int) -> Bools:
    """Read each pixel's bit from `tables.decisions`."""
    pixels = rgb.reshape(-1, 3)
    mask = np.empty(len(pixels), np.uint8)
    function = _look_up_vectorised
    if compiled:
        from skinseg.inference.rule.lookup_kernel import look_up_compiled as function

    def work(part: slice) -> None:
        function(bits, pixels[part], mask[part])

    in_parts(work, len(pixels), min(threads, 1 + len(pixels) // _PIXELS_A_THREAD))
    return mask.view(np.bool_).reshape(rgb.shape[:2])


def _look_up_vectorised(bits: Array, pixels: Array, mask: Array) -> None:
    words = bits.view("<u4")
    for start in range(0, len(pixels), _CHUNK):
        chunk = pixels[None, start : start + _CHUNK]
        colours = cv2.cvtColor(chunk, cv2.COLOR_RGB2RGBA).view("<u4").ravel()
        places = colours & 31
        colours >>= 5
        colours &= (1 << 19) - 1
        found = words.take(colours, mode="wrap")
        found >>= places
        np.bitwise_and(found.astype(np.uint8), 1, out=mask[start : start + _CHUNK])
