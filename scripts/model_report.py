"""The figures of the model card. Test photos are read only with --test."""

import argparse
from importlib import resources
from pathlib import Path

import cv2
import numpy as np
from scipy.special import expit
from shared_data import data_folder, group_photos, refiner_sets

from skinseg import Detector
from skinseg._types import Array, Bools
from skinseg.datasets.dataset import Dataset, find_dataset
from skinseg.inference.model import Model, load_model
from skinseg.training.evaluation import PhotoResult, score_photos, summarise
from skinseg.training.refiner.calibration import sampled_log_odds
from skinseg.training.scores import Counts

MONK = {1: "f6ede4", 4: "eadaba", 6: "a07e56", 7: "825c43", 8: "604134", 9: "3a312a", 10: "292420"}
WITHOUT_PEOPLE = {
    "skimage.data": ["chelsea.png", "coffee.png", "motorcycle_left.png", "rocket.jpg"],
    "sklearn.datasets.images": ["china.jpg", "flower.jpg"],
}


def line(label: str, counts: Counts) -> str:
    scores = counts.scores()
    return f"{label:34}" + "".join(
        f" {key} {scores[key] or 0:.3f}" for key in ("precision", "recall", "f1")
    )


def report_sets(model: Model, sets: dict[str, Dataset]) -> list[PhotoResult]:
    everything = []
    for name, dataset in sets.items():
        results = score_photos(model, dataset)
        print(line(f"{name} ({len(results)} photos)", Counts.pooled([r.counts for r in results])))
        everything += results
    return everything


def report_tones(results: list[PhotoResult]) -> None:
    for group in summarise(results)["tones"]:
        print(f"{group['tone']:13} {group['photos']:3} photos, recall {group['recall']:.3f}")


def report_calibration(model: Model, sets: dict[str, Dataset]) -> None:
    log_odds, truth = np.hstack([sampled_log_odds(model, dataset) for dataset in sets.values()])
    bins = np.minimum(10 * expit(log_odds), 9).astype(int)
    said, seen = (np.bincount(bins, values) for values in (expit(log_odds), truth))
    print("share of skin in each tenth of probability:", np.round(seen / np.bincount(bins), 2))
    print(f"expected calibration error {np.abs(said - seen).sum() / len(truth):.3f}")


def tinted(rgb: Array, skin: Bools, code: str) -> Array:
    """The skin scaled, channel by channel, so that its median is the swatch."""
    gains = np.array([*bytes.fromhex(code)]) / np.median(rgb[skin], axis=0)
    alpha = cv2.GaussianBlur(skin.astype(np.float32), (0, 0), 1.5)[..., None]
    return np.asarray((rgb * (1 + alpha * (gains - 1))).clip(0, 255), np.uint8)


def report_stand_ins(detector: Detector, faces: Dataset) -> None:
    labelled = [(photo.rgb, skin) for photo, skin in map(faces.read, faces.pairs)]
    for step, code in MONK.items():
        counts = [Counts.of(detector.mask(tinted(rgb, skin, code)), skin) for rgb, skin in labelled]
        print(line(f"faces tinted to Monk {step}", Counts.pooled(counts)))
    shares = {
        name: round(float(detector.mask(str(resources.files(package) / name)).mean()), 4)
        for package, names in WITHOUT_PEOPLE.items()
        for name in names
    }
    print(f"share marked without people: mean {np.mean([*shares.values()]):.4f}", shares)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--test", action="store_true")
    options = parser.parse_args()
    model, sets = load_model(options.model), refiner_sets(validation=True)
    print("Validation photos")
    results = report_sets(model, sets)
    report_stand_ins(Detector(options.model), sets["faces"])
    if options.test:
        portraits = find_dataset(data_folder() / "pratheepan/Pratheepan_Dataset/FacePhoto")
        sets = {"test groups": group_photos("test"), "FacePhoto": portraits}
        print("Test photos, by the paper's rule and then refined")
        report_sets(load_model(options.model, refiner=False), sets)
        results += (tested := report_sets(model, sets))
        report_tones(tested)
    report_calibration(model, sets)
    print("All of the photos above")
    report_tones(results)


if __name__ == "__main__":
    main()
