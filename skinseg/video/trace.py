"""The skin's share and mean colour in each frame, as CSV."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from skinseg import outputs
from skinseg._types import Bools
from skinseg.errors import SkinsegError
from skinseg.images.files import file_error
from skinseg.places import Box
from skinseg.video.clip import Clip, Frame

_HEADER = "frame,time,skin_share,red,green,blue\n"


@contextlib.contextmanager
def writing_trace(
    path: Path | None, clip: Clip, region: Box | None, notes: list[str]
) -> Iterator[Callable[[Frame, Bools], None] | None]:
    """Open the CSV file, and yield a function that adds the row of a frame, given its mask."""
    if path is None:
        yield None
        return
    inside = _rows_and_columns(region or (0, 0, *clip.size), clip)
    found_skin = False
    with (
        outputs.writing(path, named=True, warn=notes.append) as temporary,
        open(temporary, "w", encoding="ascii", newline="") as file,
    ):

        def add(frame: Frame, mask: Bools) -> None:
            nonlocal found_skin
            rgb, mask = frame.photo.rgb[inside], mask[inside]
            area = int(np.count_nonzero(mask))
            found_skin |= area > 0
            colour = cv2.mean(rgb, mask.view(np.uint8))[:3] if area else ("",) * 3
            row = frame.number, float(frame.start * clip.time_base), area / mask.size, *colour
            try:
                file.write(",".join(map(str, row)) + "\n")
            except OSError as error:  # or the clip's writer would take it for its own
                raise file_error(path, "write", error) from error

        file.write(_HEADER)
        yield add
    if region and not found_skin:
        notes.append("no skin was found inside the `region`, so the trace has no colours.")


def _rows_and_columns(region: Box, clip: Clip) -> tuple[slice, slice]:
    x, y, width, height = region
    if x + width > clip.size[0] or y + height > clip.size[1]:
        raise SkinsegError(
            f"{clip.path}: `region` {x},{y},{width},{height} reaches outside its frames, which are "
            f"{clip.size[0]}×{clip.size[1]} when upright. Give the left, top, width and height."
        )
    return slice(y, y + height), slice(x, x + width)
