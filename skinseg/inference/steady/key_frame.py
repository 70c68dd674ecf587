"""A frame that the network has seen, and the cells that it predicts for later frames."""

import math

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.inference.refiner.planes import Cell
from skinseg.inference.steady.motion import Motion, positions, warp

_MATCHED, _LOST = 10, 25  # levels of error at which a pixel's motion is still known, and is lost
_SURE = 4.0  # log odds
_UNLIKELY = -1.0  # log odds of a colour, below which a lost pixel raises no doubt
_LEAST_AREA = 0.002  # of the frame; added to the skin's, or any speck would be a large share of it
_NEAR = np.ones((25, 25), np.uint8)  # pixels of the small copy
_SMEAR = np.ones((9, 9), np.uint8)  # around the pixels whose motion is lost
_FAR_PENALTY = 1.5  # log odds
_COLOUR_BINS = 16**3
_PRIOR = 0.1  # pixels of skin, and of the rest, that each bin starts with


class KeyFrame:
    """The cells move with the picture. Where the motion is lost, the pixels' colours decide.

    `small` is always a frame's small copy. Call `follow` with each later frame, and the other
    methods then describe that frame.
    """

    def __init__(self, cells: Array, small: Array) -> None:
        self._cells = _with_nearest_parts(cells) if len(cells) > Cell.SKIN.stop else cells
        self._positions = positions(*cells.shape[1:])
        self._size = cells.shape[2], cells.shape[1]
        small_size = small.shape[1], small.shape[0]
        self._cells_a_pixel = np.divide(self._size, small_size)  # across and down
        self._motion = Motion(small)
        self._log_odds = cv2.resize(cells[Cell.LOG_ODDS], small_size, interpolation=cv2.INTER_AREA)
        skin = (0.5 + 0.5 * np.tanh(self._log_odds / 2)).ravel()
        self._skin_area = float(skin.sum()) + _LEAST_AREA * skin.size
        self._log_odds_of_colours = _log_odds_of_colours(small, skin)
        self.age = 0  # in frames

    def follow(self, small: Array) -> None:
        """Take in the next frame."""
        self.age += 1
        self._motion.follow(small)
        error = cv2.blur(self._motion.error, (3, 3)).astype(np.float32)
        self._lost = ((error - _MATCHED) / (_LOST - _MATCHED)).clip(0, 1)
        self._by_motion = self._motion.apply(self._log_odds)
        self._by_colour = self._log_odds_of_colours.take(_colour_bins(small))

    def lost_share(self) -> float:
        """Return the share of the picture that no motion explains."""
        return float(self._lost.mean())

    def doubt(self) -> float:
        """Return the area that no motion explains and that may be skin, over the skin's area."""
        possible = (self._by_colour > _UNLIKELY) | (self._by_motion > 0)
        return float((self._lost * possible).sum() / self._skin_area)

    def predicted(self) -> Array:
        """Return the frame's cells, without the network."""
        # Colour alone would also find skin in a sleeve, so it must be surer far from any skin.
        far = cv2.dilate(self._by_motion, _NEAR) <= 0
        guess = self._by_colour - np.float32(_FAR_PENALTY) * far
        guessed = (self._lost > 0) & (np.maximum(guess, self._by_motion) > -_SURE)
        box = self._box_around(guessed | self._moved_skin())
        cells, lost = self._moved_cells(box), self._at_cells(self._lost, box)
        cells[Cell.SKIN, *box] *= 1 - lost
        cells[Cell.LOG_ODDS, *box] += lost * self._at_cells(guess, box)
        return cells

    def blended(self, new: Array, weight: float) -> Array:
        """Return the network's `new` cells, with `weight` of the old where the motion is known."""
        size = new.shape[2], new.shape[1]
        weights = weight * cv2.resize(1 - cv2.dilate(self._lost, np.ones((3, 3), np.uint8)), size)
        moved = self._moved_cells(self._box_around(self._moved_skin()))
        old = np.array([cv2.resize(plane, size) for plane in moved])
        return np.asarray(new + weights * (old - new))

    def add_smeared_skin(self, cells: Array) -> Array:
        """Mark doubted cells of the skin's colours where the motion is lost, and return the cells.

        The network doubts a hand that motion has smeared, but its colour stays much the same.
        """
        log_odds = cells[Cell.LOG_ODDS]
        around = cv2.dilate(self._lost, _SMEAR), cv2.blur(self._by_colour, (3, 3))
        lost, colour = (cv2.resize(plane, log_odds.shape[::-1]) for plane in around)
        smeared = (lost > 0.5) & (colour > 0) & (log_odds > -_SURE) & (log_odds < 0)
        log_odds[smeared] = colour[smeared]
        return cells

    def _moved_skin(self) -> Bools:
        """The pixels of the small copy that have moved, and may be or have been skin."""
        moved: Bools = self._motion.moved & (np.maximum(self._log_odds, self._by_motion) > -_SURE)
        return moved

    def _box_around(self, pixels: Bools) -> tuple[slice, slice]:
        """The rows and columns of cells that hold these pixels of the small copy."""
        left, top, width, height = cv2.boundingRect(pixels.view(np.uint8))
        across, down = self._cells_a_pixel
        return (
            slice(int(top * down), math.ceil((top + max(height, 1)) * down)),
            slice(int(left * across), math.ceil((left + max(width, 1)) * across)),
        )

    def _moved_cells(self, box: tuple[slice, slice]) -> Array:
        """A copy of the cells, in which those in the box have moved with the picture."""
        shift = cv2.transform(self._at_cells(self._motion.shift, box), np.diag(self._cells_a_pixel))
        sources, cells = self._positions[box] + shift, self._cells.copy()
        for plane, before in zip(cells, self._cells, strict=True):
            plane[box] = warp(before, sources)
        return cells

    def _at_cells(self, values: Array, box: tuple[slice, slice]) -> Array:
        """Values of the small copy, at the cells in the box."""
        return cv2.resize(values, self._size)[box]


def _with_nearest_parts(cells: Array) -> Array:
    """Return a copy in which each cell has the part of the nearest skin, which may move there."""
    cells, skin = cells.copy(), cells[Cell.LOG_ODDS] > 0
    if skin.any():
        # The labels number the cells of skin from 1, row by row.
        _, nearest = cv2.distanceTransformWithLabels(
            (~skin).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        cells[Cell.SKIN_PARTS] = cells[Cell.SKIN_PARTS, skin][:, np.asarray(nearest, np.intp) - 1]
    return cells


def _log_odds_of_colours(rgb: Array, skin: Array) -> Array:
    """Return the log odds of skin for each bin of colours, given each pixel's probability."""
    bins = _colour_bins(rgb).ravel()
    yes, no = (np.bincount(bins, share, _COLOUR_BINS) + _PRIOR for share in (skin, 1 - skin))
    return np.asarray(np.log(yes / no).clip(-_SURE, _SURE), np.float32)


def _colour_bins(rgb: Array) -> Array:
    red, green, blue = (channel.astype(np.uint16) for channel in cv2.split(rgb >> 4))
    return np.asarray(red << 8 | green << 4 | blue)
