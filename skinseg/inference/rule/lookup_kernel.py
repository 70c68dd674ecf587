"""The compiled lookup, for work that repays the import of Numba."""

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array

_RUN = 1024  # pixels


def look_up_compiled(bits: Array, pixels: Array, mask: Array) -> None:
    channels = pixels.reshape(-1).view()
    channels.flags.writeable = False  # one signature, whatever the caller's array allows
    _look_up(bits, channels, mask)


@kernel
def _look_up(bits: Array, channels: Array, mask: Array) -> None:
    # In three loops, so that the first and the last can use vector instructions.
    places, shifts = np.empty(_RUN, np.uint32), np.empty(_RUN, np.uint8)
    for start in range(0, len(mask), _RUN):
        rgb, out = channels[3 * start :], mask[start : start + _RUN]
        for i in range(len(out)):
            red, green, blue = rgb[3 * i], rgb[3 * i + 1], rgb[3 * i + 2]
            places[i], shifts[i] = red >> 3 | green << 5 | blue << 13, red & 7
        for i in range(len(out)):
            out[i] = bits[places[i]]
        for i in range(len(out)):
            out[i] = out[i] >> shifts[i] & 1
