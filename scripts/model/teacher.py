"""A model's opinion of a photo, from the same pipeline that users run."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from scripts.model.cache import Cache, digest
from scripts.model.photos import Item
from scripts.model.sets import CROWDS, SETS
from skinseg._types import Array
from skinseg.inference.large.download import SHA256
from skinseg.inference.large.encoder import Encoder
from skinseg.inference.large.network import LargeNetwork
from skinseg.inference.model import Model
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.refiner.planes import Cell
from skinseg.inference.rule import tables

_TOKENS = Cache("tokens", SHA256[:32], compressed=False)


class Opinion(NamedTuple):
    log_odds: Array  # H×W
    part_scores: Array  # 3×H×W, for face, hands and body


class Teacher:
    def __init__(self, model: Model) -> None:
        self._model, self.digest = model, digest(model.content())
        self._refiner = cache(self._refiner_for)
        self.opinion = lru_cache(4)(self._opinion)  # it may be asked for labels, and for mistakes

    def _opinion(self, item: Item) -> Opinion:
        pixels = self._refiner(item.kind).refine(rgb := item.rgb(), with_parts=True)
        scores = [cv2.resize(plane, rgb.shape[1::-1]) for plane in pixels.cells[Cell.SKIN_PARTS]]
        return Opinion(pixels.log_odds(), np.array(scores))

    def _refiner_for(self, kind: str) -> Refiner:
        weights = self._model.refiner
        assert weights is not None
        settings = weights.settings._replace(working_pixels=SETS[kind].teacher_side ** 2)
        if kind == CROWDS:  # the first pass is at the photo's own size already
            settings = settings._replace(closer_passes=0)
        weights, evidence = replace(weights, settings=settings), tables.evidence(self._model)
        return with_cached_tokens(Refiner(weights, evidence, self._model.gamma, "auto"))


class _CachedEncoder(Encoder):
    """Another head is quick to try on the same photos."""

    def tokens(self, rgb: Array, threads: int = 1) -> Array:
        def encode() -> dict[str, Array]:
            return {"tokens": Encoder.tokens(self, rgb, threads).astype(np.float16)}

        kept = _TOKENS.get(encode, repr(rgb.shape).encode(), rgb.tobytes())
        return kept["tokens"].astype(np.float32)


_cached_encoder = cache(_CachedEncoder)


def with_cached_tokens(refiner: Refiner) -> Refiner:
    if isinstance(refiner.network, LargeNetwork):
        refiner.network.encoder = _cached_encoder()
    return refiner
