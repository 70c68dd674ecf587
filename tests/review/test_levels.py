import numpy as np
import pytest
from helpers import portrait

from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.model import load_model
from skinseg.review.levels import MIDDLE, NO, YES, doubt, model_levels, with_label
from skinseg.review.regions import Box, like_colours


@pytest.mark.parametrize("refiner", [True, False])
def test_levels_give_the_mask_of_detect(refiner):
    engine, rgb = Engine(load_model(refiner=refiner)), portrait(192, 224)
    alpha = np.full(rgb.shape[:2], 255, np.uint8)
    alpha[:, :96] = 0
    levels = model_levels(engine, Photo(rgb, alpha, []))
    np.testing.assert_array_equal(levels > MIDDLE, engine.analyse(Photo(rgb, alpha, [])).mask)
    np.testing.assert_array_equal(levels == NO, alpha == 0)
    assert MIDDLE < levels.max() < YES


def test_a_label_is_pinned_only_where_the_model_differs():
    levels = np.array([100, 127, 128, 200] * 2, np.uint8)
    labelled = with_label(levels, np.repeat([True, False], 4))
    assert labelled.tolist() == [YES, YES, 128, 200, 100, 127, NO, NO]


def test_doubt_ranks_an_unsure_mask_above_a_sure_one_and_a_speck():
    def of(level, pixels):
        return doubt(np.repeat(np.uint8([level, 1]), [pixels, 10_000 - pixels]))

    assert of(130, 2000) > of(160, 2000) > of(130, 3) > of(254, 2000)


@pytest.mark.parametrize("scale", [1, 20])
def test_a_region_follows_colour_through_shade_and_stops_at_the_box(scale):
    rgb = np.full((100, 200, 3), (90, 110, 160), np.float32)
    rgb[20:80, 20:120] = np.linspace(0.85, 1.1, 100)[:, None] * (200, 140, 110)
    rgb[20:80, 150:180] = rgb[50, 120:150] = 200, 140, 110  # another patch, joined by a thread
    rgb += np.random.default_rng(0).normal(0, 3, rgb.shape)
    rgb = rgb.astype(np.uint8).repeat(scale, 0).repeat(scale, 1)
    if scale > 1:
        rgb[50 * scale + 1 : 51 * scale, 120 * scale : 150 * scale] = 90, 110, 160
    box = Box(40 * scale, 0, 200 * scale, 100 * scale)
    expected = np.zeros(rgb.shape[:2], bool)
    expected[20 * scale : 80 * scale, 20 * scale : 120 * scale] = True
    found = like_colours(rgb, 70 * scale, 50 * scale, box, 10)
    assert (found != expected[:, box.left :]).mean() < 0.005


def test_a_region_stops_at_an_edge_between_like_colours():
    rgb = np.full((60, 120, 3), (200, 140, 110), np.uint8)
    rgb[:, 60:] = 170, 113, 86  # as far from it as shading may take the skin
    found = like_colours(rgb, 30, 30, Box(0, 0, 120, 60), 10)
    assert found[:, :60].all()
    assert not found[:, 62:].any()
    rgb[:] = np.linspace(rgb[0, 0], rgb[0, -1], 120)
    assert like_colours(rgb, 0, 30, Box(0, 0, 120, 60), 10).all()
