import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from skinseg.images.render import CleanUp

masks = st.integers(0, 1000).map(lambda seed: np.random.default_rng(seed).random((14, 17)) < 0.45)


def cleaned(mask, **steps):
    return CleanUp(**steps).coverage(mask.copy(), None)


@given(masks, st.integers(1, 9))
def test_specks_and_holes_match_scipy(mask, area):
    labels = ndimage.label(mask, np.ones((3, 3)))[0]
    large = mask & (np.bincount(labels.ravel()) >= area)[labels]
    np.testing.assert_array_equal(cleaned(mask, min_area=area), large * 255)
    holes = ndimage.label(ndimage.binary_fill_holes(mask) & ~mask)[0]
    small = (holes > 0) & (np.bincount(holes.ravel()) <= area)[holes]
    np.testing.assert_array_equal(cleaned(mask, fill_holes=area), (mask | small) * 255)


def test_grow_shrink_and_feather():
    distance = np.hypot(*(np.indices((41, 41)) - 20))
    np.testing.assert_array_equal(cleaned(distance == 0, grow=7), (distance <= 7) * 255)
    np.testing.assert_array_equal(cleaned(distance > 0, grow=-7), (distance > 7) * 255)
    assert not cleaned(distance < 0, grow=7).any()
    edge = cleaned(np.indices((5, 41))[1] >= 20, feather=4)[2]
    assert edge[12] == 0 < edge[18] < 128 < edge[21] < edge[28] == 255


@pytest.mark.parametrize("shape", [(300, 410), (1, 700), (700, 3)])
@pytest.mark.parametrize("feather", [33, 90, 400])
def test_a_wide_feather_is_a_gaussian_blur(shape, feather):
    y, x = np.indices(shape)
    mask = np.hypot(x - shape[1] / 3, y - shape[0] / 3) < 95
    expected = ndimage.gaussian_filter(mask * 255.0, feather / 2, mode="reflect")
    assert np.abs(cleaned(mask, feather=feather) - expected).max() <= 3


@pytest.mark.parametrize("feather", [2000, 1e300])
def test_the_widest_feathers_keep_the_mean_of_a_large_mask(feather):
    mask = np.zeros((3000, 4000), bool)
    mask[:, :1000] = True
    soft = cleaned(mask, feather=feather)
    assert soft.mean() == pytest.approx(255 / 4, abs=1)
    assert 0 < soft[0, 3000] < soft[0, 0] < 255
