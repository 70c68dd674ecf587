"""Mattes of pictures that were blended from two colours, so that the true matte is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from skinseg.images.photo import Photo
from skinseg.inference import matte as module
from skinseg.inference.matte import matte

SKIN, HAIR = np.array([205, 150, 120]), np.array([45, 35, 30])
Y, X = np.indices((333, 402))
RADIUS = np.hypot(X - 200, Y - 160)


@pytest.fixture(autouse=True)
def _cells_of_a_large_photo(monkeypatch):
    monkeypatch.setattr(module, "_CELLS_ACROSS", 70)  # cells of 5 pixels, in several tiles


def blended(truth, background=HAIR):
    rgb = truth[..., None] * SKIN + (1 - truth[..., None]) * background
    noisy = rgb + np.random.default_rng(0).normal(0, 2, rgb.shape)
    return Photo(np.rint(noisy).astype(np.uint8), None, [])


@pytest.mark.parametrize("blur", [0.6, 3, 6])
@pytest.mark.parametrize("misplaced", [-4, 0, 4])
def test_it_follows_the_photos_edge_rather_than_the_masks(blur, misplaced):
    truth = ndimage.gaussian_filter((RADIUS < 100) * 1.0, blur)
    mask, edge = 100 + misplaced > RADIUS, np.abs(RADIUS - 100) < 15
    result = matte(blended(truth), mask)
    assert np.abs(result - truth)[edge].mean() < min(0.04, np.abs(mask - truth)[edge].mean())
    assert (result[RADIUS < 68] == 1).all()
    assert (result[RADIUS > 132] == 0).all()
    if blur > 1:  # no steps
        assert np.abs(np.diff(result, axis=1)).max() < 0.35


def test_a_stray_hair_that_the_mask_missed_is_left_out():
    mask, strand = X < 200, (Y % 40 < 2) & (X > 190) & (X < 200)
    result = matte(blended((mask & ~strand) * 1.0), mask)
    assert result[strand].mean() < 0.15
    assert result[mask & ~strand].min() > 0.9


@pytest.mark.parametrize("height", [10, 15, 30])
def test_a_faint_brow_or_lip_stays_out_and_the_outer_edge_is_unchanged(height):
    brow = (np.abs(X - 200) < 50) & (Y >= 140) & (140 + height > Y)
    face = RADIUS < 130
    photo = blended(ndimage.gaussian_filter(face - 0.03 * brow, 2))
    result = matte(photo, face & ~brow)
    assert result[brow].mean() < 0.05
    assert result[(RADIUS < 100) & ~ndimage.binary_dilation(brow, iterations=30)].min() == 1
    np.testing.assert_allclose(result[RADIUS > 120], matte(photo, face)[RADIUS > 120], atol=0.01)


def test_the_background_within_a_bent_arm_is_an_edge_like_any_other():
    truth = ndimage.gaussian_filter(((RADIUS < 130) & (RADIUS > 70)) * 1.0, 4)
    result = matte(blended(truth), truth > 0.5)
    assert np.abs(result - truth)[np.abs(RADIUS - 70) < 15].mean() < 0.04


def test_without_contrast_it_is_the_smoothed_mask():
    mask = RADIUS < 100
    result = matte(blended(mask * 1.0, background=SKIN), mask)
    assert np.abs(result - ndimage.gaussian_filter(mask * 1.0, 4)).max() < 0.12


def test_tiles_leave_no_seams(monkeypatch):
    photo, mask = blended(ndimage.gaussian_filter((RADIUS < 100) * 1.0, 3)), RADIUS < 100
    monkeypatch.setattr(module, "_TILE", 1000)
    whole = matte(photo, mask)
    monkeypatch.setattr(module, "_TILE", 7)
    np.testing.assert_allclose(matte(photo, mask), whole, atol=1e-4)


@settings(max_examples=30)
@given(st.integers(1, 150), st.integers(1, 150), st.sampled_from([0, 0.01, 0.5, 1]))
def test_any_size_and_mask_give_shares_and_no_transparent_skin(height, width, share):
    random = np.random.default_rng(0)
    rgb, mask = (
        random.integers(0, 256, (height, width, 3), np.uint8),
        random.random((height, width)),
    )
    alpha = random.choice(np.array([0, 255], np.uint8), (height, width))
    result = matte(Photo(rgb, alpha, []), mask < share)
    assert (result.shape, result.dtype) == ((height, width), np.float32)
    assert ((result >= 0) & (result <= (alpha > 0))).all()
    if share in (0, 1):
        np.testing.assert_array_equal(result, share * (alpha > 0))
