"""Random training crops: people at many scales, on their own and on borrowed backgrounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.inference.refiner.features import MOST_ENLARGEMENT, WORKING_PIXELS
from skinseg.training.refiner.examples import Example, Source
from skinseg.training.refiner.recolour import blend, photograph, recolour_other, recolour_skin

Item = TypeVar("Item")


def _log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _one_of(items: Sequence[Item], random: Generator) -> Item:
    return items[int(random.integers(len(items)))]


def _view(size: int, centre: Array, scale: float, turn: float, random: Generator) -> Array:
    """The affine map that puts `centre` in the middle of a crop, mirrored half the time."""
    angle = np.radians(turn)
    stretch = np.exp(random.normal(0, 0.06))
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = scale * rotation * [random.choice([-1, 1]) * stretch, 1 / stretch]
    return np.column_stack([linear, (size - 1) / 2 - linear @ centre])


def _warp(picture: Array, view: Array, size: int, border: int = cv2.BORDER_CONSTANT) -> Array:
    return cv2.warpAffine(picture, view, (size, size), borderMode=border)


def _cut(picture: Array, view: Array, size: int, border: int = cv2.BORDER_CONSTANT) -> Array:
    """Warp to a float32 crop, oversampled where it shrinks so that it does not alias."""
    if np.hypot(*view[0, :2]) > 0.68:
        return _warp(picture, view, size, border).astype(np.float32)
    doubled = _warp(picture, 2 * view + [0, 0, 0.5], 2 * size, border)
    return cv2.resize(doubled, (size, size), interpolation=cv2.INTER_AREA).astype(np.float32)


def _cut_planes(example: Example, view: Array, size: int, border: int) -> list[Array]:
    planes = cv2.split(_warp(example.planes, view, size, border))
    return [plane * np.float32(1 / 255) for plane in planes]


@dataclass(frozen=True)
class Cropper:
    sources: Sequence[Source]
    scenes: Sequence[Array] = ()  # RGB pictures with no people
    objects: Sequence[Array] = ()  # RGBA cut-outs that are not people
    empty_share: float = 0.16  # of the crops, which show no chosen person

    def crop(self, size: int, random: Generator) -> tuple[Array, Array, Array]:
        """Return 8-bit RGB, the share of skin in each pixel, and the trust in that label."""
        if random.random() < self.empty_share:
            picture, skin, trust = self._background(size, random)
            for _ in range(random.choice(3, p=[0.3, 0.4, 0.3])):
                picture, skin, trust = self._with_object(picture, skin, trust, random)
        else:
            picture, skin, trust = self._person(size, random)
            if random.random() < 0.08:
                picture, skin, trust = self._with_object(picture, skin, trust, random)
        if random.random() < 0.3:
            picture = recolour_other(picture, skin, random)
        return photograph(picture, random), skin, trust

    def _pick(self, random: Generator, *, as_ground: bool = False) -> tuple[Source, Example]:
        shares = np.array([source.share for source in self.sources])
        if as_ground:  # a set that needs new backgrounds has none to lend
            shares = shares * [(1.01 - source.paste) ** 6 for source in self.sources]
        source = self.sources[random.choice(len(shares), p=shares / shares.sum())]
        return source, _one_of(source.examples, random)

    def _person(self, size: int, random: Generator) -> tuple[Array, Array, Array]:
        source, example = self._pick(random)
        extent = np.array(example.rgb.shape[1::-1])
        in_use = min(np.sqrt(WORKING_PIXELS / extent.prod()), MOST_ENLARGEMENT)
        scale = in_use * _log_uniform(random, *source.zoom)
        centre = random.uniform(0, extent)
        if len(example.spots) and random.random() < 0.8:
            centre = random.choice(example.spots) + random.uniform(-0.35, 0.35, 2) * size / scale
        inset = np.minimum(0.45 * size / scale, extent / 2)
        turn = (
            random.normal(0, source.turn / 2) if random.random() < 0.94 else random.uniform(0, 360)
        )
        view = _view(size, np.clip(centre, inset, extent - inset), scale, turn, random)
        picture = _cut(example.rgb, view, size, cv2.BORDER_REPLICATE)
        skin, trust, alpha = _cut_planes(example, view, size, cv2.BORDER_REPLICATE)
        if random.random() < 0.35:
            picture = recolour_skin(picture, skin, example.tone, random)
        inside = _warp(np.full(extent[::-1], 255, np.uint8), view, size)
        if random.random() >= source.paste:
            alpha = np.ones_like(skin)
        elif random.random() < 0.5:
            alpha = cv2.morphologyEx(skin, cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8))
        alpha = alpha * inside / np.float32(255)
        if alpha.min() > 0.99:
            return picture, skin, trust
        ground, ground_skin, ground_trust = self._background(size, random)
        return (
            blend(ground, picture, alpha),
            np.maximum(np.minimum(skin, alpha), ground_skin * (1 - alpha)),
            blend(ground_trust, trust, alpha),
        )

    def _background(self, size: int, random: Generator) -> tuple[Array, Array, Array]:
        """A scene, a studio backdrop, or an enlarged part of a labelled photo."""
        skin, trust = np.zeros((size, size), np.float32), np.ones((size, size), np.float32)
        kind = random.random()
        if kind < 0.12:
            colour = random.uniform(0, 255) + random.normal(0, 25, 3)
            corners = (colour + random.normal(0, 12, (2, 2, 1))).clip(0, 255)
            return cv2.resize(corners.astype(np.float32), (size, size)), skin, trust
        example = None if self.scenes and kind < 0.5 else self._pick(random, as_ground=True)[1]
        rgb = example.rgb if example else _one_of(self.scenes, random)
        centre = random.uniform(0.1, 0.9, 2) * rgb.shape[1::-1]
        turn = 90 * random.integers(4) + random.normal(0, 10)
        view = _view(size, centre, _log_uniform(random, 0.5, 2), turn, random)
        if example:
            skin, trust, _ = _cut_planes(example, view, size, cv2.BORDER_REFLECT)
        return _cut(rgb, view, size, cv2.BORDER_REFLECT), skin, trust

    def _with_object(
        self, picture: Array, skin: Array, trust: Array, random: Generator
    ) -> tuple[Array, Array, Array]:
        """Lay a cut-out on top, so that a pasted edge is no sign of skin."""
        size = len(picture)
        if self.objects and random.random() < 0.8:
            cutout = _one_of(self.objects, random)
            extent = np.array(cutout.shape[1::-1])
            scale = min(2.5, _log_uniform(random, 90, 550) / extent.max())
            centre = extent / 2 + random.uniform(-0.3, 0.3, 2) * np.maximum(size / scale, extent)
            layer = _cut(cutout, _view(size, centre, scale, random.normal(0, 30), random), size)
            above, alpha = np.ascontiguousarray(layer[..., :3]), layer[..., 3] / 255
            above_skin, above_trust = np.zeros_like(skin), np.ones_like(trust)
        else:
            bumps = random.standard_normal((4, 4), np.float32)
            field = cv2.resize(bumps, (size, size), interpolation=cv2.INTER_CUBIC)
            alpha = np.clip(15 * (field - 0.5), 0, 1)
            above, above_skin, above_trust = self._background(size, random)
        if random.random() < 0.3:
            above = recolour_other(above, np.maximum(above_skin, 1 - alpha), random)
        return (
            blend(picture, above, alpha),
            blend(skin, above_skin, alpha),
            blend(trust, above_trust, alpha),
        )
