"""The recipe of the skin networks: one round for the large model's head, and one for the default.

Each trains on from its released weights. The released head labels the photos for the new one, and
the new one labels them for the default.
"""

import logging
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from pytorch_optimizer import SOAP

from scripts.model.cache import WORK, digest, source_code
from scripts.model.examples import LABELLING, make_cropper
from scripts.model.photos import items
from scripts.model.released import RELEASED_DEFAULT, RELEASED_LARGE, released
from scripts.model.sets import SETS
from scripts.model.shared_data import PHOTO_LIST, refiner_sets
from scripts.model.teacher import Teacher
from skinseg.inference.model import Model, load_model
from skinseg.inference.rule import tables
from skinseg.inference.saving import save_model
from skinseg.training.refiner.batches import (
    Batches,
    CropBatches,
    EncodedBatches,
    Shapes,
    sample_features,
)
from skinseg.training.refiner.calibration import calibrated
from skinseg.training.refiner.export import from_onnx, to_onnx
from skinseg.training.refiner.head import Head, head_from_onnx, head_to_onnx
from skinseg.training.refiner.loop import Schedule, train
from skinseg.training.refiner.loss import batch_loss


class Round(NamedTuple):
    start: str  # the hash of the weights that it trains on
    teacher: str | None  # the round whose model labels the photos; None for its own start
    schedule: Schedule
    shapes: Shapes  # large crops keep a network from relying on a border's nearness
    kept: float  # the share of its start in the final weights, which keeps what that did well
    small_face: float  # see `Settings`; each network judges sizes a little differently


ROUNDS = {
    "large": Round(
        RELEASED_LARGE,
        teacher=None,
        schedule=Schedule(6000, 0, 8e-4, decay=0.9),
        shapes=((256, 4), (192, 7), (256, 4), (160, 10), (352, 2)),
        kept=0.4,
        small_face=18.0,
    ),
    "default": Round(
        RELEASED_DEFAULT,
        teacher="large",
        schedule=Schedule(15000, 1.5e-4, 4.5e-4, fixed_statistics=True, decay=0.9),
        shapes=((160, 12), (256, 4), (192, 8), (320, 4)),
        kept=0.6,
        small_face=20.0,
    ),
}
_PARTS_WEIGHT = 0.3  # in the loss, beside 1 for skin
_SAMPLE = 96  # crops that set the ranges of the 8-bit graph
_TRAINING = (
    *(f"scripts/model/{name}.py" for name in ("examples", "networks", "sets", "tights")),
    "skinseg/training/refiner/*.py",
)
# SOAP (Vyas and others, 2024) lowers the loss by a twentieth more than AdamW in as many steps.
soap = partial(
    SOAP, betas=(0.95, 0.99), weight_decay=0.02, precondition_frequency=20, max_precondition_dim=256
)


def trained(name: str, steps: int | None = None) -> Model:
    """Return the model of this round, after running what is missing of it and of its teacher's."""
    this = ROUNDS[name]
    this = this._replace(schedule=this.schedule._replace(steps=steps or this.schedule.steps))
    start = released(this.start)
    teacher = trained(this.teacher, steps) if this.teacher else start
    code = source_code(*LABELLING, *_TRAINING)
    key = digest(repr(this).encode(), teacher.content(), PHOTO_LIST.read_bytes(), code)
    if not (path := WORK / "rounds" / f"{name}-{key}.json").exists():
        save_model(_run(this, start, teacher, path.stem), path)
    return load_model(path)


def _run(this: Round, start: Model, teacher: Model, name: str) -> Model:
    assert start.refiner is not None
    evidence, student = tables.evidence(start), Teacher(start)
    cropper = make_cropper(student if teacher is start else Teacher(teacher), student, evidence)
    crops = CropBatches(cropper, evidence, this.shapes)
    network = (head_from_onnx if start.refiner.encoder else from_onnx)(start.refiner.onnx)
    assert network is not None
    if isinstance(network, Head):
        _train(name, network, EncodedBatches(crops, this.schedule.steps), this)
        onnx = head_to_onnx(network)
    else:
        _train(name, network, crops, this)
        onnx = to_onnx(network, sample_features(cropper, evidence, _SAMPLE))
    record = {
        "started_from": f"the network with the SHA-256 {this.start}",
        "photos": {kind: len(items(kind, validation=False)) for kind in SETS},
        "steps": this.schedule.steps,
    }
    settings = start.refiner.settings._replace(small_face=this.small_face)
    refiner = replace(start.refiner, onnx=onnx, settings=settings, training=record)
    sets = refiner_sets(validation=True)
    calibrating = [sets[kind] for kind, use in SETS.items() if use.calibrates]
    return calibrated(replace(start, refiner=refiner), calibrating)


def _train(name: str, network: torch.nn.Module, batches: Batches, this: Round) -> None:
    start = [weight.detach().clone() for weight in network.parameters()]
    run = train(
        network,
        batches.at,
        partial(batch_loss, parts_weight=_PARTS_WEIGHT),
        this.schedule,
        checkpoint=WORK / "rounds" / f"{name}.checkpoint",
        fingerprint=name,
        make_optimiser=soap,
    )
    losses = []
    for step, loss in run:
        losses.append(loss)
        if step % 200 == 0:
            logging.info(f"{name}, step {step}: loss {np.mean(losses[-200:]):.4f}")
    for weight, before in zip(network.parameters(), start, strict=True):
        weight.data.lerp_(before, this.kept)
