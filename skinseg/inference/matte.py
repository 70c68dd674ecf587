"""A soft selection of the skin for retouching: 1 inside, 0 outside, and soft only along the edge.

A pixel on the edge is a blend of the skin and the background near it, and the matte is the skin's
share of that blend. So the share is read from the pixel's own colour, by how far it lies on the way
from the local background colour to the local skin colour. Where those two are hard to tell apart,
the matte falls back on the smoothed mask. Eyes, brows and lips stay out of it altogether.

That reading is a linear function of the colour, and it changes slowly from place to place. As in
the fast guided filter (He and Sun, 2015), it is fitted on a reduced copy of the photo and applied
at full resolution.
"""

import itertools

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.images.cells import cell_means, cell_size, enlarged
from skinseg.images.photo import Photo

_CELLS_ACROSS = 500  # so a cell is 7 pixels wide at 12 megapixels
_BAND = 3  # cells on either side of the mask's edge, in which the matte may be soft
_SAMPLING_SIGMA = 3.0  # cells; local colours are means over about this distance
_BAND_WEIGHT = 0.02  # of a cell in the band, whose colour may be a blend, beside one outside it
_NOISE = 5.0  # levels; the least spread of a local colour, since a cell's mean hides its grain
_EVEN_SEPARATION = 3.0  # standard deviations between two colours at which mask and colour tie
_CLIPPED = 0.05  # at either end of the range, so that grain leaves no haze beside the edge
_LEAST_HOLE, _LARGEST_HOLE = 6, 0.1  # of an eye, a brow or a mouth: cells, and of the skin around
_TILE = 48  # cells


def matte(photo: Photo, mask: Bools) -> Array:
    """Return the skin's share of each pixel, as H×W float32 in 0–1."""
    result = mask.astype(np.float32)
    cell = cell_size(mask.shape, _CELLS_ACROSS)
    skin = cell_means(result, cell)
    lowest, highest = _limits(skin)
    if (band := (lowest < 1) & (highest > 0)).any():
        slopes, offset = _linear_reading(cell_means(photo.rgb, cell), skin, band)
        _apply(np.dstack([slopes, offset, lowest, highest]), photo.rgb, cell, result)
    else:
        result[:] = lowest.min() >= 1  # a few stray pixels make no edge
    if photo.alpha is not None:
        result[photo.alpha == 0] = 0
    return result


def _limits(skin: Array) -> tuple[Array, Array]:
    """Return the least and the greatest value that the matte may have in each cell.

    They close in on it at both sides of the band, so that it reaches 0 and 1 without a step. They
    run on a little beyond 0 and 1, so that rounding cannot leave a value just short of either.
    """
    share = cv2.blur(skin, (2 * _BAND + 1,) * 2, borderType=cv2.BORDER_REPLICATE)
    # Lips and brows are much like skin in colour, so the matte fades out before it reaches them.
    from_holes = cv2.distanceTransform((~_small_holes(skin > 0.5)).view(np.uint8), cv2.DIST_L2, 3)
    highest = np.minimum((share - 0.01) / 0.3, 0.7 * np.minimum(from_holes, _BAND) - 0.25)
    return np.minimum((share - 0.69) / 0.3, highest), highest


def _small_holes(skin: Bools) -> Bools:
    """Return the gaps that skin surrounds, if they are much smaller than that skin."""
    _, patches, patch_stats, _ = cv2.connectedComponentsWithStats(skin.view(np.uint8))
    _, gaps, stats, _ = cv2.connectedComponentsWithStats((~skin).view(np.uint8), connectivity=4)
    patches, gaps = np.asarray(patches, np.int32), np.asarray(gaps, np.int32)
    around = np.zeros(len(stats), np.intp)  # the largest patch of skin just above each gap
    below = skin[:-1] & ~skin[1:]
    np.maximum.at(around, gaps[1:][below], patch_stats[patches[:-1][below], cv2.CC_STAT_AREA])
    area = stats[:, cv2.CC_STAT_AREA]
    is_hole = (area >= _LEAST_HOLE) & (area < _LARGEST_HOLE * around)
    is_hole[np.concatenate([gaps[0], gaps[-1], gaps[:, 0], gaps[:, -1]])] = False
    return np.asarray(is_hole[gaps])


