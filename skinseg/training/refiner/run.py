"""Fine-tuning a refiner, from labelled photos to calibrated weights."""

import hashlib
import logging
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from skinseg._types import Array
from skinseg.datasets.dataset import Dataset
from skinseg.errors import SkinsegError, SkinsegWarning
from skinseg.images.files import has_photo_suffix, walk
from skinseg.images.photo import read_photo
from skinseg.inference.model import LARGE, Model, RefinerWeights, load_model
from skinseg.inference.rule import tables
from skinseg.training.progress import progress
from skinseg.training.refiner.batches import Batches, CropBatches, EncodedBatches, sample_features
from skinseg.training.refiner.calibration import calibrated
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.examples import shrunk
from skinseg.training.refiner.export import from_onnx, to_onnx
from skinseg.training.refiner.head import Head, head_from_onnx, head_to_onnx
from skinseg.training.refiner.loop import Schedule, train
from skinseg.training.refiner.loss import batch_loss
from skinseg.training.refiner.network import SmallNetwork
from skinseg.training.refiner.sources import sources_of

_FINE_TUNING = Schedule(0, 1e-4, 4e-4, fixed_statistics=True, fixed_early_layers=True)
_FINE_TUNING_A_HEAD = Schedule(0, 0, 1.2e-3)
_FROM_SCRATCH = Schedule(0, 4e-3, 4e-3)
_SHAPES = ((192, 6), (256, 4))


def fine_tune(
    model: Model,
    dataset: Dataset,
    held_out: Dataset,
    *,
    steps: int,
    seed: int = 0,
    from_scratch: bool = False,
    backgrounds: Sequence[Path] = (),
    checkpoint: Path | None = None,
) -> Model:
    """Return `model` with a refiner trained on `dataset` and calibrated on `held_out`.

    Of a large model, only the head is trained. An existing `checkpoint` is resumed.
    """
    start, network = _start(model, from_scratch, seed)
    fine_tuning = _FINE_TUNING_A_HEAD if isinstance(network, Head) else _FINE_TUNING
    schedule = (_FROM_SCRATCH if from_scratch else fine_tuning)._replace(steps=steps)
    sources = sources_of(dataset, replace(model, refiner=start))
    cropper, evidence = Cropper(sources, *_load_backgrounds(backgrounds)), tables.evidence(model)
    crops = CropBatches(cropper, evidence, _SHAPES, seed)
    batches: Batches = EncodedBatches(crops, steps) if isinstance(network, Head) else crops
    digest = hashlib.sha256(evidence.tobytes() + start.onnx)
    digest.update(repr((seed, from_scratch, len(backgrounds))).encode())
    for example in sources[0].examples:
        digest.update(example.spots.tobytes() + example.tone.tobytes())
    fingerprint = digest.hexdigest()
    run = train(
        network, batches.at, batch_loss, schedule, checkpoint=checkpoint, fingerprint=fingerprint
    )
    losses = []
    for step, loss in progress(run, steps, "Training"):
        losses.append(loss)
        if step % 200 == 0:
            logging.getLogger("skinseg").info(f"Step {step}: loss {np.mean(losses[-200:]):.3f}")
    if isinstance(network, Head):
        onnx = head_to_onnx(network)
    else:
        onnx = to_onnx(network, sample_features(cropper, evidence))
    record = {
        "photos": len(sources[0].examples),
        "backgrounds": len(backgrounds),
        "steps": steps,
        "seed": seed,
        "started_from": "scratch" if from_scratch else "an earlier refiner",
    }
    weights = replace(start, onnx=onnx, training=record)
    return calibrated(replace(model, refiner=weights), [held_out])


def _start(
    model: Model, from_scratch: bool, seed: int
) -> tuple[RefinerWeights, SmallNetwork | Head]:
    """Return the weights that the training builds on, and the network to train."""
    large = model.refiner is not None and model.refiner.encoder is not None
    shipped = load_model(LARGE if large else None).refiner
    assert shipped is not None
    read = head_from_onnx if large else from_onnx
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        if from_scratch:
            return shipped, Head() if large else SmallNetwork()
        if model.refiner and (network := read(model.refiner.onnx)):
            return model.refiner, network
        if model.refiner:
            message = "its network is of another design, so training starts from the shipped one."
            warnings.warn(f"{model.refiner.name}: {message}", SkinsegWarning, stacklevel=3)
        network = read(shipped.onnx)
    assert network is not None
    return shipped, network


def pictures_in(folder: Path) -> list[Path]:
    found = [Path(parent, name) for parent, names in walk(str(folder), []) for name in names]
    if not (pictures := [path for path in found if has_photo_suffix(path.name) and path.is_file()]):
        raise SkinsegError(f"{folder}: there are no pictures in it. Check the path.")
    return pictures


def _load_backgrounds(paths: Sequence[Path]) -> tuple[list[Array], list[Array]]:
    """Pictures without people: whole scenes, and cut-outs (those with transparency)."""
    scenes, objects = [], []
    for photo in map(read_photo, paths):
        if photo.alpha is None:
            scenes.append(shrunk(photo.rgb))
        else:
            objects.append(shrunk(np.dstack([photo.rgb, photo.alpha])))
    return scenes, objects
