"""Decoding a lone photo on a spare core, while the command loads its code and its model."""

import contextlib
import os
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from skinseg._parallel import cores
from skinseg.images.photo import Photo, read_photo

_HEAD_START = 0.005  # seconds for the decoder to start, since loading holds the interpreter


def read_ahead(arguments: Sequence[str], max_megapixels: float) -> dict[str, Future[Photo]]:
    """The photo under its path, if the arguments are one plain file. Errors wait in the future."""
    path, *others = arguments
    if not others and path != "-" and cores() > 1 and os.path.isfile(path):
        with contextlib.suppress(RuntimeError):  # the system allows no more threads
            pool = ThreadPoolExecutor(1)
            photo = pool.submit(read_photo, path, max_megapixels)
            pool.shutdown(wait=False)
            time.sleep(_HEAD_START)
            return {path: photo}
    return {}
