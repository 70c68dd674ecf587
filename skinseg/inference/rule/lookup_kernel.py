"""The compiled lookup, for work that repays the import of Numba. Little-endian only."""

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array


def look_up_fours(bits: Array, pixels: Array, mask: Array) -> None:
    """The number of pixels must be a multiple of four."""
    words = pixels.reshape(-1).view(np.uint32)
    words.flags.writeable = False  # one signature, whatever the caller's array allows
    _look_up(bits.view(np.uint32), words, mask.view(np.uint32))


@kernel
def _bit(table: Array, colour: np.uint64) -> np.uint64:
    word = table[colour >> np.uint64(5) & np.uint64((1 << 19) - 1)]
    return np.uint64(word >> (colour & np.uint64(31))) & np.uint64(1)


@kernel
def _look_up(table: Array, words: Array, out: Array) -> None:
    # Three words hold four pixels, and one word takes their four answers.
    one, two, three = np.uint64(8), np.uint64(16), np.uint64(24)  # bytes, in bits
    for i in range(len(out)):
        a, b, c = np.uint64(words[3 * i]), np.uint64(words[3 * i + 1]), np.uint64(words[3 * i + 2])
        out[i] = (
            _bit(table, a)
            | _bit(table, a >> three | b << one) << one
            | _bit(table, b >> two | c << two) << two
            | _bit(table, c >> one) << three
        )
