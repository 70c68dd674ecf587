"""The refiner's steps one at a time, with made-up passes. test_colour_steps.py has 5 and 6."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skinseg.inference.parts import Part
from skinseg.inference.refiner.part_map import part_map
from skinseg.inference.refiner.passes import (
    add_closer_passes,
    add_distant_pass,
    as_cells,
    discount_facial_features,
)
from skinseg.inference.refiner.pipeline import calibrate
from skinseg.inference.refiner.planes import USUAL_SIZE, WITH_PARTS, Cell, Output
from skinseg.inference.refiner.settings import Settings
from skinseg.inference.refiner.sizes import working_size

SETTINGS = Settings(closer_passes=2, small_face=18, least_side=160)


def cells_of(rgb, log_odds, face_width):
    cells = np.zeros((Cell.SKIN.stop + 2, rgb.shape[0] // 2, rgb.shape[1] // 2), np.float32)
    cells[Cell.LOG_ODDS], cells[Cell.NEARBY] = log_odds, 5
    cells[Cell.SIZE] = math.log2(face_width) - USUAL_SIZE
    return cells


def blank(height, width):
    return np.zeros((height, width, 3), np.uint8)


@given(st.integers(1, 20_000), st.integers(1, 20_000))
def test_a_working_copy_suits_the_network_and_is_bounded(height, width):
    size = working_size(height, width, 416**2, least_side=160)
    assert all(side % 32 == 0 and 32 <= side <= 6144 for side in size)
    assert math.prod(size) <= 6144 * 256
    if max(height, width) < 20 * min(height, width):
        assert min(size) >= 160


def test_a_pixel_of_its_cells_mean_colour_gets_no_correction():
    random = np.random.default_rng(0)
    output = random.normal(size=(WITH_PARTS, 3, 4)).astype(np.float32)
    features = random.normal(size=(4, 6, 8)).astype(np.float32)
    cells = as_cells(output, features, with_parts=True)
    means = features.reshape(4, 3, 2, 4, 2).mean(axis=(2, 4))
    np.testing.assert_allclose(cells[Cell.OFFSET], -(cells[Cell.SLOPES] * means).sum(0), atol=1e-5)
    np.testing.assert_array_equal(cells[Cell.PARTS], output[Output.PARTS])


@pytest.mark.parametrize(("face_width", "share"), [(200, 0.4), (8, 0)])
def test_the_distant_pass_counts_only_where_it_can_see_the_people(face_width, share):
    small = blank(320, 384)
    small[:, :192] = 10  # the pass sees a mirror image, which must be turned back

    def run(rgb, threads):
        return cells_of(rgb, rgb[::2, ::2, 0], face_width)

    cells = add_distant_pass(cells_of(small, 0, face_width), small, run, SETTINGS)
    np.testing.assert_allclose(cells[Cell.LOG_ODDS, 80, [20, 170]], [10 * share, 0], atol=1e-5)


@pytest.mark.parametrize(
    ("face_width", "side", "doublings"), [(100, 2000, 0), (10, 2000, 1), (3, 2000, 2), (3, 200, 0)]
)
def test_closer_passes_go_on_while_people_are_small_and_the_photo_has_more(
    face_width, side, doublings
):
    def run(rgb, threads):
        return cells_of(rgb, 1, 3 * face_width)

    cells = cells_of(blank(256, 256), -1, face_width)
    after = add_closer_passes(cells, blank(side, side), run, SETTINGS, everywhere=False)
    assert after.shape[1] == 128 * 2**doublings
    assert ((after[Cell.LOG_ODDS] > 0) == (doublings > 0)).all()


def test_calibration_scales_all_that_decides_skin_and_leaves_the_parts():
    cells = calibrate(np.ones((Cell.PARTS.stop, 1, 1), np.float32), scale=2, shift=0.5)
    assert cells.ravel().tolist() == [2.5, 2, 2, 2, 2, 2, 1, 1, 1, 1]


def test_the_highest_score_names_the_skin_and_features_lie_outside_it():
    random = np.random.default_rng(0)
    cells = random.normal(size=(Cell.PARTS.stop, 20, 30)).astype(np.float32)
    mask = random.random((20, 30)) < 0.5
    outside = np.where(cells[Cell.FACIAL_FEATURES] > 0, Part.FEATURES, Part.NONE)
    expected = np.where(mask, cells[Cell.SKIN_PARTS].argmax(axis=0) + 1, outside)
    np.testing.assert_array_equal(part_map(cells[Cell.PARTS], mask), expected)


def test_the_parts_of_a_large_photo_are_the_same_in_strips(monkeypatch):
    random = np.random.default_rng(0)
    scores, mask = random.normal(size=(4, 20, 30)).astype("f4"), random.random((203, 311)) < 0.5
    whole = part_map(scores, mask)
    monkeypatch.setattr("skinseg.inference.refiner.part_map._STRIP", 5000)
    np.testing.assert_array_equal(part_map(scores, mask), whole)


def test_only_signs_of_facial_features_count_against_skin():
    output = np.full((11, 1, 3), 3, np.float32)
    output[Output.FACIAL_FEATURES] = -5, -1, 2
    assert discount_facial_features(output.copy(), 2)[Output.LOG_ODDS].tolist() == [[3, 3, -3]]
    np.testing.assert_array_equal(discount_facial_features(output[:7].copy(), 2), output[:7])
