"""The search for faces. A stand-in takes the network's place, and calls each red patch a face."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logit

from skinseg.images.photo import Photo
from skinseg.inference.faces import finder, planes
from skinseg.inference.faces.finder import find_faces


class StandIn:
    """It sees patches of 8 to 120 pixels. A green top edge shows which way is up."""

    def __init__(self):
        self.sizes = []

    def log_odds(self, sides):
        return 1 + min(sides) / max(sides)  # of a whole patch, more than of a piece

    def run(self, inputs, threads):
        ((rgb,),) = inputs
        assert not np.any(np.mod(rgb.shape[:2], 32))
        self.sizes.append(rgb.size // 3)
        output = np.zeros((planes.PLANES, len(rgb) // 4, rgb.shape[1] // 4), np.float32)
        output[planes.LOG_ODDS] = -9
        red = (rgb[..., 0] > 140) & (rgb[..., 2] < 100)
        for x, y, width, height, _ in cv2.connectedComponentsWithStats(red.view("u1"))[2][1:]:
            green = rgb[y : y + height, x : x + width, 1]
            edges = [edge.mean() for edge in (green[0], green[:, 0], green[-1], green[:, -1])]
            turns, sides = np.argmax(edges), np.array([width, height])
            if min(sides) >= (30 if turns else 8) and max(sides) <= 120:
                centre = (x, y) + sides / 2
                column, row = (centre // 4).astype(int)
                offset = (centre - 4 * np.add((column, row), 0.5)) / sides
                sure = self.log_odds(sides)
                output[:, row, column] = sure, *offset, *np.log(sides / 24), *np.eye(4)[turns]
        return [output[None]]


@pytest.fixture(scope="module")
def network():
    with pytest.MonkeyPatch.context() as patch:
        stand_in = StandIn()
        patch.setattr(finder, "network", lambda device: stand_in)
        yield stand_in


def picture(height, width, *boxes):
    rgb = np.zeros((height, width, 3), np.uint8)
    for x, y, across, down in boxes:
        rgb[y : y + down, x : x + across, 0] = 255
        rgb[y : y + down // 4, x : x + across, 1] = 255
    return rgb


def boxes_in(rgb, alpha=None):
    return sorted(face.box for face in find_faces(Photo(rgb, alpha, [])).faces)


@settings(max_examples=25)
@given(st.sampled_from([10, 40, 100, 130, 400, 1300]), st.floats(0, 1), st.floats(0, 1))
def test_a_face_of_any_size_is_found_once_anywhere_in_bounded_tiles(network, side, across, down):
    box = round(across * (2400 - side)), round(down * (1300 - side)), side, side
    (found,) = boxes_in(picture(1300, 2400, box))
    assert found == pytest.approx(box, abs=1 + side / 15)
    assert max(network.sizes) <= 1280**2


@pytest.mark.parametrize("x", range(1060, 1170, 22))
def test_a_face_on_the_border_of_two_tiles_is_found_whole(network, x):
    assert boxes_in(picture(1300, 2304, (x, 600, 88, 88))) == [
        pytest.approx((x, 600, 88, 88), abs=3)
    ]


def test_a_face_across_a_panoramas_seam_is_found_at_both_edges(network):
    rgb = np.roll(picture(300, 600, (0, 100, 12, 12)), -6, axis=1)
    assert boxes_in(rgb) == [(0, 100, 6, 12), (594, 100, 6, 12)]
    assert boxes_in(np.vstack([rgb, 0 * rgb])) == []


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_turned_photo_is_searched_upright_too(network, turns):
    rgb = np.rot90(picture(200, 300, (20, 30, 50, 60), (200, 150, 12, 16)), turns).copy()
    truth = cv2.connectedComponentsWithStats(rgb[..., 0].copy())[2][1:, :4]
    assert boxes_in(rgb) == sorted(map(tuple, truth.tolist()))
    assert {face.turns for face in find_faces(Photo(rgb, None, [])).faces} == {turns}


@pytest.mark.parametrize(
    ("in_photo", "enlarged", "scores"),
    [(0.12, 0.7, [0.352]), (0.22, 0.03, []), (0.6, 0.03, [0.6])],
    ids=["a weak face is found", "a chance likeness is dropped", "a sure face stays"],
)
def test_an_unsure_place_is_scored_again_in_an_enlarged_crop(
    monkeypatch, in_photo, enlarged, scores
):
    stand_in = StandIn()
    stand_in.log_odds = lambda sides: logit(in_photo if max(sides) < 40 else enlarged)
    monkeypatch.setattr(finder, "network", lambda device: stand_in)
    faces = find_faces(Photo(picture(200, 300, (100, 80, 30, 30)), None, [])).faces
    assert [face.score for face in faces] == pytest.approx(scores, abs=0.001)


@pytest.mark.parametrize("shape", [(1, 1), (2, 700), (900, 3), (17, 31)])
def test_any_shape_will_do(network, shape):
    assert boxes_in(picture(*shape)) == []
