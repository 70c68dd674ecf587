"""Opening a clip of any kind."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction

from skinseg.video.clip import Clip
from skinseg.video.containers import open_container
from skinseg.video.formats import FRAME_RATE, animation_kind
from skinseg.video.pictures import Animation, NumberedFrames
from skinseg.video.reader import VideoFile
from skinseg.video.sequences import FrameSequence


@contextlib.contextmanager
def open_clip(
    path: str,
    sequence: FrameSequence | None,
    frame_rate: Fraction | None,
    max_megapixels: float,
    notes: list[str],
) -> Iterator[Clip]:
    """Open the numbered frames of `sequence`, or else the file. Warnings are added to `notes`."""
    if sequence:
        yield NumberedFrames(sequence, frame_rate or Fraction(FRAME_RATE), max_megapixels, notes)
    elif kind := animation_kind(path):
        with open(path, "rb") as file:
            yield Animation(path, kind, file, max_megapixels)
    else:
        with open_container(path) as container:
            yield VideoFile(path, container, max_megapixels, notes)
