"""Scenes whose people are known by construction: cut-outs of the sample photos on a plain wall."""

import cv2
import numpy as np
from helpers import ASTRONAUT, HOPPER, pixels

WALL = (70, 110, 90)
SIDE = 96  # of a cut-out, whose face is about 40 pixels wide
PEOPLE = {
    name: cv2.resize(pixels(path)[part], (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    for name, path, part in (
        ("astronaut", ASTRONAUT, np.s_[10:230, 115:335]),
        ("hopper", HOPPER, np.s_[0:440, 45:485]),
    )
}
FACE = np.s_[38:62, 37:60]  # of a cut-out: the eyes, the nose and the mouth


def scene(*placed, size=(128, 320), wall=WALL):
    """Paste each (name, left) in turn. Return the picture, and who shows at each pixel."""
    rgb, who = np.full((*size, 3), wall, np.uint8), np.full(size, -1)
    for number, (name, left) in enumerate(placed):
        start, stop = np.clip([left, left + SIDE], 0, size[1])
        rgb[16 : 16 + SIDE, start:stop] = PEOPLE[name][:, start - left : stop - left]
        who[16 : 16 + SIDE, start:stop] = number
    return rgb, who


def face_of(left, size=(128, 320)):
    """The pixels of the face of a cut-out at `left`."""
    wide = np.zeros((size[0], size[1] + 800), bool)
    wide[16:, 400 + left :][FACE] = True
    return wide[:, 400:-400]
