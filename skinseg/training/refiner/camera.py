"""Other light and other cameras for training crops."""

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.training.refiner.recipe import RECIPE, log_uniform

_LUMA = 0.299, 0.587, 0.114


def photograph(picture: Array, random: Generator) -> Array:
    """Turn float32 RGB in 0-255 into an 8-bit photo of the same scene."""
    strength = RECIPE.strengths[random.integers(len(RECIPE.strengths))]
    rgb = _developed(_lit(picture, strength, random), strength, random)
    return _compressed(_noisy(_focused(rgb, random), random), random)


def as_thumbnail(rgb: Array, random: Generator) -> Array:
    """Shrink a square photo to a few dozen pixels, and enlarge it as the pipeline would."""
    side = round(log_uniform(random, RECIPE.thumbnail_side))
    tiny = _compressed(cv2.resize(rgb, (side, side), interpolation=cv2.INTER_AREA), random)
    return cv2.resize(tiny, rgb.shape[:2], interpolation=cv2.INTER_CUBIC)


def in_shadow(picture: Array, random: Generator) -> Array:
    """Cast a deep shadow, with hard or soft edges, on about half of a float32 picture."""
    noise = smooth_noise(len(picture), int(random.integers(3, 7)), random)
    depth = np.clip(0.5 + noise * log_uniform(random, RECIPE.shadow_hardness), 0, 1)
    coolness = random.normal(0.04, 0.07)
    gains = log_uniform(random, RECIPE.shadow_light) * np.exp([-coolness, 0, coolness])
    return picture * (1 + cv2.transform(depth, (gains - 1)[:, None]))


def hard_to_see(rgb: Array, random: Generator) -> Array:
    """Now and then make an 8-bit photo grey, hazy as behind glass, or dark and noisy."""
    if random.random() < RECIPE.grey:
        rgb = cv2.transform(rgb, np.exp(_toning(random))[:, None] * _LUMA)
    if random.random() < RECIPE.hazy:
        veil = random.uniform(*RECIPE.haze_level) * np.exp(random.normal(0, RECIPE.haze_tint, 3))
        share = random.uniform(*RECIPE.haze_share)
        rgb = cv2.transform(rgb, np.column_stack([(1 - share) * np.eye(3), share * veil]))
    return at_night(rgb, random) if random.random() < RECIPE.night else rgb


def at_night(rgb: Array, random: Generator) -> Array:
    """Darken an 8-bit photo, and add a sensor's noise, in grains of one or two pixels."""
    grains = len(rgb) // int(random.integers(1, 3))
    noise = cv2.resize(random.standard_normal((grains, grains, 3), np.float32), rgb.shape[:2])
    light, level = log_uniform(random, RECIPE.night_light), random.uniform(*RECIPE.night_noise)
    return cv2.convertScaleAbs(np.maximum(rgb * np.float32(light) + level * noise, 0))


def streak(length: float, random: Generator) -> Array:
    """The kernel of a motion blur over about `length` pixels, in any direction."""
    reach = round(min(length, RECIPE.longest_streak) / 2)
    line = np.zeros((2 * reach + 1,) * 2, np.float32)
    line[reach] = 1
    turn = cv2.getRotationMatrix2D((reach, reach), random.uniform(0, 180), 1)
    kernel = cv2.warpAffine(line, turn, line.shape)
    return np.asarray(kernel / kernel.sum())


def smooth_noise(side: int, bumps: int, random: Generator) -> Array:
    heights = random.standard_normal((bumps, bumps), np.float32)
    return cv2.resize(heights, (side, side), interpolation=cv2.INTER_CUBIC)


def _lit(picture: Array, strength: float, random: Generator) -> Array:
    spreads = RECIPE.warmth, RECIPE.tint, RECIPE.exposure, RECIPE.saturation
    warmth, tint, exposure, vividness = strength * random.normal(0, spreads)
    log_gains = np.array([warmth, tint, -warmth]) + exposure
    saturation = np.exp(vividness)
    mixing = saturation * np.eye(3) + (1 - saturation) / 3
    if random.random() < RECIPE.monochrome:
        mixing = np.tile(random.dirichlet(RECIPE.channel_mix), (3, 1))
        log_gains = exposure + _toning(random)
    elif random.random() < RECIPE.coloured_light:
        cast = random.normal(0, RECIPE.light_colour, 3)
        log_gains += cast - cast.max()
    if random.random() < RECIPE.dim:
        log_gains += np.log(log_uniform(random, RECIPE.dimming))
    if random.random() < RECIPE.uneven_light:
        shade = np.exp(RECIPE.unevenness * np.minimum(smooth_noise(len(picture), 3, random), 0.7))
        picture = picture * cv2.merge([shade] * 3)
    return cv2.transform(picture, np.exp(log_gains)[:, None] * mixing)


def _toning(random: Generator) -> Array:
    if random.random() >= RECIPE.toned:
        return np.zeros(3)
    sepia = np.array([0.7, 0, -1.3]) * random.uniform(*RECIPE.sepia) * (random.random() < 0.8)
    return np.asarray(sepia + random.normal(0, RECIPE.other_toning, 3))


def _developed(picture: Array, strength: float, random: Generator) -> Array:
    rgb = cv2.convertScaleAbs(np.maximum(picture, 0))
    log_gamma, black = strength * random.normal(0, [RECIPE.gamma, RECIPE.black_level])
    levels = np.linspace(0, 1, 256) ** np.exp(log_gamma) * (255 - black) + black
    return cv2.LUT(rgb, np.clip(levels + 0.5, 0, 255).astype(np.uint8))


def _focused(rgb: Array, random: Generator) -> Array:
    kind = random.random()
    if kind >= RECIPE.blurred + RECIPE.sharpened:
        return rgb
    blurred = cv2.GaussianBlur(rgb, (5, 5), random.uniform(*RECIPE.blur_radius))
    sharpening = -1.0 if kind < RECIPE.blurred else random.random()
    return cv2.addWeighted(rgb, 1 + sharpening, blurred, -sharpening, 0)


def _noisy(rgb: Array, random: Generator) -> Array:
    if random.random() >= RECIPE.noisy:
        return rgb
    noise = np.frombuffer(random.bytes(rgb.size), np.uint8).reshape(rgb.shape)
    level = random.uniform(*RECIPE.noise)
    return cv2.addWeighted(rgb, 1, noise, level, -127.5 * level)


def _compressed(rgb: Array, random: Generator) -> Array:
    if random.random() >= RECIPE.compressed:
        return rgb
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(*RECIPE.jpeg_quality))]
    encoded = cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), quality)[1]
    return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR_RGB))
