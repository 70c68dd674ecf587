"""The photos that the networks learn from, and those held out, as photos.csv lists them."""

import subprocess
import sys
import venv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from scripts.model.anatomy import Anatomy
from scripts.model.cache import Cache, digest, source_code
from scripts.model.sets import NOBODY
from scripts.model.shared_data import PROJECT, data_folder, listed_photos, refiner_sets
from skinseg._types import Array, Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.images.photo import read_photo

# MediaPipe declares JAX and a second OpenCV, which the models that we run do not need.
_MEDIAPIPE = "mediapipe==0.10.21"
_MEDIAPIPE_NEEDS = (
    *("numpy<2", "protobuf>=4.25.3,<5", "opencv-python-headless<4.12"),
    *("absl-py", "attrs", "flatbuffers", "matplotlib", "sounddevice"),
)
_LANDMARKS = Cache(
    "landmarks", digest(_MEDIAPIPE.encode(), source_code("scripts/model/landmarks.py"))
)


class Item(NamedTuple):
    """One photo of the list."""

    kind: str  # the name of its set
    name: str  # its path in the data folder

    @property
    def path(self) -> Path:
        return data_folder() / self.name

    def rgb(self) -> Array:
        return read_photo(self.path).rgb

    def skin(self) -> Bools:
        """The set's own label. Only the sets in `LABELLED` have one."""
        dataset, pair = _labelled_pairs()[self.path]
        return dataset.read(pair)[1]

    def content(self) -> bytes:
        """The photo's file, by which its results are cached."""
        return self.path.read_bytes()

    def anatomy(self) -> Anatomy:
        with np.load(_LANDMARKS.path(self.content())) as found:
            return Anatomy(**found)

    def outlines(self) -> Bools:
        """Where COCO's people are."""
        path = self.path.parents[1] / "outlines" / f"{self.path.stem}.png"
        return np.asarray(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) > 0


def items(kind: str, *, validation: bool) -> list[Item]:
    """The training photos of one set, or its validation photos."""
    return [Item(kind, name) for name in listed_photos(kind, validation=validation)]


@cache
def _labelled_pairs() -> dict[Path, tuple[Dataset, Pair]]:
    datasets = [*refiner_sets(validation=False).values(), *refiner_sets(validation=True).values()]
    return {pair.photo: (dataset, pair) for dataset in datasets for pair in dataset.pairs}


def find_landmarks(photos: list[Item]) -> None:
    """Run MediaPipe on those of the photos that have people, and no landmarks yet."""
    lines = []
    for item in photos:
        if item.kind not in NOBODY and not (target := _LANDMARKS.path(item.content())).exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            lines.append(f"{item.path}\t{target}\n")
    if lines:
        script = Path(__file__).with_name("landmarks.py")
        subprocess.run([_mediapipe_python(), script], input="".join(lines), text=True, check=True)


def _mediapipe_python() -> Path:
    """MediaPipe needs NumPy 1, so it is installed in an environment of its own."""
    folder = PROJECT / "checkpoints" / "mediapipe"
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not (finished := folder / "installed").exists():
        venv.create(folder, with_pip=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile"]
        subprocess.run([*install, *_MEDIAPIPE_NEEDS], check=True)
        subprocess.run([*install, "--no-deps", _MEDIAPIPE], check=True)
        finished.touch()
    return python
