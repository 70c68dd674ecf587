"""The compiled lookup, for work that repays the import of Numba."""

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array

_BLOCK = 1024


def look_up_compiled(bits: Array, pixels: Array, mask: Array) -> None:
    channels = pixels.reshape(-1)
    channels.flags.writeable = False  # one signature, whatever the caller's array allows
    _look_up(bits.view(np.uint32), channels, mask)


@kernel
def _look_up(words: Array, channels: Array, mask: Array) -> None:
    # Apart, the first and last loops vectorise; only the table read is done pixel by pixel.
    colours, found = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK, np.uint32)
    for start in range(0, len(mask), _BLOCK):
        out = mask[start : start + _BLOCK]
        block = channels[3 * start : 3 * (start + len(out))]
        for i in range(len(out)):
            colours[i] = (
                np.uint32(block[3 * i])
                | np.uint32(block[3 * i + 1]) << np.uint32(8)
                | np.uint32(block[3 * i + 2]) << np.uint32(16)
            )
        for i in range(len(out)):
            found[i] = words[colours[i] >> np.uint32(5)]
        for i in range(len(out)):
            out[i] = np.uint32(found[i] >> (colours[i] & np.uint32(31))) & np.uint32(1)
