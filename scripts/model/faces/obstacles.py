"""What comes between a face and the camera. Each function changes an 8-bit picture in place."""

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.training.refiner.recipe import log_uniform

_SURGICAL_MASKS = ((150, 195, 225), (235, 235, 240), (25, 25, 30), (130, 190, 180))


def wear(picture: Array, face: Array, random: Generator) -> None:
    """Draw a mask, a cap, dark glasses or a visor on an upright face, or two of them."""
    x, y, width, height = face

    def oval(across: float, down: float, wide: float, high: float, colour: Array) -> None:
        across, down, wide, high = random.normal([across, down, wide, high], 0.025)
        centre, axes = (x + across * width, y + down * height), (wide * width, high * height)
        outline = (centre, (abs(axes[0]), abs(axes[1])), random.normal(0, 5))
        cv2.ellipse(picture, outline, colour.tolist(), cv2.FILLED, cv2.LINE_AA)

    worn = random.choice(["mask", "cap", "mask cap", "glasses", "glasses cap", "visor"]).split()
    if "mask" in worn:
        usual = np.array(_SURGICAL_MASKS[random.integers(len(_SURGICAL_MASKS))])
        colour = usual if random.random() < 0.5 else _any_colour(random)
        oval(0.5, 0.8, 1.05, 0.54, colour)
        oval(0.5, 0.66, 1.0, 0.26, colour)
    if "cap" in worn:
        colour = _any_colour(random)
        oval(0.5, -0.03, 1.2, 0.62, colour)
        oval(0.5, 0.18, 1.35, 0.22, colour)
    if "glasses" in worn:
        colour = _any_colour(random) * 0.25
        oval(0.29, 0.4, 0.4, 0.2, colour)
        oval(0.71, 0.4, 0.4, 0.2, colour)
    if "visor" in worn:
        clear = picture.copy()
        oval(0.5, 0.5, 1.3, random.uniform(0.6, 1.2), _any_colour(random))
        opacity = random.uniform(0.3, 0.7)
        cv2.addWeighted(picture, opacity, clear, 1 - opacity, 0, picture)


def occlude(picture: Array, face: Array, other: Array, random: Generator) -> None:
    """Hide one side of a face behind an oval cut from `other`, a picture of the same size."""
    angle = random.uniform(0, 2 * np.pi)
    away = random.uniform(0.5, 0.8) * np.array([np.cos(angle), np.sin(angle)])
    centre, axes = face[:2] + face[2:] * (0.5 + away), face[2:] * random.uniform(0.8, 1.4, 2)
    hidden = np.zeros(picture.shape[:2], np.uint8)
    cv2.ellipse(hidden, (tuple(centre), tuple(axes), random.uniform(0, 180)), (1,), cv2.FILLED)
    cv2.copyTo(other, hidden, picture)


def rule_lines(picture: Array, face_side: float, random: Generator) -> None:
    """Bars, a mesh, or the wavy lines of a security print."""
    rows, columns = np.indices(picture.shape[:2], np.float32)
    period = max(3.0, face_side * log_uniform(random, (0.05, 0.7)))
    thickness = max(0.7, period * random.uniform(0.07, 0.33))
    first = random.choice([0, np.pi / 4, np.pi / 2, random.uniform(0, np.pi)])
    waviness = period * random.uniform(0.2, 1.5) * (random.random() < 0.35)
    cover = np.zeros_like(rows)
    for angle in (first, first + random.normal(np.pi / 2, 0.2))[: random.integers(1, 3)]:
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        along, across = columns * cos + rows * sin, rows * cos - columns * sin
        across += waviness * np.sin(along / (period * random.uniform(0.6, 3)))
        distance = np.abs(across / period - np.round(across / period)) * period
        cover = np.maximum(cover, np.clip(thickness / 2 + 0.5 - distance, 0, 1))
    cover = (cover * random.uniform(0.45, 1)).astype(np.float32)
    lines = cv2.merge([np.full(cover.shape, level, np.uint8) for level in _any_colour(random)])
    picture[:] = cv2.blendLinear(lines, picture, cover, 1 - cover)


def halftone(picture: Array, face_side: float, random: Generator) -> None:
    """Print in dots, with black ink or with three."""
    rows, columns = np.indices(picture.shape[:2], np.float32)
    frequency = 2 * np.pi / max(2.5, face_side * random.uniform(0.03, 0.1))
    grey, first = random.random() < 0.6, random.uniform(0, np.pi)
    inks = [cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)] if grey else cv2.split(picture)
    printed = []
    for number, ink in enumerate(inks):
        cos, sin = (float(frequency * wave(first + number / 2)) for wave in (np.cos, np.sin))
        screen = np.cos(columns * cos + rows * sin) + np.cos(rows * cos - columns * sin)
        printed.append(np.clip(128 + 2.5 * (ink - (128 + 60 * screen)), 15, 240))
    dots = cv2.GaussianBlur(np.dstack(printed), (3, 3), random.uniform(0.3, 0.9))
    picture[:] = np.atleast_3d(dots)


def letter(picture: Array, random: Generator) -> None:
    """Write a few letters, as on a banner or a shirt. Round ones are easily taken for faces."""
    text = "".join(random.choice(list("OQDBGSPRCaegod0689@&"), random.integers(1, 6)))
    scale, corner = log_uniform(random, (0.4, 3)), random.integers(len(picture), size=2).tolist()
    font, weight = int(random.integers(8)), max(1, round(scale * random.uniform(1, 5)))
    colour = _any_colour(random).tolist()
    cv2.putText(picture, text, corner, font, scale, colour, weight, cv2.LINE_AA)


def darken(picture: Array, random: Generator) -> None:
    """A badly underexposed shot, with a sensor's noise."""
    noise = random.standard_normal(picture.shape, np.float32) * random.uniform(0.5, 5)
    picture[:] = np.clip(picture * np.float32(log_uniform(random, (0.1, 0.45))) + noise, 0, 255)


def _any_colour(random: Generator) -> Array:
    grey, spread = random.uniform(0, 255), random.choice([8, 70])
    return np.asarray(np.clip(random.normal(grey, spread, 3), 0, 255).round())
