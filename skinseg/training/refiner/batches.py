"""Batches of crops for each step of a training, for the small network and for the large one."""

from functools import lru_cache
from typing import NamedTuple, Protocol

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from skinseg._types import Array
from skinseg.inference.large.encoder import shared_encoder
from skinseg.inference.large.network import small_network
from skinseg.inference.parts import Part
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.refiner.planes import Output
from skinseg.training.refiner.camera import smooth_noise
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.recipe import RECIPE

Shapes = tuple[tuple[int, int], ...]  # the side and the number of crops of each batch, in turn

_NEARBY = np.ones((13, 13), np.uint8)  # pixels
_SOME_SKIN = 0.3  # of a pixel
_USES, _BATCHES_BETWEEN_USES = 3, 20  # of an encoded batch


class Batch(NamedTuple):
    """N crops. The labels are N×H×W."""

    pictures: Array  # N×H×W×3, 8-bit
    inputs: tuple[Tensor, ...]  # the network's arguments; the first holds the pixels' features
    skin: Tensor
    weight: Tensor
    nearby_size: Tensor  # log₂ of the face width near skin, and 0 elsewhere
    parts: Tensor


class Batches(Protocol):
    def at(self, step: int) -> Batch:
        """Return the batch of this step. It is the same whenever it is asked for."""


class CropBatches(NamedTuple):
    """New crops at every step. `evidence` is the colour model's table."""

    cropper: Cropper
    evidence: Array
    shapes: Shapes
    seed: int = 0

    def at(self, step: int) -> Batch:
        side, count = self.shapes[step % len(self.shapes)]
        random = np.random.default_rng([self.seed, step])
        pictures, planes = [], []
        for _ in range(count):
            picture, skin, weight, size, parts = self.cropper.crop(side, random)
            features = pixel_features(self.evidence, picture)
            if random.random() < RECIPE.without_evidence:
                features[-1] = 0
            nearby_size = cv2.dilate(size * (skin > _SOME_SKIN), _NEARBY)
            pictures.append(picture)
            planes.append((features, skin, weight, nearby_size, parts))
        stacked = [torch.from_numpy(np.stack(plane)) for plane in zip(*planes, strict=True)]
        return Batch(np.stack(pictures), (stacked[0],), *stacked[1:])


class EncodedBatches:
    """Crops with the encoder's tokens and the small network's guess, as the large head takes them.

    Encoding takes three times as long as a step of the head, so each batch serves three steps.
    """

    def __init__(self, crops: CropBatches, steps: int) -> None:
        self._crops, self._count = crops, steps // _USES + 1
        self._encoder, self._small = shared_encoder("cpu"), small_network()
        self._encoded = lru_cache(_USES * (_BATCHES_BETWEEN_USES + 4))(self._encode)

    def at(self, step: int) -> Batch:
        newest, use = divmod(step, _USES)
        batch = self._encoded((newest - use * _BATCHES_BETWEEN_USES) % self._count)
        features, tokens, guess = batch.inputs
        random = np.random.default_rng([self._crops.seed, step, 1])
        return batch._replace(inputs=(features, tokens, _with_misses(guess, batch.parts, random)))

    def _encode(self, number: int) -> Batch:
        batch, threads = self._crops.at(number), torch.get_num_threads()
        (features,) = batch.inputs
        tokens = [self._encoder.tokens(rgb, threads) for rgb in batch.pictures]
        guesses = [
            self._small.run(rgb, planes, threads)
            for rgb, planes in zip(batch.pictures, features.numpy(), strict=True)
        ]
        more = (torch.from_numpy(np.stack(arrays)) for arrays in (tokens, guesses))
        return batch._replace(inputs=(features, *more))


def _with_misses(guess: Tensor, parts: Tensor, random: Generator) -> Tensor:
    """Make the small network miss some limbs, as it does more often on photos that it never saw."""
    guess = guess.clone()
    for planes, crop_parts in zip(guess, parts.numpy()[:, ::2, ::2], strict=True):
        if random.random() < RECIPE.guess_misses:
            face = np.isin(crop_parts, (Part.FACE, Part.FEATURES)).astype(np.float32)
            missed = np.clip(2 * smooth_noise(len(face), 4, random) + 0.3, 0, 1)
            share = torch.from_numpy(missed * (1 - cv2.blur(face, (9, 9))))
            for plane in (Output.LOG_ODDS, Output.NEARBY):
                lowered = planes[plane].clamp(max=-random.uniform(*RECIPE.missed_by))
                planes[plane].lerp_(lowered, share)
    return guess


def sample_features(cropper: Cropper, evidence: Array, count: int = 24) -> Tensor:
    """Return the features of some crops, always the same ones."""
    return CropBatches(cropper, evidence, ((192, count),)).at(0).inputs[0]
