"""A redacted photo as a file, in the photo's own colours and depth where the format allows."""

import numpy as np

from skinseg._types import Array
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


def on_white(original: Original) -> Array:
    """Return the pixels of an 8-bit photo, with white showing through where it is transparent."""
    if original.alpha is None:
        return original.pixels
    mixed = 255 - (255 - original.pixels) * (original.alpha[..., None] / np.float32(255))
    return np.asarray(np.rint(mixed), np.uint8)


def encoded(original: Original, form: PhotoFormat, credits: Credits = NO_CREDITS) -> bytes:
    """Return the file, with as many channels as the photo has and the format allows."""
    pixels, alpha = original.pixels, original.alpha
    if alpha is None:
        pixels = np.ascontiguousarray(pixels[..., 0]) if original.grey and form.grey else pixels
    elif form.alpha:
        pixels = np.dstack([pixels, alpha])
    else:
        pixels = on_white(original)
    return encode_photo(pixels, form, original.profile, credits)
