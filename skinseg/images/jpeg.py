"""Decoding JPEG with OpenCV, at twice Pillow's speed, and noticing files that were cut short."""

import os
import re
from typing import BinaryIO

import cv2
import numpy as np
from PIL import Image

from skinseg._types import Array

_FLAGS = cv2.IMREAD_COLOR_RGB | cv2.IMREAD_IGNORE_ORIENTATION
_UNDECODED = 128  # the decoder's grey for what is missing
_END = b"\xff\xd9"
_SCAN = re.compile(b"\xff\xda\0[\x08\x0a\x0c\x0e]([\1-\4])")


def decode_jpeg(image: Image.Image, file: BinaryIO) -> Array | None:
    """The stored RGB pixels of a just-opened file. None leaves the decoding to Pillow."""
    scan_start = file.tell()
    file.seek(0)
    data = file.read()
    if data.rfind(_END) < scan_start:
        raise EOFError("the picture has no end")
    pixels = None if image.mode == "CMYK" else _decode(image, file, data)
    if "progressive" in image.info:
        whole = _finished_channels(data, scan_start) >= len(image.getbands())
    elif pixels is None or (pixels[-1, -1] == _UNDECODED).all():
        # The decoder fills in after an early end marker, but cannot do so without the marker.
        whole = _from_memory(data[: data.find(_END, scan_start)] + bytes(32)) is not None
    else:
        whole = True
    if not whole:
        raise EOFError("the picture ends early")
    return pixels


def _decode(image: Image.Image, file: BinaryIO, data: bytes) -> Array | None:
    path = getattr(file, "name", None)
    if isinstance(path, str) and path.isascii() and os.path.isfile(path):
        # Only `imread` fills an array of ours, which saves a copy.
        target = np.empty((image.height, image.width, 3), np.uint8)
        target[-1, -1] = _UNDECODED
        if cv2.imread(path, target, _FLAGS) is target and (target[-1, -1] != _UNDECODED).any():
            return target
    return _from_memory(data)


def _from_memory(data: bytes) -> Array | None:
    return cv2.imdecode(np.frombuffer(data, np.uint8), _FLAGS)


def _finished_channels(data: bytes, scan_start: int) -> int:
    """How many channels of a progressive file have a scan with the last bit of their detail."""
    finished = set[int]()
    for scan in _SCAN.finditer(data, scan_start - 16):
        header = data[scan.end() : scan.end() + 2 * scan[1][0] + 3]
        if header[-2] == 63 and header[-1] & 15 == 0:
            finished.update(header[:-3:2])
    return len(finished)
