"""Colour and camera changes for training crops. Pictures are float32 RGB, 0-255."""

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array


def _colours(codes: str) -> Array:
    return np.array([list(bytes.fromhex(code)) for code in codes.split()], np.float32)


# The ten swatches of the Monk Skin Tone Scale (Monk, 2019).
_MONK = _colours("f6ede4 f3e7db f7ead0 eadaba d7bd96 a07e56 825c43 604134 3a312a 292420")
# Orange cloth, woods, leather, blond and red hair, pink, sand, brick, crust.
_LOOKALIKES = _colours(
    "e8772e d9622b c08a52 8b5a2b 6b3f22 a5673f d8b777 b9975b 9c4f28 e6a5a0 d9c3a0 b0563c d99a4e"
)
_GREY = np.full((1, 3), 1 / 3, np.float32)


def blend(below: Array, above: Array, alpha: Array) -> Array:
    return cv2.blendLinear(below, above, 1 - alpha, alpha)


def _scaled(picture: Array, gains: Array) -> Array:
    return cv2.transform(picture, np.diag(gains).astype(np.float32))


def _skin_tone(own: Array, random: Generator) -> Array:
    """A colour as light as a point on the Monk scale, with a hue between it and `own`."""
    place = random.uniform(1, 9)
    swatch = np.array([np.interp(place, range(10), channel) for channel in _MONK.T])
    mix = random.uniform(0.3, 1)
    hue = (own / own.mean()) ** mix * (swatch / swatch.mean()) ** (1 - mix)
    tone: Array = hue * swatch.mean() * random.uniform(0.85, 1.1) * random.normal(1, 0.025, 3)
    return np.asarray(tone * min(1.0, 240 / tone.max()))


def recolour_skin(picture: Array, skin: Array, own: Array, random: Generator) -> Array:
    own = np.maximum(own, 8)
    tone = _skin_tone(own, random)
    darkening = float(np.clip(1 - tone.mean() / own.mean(), -0.5, 0.8))
    shading = _scaled(picture, 1 / own)
    # Dark skin shows more contrast, and highlights in the colour of the light.
    changed = _scaled(cv2.pow(shading, 1 + darkening * random.uniform(0, 0.8)), tone)
    if darkening > 0:
        shine = np.maximum(cv2.transform(shading, _GREY) - 1.05, 0)
        changed += cv2.merge([np.minimum(shine * (darkening * random.uniform(0, 220)), 70)] * 3)
    with_lips = cv2.morphologyEx(skin, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    alpha = cv2.GaussianBlur(np.maximum(skin, 0.7 * with_lips), (0, 0), random.uniform(0.4, 1.2))
    return blend(picture, changed, np.minimum(alpha * 1.2, 1))


def recolour_other(picture: Array, skin: Array, random: Generator) -> Array:
    """Turn whatever resembles one non-skin pixel towards skin, wood, blond or orange."""
    for _ in range(4):
        row, column = random.integers(len(picture), size=2)
        if skin[row, column] == 0:
            break
    else:
        return picture
    smooth = cv2.blur(picture, (5, 5))
    key = smooth[row, column]
    difference = cv2.transform(smooth, np.column_stack([np.eye(3), -key]))
    distance = cv2.transform(np.square(difference), _GREY) / random.uniform(25, 90) ** 2
    alpha = np.exp(-np.square(np.minimum(distance, 4))) * (1 - skin)
    target = _LOOKALIKES[random.integers(len(_LOOKALIKES))] * random.normal(1, 0.05, 3)
    if random.random() < 0.4:
        target = _skin_tone(np.array([200.0, 145, 120]), random)
    elif random.random() < 0.15:
        target = random.uniform(20, 240, 3)
    shading = (cv2.transform(picture, _GREY) + 12) / (key.mean() + 12)
    contrast = 1.0 if key.mean() > 70 else random.uniform(0.4, 0.8)
    changed = cv2.transform(shading**contrast, target[:, None] * random.uniform(0.7, 1.1))
    return blend(picture, changed, alpha)


def photograph(picture: Array, random: Generator) -> Array:
    """Vary white balance, exposure, tone curve, focus, noise and compression; return 8 bits."""
    strength = random.choice([0.3, 1.0, 1.6], p=[0.3, 0.55, 0.15])
    warmth, tint, exposure, vividness, curve = strength * random.normal(
        0, [0.065, 0.025, 0.18, 0.2, 0.16]
    )
    gains = np.exp(np.array([warmth, tint, -warmth]) + exposure)
    saturation = np.exp(vividness)
    mixing = saturation * np.eye(3) + (1 - saturation) / 3
    balanced = cv2.transform(picture, mixing * gains)
    rgb: Array = cv2.convertScaleAbs(cv2.threshold(balanced, 0, 0, cv2.THRESH_TOZERO)[1])
    black = strength * random.normal(0, 9)
    levels = np.linspace(0, 1, 256) ** np.exp(curve) * (255 - black) + black
    rgb = cv2.LUT(rgb, np.clip(levels + 0.5, 0, 255).astype(np.uint8))
    focus = random.random()
    if focus < 0.3:
        blurred = cv2.GaussianBlur(rgb, (5, 5), random.uniform(0.5, 1.2))
        sharpening = -1.0 if focus < 0.15 else random.random()
        rgb = cv2.addWeighted(rgb, 1 + sharpening, blurred, -sharpening, 0)
    if random.random() < 0.25:
        noise = np.frombuffer(random.bytes(rgb.size), np.uint8).reshape(rgb.shape)
        level = random.uniform(0.01, 0.08)
        rgb = cv2.addWeighted(rgb, 1, noise, level, -127.5 * level)
    if random.random() < 0.3:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(40, 95))]
        encoded = cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), quality)[1]
        rgb = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR_RGB))
    return rgb
