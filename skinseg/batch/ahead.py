"""Decoding a lone photo on a spare core, while the command loads its code and its model."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait

from skinseg._parallel import cores
from skinseg.images.photo import Photo, read_photo

_HEAD_START = 0.005  # seconds for the decoder to start, since loading holds the interpreter


@contextlib.contextmanager
def reading_ahead(
    arguments: Sequence[str], max_megapixels: float
) -> Iterator[dict[str, Future[Photo]]]:
    """Lend the photo under its `normpath`, if the arguments are one file. Errors wait in it."""
    photos, path = {}, arguments[0] if len(arguments) == 1 else ""
    try:
        if path != "-" and os.path.isfile(path) and cores() > 1:
            with contextlib.suppress(RuntimeError):  # the system allows no more threads
                pool = ThreadPoolExecutor(1)
                photos[os.path.normpath(path)] = pool.submit(read_photo, path, max_megapixels)
                pool.shutdown(wait=False)
                time.sleep(_HEAD_START)
        yield photos
    finally:
        # A decoder cannot be stopped. Left for the exit to await, it makes Ctrl-C a traceback.
        while not all(photo.done() for photo in photos.values()):
            with contextlib.suppress(KeyboardInterrupt):
                wait(photos.values())
