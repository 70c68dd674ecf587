"""Scoring a model on labelled photos."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skinseg import outputs
from skinseg._types import Array, Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.images.photo import Photo
from skinseg.images.render import CleanUp
from skinseg.inference.engine import Engine
from skinseg.outputs.png import encode_png
from skinseg.training.drafts import is_known_draft, is_own_mask
from skinseg.training.scores import SCORES, Counts
from skinseg.training.survey import survey
from skinseg.training.tones import GROUPS, tone_group, typology_angle

_WORST = 5


class PhotoResult(NamedTuple):
    name: str
    counts: Counts
    angle: float | None
    draft: bool


def error_picture(rgb: Array, found: Bools, truth: Bools) -> Array:
    """Skin that was found keeps its colour; false marks are magenta and missed skin is cyan."""
    picture = np.where(truth[..., None], rgb, rgb // 3)
    picture[found & ~truth] = (255, 0, 255)
    picture[truth & ~found] = (0, 255, 255)
    return picture


def error_path(folder: Path, pair: Pair) -> Path:
    return folder / f"{pair.name}.errors.png"


def score_photos(
    engine: Engine, dataset: Dataset, clean_up: CleanUp, errors: Path | None = None
) -> list[PhotoResult]:
    """Compare each photo's mask with its label, and draw the mistakes in the folder `errors`."""

    def score(pair: Pair, photo: Photo, truth: Bools) -> PhotoResult:
        found = engine.analyse(photo).mask
        counts = Counts.of(found, truth)
        draft = is_own_mask(pair, counts) or is_known_draft(pair)
        if clean_up != CleanUp():
            found = clean_up.coverage(found, photo.alpha) > 127
            counts = Counts.of(found, truth)
            draft = draft or is_own_mask(pair, counts)
        if errors is not None:
            picture = encode_png(error_picture(photo.rgb, found, truth))
            outputs.write(error_path(errors, pair), picture)
        return PhotoResult(pair.name, counts, typology_angle(photo.rgb, truth), draft)

    return list(survey(dataset, score, label="Evaluating", both_classes=False).values())


def summarise(results: list[PhotoResult]) -> dict[str, Any]:
    """The report that `evaluate --json` prints."""
    photos: list[dict[str, Any]] = [
        {"name": name, **_entry([counts]), "ita": angle, "tone": tone_group(angle)}
        for name, counts, angle, _ in results
    ]
    means = {}
    for score in SCORES:
        defined = [photo[score] for photo in photos if photo[score] is not None]
        means[score] = float(np.mean(defined)) if defined else None
    tones = []
    for group in GROUPS:
        members = [result.counts for result in results if tone_group(result.angle) == group]
        if members:
            skin_pixels = sum(counts.tp + counts.fn for counts in members)
            size = {"tone": group, "photos": len(members), "skin_pixels": skin_pixels}
            tones.append(size | _entry(members))
    ranked = sorted((photo for photo in photos if photo["f1"] is not None), key=lambda p: p["f1"])
    corrected = [result.counts for result in results if not result.draft]
    return {
        **_entry([result.counts for result in results]),
        "mean_per_photo": means,
        "tones": tones,
        "worst": [photo["name"] for photo in ranked[:_WORST]],
        "drafts": [result.name for result in results if result.draft],
        "without_drafts": _entry(corrected) if 0 < len(corrected) < len(results) else None,
        "photos": photos,
    }


def _entry(many: list[Counts]) -> dict[str, Any]:
    pooled = Counts.pooled(many)
    return {**pooled.scores(), **pooled._asdict()}
