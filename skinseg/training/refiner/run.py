"""Training a refiner for a colour model, from labelled photos to calibrated weights."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from skinseg._types import Array
from skinseg.datasets.dataset import Dataset
from skinseg.errors import SkinsegError
from skinseg.images.files import has_photo_suffix, walk
from skinseg.images.photo import read_photo
from skinseg.inference.model import RefinerWeights
from skinseg.training.progress import progress
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.examples import Example, prepare, shrunk
from skinseg.training.refiner.export import from_onnx, to_onnx
from skinseg.training.refiner.loop import train
from skinseg.training.refiner.network import ContextNetwork
from skinseg.training.survey import survey


def load_examples(dataset: Dataset, evidence: Array, *, one_person: bool = False) -> list[Example]:
    examples = survey(
        dataset, lambda _, photo, skin: prepare(photo.rgb, skin, evidence, one_person=one_person)
    )
    return list(examples.values())


def pictures_in(folder: Path) -> list[Path]:
    found = [Path(parent, name) for parent, names in walk(str(folder), []) for name in names]
    if not (pictures := [path for path in found if has_photo_suffix(path.name)]):
        raise SkinsegError(f"{folder}: there are no pictures in it. Check the path.")
    return pictures


def load_backgrounds(paths: Sequence[Path]) -> tuple[list[Array], list[Array]]:
    """Pictures without people: whole scenes, and cut-outs (those with transparency)."""
    scenes, objects = [], []
    for path in paths:
        rgb, alpha, _ = read_photo(path)
        if alpha is None:
            scenes.append(shrunk(rgb))
        else:
            objects.append(shrunk(np.dstack([rgb, alpha])))
    return scenes, objects


def train_weights(
    cropper: Cropper,
    evidence: Array,
    *,
    start: RefinerWeights | None,
    steps: int,
    seed: int,
    checkpoint: Path,
) -> RefinerWeights:
    """Return uncalibrated weights. An existing `checkpoint` is resumed."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        network = ContextNetwork() if start is None else from_onnx(start.onnx)
    run = train(
        network,
        cropper,
        evidence,
        steps=steps,
        tuning=start is not None,
        seed=seed,
        checkpoint=checkpoint,
        recipe=_recipe(cropper, evidence, start, seed),
    )
    losses = []
    for step, loss in progress(run, steps, "Training"):
        losses.append(loss)
        if step % 200 == 0:
            logging.getLogger("skinseg").info(f"Step {step}: loss {np.mean(losses[-200:]):.3f}")
    made = {
        "photos": sum(len(source.examples) for source in cropper.sources),
        "backgrounds": len(cropper.scenes) + len(cropper.objects),
        "steps": steps,
        "seed": seed,
        "started_from": "scratch" if start is None else "an earlier refiner",
    }
    return RefinerWeights(to_onnx(network), 1.0, 0.0, made)


def _recipe(cropper: Cropper, evidence: Array, start: RefinerWeights | None, seed: int) -> str:
    digest = hashlib.sha256(evidence.tobytes() + (start.onnx if start else b""))
    digest.update(repr((seed, len(cropper.scenes), len(cropper.objects))).encode())
    for source in cropper.sources:
        digest.update(repr(replace(source, examples=())).encode())
        for example in source.examples:
            digest.update(example.spots.tobytes() + example.tone.tobytes())
    return digest.hexdigest()
