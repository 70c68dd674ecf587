"""The compiled lookup, for work that repays the import of Numba. Little-endian only."""

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array

_RUN = 1024  # pixels; a multiple of four


def in_cubes(bits: Array) -> Array:
    """The table with 8 × 8 × 8 colours in each cache line, which neighbouring pixels then share."""
    return np.ascontiguousarray(bits.reshape(32, 8, 32, 8, 32).transpose(0, 2, 4, 1, 3)).ravel()


def look_up_in_cubes(cubes: Array, pixels: Array, mask: Array) -> None:
    channels = pixels.reshape(-1).view()
    channels.flags.writeable = False  # one signature, whatever the caller's array allows
    _look_up(cubes, channels, mask)


@kernel
def _look_up(cubes: Array, channels: Array, mask: Array) -> None:
    # The first loop and the last use vector instructions. The second moves whole words.
    places, fours = np.zeros(_RUN, np.uint32), np.empty(_RUN // 4, np.uint32)
    pairs, found, bit = places.view(np.uint64), fours.view(np.uint8), np.empty(_RUN, np.uint8)
    low, high = np.uint64(2**32 - 1), np.uint64(32)
    for start in range(0, len(mask), _RUN):
        rgb, out = channels[3 * start :], mask[start : start + _RUN]
        for i in range(len(out)):
            r, g, b = np.uint32(rgb[3 * i]), np.uint32(rgb[3 * i + 1]), np.uint32(rgb[3 * i + 2])
            places[i] = (b & 248) << 13 | (g & 248) << 8 | (r & 248) << 3 | (b & 7) << 3 | g & 7
            bit[i] = 1 << (r & 7)
        for i in range((len(out) + 3) // 4):
            first, second = pairs[2 * i], pairs[2 * i + 1]
            fours[i] = (
                cubes[first & low]
                | cubes[first >> high] << 8
                | cubes[second & low] << 16
                | cubes[second >> high] << 24
            )
        for i in range(len(out)):
            out[i] = found[i] & bit[i] != 0
