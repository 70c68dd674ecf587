"""Random training crops: people at many scales, alone, on sheets and on borrowed backgrounds."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.inference.parts import Part
from skinseg.training.refiner.camera import (
    as_thumbnail,
    hard_to_see,
    in_shadow,
    photograph,
    smooth_noise,
)
from skinseg.training.refiner.decoys import add_pattern, add_stripes
from skinseg.training.refiner.examples import PLANE_UNITS, Example, Source
from skinseg.training.refiner.layers import Crop, without_people
from skinseg.training.refiner.limbs import (
    densely_tattooed,
    shows_a_hand,
    with_a_ball,
    with_a_false_arm_of,
    with_an_arm_of,
    with_moving_hands,
    with_the_shadow_of_an_arm_of,
)
from skinseg.training.refiner.recipe import RECIPE, Range, log_uniform
from skinseg.training.refiner.recolour import (
    deceptive_colour,
    recolour_other,
    recolour_skin,
    vivid_colour,
)
from skinseg.training.refiner.tattoos import add_tattoo
from skinseg.training.refiner.views import cut, one_of, part_of, view_at, view_of

_TRIES = 12  # photos, to find one with a hand, or with enough skin for a close-up


@dataclass(frozen=True)
class Cropper:
    sources: Sequence[Source]
    scenes: Sequence[Array] = ()  # RGB pictures with no people
    objects: Sequence[Array] = ()  # RGBA cut-outs that are not people
    hard: bool = False  # adds the hard cases of `Recipe`, which the shipped models learn from

    def crop(self, side: int, random: Generator) -> Crop:
        """The picture of the result is 8-bit."""
        plain = self.hard and random.random() < RECIPE.plain
        crop = self._plain(side, random) if plain else self._varied(side, random)
        return crop._replace(picture=hard_to_see(crop.picture, random)) if self.hard else crop

    def _varied(self, side: int, random: Generator) -> Crop:
        kind = random.random()
        thumbnails = RECIPE.hard_thumbnail if self.hard else RECIPE.thumbnail
        tiny = side <= RECIPE.thumbnail_up_to and random.random() < thumbnails
        if kind < RECIPE.nobody and self.scenes:
            crop = self._background(side, random)
        elif tiny:
            crop = self._people(side, random, close_up=RECIPE.thumbnail_close_up)
        elif kind > 1 - RECIPE.sheet:
            crop = self._sheet(side, random)
        else:
            crop = self._people(side, random)
        if random.random() < RECIPE.occluded:
            crop = self._occluded(crop, random)
        picture, maybe_skin = crop.picture, crop.maybe_skin()
        if random.random() < RECIPE.patterned:
            picture = add_pattern(picture, maybe_skin, random)
        if random.random() < RECIPE.other_recoloured:
            picture = recolour_other(picture, maybe_skin, deceptive_colour, random)
        if self.hard and random.random() < RECIPE.vivid:
            picture = recolour_other(picture, maybe_skin, vivid_colour, random)
        if self.hard and random.random() < RECIPE.shadowed:
            picture = in_shadow(picture, random)
        crop = crop._replace(picture=picture)
        if self.hard and random.random() < RECIPE.moving:
            crop = with_moving_hands(crop, random)
        rgb = photograph(crop.picture, random)
        return crop._replace(picture=as_thumbnail(rgb, random) if tiny else rgb)

    def _plain(self, side: int, random: Generator) -> Crop:
        """A part of one photo, upright and at a usual size."""
        if random.random() < RECIPE.nobody:
            crop = self._background(side, random)
        else:
            source, example = self._example(random)
            height, width = example.rgb.shape[:2]
            scale = log_uniform(random, RECIPE.plain_photo_side) / math.sqrt(height * width)
            view = view_of(example, side, scale, RECIPE.plain_turn, random)
            crop = self._seen(source._replace(paste=0), example, view, scale, side, random)
        if random.random() < RECIPE.hard_limbs:
            crop = self._with_hard_limbs(crop, random)
        if random.random() < RECIPE.plain_relit:
            return crop._replace(picture=photograph(crop.picture, random))
        return crop._replace(picture=cv2.convertScaleAbs(crop.picture))

    def _with_hard_limbs(self, crop: Crop, random: Generator) -> Crop:
        side = len(crop.skin)
        if random.random() < RECIPE.arms_before_nobody:
            crop = self._background(side, random)
        if random.random() < RECIPE.striped:
            crop = crop._replace(picture=add_stripes(crop.picture, crop.maybe_skin(), random))
        if random.random() < RECIPE.ball:
            crop = with_a_ball(crop, random)
        if random.random() < RECIPE.occluded_beside_arms:
            crop = self._occluded(crop, random)
        for _ in range(random.choice(RECIPE.borrowed_arms)):
            examples = (self._example(random)[1] for _ in range(_TRIES))
            if lender := next(filter(shows_a_hand, examples), None):
                crop = self._with_a_limb_of(lender, crop, random)
        if random.random() < RECIPE.shadowed_limbs:
            crop = crop._replace(picture=in_shadow(crop.picture, random))
        moving = random.random() < RECIPE.moving_limbs
        return with_moving_hands(crop, random) if moving else crop

    def _with_a_limb_of(self, lender: Example, crop: Crop, random: Generator) -> Crop:
        if (kind := random.random()) < RECIPE.cast_shadows:
            return with_the_shadow_of_an_arm_of(lender, crop, random)
        if kind < RECIPE.cast_shadows + RECIPE.false_limbs:
            scene = part_of(one_of(self.scenes, random), len(crop.skin), random)
            return with_a_false_arm_of(lender, scene, crop, random)
        return with_an_arm_of(lender, crop, random)

    def _example(self, random: Generator) -> tuple[Source, Example]:
        shares = np.array([source.share for source in self.sources])
        source = self.sources[random.choice(len(shares), p=shares / shares.sum())]
        return source, one_of(source.examples, random)

    def _people(
        self,
        side: int,
        random: Generator,
        face_width: Range | None = None,
        close_up: float | None = None,
    ) -> Crop:
        """`face_width` and `close_up` stand in for those of the source."""
        source, example = self._example(random)
        for _ in range(_TRIES if self.hard and close_up else 0):
            if not len(_deep_spots(example)):
                source, example = self._example(random)
        low, high = face_width or source.face_width
        high = min(high, RECIPE.most_enlargement * example.face_width)
        scale = log_uniform(random, (min(low, high), high)) / example.face_width
        view = view_of(example, side, scale, source.turn, random)
        deep = _deep_spots(example)
        if len(deep) and random.random() < (source.close_up if close_up is None else close_up):
            spot = random.choice(deep)
            scale = side / (spot[2] * log_uniform(random, RECIPE.close_up_reach))
            if self.hard and close_up is None and random.random() < RECIPE.part_of_a_face:
                reach = log_uniform(random, RECIPE.face_reach) * example.face_width
                scale = side / max(reach, RECIPE.least_face_reach)
            view = view_at(side, spot[:2], scale, random.normal(0, 2 * source.turn), random)
        return self._seen(source, example, view, scale, side, random)

    def _seen(
        self,
        source: Source,
        example: Example,
        view: Array,
        scale: float,
        side: int,
        random: Generator,
    ) -> Crop:
        """What the view shows of the example, with any new skin colour, tattoo and background."""
        skin, weight, outline = cv2.split(cut(example.planes, view, side) / PLANE_UNITS)
        picture = cut(example.rgb, view, side)
        if random.random() < source.recolour:
            picture = recolour_skin(picture, skin, example.tone, random)
        size = np.full_like(skin, math.log2(scale * example.face_width))
        parts = cv2.warpAffine(example.parts, view, (side, side), flags=cv2.INTER_NEAREST)
        if self.scenes and random.random() < RECIPE.tattooed and (parts == Part.BODY).any():
            motif = part_of(one_of(self.scenes, random), side, random)
            picture = add_tattoo(picture, skin * (parts == Part.BODY), motif, random)
        crop = Crop(picture, skin, weight, size, parts)
        if self.hard and random.random() < RECIPE.densely_tattooed:
            crop = densely_tattooed(crop, random)
        whole = np.ones(example.rgb.shape[:2], np.uint8)
        alpha = cv2.warpAffine(whole, view, (side, side)).astype(np.float32)
        if random.random() < source.paste:
            alpha *= np.maximum(outline, skin)
        if alpha.min() > 0.99:
            return crop
        both = self._background(side, random).under(crop, alpha)
        return both._replace(skin=np.minimum(skin, alpha), size=crop.size)

    def _sheet(self, side: int, random: Generator) -> Crop:
        """Small people side by side, as in a crowd or on a contact sheet."""
        cells = int(random.integers(*RECIPE.sheet_cells, endpoint=True))
        sheet, cell = self._background(side, random), side // cells
        for top, left in itertools.product(range(0, cells * cell, cell), repeat=2):
            if random.random() > RECIPE.nobody:
                part = self._people(cell, random, RECIPE.sheet_face_width, close_up=0)
                for plane, values in zip(sheet, part, strict=True):
                    plane[top : top + cell, left : left + cell] = values
        return sheet

    def _background(self, side: int, random: Generator) -> Crop:
        """A scene of nobody, or a studio backdrop."""
        if not self.scenes or random.random() < RECIPE.plain_backdrop:
            colour = random.uniform(0, 255) + random.normal(0, RECIPE.backdrop_tint, 3)
            corners = (colour + random.normal(0, RECIPE.backdrop_shading, (2, 2, 1))).clip(0, 255)
            return without_people(cv2.resize(corners.astype(np.float32), (side, side)))
        return without_people(part_of(one_of(self.scenes, random), side, random))

    def _occluded(self, crop: Crop, random: Generator) -> Crop:
        """Lay something on top, so that a pasted edge is no sign of skin."""
        side = len(crop.skin)
        if self.objects:
            layer = part_of(one_of(self.objects, random), side, random)
            above, alpha = without_people(layer[..., :3].copy()), layer[..., 3] / 255
        else:
            above = self._background(side, random)
            alpha = np.clip(15 * (smooth_noise(side, 4, random) - 0.5), 0, 1)
        return crop.under(above, alpha)._replace(size=crop.size)


def _deep_spots(example: Example) -> Array:
    """The spots that have skin all round them."""
    return np.asarray(example.spots[example.spots[:, 2] > RECIPE.close_up_least_depth])
