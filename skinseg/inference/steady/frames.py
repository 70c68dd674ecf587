"""Deciding each frame of a run from the key frame before it. Its blinks are removed later."""

from functools import partial
from typing import NamedTuple

from skinseg._types import Array, Bools
from skinseg.images.photo import Photo
from skinseg.inference.analysis import Analysis, Decision
from skinseg.inference.engine import Engine
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.steady.motion import difference, small_copy
from skinseg.inference.steady.schedule import Pace, Schedule, live_pace


class Decided(NamedTuple):
    decision: Decision
    skin: Bools  # the mask, from which the blinks are removed in place
    # By how many levels each pixel of the small copy differs from the frame before.
    change: Array | None  # None in the first frame of a shot


class FrameDecider:
    """Applies an engine to one frame after another. `pace` is a live camera's unless given."""

    def __init__(self, engine: Engine, pace: Pace | None = None, with_parts: bool = False) -> None:
        self._engine, self._pace = engine, pace
        self._with_parts = (with_parts and engine.has_parts) or bool(engine.only_parts)
        self._shape: tuple[int, ...] = ()

    def next(self, photo: Photo, threads: int) -> Decided:
        """Decide the next frame. One of another size starts a new shot."""
        rgb, method = photo.rgb, self._engine.method
        small, new_shot = small_copy(rgb), rgb.shape != self._shape
        decision: Decision
        if isinstance(method, Refiner):
            if new_shot:
                pace = self._pace or live_pace(rgb.shape[0] * rgb.shape[1])
                self._schedule = Schedule(partial(self._cells, method, threads), pace)
            cells, new_shot = self._schedule.next(rgb, small)
            decision = method.decide_pixels(rgb, cells, threads)
        else:
            decision = self._engine.decide(rgb, threads, with_parts=False)
        change = None if new_shot else difference(small, self._small)
        self._shape = rgb.shape
        self._small: Array = small
        return Decided(decision, Analysis(photo, decision, self._engine.only_parts).mask, change)

    def analysis(self, photo: Photo, decided: Decided, threads: int = 1) -> Analysis:
        """Return the frame's results, once its blinks are removed."""
        skin = decided.skin if photo.alpha is None else decided.skin & (photo.alpha > 0)
        return Analysis(
            photo,
            decided.decision,
            self._engine.only_parts,
            threads,
            mask=skin,
            has_parts=self._with_parts,
            device=self._engine.device,
        )

    def _cells(self, refiner: Refiner, threads: int, rgb: Array) -> Array:
        return refiner.refine(rgb, threads, self._with_parts).cells
