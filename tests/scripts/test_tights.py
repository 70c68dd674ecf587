"""Tights cover the bare legs of light-skinned people, and nothing else."""

import numpy as np
import pytest

from scripts.model.anatomy import Anatomy
from scripts.model.tights import in_tights
from skinseg.training.refiner.examples import prepare

LIGHT, DARK = (225, 175, 150), (90, 58, 42)
FACE, LEGS = np.s_[10:40, 85:115], np.s_[160:290, 85:115]


def dressed(tone, seed=0, bare=(FACE, LEGS)):
    rgb, skin = np.full((300, 200, 3), 128, np.uint8), np.zeros((300, 200), np.float32)
    for part in bare:
        rgb[part], skin[part] = tone, 1
    pose = np.zeros((33, 3))
    for first, row in ((11, 50), (23, 150), (25, 220), (27, 285)):  # shoulders down to ankles
        pose[first : first + 2] = (92, row, 1), (108, row, 1)
    nothing = np.empty((0, 3)), np.empty((0, 478, 2)), np.empty((0, 21, 2))
    anatomy = Anatomy(*nothing, pose[None], np.ones(skin.shape, np.uint8))
    return in_tights(prepare(rgb, skin), anatomy, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(5))
def test_the_legs_turn_dark_and_are_taught_as_cloth(seed):
    example = dressed(LIGHT, seed)
    assert example.rgb[LEGS].mean() < 0.6 * np.mean(LIGHT)
    assert (example.planes[LEGS][..., :2] == (0, 127)).all()
    assert (example.rgb[FACE] == LIGHT).all()
    assert (example.planes[FACE][..., 0] == 255).all()


def test_dark_legs_and_clothed_legs_get_none():
    assert dressed(DARK) is None
    assert dressed(LIGHT, bare=[FACE]) is None
