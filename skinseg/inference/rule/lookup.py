"""The paper's rule on whole images: one table lookup a pixel."""

import sys
from collections.abc import Callable
from functools import cached_property, partial

import cv2
import numpy as np

from skinseg._parallel import in_parts
from skinseg._types import Array, Bools

_CHUNK = 1 << 16  # pixels; more leave the cache, and fewer make threads queue for the interpreter
_PIXELS_A_THREAD = 400_000


class Lookup:
    def __init__(self, bits: Array) -> None:
        """`bits` is a table of `tables.decisions`."""
        self._bits = bits

    def mask(self, rgb: Array, *, compiled: bool, threads: int) -> Bools:
        pixels = rgb.reshape(-1, 3)
        mask = np.empty(len(pixels), np.uint8)
        function = self._compiled if compiled and sys.byteorder == "little" else self._vectorised
        parts = min(threads, 1 + len(pixels) // _PIXELS_A_THREAD)
        in_parts(lambda part: function(pixels[part], mask[part]), len(pixels), parts)
        return mask.view(np.bool_).reshape(rgb.shape[:2])

    @cached_property
    def _compiled(self) -> Callable[[Array, Array], None]:
        from skinseg.inference.rule.lookup_kernel import in_cubes, look_up_in_cubes

        return partial(look_up_in_cubes, in_cubes(self._bits))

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
