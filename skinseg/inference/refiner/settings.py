"""How a network is run. A model file keeps these beside its weights."""

from typing import NamedTuple


class Settings(NamedTuple):
    """The defaults are those of format 1, whose files hold none."""

    working_pixels: float = 512 * 384  # the area of the first pass
    distant_weight: float = 0.4  # of a pass at about half the size
    pixel_limit: float = 2.0  # the most that a pixel's colour moves the log odds of its cell
    # Each closer pass doubles the size. With none, the network need not tell where people are
    # and how large, and every level of detail gives the same passes.
    closer_passes: float = 0
    small_face: float = 32  # pixels of width, below which a closer pass counts
    own_colour_weight: float = 0  # of densities fitted to the photo's surest pixels
    edge_weight: float = 0  # of colour rules fitted to the log odds around each cell


LIMITS = Settings(4e6, 1, 100, 3, 1024, 10, 10)  # the largest that a file may give; the least is 0
