"""Skin-coloured things that are not skin, drawn onto crops. Pictures are float32 RGB, 0-255."""

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.training.refiner.camera import smooth_noise
from skinseg.training.refiner.recipe import RECIPE, log_uniform
from skinseg.training.refiner.recolour import GREY, blend, deceptive_colour


def add_pattern(picture: Array, skin: Array, random: Generator) -> Array:
    """Print copies of one polygon or star on what is not skin."""
    corners, radius = int(random.integers(3, 8)), log_uniform(random, RECIPE.shape_radius)
    angles = np.arange(2 * corners) * np.pi / corners
    radii = radius * np.resize([1, random.uniform(0.3, 1)], 2 * corners)
    shape = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    printed = np.zeros(skin.shape, np.uint8)
    for _ in range(random.integers(*RECIPE.shapes)):
        warped = shape @ random.normal(np.eye(2), 0.3) + random.uniform(0, len(skin), 2)
        cv2.fillPoly(printed, [warped.astype(np.int32)], [255], cv2.LINE_AA)
    clear = cv2.dilate(skin, np.ones((5, 5), np.uint8)) == 0
    alpha = (
        cv2.GaussianBlur(printed * np.float32(1 / 255), (0, 0), random.uniform(0.3, 1.2)) * clear
    )
    side, grey = len(skin), cv2.transform(picture, GREY)
    folds = smooth_noise(side, int(random.integers(5, 22)), random)
    weave = random.standard_normal(skin.shape, np.float32) * np.float32(random.uniform(0, 0.04))
    shading = ((grey + 40) / (grey.mean() + 40)) ** 0.2 * np.exp(RECIPE.folds * folds + weave)
    if random.random() < RECIPE.on_dark_cloth:
        cloth = np.clip(15 * (smooth_noise(side, 3, random) + 0.5), 0, 1) * _away_from(skin, 25)
        picture = blend(picture, cv2.transform(shading, random.uniform(5, 70, (3, 1))), cloth)
    colour = deceptive_colour(random)
    if random.random() < RECIPE.pale_print:
        colour = colour + (235 - colour) * random.uniform(0.3, 0.8)
    return blend(picture, cv2.transform(shading, colour[:, None]), alpha)


def add_stripes(picture: Array, skin: Array, random: Generator) -> Array:
    """Hang a striped cloth, such as a flag or a curtain, behind the skin."""
    side, angle = len(skin), random.normal(0, 0.6)
    rows, columns = np.indices(skin.shape, np.float32)
    across = columns * np.cos(angle) + rows * np.sin(angle)
    across += smooth_noise(side, 3, random) * random.uniform(0, 12)
    waves = np.sin(np.pi * across / log_uniform(random, RECIPE.stripe_width))
    colours = (deceptive_colour(random) for _ in range(2))
    first, second = (_folded_cloth(side, colour, random) for colour in colours)
    second *= np.float32(random.uniform(0.2, 1))
    cloth = blend(first, second, np.clip(0.5 + 6 * waves, 0, 1).astype(np.float32))
    extent = np.clip(15 * smooth_noise(side, 3, random), 0, 1)
    return blend(picture, cloth, extent * _away_from(skin, 15))


def _away_from(skin: Array, window: int) -> Array:
    """1 where a square with this side holds no skin, fading to 0 where it does."""
    near = cv2.blur(cv2.dilate(skin, np.ones((window, window), np.uint8)), (window // 5,) * 2)
    return np.asarray((1 - near).clip(0, 1))


def _folded_cloth(side: int, colour: Array, random: Generator) -> Array:
    folds = smooth_noise(side, int(random.integers(3, 10)), random)
    return cv2.transform(np.exp(0.5 * RECIPE.folds * folds), colour[:, None])


def ball(side: int, centre: Array, radius: float, random: Generator) -> tuple[Array, Array]:
    """Return the picture of a lit leather ball with seams, and its alpha."""
    y, x = (np.indices((side, side)) - centre[::-1, None, None]).astype(np.float32) / radius
    normals = np.dstack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))]).astype(np.float32)

    def facing(mean: tuple[float, float, float], spread: float) -> Array:
        direction = random.normal(mean, spread)
        return cv2.transform(normals, (direction / np.linalg.norm(direction))[None])

    ambient = random.uniform(0.35, 0.8)
    shading = ambient + (1.1 - ambient) * facing((0, -0.5, 1), 0.4).clip(0)
    for _ in range(random.integers(2, 5)):
        from_seam = np.abs(facing((0, 0, 0), 1) - random.uniform(0, 0.5)) * radius
        shading *= np.clip(from_seam - 0.02 * radius + 0.5, random.uniform(0.15, 0.5), 1)
    shading *= np.exp(smooth_noise(side, side // 2, random) * random.uniform(0, 0.05))
    colour = np.array(RECIPE.leather) * random.uniform(0.6, 1.2) * random.normal(1, 0.07, 3)
    alpha = np.clip((1 - np.hypot(x, y)) * radius, 0, 1).astype(np.float32)
    return cv2.transform(shading.astype(np.float32), colour[:, None]), alpha
