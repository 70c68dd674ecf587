"""Reading a photo in order to change it and save it again, with its own colours and depth."""

from typing import NamedTuple

import numpy as np

from skinseg._types import Array
from skinseg.images.photo import Photo, from_stored, turn
from skinseg.images.profiles import is_grey_profile, profile_for
from skinseg.images.stored import Stored


class Original(NamedTuple):
    photo: Photo  # as the model needs it
    pixels: Array  # upright H×W×3, of 8 or 16 bits
    alpha: Array | None  # as deep as the pixels, and 0 wherever the photo's is
    profile: bytes = b""  # an ICC profile of the pixels; empty for sRGB
    grey: bool = False  # it can be saved with one channel, and must be if its profile is grey


def original_of(stored: Stored, notes: list[str]) -> Original:
    """Keep the file's own values where a profile can describe them. CMYK and HDR become sRGB."""
    profile = None if stored.pixels.shape[2] == 4 else profile_for(stored.space)
    if profile == b"" and not stored.sixteen_bits:  # one copy of the pixels does for both
        photo = from_stored(stored, notes)
        return in_srgb(photo)._replace(grey=stored.grey and photo.alpha is None)
    photo = from_stored(stored._replace(pixels=stored.pixels.copy()), notes)
    grey = stored.grey and photo.alpha is None and (not profile or is_grey_profile(profile))
    if profile is None or (is_grey_profile(profile) and not grey):
        return in_srgb(photo)
    samples = stored.sixteen_bits() if stored.sixteen_bits else stored.pixels
    samples = turn(samples, 1 if stored.turned else stored.orientation)
    alpha = photo.alpha
    if alpha is not None and stored.sixteen_bits:
        deep = samples[..., 3] if samples.shape[2] == 4 else alpha * np.uint16(257)
        alpha = deep * (alpha > 0)  # the model does not look at what is transparent in 8 bits
    return Original(photo, np.ascontiguousarray(samples[..., :3]), alpha, profile, grey)


def in_srgb(photo: Photo) -> Original:
    return Original(photo, photo.rgb, photo.alpha)
