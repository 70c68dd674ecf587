"""Platt scaling: making the refiner's output an honest probability on validation photos."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from skinseg._types import Array, Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.model import Model
from skinseg.training.survey import survey

_PIXELS_A_PHOTO = 4000


def sampled_log_odds(model: Model, dataset: Dataset) -> Array:
    """2 × n: log odds and truth, at pixels spread over each photo."""
    engine = Engine(model)

    def sample(_: Pair, photo: Photo, skin: Bools) -> Array:
        picks = np.random.default_rng(0).integers(skin.size, size=_PIXELS_A_PHOTO)
        return np.array(
            [engine.analyse(photo).log_odds.ravel()[picks].clip(-30, 30), skin.ravel()[picks]]
        )

    return np.hstack(
        list(survey(dataset, sample, label="Calibrating", both_classes=False).values())
    )


def calibrated(model: Model, datasets: Sequence[Dataset]) -> Model:
    """Fit the refiner's scale and shift, at the model's γ. The datasets count equally."""
    assert model.refiner is not None
    neutral = replace(model.refiner, scale=1.0, shift=-math.log(model.gamma))
    samples = [sampled_log_odds(replace(model, refiner=neutral), dataset) for dataset in datasets]

    def loss(line: Array) -> float:
        return -sum(
            float(special.log_expit((line[0] * log_odds + line[1]) * (2 * truth - 1)).mean())
            for log_odds, truth in samples
        )

    # The bounds keep a handful of easy photos from making the refiner overconfident.
    scale, shift = optimize.minimize(loss, [1, 0], bounds=[(0.5, 2), (-2, 2)]).x.tolist()
    return replace(model, refiner=replace(neutral, scale=scale, shift=neutral.shift + shift))
