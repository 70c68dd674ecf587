"""New colours for skin, and for what is not skin. Pictures are float32 RGB, 0-255."""

import colorsys
from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array, Bools
from skinseg.training.refiner.recipe import RECIPE


def _colours(codes: str) -> Array:
    return np.array([list(bytes.fromhex(code)) for code in codes.split()], np.float32)


# The ten swatches of the Monk Skin Tone Scale (Monk, 2019).
_MONK = _colours("f6ede4 f3e7db f7ead0 eadaba d7bd96 a07e56 825c43 604134 3a312a 292420")
# Orange cloth, woods, leather, blond and red hair, pink, sand, brick, crust, cream.
_LOOKALIKES = _colours(
    "e8772e d9622b c08a52 8b5a2b 6b3f22 a5673f d8b777 b9975b 9c4f28 e6a5a0 d9c3a0 b0563c d99a4e"
    " eed9b8"
)
GREY = np.full((1, 3), 1 / 3, np.float32)


def blend(below: Array, above: Array, alpha: Array) -> Array:
    return cv2.blendLinear(below, above, 1 - alpha, alpha)


def scaled(picture: Array, gains: Array) -> Array:
    return cv2.transform(picture, np.diag(gains).astype(np.float32))


def _skin_tone(own: Array, random: Generator) -> Array:
    """A colour as light as a point on the Monk scale, with a hue between it and `own`."""
    step = random.uniform(*RECIPE.monk_steps)
    swatch = np.array([np.interp(step, range(10), channel) for channel in _MONK.T])
    mix = random.uniform(0.3, 1)
    hue = (own / own.mean()) ** mix * (swatch / swatch.mean()) ** (1 - mix)
    tone: Array = hue * swatch.mean() * random.uniform(0.85, 1.1) * random.normal(1, 0.025, 3)
    return np.asarray(tone * min(1.0, 240 / tone.max()))


def recolour_skin(picture: Array, skin: Array, own: Array, random: Generator) -> Array:
    own = np.maximum(own, 8)
    tone = _skin_tone(own, random)
    darkening = float(np.clip(1 - tone.mean() / own.mean(), -0.5, 0.8))
    shading = scaled(picture, 1 / own)
    # Dark skin shows more contrast, and highlights in the colour of the light.
    changed = scaled(cv2.pow(shading, 1 + darkening * random.uniform(0, 0.8)), tone)
    if darkening > 0:
        shine = np.maximum(cv2.transform(shading, GREY) - 1.05, 0)
        changed += cv2.merge([np.minimum(shine * (darkening * random.uniform(0, 220)), 70)] * 3)
    with_lips = cv2.morphologyEx(skin, cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8))
    alpha = cv2.GaussianBlur(np.maximum(skin, 0.7 * with_lips), (0, 0), random.uniform(0.4, 1.2))
    return blend(picture, changed, np.minimum(alpha * 1.2, 1))


def recolour_other(
    picture: Array, skin: Array, colour: Callable[[Generator], Array], random: Generator
) -> Array:
    """Give whatever resembles one non-skin pixel a colour that `colour` draws."""
    allowed = skin == 0
    if random.random() < RECIPE.recoloured_near_skin:
        allowed &= cv2.dilate(skin, np.ones((41, 41), np.uint8)) > 0.5
        allowed &= cv2.dilate(skin, np.ones((9, 9), np.uint8)) == 0
    return recolour_like(allowed, picture, skin, colour, random)


def recolour_like(
    allowed: Bools,
    picture: Array,
    skin: Array,
    colour: Callable[[Generator], Array],
    random: Generator,
) -> Array:
    """The same, with the pixel picked from the allowed ones."""
    if not len(choices := np.flatnonzero(allowed)):
        return picture
    row, column = divmod(int(random.choice(choices)), len(picture))
    smooth = cv2.blur(picture, (5, 5))
    key = smooth[row, column]
    difference = cv2.transform(smooth, np.column_stack([np.eye(3), -key]))
    distance = (
        cv2.transform(np.square(difference), GREY) / random.uniform(*RECIPE.recoloured_spread) ** 2
    )
    alpha = np.exp(-np.square(np.minimum(distance, 4))) * (1 - skin)
    target = colour(random)
    shading = (cv2.transform(picture, GREY) + 12) / (key.mean() + 12)
    contrast = 1.0 if key.mean() > 70 else random.uniform(0.4, 0.8)
    changed = cv2.transform(shading**contrast, target[:, None] * random.uniform(0.7, 1.1))
    return blend(picture, changed, alpha)


def vivid_colour(random: Generator) -> Array:
    """Most are red, orange or yellow, beside which skin looks grey."""
    hue = random.uniform(*RECIPE.warm_hues if random.random() < RECIPE.vivid_warm else (0, 1))
    saturation, value = random.uniform(*RECIPE.vividness), random.uniform(*RECIPE.vivid_level)
    return np.array(colorsys.hsv_to_rgb(hue % 1, saturation, value))


def deceptive_colour(random: Generator) -> Array:
    """Most are those of skin, wood, blond hair or orange cloth."""
    if random.random() < RECIPE.recoloured_as_skin:
        return _skin_tone(np.array([200.0, 145, 120]), random)
    if random.random() < RECIPE.recoloured_as_anything:
        return random.uniform(20, 240, 3)
    return np.asarray(random.choice(_LOOKALIKES) * random.normal(1, 0.05, 3))
