"""Clips that are a small crop of skin alone, such as a cheek that was cut out for its pulse."""

from dataclasses import replace

from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine

_SMALL_SIDE = 64  # pixels; in a narrower frame, a network may find no shape to go by
_MOSTLY = 0.8  # of the frame


def engine_for_clip(engine: Engine, first_frame: Photo, notes: list[str]) -> Engine:
    """Return `engine`, or its colour rule if the clip is a crop of skin that its network misses."""
    is_small = min(first_frame.rgb.shape[:2]) < _SMALL_SIDE
    if not is_small or engine.model.refiner is None or engine.only_parts:
        return engine
    if engine.analyse(first_frame).mask.mean() > 0.5:
        return engine
    rule = Engine(replace(engine.model, refiner=None), device=engine.device)
    if rule.analyse(first_frame).mask.mean() < _MOSTLY:
        return engine
    notes.append("it looks like a small crop of skin, so it was masked by colour alone.")
    return rule
