"""Developing camera RAW files with LibRaw."""

import os
from typing import BinaryIO

from skinseg.errors import SkinsegError, missing_extra
from skinseg.images.arrays import split_array
from skinseg.images.colour import Space
from skinseg.images.stored import Stored, check_size

_ORIENTATIONS = {1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7}  # EXIF's number for LibRaw's
_SRGB_CURVE = (2.4, 12.92)  # LibRaw's default is BT.709's


def read_raw(file: BinaryIO, max_megapixels: float, path: str | None) -> Stored:
    try:
        import rawpy
    except ImportError as error:
        raise missing_extra("reading camera RAW", "raw") from error
    file.seek(0)
    # LibRaw prints its own complaints, and names the file only if it has opened it.
    source = path if path and path.isascii() and os.path.isfile(path) else file
    try:
        with rawpy.imread(source) as raw:
            sizes = raw.sizes
            check_size(sizes.width, sizes.height, max_megapixels)
            developed = raw.postprocess(use_camera_wb=True, gamma=_SRGB_CURVE)
    except (rawpy.LibRawFileUnsupportedError, rawpy.NotSupportedError) as error:
        raise SkinsegError(
            "LibRaw finds no RAW data that it knows in this file. "
            "Upgrade rawpy, or export the photo as JPEG or TIFF."
        ) from error
    except rawpy.LibRawIOError as error:
        raise EOFError from error
    except rawpy.LibRawUnsufficientMemoryError as error:
        raise MemoryError from error
    pixels, _ = split_array(developed, False, [])
    return Stored(pixels, None, Space(), _ORIENTATIONS.get(sizes.flip, 1), turned=True)
