"""A redacted photo as a file, in the photo's own colours and depth where the format allows."""

import numpy as np

from skinseg.images.credits import NO_CREDITS, Credits
from skinseg.images.original import Original, in_srgb
from skinseg.outputs.photos import PhotoFormat, encode_photo


def held_by(form: PhotoFormat, original: Original) -> Original:
    """Return the photo with its own values and profile if the format takes them, or as sRGB."""
    too_deep = original.pixels.dtype == np.uint16 and not form.sixteen_bits
    takes_profile = form.grey if original.grey else form.profile
    return (
        in_srgb(original.photo)
        if too_deep or (original.profile and not takes_profile)
        else original
    )


def encoded(original: Original, form: PhotoFormat, credits: Credits = NO_CREDITS) -> bytes:
    """Return the file, with as many channels as the photo has and the format allows."""
    pixels, alpha = original.pixels, original.alpha
    if alpha is None:
        pixels = np.ascontiguousarray(pixels[..., 0]) if original.grey and form.grey else pixels
    elif form.alpha:
        pixels = np.dstack([pixels, alpha])
    else:
        on_white = 255 - (255 - pixels) * (alpha[..., None] / np.float32(255))
        pixels = np.asarray(np.rint(on_white), np.uint8)
    return encode_photo(pixels, form, original.profile, credits)
