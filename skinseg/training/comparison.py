"""A new model beside the one it might replace, on the same whole photos."""

from dataclasses import dataclass

import numpy as np

from skinseg._types import Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.model import Model
from skinseg.training.drafts import is_own_mask, known_drafts, warn_of_drafts
from skinseg.training.scores import Counts, f_beta
from skinseg.training.survey import survey

_MAX_PHOTOS = 60  # enough to rank two models, in seconds


@dataclass(frozen=True)
class Comparison:
    """A new model's F-score beside that of the model which it might replace.

    Attributes
    ----------
    score, baseline_score : float
        The F-scores of the new model and the old one, pooled over the pixels of whole photos.
    beta : float
        The weight of recall in both.
    photos : int
        How many photos were scored.
    held_out : bool
        Whether those photos were kept out of the fit.
    drafts : int
        How many of their masks are uncorrected drafts.
    """

    score: float
    baseline_score: float
    beta: float
    photos: int
    held_out: bool
    drafts: int

    @property
    def rival_score(self) -> float:
        """Another name for `baseline_score`."""
        return self.baseline_score


def compare(
    model: Model, baseline: Model, dataset: Dataset, beta: float, *, held_out: bool
) -> Comparison:
    """Score both models on a sample of `dataset`. Warn of masks that equal the baseline's own."""
    picks = np.linspace(0, len(dataset.pairs) - 1, min(_MAX_PHOTOS, len(dataset.pairs)))
    sample = dataset.only(dataset.pairs[round(index)] for index in picks)
    engines = Engine(model), Engine(baseline)

    def count(_: Pair, photo: Photo, skin: Bools) -> list[Counts]:
        return [Counts.of(engine.analyse(photo).mask, skin) for engine in engines]

    counts = survey(sample, count, label="Comparing", both_classes=False)
    tp, fp, fn, _ = np.sum(list(counts.values()), axis=0).T
    score, baseline_score = f_beta(tp, fp, fn, beta).tolist()
    known = known_drafts(sample)
    others = [pair for pair in counts if is_own_mask(pair, counts[pair][1]) and pair not in known]
    warn_of_drafts(dataset, [pair.name for pair in others])
    return Comparison(score, baseline_score, beta, len(counts), held_out, len(known) + len(others))
