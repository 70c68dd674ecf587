"""The one pass over the frames of a file, for masks and for redactions. It reads a frame ahead."""

from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from skinseg.images.photo import Photo
from skinseg.inference.analysis import Analysis
from skinseg.inference.steady.blinks import remove_blinks
from skinseg.inference.steady.frames import FrameDecider


class _HasPhoto(Protocol):
    @property
    def photo(self) -> Photo: ...


_Frame = TypeVar("_Frame", bound=_HasPhoto)


class Analysed(NamedTuple, Generic[_Frame]):
    frame: _Frame
    analysis: Analysis
    starts_shot: bool = False


def analysed_frames(
    decider: FrameDecider, frames: Iterable[_Frame], threads: int = 1
) -> Iterator[Analysed[_Frame]]:
    """Yield each frame with its steady results, once the frame after it has been read."""
    decided = ((frame, decider.next(frame.photo, threads)) for frame in frames)
    if (first := next(decided, None)) is None:
        return
    frame, now = first
    before = now.skin
    for next_frame, after in decided:
        if now.change is not None and after.change is not None:
            remove_blinks(before, now.skin, after.skin, np.minimum(now.change, after.change))
        yield Analysed(frame, decider.analysis(frame.photo, now, threads), now.change is None)
        before, frame, now = now.skin, next_frame, after
    yield Analysed(frame, decider.analysis(frame.photo, now, threads), now.change is None)
