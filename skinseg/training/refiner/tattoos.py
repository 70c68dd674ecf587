"""Made-up tattoos for training crops. Pictures are float32 RGB, 0-255."""

import string

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.training.refiner.camera import smooth_noise
from skinseg.training.refiner.recipe import RECIPE, log_uniform
from skinseg.training.refiner.recolour import GREY, blend, scaled
from skinseg.training.refiner.views import cut, view_at

_INK = np.array([0.16, 0.22, 0.28])  # the share of red, green and blue that it lets through
_TILE = 128  # pixels


def add_tattoo(picture: Array, body: Array, motif: Array, random: Generator) -> Array:
    """Ink a drawing of the picture `motif` onto some of the skin where `body` is 1."""
    grey, blur = np.log(cv2.transform(motif, GREY) + 10), log_uniform(random, RECIPE.ink_line)
    detail = cv2.GaussianBlur(grey, (0, 0), 3 * blur) - cv2.GaussianBlur(grey, (0, 0), blur)
    lines = np.clip(detail / (np.abs(detail).mean() + 1e-3) - random.uniform(-0.3, 0.7), 0, 1)
    shading = np.clip(smooth_noise(len(grey), 14, random) * random.uniform(0, 0.5), 0, 0.7)
    extent = np.clip(3 * (smooth_noise(len(grey), 4, random) + random.uniform(0, 1)), 0, 1)
    ink = np.maximum(lines, shading) * extent * body * random.uniform(*RECIPE.ink_strength)
    return blend(picture, scaled(picture, _INK * random.normal(1, 0.08, 3)), ink.astype(np.float32))


def add_dense_tattoo(picture: Array, where: Array, face_width: float, random: Generator) -> Array:
    """Cover most of the skin where `where` is 1 with lettering, figures and shading."""
    side = len(where)
    scale = face_width * log_uniform(random, RECIPE.drawing_width) / _TILE
    view = view_at(side, np.full(2, _TILE / 2), scale, random.uniform(0, 360), random)
    drawing = cut(_drawing(random), view, side, cv2.BORDER_REFLECT)
    extent = np.clip(3 * (smooth_noise(side, 5, random) + random.uniform(0.3, 1.5)), 0, 1)
    ink = drawing * extent * where * random.uniform(*RECIPE.dense_ink_strength)
    gains = _INK ** random.uniform(0.7, 1.1) * random.normal(1, 0.06, 3)
    return blend(picture, scaled(picture, gains), ink.astype(np.float32))


def _drawing(random: Generator) -> Array:
    """A square tile of ink, 0-1."""
    lines, shading = np.zeros((2, _TILE, _TILE), np.uint8)
    stroke = int(random.integers(1, 3))
    for _ in range(random.integers(*RECIPE.figures)):
        x, y = random.integers(0, _TILE, 2).tolist()
        radius, kind = log_uniform(random, (4, 22)), random.random()
        if kind < 0.35:
            word = "".join(random.choice(list(string.ascii_letters), random.integers(2, 8)))
            font = int(random.integers(cv2.FONT_HERSHEY_SCRIPT_COMPLEX + 1))
            cv2.putText(lines, word, (x - 20, y), font, radius / 20, [255], stroke, cv2.LINE_AA)
        elif kind < 0.5:
            cv2.circle(lines, (x, y), round(radius / 2), [255], stroke, cv2.LINE_AA)
        else:
            corners = random.normal((x, y), radius / 2, (random.integers(3, 8), 2)).astype(np.int32)
            cv2.polylines(lines, [corners], True, [255], stroke, cv2.LINE_AA)
            cv2.fillPoly(shading, [corners], [random.uniform(0, 255)])
    wash = (smooth_noise(_TILE, 9, random) + random.uniform(-0.5, 1.5)) * random.uniform(0, 0.4)
    ink = np.maximum(np.maximum(lines, shading) / 255, wash.clip(0, 0.8)).astype(np.float32)
    return np.asarray(cv2.GaussianBlur(ink, (0, 0), random.uniform(0.3, 1.1)))
