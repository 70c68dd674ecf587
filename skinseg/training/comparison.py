"""A new model beside the one it might replace, on the same whole photos."""

from collections.abc import Mapping

import numpy as np

from skinseg._types import Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.images.photo import Photo
from skinseg.inference.detector import Engine
from skinseg.inference.model import Model
from skinseg.training.scores import Counts, f_beta
from skinseg.training.survey import survey

_MOST_PHOTOS = 60  # enough to rank two models, in seconds


def compare(models: Mapping[str, Model], dataset: Dataset, beta: float) -> dict[str, float]:
    """Each model's pooled F-score, and the number of "photos" behind it."""
    picks = np.linspace(0, len(dataset.pairs) - 1, min(_MOST_PHOTOS, len(dataset.pairs)))
    sample = dataset.only(dataset.pairs[round(index)] for index in picks)
    engines = [Engine(model) for model in models.values()]

    def count(_: Pair, photo: Photo, skin: Bools) -> list[Counts]:
        return [Counts.of(engine.mask(photo), skin) for engine in engines]

    counts = survey(sample, count, label="Comparing", both_classes=False).values()
    pooled = np.sum(list(counts), axis=0)
    scores = f_beta(pooled[:, 0], pooled[:, 1], pooled[:, 2], beta).tolist()
    return {"photos": len(counts), **dict(zip(models, scores, strict=True))}
