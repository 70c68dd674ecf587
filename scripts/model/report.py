"""The figures of the model card. Test photos are read only with --test.

The first run on the validation photos finds their landmarks, which takes a few minutes.
"""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from scripts.model import hard_cases, validation
from scripts.model.known_faults import report_known_faults
from scripts.model.photos import find_landmarks, items
from scripts.model.points import report_points
from scripts.model.shared_data import data_folder, group_photos, refiner_sets
from scripts.model.teacher import with_cached_tokens
from scripts.model.validation import Case
from skinseg.datasets.dataset import Dataset, find_dataset
from skinseg.defaults import DETAILS
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.model import Mixture, Model, load_model
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.training.refiner.calibration import sampled_log_odds
from skinseg.training.scores import Counts
from skinseg.training.tones import GROUPS, tone_group, typology_angle

BY_LANDMARKS = ("portraits", "workers")  # only cheeks are labelled skin, so there is no precision
SETS = {**validation.SETS, **hard_cases.SETS}
ALL_SETS = ["points", "known faults", "faces in crowds", "mattes", *SETS]


class Result(NamedTuple):
    name: str
    counts: Counts
    tone: str | None


def score(engine: Engine, cases: Iterable[Case]) -> list[Result]:
    results = []
    for name, rgb, skin, other in cases:
        found, known = engine.analyse(Photo(rgb, None, [])).mask, skin | other
        tone = tone_group(typology_angle(rgb, skin))
        results.append(Result(name, Counts.of(found[known], skin[known]), tone))
    return results


def marked(counts: Counts) -> float:
    """The share of the non-skin pixels."""
    return counts.fp / max(counts.fp + counts.tn, 1)


def report_set(name: str, results: list[Result]) -> None:
    pooled = Counts.pooled([result.counts for result in results])
    figures = f"marked {marked(pooled):.2%}"
    each = {result.name: marked(result.counts) for result in results}
    if pooled.tp + pooled.fn:
        keys = ["recall"] if name in BY_LANDMARKS else ["precision", "recall", "f1"]
        scores = " ".join(f"{key} {pooled.scores()[key] or 0:.3f}" for key in keys)
        lost = sum(result.counts.fn > result.counts.tp for result in results)
        features = f"; eyes, brows, lips {figures}" if name in BY_LANDMARKS else ""
        figures = f"{scores}, {lost} lose half{features}"
        each = {result.name: result.counts.scores()[keys[-1]] or 0 for result in results}
    worst = sorted(each, key=each.__getitem__, reverse=not pooled.tp + pooled.fn)[:3]
    print(f"{name} ({len(results)}): {figures}")
    print("    worst:", ", ".join(f"{photo} {each[photo]:.2f}" for photo in worst), flush=True)


def report_tones(title: str, results: list[Result]) -> None:
    print(title)
    for group in GROUPS:
        if members := [result.counts for result in results if result.tone == group]:
            pooled = Counts.pooled(members).scores()["recall"]
            mean = np.mean([counts.scores()["recall"] or 0 for counts in members])
            print(
                f"    {group:13} {len(members):3} photos: {pooled:.3f} pooled, {mean:.3f} a photo"
            )


def report_calibration(model: Model, datasets: Iterable[Dataset]) -> None:
    log_odds, truth = np.hstack([sampled_log_odds(model, dataset) for dataset in datasets])
    bins = np.minimum(10 * expit(log_odds), 9).astype(int)
    said, seen = (np.bincount(bins, values) for values in (expit(log_odds), truth))
    print("Share of skin in each tenth of probability:", np.round(seen / np.bincount(bins), 2))
    print(f"Expected calibration error: {np.abs(said - seen).sum() / len(truth):.3f}")


def report_validation(model: Model, detail: str, names: list[str]) -> None:
    engine, faces = Engine(model, detail=detail), []
    if isinstance(engine.method, Refiner):
        with_cached_tokens(engine.method)
    for name in names:
        if name in BY_LANDMARKS:
            find_landmarks(items(name, validation=True))
        if name == "points":
            report_points(engine)
        elif name == "known faults":
            report_known_faults(engine)
        elif name == "mattes":
            hard_cases.report_mattes(engine)
        elif name == "faces in crowds":
            if engine.has_parts:
                hard_cases.report_faces_in_crowds(engine)
        else:
            report_set(name, results := score(engine, SETS[name]()))
            faces += results * (name in BY_LANDMARKS)
    if faces:
        report_tones("Recall of cheeks and nose, by tone", faces)


def report_test(model: Model, detail: str) -> None:
    portraits = find_dataset(data_folder() / "pratheepan/Pratheepan_Dataset/FacePhoto")
    sets, everything = {"test groups": group_photos("test"), "test portraits": portraits}, []
    for name, dataset in sets.items():
        read = zip(dataset.pairs, map(dataset.read, dataset.pairs), strict=True)
        cases = (Case(pair.name, photo.rgb, skin, ~skin) for pair, (photo, skin) in read)
        report_set(name, results := score(Engine(model, detail=detail), cases))
        everything += results
    report_tones("Recall by tone", everything)
    report_calibration(model, sets.values())


def without(part: str | None, model: Model) -> Model:
    assert model.refiner is not None
    if part == "evidence":  # with f_skin = f_non-skin, the evidence is all but 0 everywhere
        uniform = Mixture(np.ones(1), np.ones((1, 3)), 1.0)
        return replace(model, skin=uniform, non_skin=uniform)
    if part == "own-colours":
        settings = model.refiner.settings._replace(own_colour_weight=0)
        return replace(model, refiner=replace(model.refiner, settings=settings))
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--detail", choices=DETAILS, default="auto")
    parser.add_argument("--sets", nargs="+", choices=ALL_SETS, default=ALL_SETS)
    parser.add_argument("--without", choices=["evidence", "own-colours"])
    parser.add_argument("--test", action="store_true", help="score the test photos instead")
    options = parser.parse_args()
    model = without(options.without, load_model(options.model))
    if options.test:
        report_test(model, options.detail)
    else:
        report_validation(model, options.detail, options.sets)
        if options.sets == ALL_SETS:
            report_calibration(model, refiner_sets(validation=True).values())


if __name__ == "__main__":
    main()
