"""Many small windows of a picture as one array, moved a row of a window at a time.

The windows are the last axis but for the channels, since NumPy is slow along a short one.
"""

import cv2
import numpy as np

from skinseg._types import Array


def read_windows(rgb: Array, tops: Array, lefts: Array, size: tuple[int, int], blur: bool) -> Array:
    """width × height × n × 3. With `blur`, they are cut from the photo's 3 × 3 `cv2.blur`."""
    (height, width), margin = size, int(blur)
    rows = _mirrored(tops + np.arange(-margin, height + margin)[:, None], len(rgb))
    lefts, span = lefts - margin, width + 2 * margin
    if lefts.min() < 0 or lefts.max() + span > rgb.shape[1]:
        pixels = rgb[rows[..., None], _mirrored(lefts[:, None] + np.arange(span), rgb.shape[1])]
    else:
        pixels = _runs(rgb, span)[rows * rgb.shape[1] + lefts].view(np.uint8)
    if blur:
        pixels = cv2.blur(pixels.reshape(len(rows), -1, 3), (3, 3))[1:-1]
    turned = cv2.transpose(pixels.reshape(-1, span, 3))
    return turned[margin : margin + width].reshape(width, height, -1, 3)


def write_windows(plane: Array, tops: Array, lefts: Array, windows: Array) -> None:
    """Put width × height × n values of one byte in their places."""
    width, height, _ = windows.shape
    runs, rows = _runs(plane, width), tops + np.arange(height)[:, None]
    turned = cv2.transpose(windows.view(np.uint8).reshape(width, -1))
    runs[(rows * plane.shape[1] + lefts).ravel()] = turned.view(runs.dtype).ravel()


def _runs(picture: Array, length: int) -> Array:
    """A view with one item for each pixel: the bytes of `length` pixels from there on."""
    count = picture.shape[0] * picture.shape[1]
    step = picture.nbytes // count
    return np.ndarray(count - length + 1, f"V{step * length}", picture.data, strides=step)


def _mirrored(places: Array, length: int) -> Array:
    last = length - 1
    return np.asarray(np.minimum(np.abs(last - np.abs(last - places)), last))
