"""How much `redact` covers, what a face detector still finds after it, and how long it takes.

`coverage` installs MediaPipe in an environment of its own, which `faces` needs too.
"""

import argparse
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from scripts.benchmarks.timing import SKINSEG, photos, process
from scripts.model.cache import WORK
from scripts.model.photos import Item, find_landmarks, items
from scripts.model.sets import LABELLED
from scripts.model.shared_data import data_folder
from skinseg.defaults import REDACTION_STYLES
from skinseg.images.original import in_srgb
from skinseg.images.photo import read_photo
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.redaction.steps import SENSITIVITY, Picture, RedactionOptions, redactions
from skinseg.training.tones import GROUPS, tone_group, typology_angle


class Score(NamedTuple):
    covered: float  # the share of the skin and facial features
    left: float  # the share of everything else that is not covered
    item: Item
    tone: str | None


def score(engine: Engine, item: Item) -> Score:
    """A photo without a label is judged on its faces alone, as the landmarks outline them."""
    photo, anatomy = read_photo(item.path), item.anatomy()
    skin = item.skin() if item.kind in LABELLED else anatomy.faces()
    picture = Picture(in_srgb(photo._replace(rgb=photo.rgb.copy())), [engine.analyse(photo)])
    wanted, covered = (
        skin | anatomy.features(),
        next(redactions([picture], engine, RedactionOptions())).cover.area,
    )
    tone = tone_group(typology_angle(photo.rgb, skin))
    return Score(covered[wanted].mean(), 1 - covered[~wanted].mean(), item, tone)


def show_by_tone(scores: Sequence[Score]) -> None:
    for tone in GROUPS:
        if shares := [one.covered for one in scores if one.tone == tone]:
            print(f"  {tone:13} {len(shares):3} photos, covered {np.mean(shares):.4f}")
    for one in sorted(scores)[:4]:
        print(f"  worst: {one.covered:.3f} {one.item.name} ({one.tone})")


def coverage(model: str | None, _: Path) -> None:
    engine = ModelOptions(model).engine(SENSITIVITY)
    find_landmarks([one for k in (*LABELLED, "portraits") for one in items(k, validation=True)])
    labelled = []
    for kind in LABELLED:
        scores = [score(engine, item) for item in items(kind, validation=True)]
        covered, left = np.mean([one[:2] for one in scores], axis=0)
        print(f"{kind:8} {len(scores):3} photos, covered {covered:.4f}, rest left {left:.4f}")
        labelled += scores
    print(f"All labelled photos, covered {np.mean([one.covered for one in labelled]):.4f}")
    show_by_tone(labelled)
    portraits = [item for item in items("portraits", validation=True) if len(item.anatomy().meshes)]
    scores = [score(engine, item) for item in portraits]
    print(f"Faces in portraits, covered {np.mean([one.covered for one in scores]):.4f}")
    show_by_tone(scores)


def faces(model: str | None, folder: Path) -> None:
    """Of the faces that MediaPipe finds in the originals, how many does it find afterwards?"""
    sets = {
        "portraits": [item.path for item in items("portraits", validation=True)],
        "signing": sorted((data_folder().parent / "clips").glob("*.mkv")),
        "room": [data_folder().parent / "clips/room.mp4"],
    }
    for name, paths in sets.items():
        print(f"{name}, before: {_count_faces(paths)}", flush=True)
        for style in REDACTION_STYLES:
            call = [*SKINSEG, "redact", *paths, "--style", style, "-o", folder / name / style]
            written = subprocess.check_output([*map(str, call), *_flags(model)], text=True)
            print(f"{name}, {style}: {_count_faces(written.splitlines())}", flush=True)


def _count_faces(paths: Sequence[Path | str]) -> str:
    judge = [WORK / "mediapipe/bin/python", Path(__file__).with_name("count_faces.py"), *paths]
    return subprocess.check_output(judge, text=True, stderr=subprocess.DEVNULL).strip()


def speed(model: str | None, folder: Path) -> None:
    """Whole processes on a 12 MP JPEG, in turn with `detect`."""
    calls = ["detect", f"detect --output-type matte -o {folder}/matte.tif"]
    calls += ["detect --output-type matte", *(f"redact --style {s}" for s in REDACTION_STYLES)]
    close_up = cv2.resize(items("faces", validation=True)[0].rgb(), (3000, 4000))
    for name, rgb in (("group", photos(4000, 3000, 2)[1]), ("close-up", close_up)):
        cv2.imwrite(str(path := folder / "photo.jpg"), rgb[..., ::-1])
        runs = defaultdict(list)
        for call in calls * 5:
            runs[call].append(process([*SKINSEG, *call.split(), path, *_flags(model)]))
        for call, results in runs.items():
            seconds, peak = np.transpose(results)
            ratio = np.median(seconds / np.transpose(runs["detect"])[0])
            label = call.replace(f"{folder}/", "")
            print(f"{name:9} {label:40} {ratio:.1f} times detect, peak {peak.max():.0f} MB")


def _flags(model: str | None) -> list[str]:
    return ["--model", model] if model else []


def main() -> None:
    parts = {part.__name__: part for part in (coverage, faces, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--model", help="a model file, or large")
    arguments = parser.parse_args()
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](arguments.model, Path(folder))


if __name__ == "__main__":
    main()
