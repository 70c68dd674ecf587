"""The pictures that the output types draw of an analysis."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from skinseg._lazy import lazy
from skinseg._types import Array, Bools
from skinseg.images import render
from skinseg.images.colour import strips
from skinseg.inference.analysis import Analysis
from skinseg.inference.matte import matte


@dataclass
class Selection:
    """The skin of an analysis after clean-up, or with `invert` everything else."""

    analysis: Analysis
    clean_up: render.CleanUp
    invert: bool = False

    @property
    def skin(self) -> Bools:
        """The mask of the skin after clean-up. It is never inverted."""
        return self._skin_levels > 127

    def skin_share(self) -> float:
        """Return the share of the photo that is skin, without the memory of a second mask."""
        levels = self._skin_levels
        return int(sum(np.count_nonzero(levels[s] > 127) for s in strips(levels))) / levels.size

    def levels(self) -> Array:
        """Return 255 where selected and 0 elsewhere, with values between only if feathered."""
        return self._selected(self._skin_levels)

    def probability(self) -> Array:
        """Return the probability as 0–255, where 128 and above is selected."""
        # The offset rounds one half itself down to 127, since the mask is where it tops one half.
        return self._selected(cv2.convertScaleAbs(self.analysis.probability, alpha=255, beta=-1e-5))

    def matte(self, bits: int = 8) -> Array:
        """Return the soft selection as unsigned integers of 8 or 16 bits."""
        photo, clean_up = self.analysis.photo, self.clean_up
        hard = replace(self, clean_up=replace(clean_up, feather=0)) if clean_up.feather else self
        shares = clean_up.feathered(matte(photo, hard.skin), photo.alpha)
        shares *= 2**bits - 1
        return self._selected(np.rint(shares, out=shares).astype(f"uint{bits}"))

    def overlay(self) -> Array:
        """Return the photo with the selection tinted."""
        return render.overlay(self.analysis.photo, self.levels())

    def cutout(self) -> Array:
        """Return the selection as RGBA, with the rest blank and transparent."""
        return render.cutout(self.analysis.photo, self.levels())

    @lazy
    def _skin_levels(self) -> Array:
        mask = self.analysis.mask
        del self.analysis.mask  # the clean-up overwrites it, so the analysis must forget it
        return self.clean_up.coverage(mask, self.analysis.photo.alpha)

    def _selected(self, skin_levels: Array) -> Array:
        return ~skin_levels if self.invert else skin_levels
