"""The work on one photo: read, mask, write, report."""

import os
import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import cv2
import numpy as np

from skinseg import outputs
from skinseg._types import Array
from skinseg.batch.plan import Task
from skinseg.errors import SkinsegError
from skinseg.images import render
from skinseg.images.files import file_error
from skinseg.images.photo import Photo, read_photo, read_stream
from skinseg.images.png import encode_png
from skinseg.inference.detector import Engine

STANDARD_STREAM = "-"
Report: TypeAlias = dict[str, Any]  # one line of `detect --json`


def failure(path: str, message: object) -> Report:
    return {"input": path, "error": str(message)}


@dataclass(frozen=True)
class Job:
    engine: Engine
    kind: str
    clean_up: render.CleanUp
    skip_existing: bool
    max_megapixels: float

    def run(self, task: Task, threads: int = 1) -> Report:
        if self.skip_existing and task.output != STANDARD_STREAM and os.path.isfile(task.output):
            return {**task._asdict(), "skipped": True}
        try:
            photo = self._read(task.input)
            height, width = photo.rgb.shape[:2]
            picture, skin_pixels = self._render(photo, threads)
            _write(task.output, encode_png(picture, flat=self.kind == "mask"))
        except SkinsegError as error:
            return failure(task.input, error)
        except (MemoryError, cv2.error) as error:
            cause = str(error).strip() or "out of memory"
            return failure(task.input, f"{task.input}: {cause}. Use fewer --jobs, or shrink it.")
        return {
            **task._asdict(),
            "width": width,
            "height": height,
            "skin_share": skin_pixels / (width * height),
            "warnings": self.engine.notes(photo),
        }

    def _read(self, path: str) -> Photo:
        if path == STANDARD_STREAM:
            return read_stream(sys.stdin.buffer, "standard input", self.max_megapixels)
        return read_photo(path, self.max_megapixels)

    def _render(self, photo: Photo, threads: int) -> tuple[Array, int]:
        if self.kind == "probability":
            probability = self.engine.probability(photo, threads)
            # The offset keeps one half itself at 127, so that 128 and above is the mask.
            levels = cv2.convertScaleAbs(probability, alpha=255, beta=-1e-5)
            return levels, int(np.count_nonzero(levels > 127))
        coverage = self.clean_up.coverage(self.engine.mask(photo, threads), photo.alpha)
        skin_pixels = int(np.count_nonzero(coverage > 127 if self.clean_up.feather else coverage))
        if self.kind == "mask":
            return coverage, skin_pixels
        draw = render.overlay if self.kind == "overlay" else render.cutout
        return draw(photo, coverage), skin_pixels


def _write(path: str, data: bytes) -> None:
    if path != STANDARD_STREAM:
        outputs.write(path, data)
        return
    try:
        # A buffered writer of our own: an unbuffered standard output may write only a part.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            stream.write(data)
    except OSError as error:
        raise file_error("standard output", "write", error) from error
