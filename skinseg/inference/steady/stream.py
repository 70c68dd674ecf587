"""Steady masks for a camera. Each is ready before the next frame is read."""

from skinseg._types import Bools
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.steady.blinks import LiveBlinkFilter
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.schedule import Pace


class Stream:
    """An engine's masks over one run of frames. `pace` suits the frames' size unless given."""

    def __init__(self, engine: Engine, pace: Pace | None = None) -> None:
        self._decider = FrameDecider(engine, pace)

    def mask(self, photo: Photo, threads: int = 1) -> Bools:
        """Return the steady mask of the next frame."""
        frame = self._decider.next(photo, threads)
        if frame.change is None:
            self._filter = LiveBlinkFilter(frame.skin)
        else:
            self._filter.remove_blinks(frame.skin, frame.change)
        return self._decider.analysis(photo, frame).mask
