"""Every setting of the training crops, in one table.

A pair is a range, drawn from uniformly, or log-uniformly if it is a size or a factor.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

Range = tuple[float, float]


class Recipe(NamedTuple):
    # What a crop shows. The rest show one photo of people.
    nobody: float = 0.15
    sheet: float = 0.09
    sheet_cells: tuple[int, int] = (2, 4)  # along a side
    sheet_face_width: Range = (3, 24)  # pixels
    close_up_reach: Range = (0.9, 3.2)  # a crop's side over its centre's depth in the skin
    close_up_least_depth: float = 14.0  # pixels
    thumbnail: float = 0.07  # of the crops up to the next side, in pixels
    thumbnail_up_to: int = 192
    thumbnail_side: Range = (20, 80)
    thumbnail_close_up: float = 0.8

    # The first of the hard cases: a photo much as the first pass sees it.
    plain: float = 0.52  # of all crops
    plain_photo_side: Range = (320, 620)  # of a square with the area of the whole photo
    plain_turn: float = 4.0  # standard deviation, in degrees
    plain_relit: float = 0.5

    # The view.
    centred_on_skin: float = 0.85
    centred_on_mistake: float = 0.3
    off_centre: float = 0.33  # of the crop's side
    any_angle: float = 0.06
    stretch: float = 0.07  # standard deviation of the log
    most_enlargement: float = 3.5
    scene_zoom: Range = (0.3, 4)

    # Tattoos, on arms, legs and torsos.
    tattooed: float = 0.22
    ink_line: Range = (0.5, 2.0)  # the blur of the drawing, in pixels
    ink_strength: Range = (0.45, 0.95)

    # What is behind and before the people.
    plain_backdrop: float = 0.2
    backdrop_tint: float = 22.0  # standard deviations, in 8-bit levels
    backdrop_shading: float = 12.0
    occluded: float = 0.08
    patterned: float = 0.15  # with skin-coloured shapes, as on cloth and signs
    shapes: tuple[int, int] = (2, 14)
    shape_radius: Range = (7, 45)  # pixels
    on_dark_cloth: float = 0.5
    pale_print: float = 0.5
    folds: float = 0.22  # standard deviation of the log of their shading
    monk_steps: Range = (1, 9)  # counted from 0
    other_recoloured: float = 0.36
    recoloured_near_skin: float = 0.4  # as a collar, a tie or a sleeve is
    recoloured_spread: Range = (25, 90)  # 8-bit levels around the chosen colour
    recoloured_as_skin: float = 0.35  # else as a look-alike, or
    recoloured_as_anything: float = 0.15

    # Hard cases among the other crops: a nose or a jaw, vivid clothes, shadows, and moving hands.
    hard_thumbnail: float = 0.18  # in place of `thumbnail`, since no plain crop is one
    part_of_a_face: float = 0.35  # of the close-ups
    face_reach: Range = (0.3, 1.0)  # their side, in face widths
    least_face_reach: float = 44.0  # pixels of the photo
    vivid: float = 0.2
    vivid_warm: float = 0.65
    warm_hues: Range = (-0.03, 0.15)  # turns of the colour wheel, from red
    vividness: Range = (0.75, 1.0)  # saturation
    vivid_level: Range = (130, 245)  # of the brightest channel
    shadowed: float = 0.1
    moving: float = 0.25
    streak_length: Range = (0.08, 0.6)  # face widths
    longest_streak: int = 41  # pixels

    # Hard cases among all crops: no colour, haze, darkness with noise, and dense tattoos.
    grey: float = 0.06
    hazy: float = 0.04
    haze_share: Range = (0.15, 0.5)
    haze_level: Range = (110, 220)
    haze_tint: float = 0.08  # standard deviation of each channel's log
    night: float = 0.06
    night_light: Range = (0.15, 0.6)
    night_noise: Range = (2, 11)  # standard deviation, in 8-bit levels
    densely_tattooed: float = 0.15
    tattooed_hands: float = 0.3  # of those
    drawing_width: Range = (0.9, 2.2)  # face widths, after which it repeats
    figures: tuple[int, int] = (16, 70)  # in a drawing
    dense_ink_strength: Range = (0.6, 1.0)

    # Hard cases among the plain crops: arms from other photos, shadows and decoys.
    hard_limbs: float = 0.45  # the next shares are of these
    borrowed_arms: tuple[int, ...] = (1, 1, 2, 2, 3)
    false_limbs: float = 0.2  # of those arms lend only their shape, to a scene
    cast_shadows: float = 0.12  # or to a shadow
    arm_face_width: Range = (26, 130)  # pixels, of its owner
    least_arm_area: float = 0.55  # square face widths
    arm_enlargement: float = 2.0
    arm_recoloured: float = 0.6
    arm_before_vivid: float = 0.3
    arms_before_nobody: float = 0.2
    occluded_beside_arms: float = 0.15
    shadowed_limbs: float = 0.25
    moving_limbs: float = 0.5
    shadow_light: Range = (0.18, 0.65)
    shadow_hardness: Range = (0.5, 8)
    striped: float = 0.12
    stripe_width: Range = (8, 60)  # pixels
    ball: float = 0.15
    ball_radius: Range = (15, 80)  # pixels
    leather: tuple[float, float, float] = (200, 116, 82)

    # The light.
    strengths: tuple[float, ...] = (0.3, 0.3, 0.7, 1.0, 1.0, 1.0, 1.7)  # multiply the next five
    warmth: float = 0.07  # standard deviations of logs
    tint: float = 0.028
    exposure: float = 0.2
    saturation: float = 0.22
    gamma: float = 0.17
    black_level: float = 9.0
    coloured_light: float = 0.06
    light_colour: float = 0.3  # standard deviation of each channel's log gain
    uneven_light: float = 0.2
    unevenness: float = 0.35
    dim: float = 0.08
    dimming: Range = (0.2, 0.6)
    monochrome: float = 0.22
    channel_mix: tuple[float, float, float] = (6.0, 11.0, 2.5)  # a Dirichlet around luma
    toned: float = 0.45  # of the monochrome crops
    sepia: Range = (0.04, 0.28)
    other_toning: float = 0.05

    # The camera.
    blurred: float = 0.15
    sharpened: float = 0.15
    blur_radius: Range = (0.5, 1.4)
    noisy: float = 0.25
    noise: Range = (0.01, 0.09)
    compressed: float = 0.3
    jpeg_quality: tuple[int, int] = (35, 95)

    without_evidence: float = 0.1  # so that the network survives another colour model

    # What the large model's head is told of the small network.
    guess_misses: float = 0.25
    missed_by: Range = (1, 8)  # log odds below zero


RECIPE = Recipe()


def log_uniform(random: Generator, span: Range) -> float:
    return math.exp(random.uniform(math.log(span[0]), math.log(span[1])))
