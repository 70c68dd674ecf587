"""The changes that make limbs hard to find must leave every label true."""

import numpy as np
import pytest

from skinseg.inference.parts import Part
from skinseg.training.refiner import camera, limbs
from skinseg.training.refiner.camera import at_night, in_shadow
from skinseg.training.refiner.decoys import add_stripes
from skinseg.training.refiner.examples import prepare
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

SEEDS = pytest.mark.parametrize("seed", range(8))
ARM, FACE, CLOTH = (200, 100, 0), (200, 0, 100), (0, 90, 90)


def person(arm_length=70):
    """A face beside an arm that ends in a hand, each in a colour of its own."""
    parts = np.zeros((160, 160), np.uint8)
    parts[20:60, 20:60], parts[60:80, 30:50] = Part.FACE, Part.HANDS
    parts[80 : 80 + arm_length, 30:50] = Part.BODY
    colours = np.zeros((max(Part) + 1, 3), np.float32)
    colours[[Part.NONE, Part.FACE, Part.HANDS, Part.BODY]] = CLOTH, FACE, ARM, ARM
    skin = (parts > 0).astype(np.float32)
    return Crop(colours[parts], skin, np.ones_like(skin), np.full_like(skin, np.log2(40)), parts)


def example_of(crop):
    return prepare(crop.picture.astype(np.uint8), crop.skin, face_width=40, parts=crop.parts)


@pytest.fixture
def in_own_colours(monkeypatch):
    plain = limbs.RECIPE._replace(arm_recoloured=0, densely_tattooed=0, arm_before_vivid=0)
    monkeypatch.setattr(limbs, "RECIPE", plain)


@SEEDS
def test_a_borrowed_arm_brings_its_label_and_neither_face_nor_clothes(seed, in_own_colours):
    empty = without_people(np.zeros((256, 256, 3), np.float32))
    crop = with_an_arm_of(example_of(person()), empty, np.random.default_rng(seed))
    assert crop.skin.sum() > 300
    assert np.abs(crop.picture - crop.skin[..., None] * ARM).sum() < 0.03 * crop.picture.sum()
    assert set(np.unique(crop.parts)) == {Part.NONE, Part.HANDS, Part.BODY}


@SEEDS
def test_a_scrap_of_skin_is_not_borrowed(seed):
    empty = without_people(np.zeros((256, 256, 3), np.float32))
    crop = with_an_arm_of(example_of(person(arm_length=0)), empty, np.random.default_rng(seed))
    assert not crop.skin.any()
    assert not crop.picture.any()


@SEEDS
def test_a_false_arm_shows_the_scene_and_is_no_skin(seed):
    whole = np.ones((256, 256), np.float32)
    skin = Crop(np.dstack([0 * whole] * 3), whole, whole, whole, whole.astype(np.uint8))
    scene = np.full((256, 256, 3), CLOTH, np.float32)
    crop = with_a_false_arm_of(example_of(person()), scene, skin, np.random.default_rng(seed))
    assert 300 < (crop.skin < 0.5).sum() < 0.2 * whole.size
    np.testing.assert_allclose(crop.picture, (1 - crop.skin[..., None]) * CLOTH, atol=0.1)


def test_only_a_photo_with_a_hand_lends_an_arm():
    crop = person()
    assert shows_a_hand(example_of(crop))
    handless = crop._replace(parts=np.where(crop.parts == Part.HANDS, Part.BODY, crop.parts))
    assert not shows_a_hand(example_of(handless))


def test_a_ball_hides_skin_and_its_label_but_stays_behind_hands():
    before, hidden = person(), 0
    hands = before.parts == Part.HANDS
    for seed in range(20):
        after = with_a_ball(before, np.random.default_rng(seed))
        changed = np.abs(after.picture - before.picture).max(axis=2) > 1
        assert changed.any()
        assert not changed[hands].any()
        assert (after.skin[hands] > 0.999).all()
        assert (after.skin[changed] < 1).all()
        hidden += (before.skin - after.skin).sum()
    assert hidden > 1000


@SEEDS
def test_a_dense_tattoo_darkens_the_arm_alone_which_stays_skin(seed):
    before = person()
    after = densely_tattooed(before, np.random.default_rng(seed))
    darker = (before.picture - after.picture).max(axis=2) > 10
    assert darker[before.parts == Part.BODY].any()
    assert not darker[:58].any()
    assert not darker[before.skin == 0].any()
    np.testing.assert_array_equal(after.skin, before.skin)


@SEEDS
def test_stripes_keep_off_the_skin(seed):
    crop = person()
    striped = add_stripes(crop.picture, crop.skin, np.random.default_rng(seed))
    change = np.abs(striped - crop.picture)
    assert change[crop.skin == 1].max() < 0.01
    assert change.max() > 20


@SEEDS
def test_a_shadow_only_darkens_and_not_everywhere_alike(seed):
    picture = np.full((128, 128, 3), 200, np.float32)
    shaded = in_shadow(picture, np.random.default_rng(seed))
    assert 0 < shaded.min() < shaded.max() <= 200
    assert np.ptp(shaded[..., 1]) > 20


@pytest.mark.parametrize("seed", range(5))
def test_a_moving_hand_takes_its_label_along_and_leaves_the_face_sharp(seed):
    parts = np.zeros((160, 160), np.uint8)
    parts[30:50, 30:50], parts[120:150, 120:150] = Part.HANDS, Part.FACE
    skin = (parts > 0).astype(np.float32)
    still = Crop(np.dstack([200 * skin] * 3), skin, 1 + 0 * skin, 6 + 0 * skin, parts)
    moved = with_moving_hands(still, np.random.default_rng(seed))
    np.testing.assert_allclose(moved.picture[..., 0], 200 * moved.skin, atol=0.1)
    np.testing.assert_allclose(moved.skin[100:, 100:], skin[100:, 100:], atol=1e-4)
    assert ((moved.skin > 0.1) & (moved.skin < 0.9)).sum() > 40
    assert moved.skin[:100].sum() == pytest.approx(400, rel=0.15)


@SEEDS
def test_the_shadow_of_an_arm_darkens_its_shape_and_is_not_skin(seed, in_own_colours):
    wall = without_people(np.full((256, 256, 3), 200, np.float32))
    crop = with_the_shadow_of_an_arm_of(example_of(person()), wall, np.random.default_rng(seed))
    assert 200 < (crop.picture[..., 1] < 170).sum() < 256**2 / 2
    assert crop.picture.max() < 200.01
    assert not crop.skin.any()


@SEEDS
def test_night_is_darker_and_noisy_and_black_does_not_wrap_round(seed):
    rgb = np.repeat(np.array([0, 200], np.uint8), 32 * 64 * 3).reshape(64, 64, 3)
    night = at_night(rgb, np.random.default_rng(seed))
    assert 25 < night[32:].mean() < 125
    assert night[32:].std() > 1
    assert (night[:32] == 0).mean() > 0.45


@SEEDS
def test_haze_lifts_black_and_lowers_the_contrast(seed, monkeypatch):
    monkeypatch.setattr(camera, "RECIPE", camera.RECIPE._replace(grey=0, hazy=1, night=0))
    rgb = np.repeat(np.array([0, 200], np.uint8), 3).reshape(2, 1, 3)
    black, light = camera.hard_to_see(rgb, np.random.default_rng(seed)).mean((1, 2))
    assert black > 10
    assert 99 <= light - black <= 171
