"""Changes to a crop that make its arms and hands hard to find."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from skinseg._types import Array
from skinseg.inference.parts import Part
from skinseg.training.refiner.camera import smooth_noise, streak
from skinseg.training.refiner.decoys import ball
from skinseg.training.refiner.examples import PLANE_UNITS, Example
from skinseg.training.refiner.layers import Crop, without_people
from skinseg.training.refiner.recipe import RECIPE, log_uniform
from skinseg.training.refiner.recolour import (
    blend,
    recolour_like,
    recolour_skin,
    scaled,
    vivid_colour,
)
from skinseg.training.refiner.tattoos import add_dense_tattoo
from skinseg.training.refiner.views import cut, view_at

_LEAST_DEPTH = 2.5  # pixels


def with_moving_hands(crop: Crop, random: Generator) -> Crop:
    """Blur the hands and what is around them along one direction, and their labels with them."""
    if not (hands := crop.parts == Part.HANDS).any():
        return crop
    face_width = crop.face_width_at(hands)
    kernel = streak(face_width * log_uniform(random, RECIPE.streak_length), random)
    around = cv2.dilate(hands.astype(np.float32), np.ones(kernel.shape, np.uint8))
    alpha = cv2.blur(around, kernel.shape).clip(0, 1)
    picture, skin = (
        blend(plane, cv2.filter2D(plane, -1, kernel), alpha) for plane in (crop.picture, crop.skin)
    )
    return crop._replace(picture=picture.clip(0), skin=skin.clip(0, 1))


def densely_tattooed(crop: Crop, random: Generator) -> Crop:
    inked = (Part.BODY, Part.HANDS) if random.random() < RECIPE.tattooed_hands else (Part.BODY,)
    if not (limbs := np.isin(crop.parts, inked)).any():
        return crop
    face_width = crop.face_width_at(limbs)
    where = crop.skin * cv2.blur(limbs.astype(np.float32), (3, 3))
    return crop._replace(picture=add_dense_tattoo(crop.picture, where, face_width, random))


def with_a_ball(crop: Crop, random: Generator) -> Crop:
    """Put a ball behind any hands. Half bear lettering, so that ink is no sign of skin."""
    side, radius = len(crop.skin), log_uniform(random, RECIPE.ball_radius)
    picture, alpha = ball(side, random.uniform(0, side, 2), radius, random)
    if random.random() < 0.5:
        patch = np.clip(5 * (smooth_noise(side, 6, random) - 0.3), 0, 1)
        picture = add_dense_tattoo(picture, patch, 1.5 * radius, random)
    alpha *= 1 - crop.skin * (crop.parts == Part.HANDS)
    return crop.under(without_people(picture), alpha)._replace(size=crop.size)


def with_an_arm_of(example: Example, crop: Crop, random: Generator) -> Crop:
    """Lay one of the example's hands over the crop, with the bare arm that it hangs on.

    Few photos show a limb before vivid clothes, before a look-alike, or far from any face.
    """
    side = len(crop.skin)
    low, high = RECIPE.arm_face_width
    high = min(high, RECIPE.arm_enlargement * example.face_width)
    scale = log_uniform(random, (low, high)) / example.face_width
    hand = random.choice(_hand_spots(example))
    view = view_at(side, hand, scale, random.normal(0, 70), random)
    place = random.uniform(-0.35, 0.35, 2) * side
    view[:, 2] += place
    skin, weight, _ = cv2.split(cut(example.planes, view, side, cv2.BORDER_CONSTANT) / PLANE_UNITS)
    parts = cv2.warpAffine(example.parts, view, (side, side), flags=cv2.INTER_NEAREST)
    _, patches = cv2.connectedComponents(((skin > 0.5) & (parts != Part.FACE)).astype(np.uint8))
    column, row = (place + side / 2).astype(int)
    limb = (patches == patches[row, column]) & (patches > 0)
    if limb.sum() < RECIPE.least_arm_area * (scale * example.face_width) ** 2:
        return crop  # a scrap of skin would teach that any blot is a hand
    # A teacher's mask is a little too wide, and its rim would show the old background.
    alpha = np.clip(2.5 * cv2.GaussianBlur(limb.astype(np.float32), (0, 0), 1) - 1.25, 0, 1)
    picture, whole = cut(example.rgb, view, side), np.ones_like(skin)
    if random.random() < RECIPE.arm_recoloured:
        picture = recolour_skin(picture, whole, example.tone, random)
    arm = Crop(picture, whole, weight, whole * math.log2(scale * example.face_width), parts)
    if random.random() < RECIPE.densely_tattooed:
        arm = densely_tattooed(arm, random)
    if random.random() < RECIPE.arm_before_vivid:
        maybe_skin = crop.maybe_skin()
        behind = limb & (maybe_skin == 0)
        dyed = recolour_like(behind, crop.picture, maybe_skin, vivid_colour, random)
        crop = crop._replace(picture=dyed)
    return crop.under(arm, alpha)._replace(size=np.where(limb, arm.size, crop.size))


def with_a_false_arm_of(example: Example, scene: Array, crop: Crop, random: Generator) -> Crop:
    """Lay a piece of `scene` over the crop in an arm's shape, so that shape alone is no sign."""
    shape = with_an_arm_of(example, without_people(scene), random).skin
    return crop.under(without_people(scene), shape)._replace(size=crop.size)


def with_the_shadow_of_an_arm_of(example: Example, crop: Crop, random: Generator) -> Crop:
    """Darken the crop in an arm's shape. No label changes."""
    shape = with_an_arm_of(example, without_people(crop.picture), random).skin
    depth = cv2.GaussianBlur(shape, (0, 0), random.uniform(0.5, 3))
    warmth = random.normal(0.08, 0.1)  # a hand's shadow is often lit by the hand
    gains = log_uniform(random, RECIPE.shadow_light) * np.exp([warmth, 0, -warmth])
    return crop._replace(picture=blend(crop.picture, scaled(crop.picture, gains), depth))


def shows_a_hand(example: Example) -> bool:
    """Whether it has a hand that is large enough to lend."""
    return example.face_width >= RECIPE.arm_face_width[0] and len(_hand_spots(example)) > 0


def _hand_spots(example: Example) -> Array:
    """(x, y) of some pixels of hands, far enough from the edge to stay on them in any view."""
    spots = example.spots[example.spots[:, 2] > _LEAST_DEPTH, :2].astype(int)
    return np.asarray(spots[example.parts[spots[:, 1], spots[:, 0]] == Part.HANDS])
