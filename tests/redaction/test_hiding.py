"""The area that a redaction covers, and the three ways to hide it."""

import numpy as np
import pytest
from helpers import portrait
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from skinseg.defaults import REDACTION_STYLES
from skinseg.redaction import styles
from skinseg.redaction.cover import Cover, cover_of
from skinseg.redaction.ovals import Oval


def cover(skin):
    return cover_of(skin).area


def hide(pixels, area, style, ovals=()):
    styles.hide(result := pixels.copy(), Cover(area, ovals), style)
    return result


def disc(side, radius):
    y, x = np.ogrid[:side, :side]
    return np.hypot(x - side / 2, y - side / 2) < radius * side


@pytest.mark.parametrize("side", [200, 1300])
def test_the_cover_has_a_margin_in_proportion_and_no_holes(side):
    face = disc(side, 0.25)
    face[round(0.42 * side) : round(0.5 * side)] = False  # dark glasses cut it in two
    face &= ~np.roll(disc(side, 0.05), round(0.13 * side), axis=0)  # an open mouth
    covered = cover(face)
    assert covered[disc(side, 0.24)].all()
    assert covered[ndimage.distance_transform_edt(~face) < 0.02 * side].all()
    assert not covered[~disc(side, 0.31)].any()


def test_a_single_pixel_of_a_large_photo_is_covered():
    skin = np.zeros((1501, 2003), bool)
    skin[0, 0] = skin[-1, -1] = skin[700, 999] = True
    covered = cover(skin)
    assert covered[skin].all()
    assert covered.mean() < 0.001


@settings(max_examples=40)
@given(
    st.integers(1, 90),
    st.integers(1, 90),
    st.sampled_from([0, 0.002, 0.3, 1]),
    st.sampled_from(REDACTION_STYLES),
    st.sampled_from([np.uint8, np.uint16]),
)
def test_all_skin_is_covered_and_nothing_else_changes(height, width, share, style, kind):
    random = np.random.default_rng(0)
    skin = random.random((height, width)) < share
    before = random.integers(1, np.iinfo(kind).max, (height, width, 3), kind)
    covered = cover(skin)
    after = hide(before.copy(), covered, style)
    assert covered[skin].all()
    assert covered.any() == skin.any()
    np.testing.assert_array_equal(after[~covered], before[~covered], strict=True)
    if covered.sum() > 20:
        assert (after != before).any(axis=2)[covered].mean() > 0.8


@pytest.mark.parametrize("style", ["blur", "pixelate"])
@pytest.mark.parametrize("side", [40, 300, 1500])
def test_detail_of_an_eyes_size_is_gone_at_any_size(style, side):
    """Stripes as far apart as a tenth of the face keep hardly any of their contrast."""
    stripes = np.sin(np.arange(side) * 20 * np.pi / side) * np.ones((side, 1))
    photo = np.repeat(np.uint8(128 + 100 * stripes)[..., None], 3, axis=2)
    result = hide(photo, np.ones((side, side), bool), style)[..., 0] - 128.0
    assert abs((result * stripes).mean() / (100 * stripes**2).mean()) < 0.05


def test_fill_holds_nothing_of_what_it_covers():
    covered, photo = disc(96, 0.3), portrait(96, 96)
    other = np.where(covered[..., None], ~photo, photo)
    np.testing.assert_array_equal(hide(photo, covered, "fill"), hide(other, covered, "fill"))


def test_neighbouring_faces_have_blocks_of_their_own_sizes():
    photo = np.random.default_rng(0).integers(256, size=(400, 900, 3), dtype=np.uint8)
    ovals = [
        Oval(200, 200, 300, 300, 180),
        *(Oval(x, 200, 40, 40, 24) for x in range(370, 880, 30)),
    ]
    hidden = hide(photo, cover_of(np.zeros((400, 900), bool), ovals).area, "pixelate", ovals)[200]
    edges = np.flatnonzero(np.diff(hidden, axis=0).any(axis=1)) + 1
    assert set(np.diff(edges[(edges > 100) & (edges < 300)])) == {64}
    assert set(np.diff(edges[(edges > 450) & (edges < 850)])) == {8}


@pytest.mark.parametrize("style", ["blur", "pixelate"])
def test_bands_leave_no_seam(monkeypatch, style):
    whole = hide(portrait(301, 417), area := np.ones((417, 301), bool), style)
    monkeypatch.setattr(styles, "_BAND", 1000)
    np.testing.assert_allclose(hide(portrait(301, 417), area, style), whole, atol=1)
