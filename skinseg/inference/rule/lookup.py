"""The paper's rule on whole images: one table lookup a pixel."""

import functools
import sys
from typing import TYPE_CHECKING

import cv2
import numpy as np

from skinseg._parallel import share
from skinseg._types import Array, Bools
from skinseg.inference.forking import no_forks

if TYPE_CHECKING:
    from skinseg.inference.rule.lookup_kernel import Kernel

_CHUNK = 1 << 16  # pixels; more leave the cache, and fewer make threads queue for the interpreter
_PART = 1 << 19  # pixels that a thread takes at a time


@functools.cache
def _kernel() -> "Kernel | None":
    if sys.byteorder != "little":
        return None
    try:
        with no_forks:  # a child would inherit the compiler's lock
            from skinseg.inference.rule.lookup_kernel import Kernel

            return Kernel()
    except (ImportError, OSError, RuntimeError):  # some systems forbid code made at run time
        return None


class Lookup:
    def __init__(self, bits: Array) -> None:
        """`bits` is a table of `tables.decisions`."""
        self._bits = bits
        self._arranged: Array | None = None

    def mask(self, rgb: Array, *, compiled: bool, threads: int) -> Bools:
        pixels = np.ascontiguousarray(rgb).reshape(-1, 3)
        mask = np.empty(len(pixels), np.uint8)
        kernel = _kernel() if compiled else None

        def work(start: int) -> None:
            colours, found = pixels[start : start + _PART], mask[start : start + _PART]
            done = kernel.look_up(self._kernel_table(), colours, found) if kernel else 0
            if done < len(found):
                self._vectorised(colours[done:], found[done:])

        share(work, range(0, len(pixels), _PART), threads)
        return mask.view(np.bool_).reshape(rgb.shape[:2])

    def _kernel_table(self) -> Array:
        if self._arranged is None:  # `cached_property` has a lock that a fork could inherit
            from skinseg.inference.rule.lookup_kernel import arranged

            self._arranged = arranged(self._bits)
        return self._arranged

    def _vectorised(self, pixels: Array, mask: Array) -> None:
        words = self._bits.view("<u4")
        for start in range(0, len(pixels), _CHUNK):
            chunk = pixels[None, start : start + _CHUNK]
            colours = cv2.cvtColor(chunk, cv2.COLOR_RGB2RGBA).view("<u4").ravel()
            places = colours & 31
            colours >>= 5
            colours &= (1 << 19) - 1
            found = words.take(colours, mode="wrap")
            found >>= places
            np.bitwise_and(found.astype(np.uint8), 1, out=mask[start : start + _CHUNK])