def _linear_reading(colours: Array, skin: Array, band: Bools) -> tuple[Array, Array]:
    """Return, for each cell, three slopes and an offset that turn a colour into the skin's share.

    The slopes are Fisher's linear discriminant between the local skin and the local background.
    """
    trust = np.where(band, np.float32(_BAND_WEIGHT), np.float32(1))
    near = cv2.dilate(band.view(np.uint8), np.ones((3, 3), np.uint8)).view(np.bool_)
    skin_mean, skin_spread = _local_colour(colours, skin * trust, near)
    other_mean, other_spread = _local_colour(colours, (1 - skin) * trust, near)
    spread = (skin_spread + other_spread) / 2 + _NOISE**2 * np.eye(3)
    difference = skin_mean - other_mean
    direction = np.linalg.solve(spread, difference[..., None])[..., 0]

    # The share by colour and the share by the mask are averaged, each weighted by its precision.
    by_colour, by_mask = (direction * difference).sum(axis=1), _EVEN_SEPARATION**2
    smooth_mask = cv2.GaussianBlur(skin, (0, 0), 0.8, borderType=cv2.BORDER_REPLICATE)[near]
    start = by_mask * smooth_mask - (direction * other_mean).sum(axis=1)
    total, stretch = by_colour + by_mask, 1 / (1 - 2 * _CLIPPED)
    slopes, offset = np.zeros((*skin.shape, 3), np.float32), skin.copy()
    slopes[near] = stretch * direction / total[:, None]
    offset[near] = stretch * (start / total - _CLIPPED)
    return slopes, offset


def _local_colour(colours: Array, weights: Array, wanted: Bools) -> tuple[Array, Array]:
    """Return the weighted mean and covariance of the colours around each wanted cell."""

    def local_sum(values: Array) -> Array:
        return np.asarray(cv2.GaussianBlur(values, (0, 0), _SAMPLING_SIGMA)[wanted], float)

    channels = cv2.split(colours.astype(np.float32))
    total = local_sum(weights) + 1e-12
    mean = np.column_stack([local_sum(weights * channel) / total for channel in channels])
    covariance = np.empty((len(mean), 3, 3))
    for i, j in itertools.combinations_with_replacement(range(3), 2):
        product = local_sum(weights * channels[i] * channels[j]) / total
        covariance[:, i, j] = covariance[:, j, i] = product - mean[:, i] * mean[:, j]
    return mean, covariance


def _apply(planes: Array, rgb: Array, cell: int, result: Array) -> None:
    """Fill in `result` from the slopes, offset and limits, in the tiles that the band touches."""
    for top, left in itertools.product(*(range(0, side, _TILE) for side in planes.shape[:2])):
        # One more cell on each side lets neighbouring tiles interpolate alike.
        above, before = min(top, 1), min(left, 1)
        cells = planes[top - above : top + _TILE + 1, left - before : left + _TILE + 1]
        tile = np.s_[top * cell : (top + _TILE) * cell, left * cell : (left + _TILE) * cell]
        if (inside := cells[..., 4].min() >= 1) or cells[..., 5].max() <= 0:
            result[tile] = inside
            continue
        height, width = result[tile].shape
        crop = np.s_[above * cell : above * cell + height, before * cell : before * cell + width]
        *slopes, share, lowest, highest = (enlarged(one, cell)[crop] for one in cv2.split(cells))
        for slope, channel in zip(slopes, cv2.split(rgb[tile]), strict=True):
            share += slope * channel
        result[tile] = np.minimum(np.maximum(share, lowest), highest).clip(0, 1)
