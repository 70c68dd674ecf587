"""What every decoder gives, and the limits that it checks first."""

from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.colour import Space

MORE_FRAMES = (  # of a GIF, WebP or PNG
    "it has several frames; only the primary one is used. For an animation, use `skinseg video`."
)
MORE_PAGES = (
    "it has several frames or pages; only the primary one is used. Save each as a file of its own."
)
_LONGEST_SIDE = 1_000_000  # libpng writes no longer mask


class Stored(NamedTuple):
    """A picture before it is converted to sRGB and turned upright."""

    pixels: Array  # H×W×3 uint8, or H×W×4 for CMYK
    alpha: Array | None
    space: Space
    orientation: int
    turned: bool = False  # the decoder has already applied the orientation
    grey: bool = False  # the file has one colour channel
    sixteen_bits: Callable[[], Array] | None = None  # gives a 16-bit file's RGB or RGBA in full
    file: BinaryIO | None = None  # open while the picture is converted


def note_blank_end(coded: bytes, notes: list[str]) -> None:
    """Warn of the zeros of a broken-off download, which WebP, AV1 and HEVC decode silently."""
    zeros = len(coded) - len(coded.rstrip(b"\0"))
    if zeros > max(256, len(coded) // 20):
        notes.append(
            f"its data ends in {zeros} zeros, as after a broken-off download. "
            "Check that the photo looks whole."
        )


def check_size(width: int, height: int, max_megapixels: float) -> None:
    if min(width, height) < 1:
        raise ValueError(f"its header gives the size as {width}×{height}")
    megapixels = width * height / 1e6
    if megapixels > max_megapixels:
        raise SkinsegError(
            f"{width}×{height} is {megapixels:.4g} megapixels, over the limit of "
            f"{max_megapixels:g}. Shrink it, or raise `max_megapixels`."
        )
    if max(width, height) > _LONGEST_SIDE:
        raise SkinsegError(
            f"{width}×{height} has a side over the limit of {_LONGEST_SIDE:,} pixels. "
            "Shrink it, or cut it into parts."
        )
