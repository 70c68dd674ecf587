"""A frame that the network has seen, and its grid carried on to later frames."""

import cv2
import numpy as np

from skinseg._types import Array
from skinseg.inference.steady.motion import Track, positions, warp

_MATCHED, _LOST = 10, 25  # levels of error at which a pixel begins to be, and is, lost
_SURE = 4.0  # log odds
_UNLIKELY = -1.0  # log odds of a colour, below which a lost pixel is no reason for a pass
_LEAST_AREA = 0.002  # of the frame; with less skin than this, every speck would ask for a pass
_NEAR = np.ones((25, 25), np.uint8)  # pixels of the small copy
_FAR_PENALTY = 1.5  # log odds
_COLOURS = 16**3
_PRIOR = 0.1  # pixels of each kind in every colour's count


class KeyFrame:
    """The grid moves with the picture. Where the motion is lost, the pixels' colours decide."""

    def __init__(self, grid: Array, small: Array) -> None:
        self._grid, self._cells = grid, positions(*grid.shape[1:])
        self._track = Track(small)
        self._odds = cv2.resize(grid[0], small.shape[1::-1], interpolation=cv2.INTER_AREA)
        skin = (0.5 + 0.5 * np.tanh(self._odds / 2)).ravel()
        self._area = float(skin.sum()) + _LEAST_AREA * skin.size
        colours = _colour_numbers(small).ravel()
        yes, no = (np.bincount(colours, share, _COLOURS) + _PRIOR for share in (skin, 1 - skin))
        self._colour_odds = np.log(yes / no).clip(-_SURE, _SURE).astype(np.float32)
        self.age = 0

    def follow(self, small: Array) -> None:
        """Take in the next frame. The other methods then describe that frame."""
        self.age += 1
        self._track.follow(small)
        error = cv2.blur(self._track.error, (3, 3)).astype(np.float32)
        self._lost = ((error - _MATCHED) / (_LOST - _MATCHED)).clip(0, 1)
        self._by_motion = self._track.carry(self._odds)
        self._by_colour = self._colour_odds.take(_colour_numbers(small))

    def lost_share(self) -> float:
        """The share of the picture that no motion explains."""
        return float(self._lost.mean())

    def doubt(self) -> float:
        """The area that is lost and may be skin, over the area of skin."""
        possible = (self._by_colour > _UNLIKELY) | (self._by_motion > 0)
        return float((self._lost * possible).sum()) / self._area

    def carried(self) -> Array:
        """The frame's grid, without the network."""
        grid = self._moved()
        # Colour alone would also find skin in a sleeve, so it must be surer far from any skin.
        far = cv2.dilate(self._by_motion, _NEAR) <= 0
        guess = self._by_colour - np.float32(_FAR_PENALTY) * far
        lost, guess = (cv2.resize(plane, grid.shape[:0:-1]) for plane in (self._lost, guess))
        grid *= 1 - lost
        grid[0] += lost * guess
        return grid

    def blended(self, fresh: Array, weight: float) -> Array:
        """The network's `fresh` grid, with `weight` of the old one where the picture matches."""
        size = fresh.shape[:0:-1]
        weights = weight * cv2.resize(1 - cv2.dilate(self._lost, np.ones((3, 3), np.uint8)), size)
        old = np.array([cv2.resize(plane, size) for plane in self._moved()])
        return np.asarray(fresh + weights * (old - fresh))

    def _moved(self) -> Array:
        grid, size = self._grid.copy(), self._grid.shape[:0:-1]
        # Cells that are surely not skin, before the move and after it, may as well stay.
        matters = self._track.moved & (np.maximum(self._odds, self._by_motion) > -_SURE)
        left, top, width, height = cv2.boundingRect(cv2.resize(matters.view(np.uint8), size))
        if width:
            box = slice(top, top + height), slice(left, left + width)
            across, down = np.divide(size, matters.shape[::-1])
            shift = cv2.resize(cv2.transform(self._track.shift, np.diag([across, down])), size)
            sources = self._cells[box] + shift[box]
            for plane, before in zip(grid, self._grid, strict=True):
                plane[box] = warp(before, sources)
        return grid


def _colour_numbers(rgb: Array) -> Array:
    red, green, blue = (channel.astype(np.uint16) for channel in cv2.split(rgb >> 4))
    return np.asarray(red << 8 | green << 4 | blue)
