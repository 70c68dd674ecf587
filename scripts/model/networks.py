"""The recipe of the shipped networks: labels, then the large model's head, then the default.

It starts from the network of format 2. Each finished round is kept as a model file.
"""

import logging
from dataclasses import replace
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np
import torch
from pytorch_optimizer import SOAP

from scripts.model.examples import make_cropper
from scripts.model.photos import UNLABELLED, WORK, find_landmarks, items
from scripts.model.shared_data import refiner_sets
from scripts.model.teacher import Teacher
from skinseg.inference.model import ENCODER, FORMAT_2, Model, RefinerWeights, load_model
from skinseg.inference.refiner.settings import Settings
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
from skinseg.training.refiner.crops import Cropper, Extras
from skinseg.training.refiner.export import from_onnx, to_onnx
from skinseg.training.refiner.head import Head, head_from_onnx, head_to_onnx
from skinseg.training.refiner.loop import Schedule, adamw, train
from skinseg.training.refiner.loss import batch_loss

SETTINGS = Settings(
    working_pixels=416 * 416,
    distant_weight=0.4,
    pixel_limit=2,
    closer_passes=3,
    small_face=18,
    own_colour_weight=0.7,
    edge_weight=1.2,
    distant_scale=0.44,
    least_side=160,
)
_STUDENT_SETTINGS = SETTINGS._replace(own_colour_weight=1.0, features_weight=1.5)
# The encoder takes in a whole close-up by itself, and needs less help from the photo's colours.
_LARGE_SETTINGS = SETTINGS._replace(working_pixels=464**2, distant_weight=0, own_colour_weight=0.4)
# The other sets leave skin unlabelled: bystanders in the street, and necks behind the hands.
_CALIBRATION_SETS = ("groups", "faces")
# Those necks make a teacher less sure of itself, as the thresholds in labels.py assume.
_TEACHERS_CALIBRATION_SETS = (*_CALIBRATION_SETS, "hands")
# A round's teacher labels these, and the first network the rest, where it finds bystanders.
_TAUGHT_SETS = ("groups", "hands", *UNLABELLED)
# Large crops keep a network from relying on a border's nearness.
_HEAD_SHAPES = ((256, 4), (192, 7), (256, 4), (352, 2))
_SMALL_SHAPES = ((160, 12), (192, 8), (160, 12), (256, 5))
_MIXED_SHAPES = ((160, 12), (256, 4), (192, 8), (320, 4))
# SOAP (Vyas and others, 2024) lowers the loss by a twentieth more than AdamW in as many steps.
soap = partial(
    SOAP, betas=(0.95, 0.99), weight_decay=0.02, precondition_frequency=20, max_precondition_dim=256
)

# How often each set is drawn. The first network misses too many dark limbs to label all sets.
_FIRST_SHARES: dict[str, float] = {
    **{"groups": 14, "street": 34, "faces": 4, "hands": 4, "portraits": 8, "scenes": 6},
    **{"gestures": 12, "gym": 10, "lookalikes": 6},
}
_SHARES = {
    **{"groups": 11, "street": 20, "faces": 3, "hands": 3, "portraits": 9, "workers": 9},
    **{"scenes": 7, "gestures": 11, "basketball": 10, "gym": 7, "shadows": 1, "historic": 2},
    **{"rooms": 0.5, "nobody": 1.5, "lookalikes": 6},
}


class Round(NamedTuple):
    """Each name is that of an earlier round, or START."""

    start: str  # whose weights it trains on
    teacher: str  # whose model labels the photos
    schedule: Schedule
    large: bool
    shares: dict[str, float] = _SHARES
    settings: Settings = SETTINGS
    calibration: tuple[str, ...] = _CALIBRATION_SETS
    parts_weight: float = 0.15  # in the loss, beside 1 for skin
    stop_after: int | None = None  # steps, before the schedule's end
    corrective: bool = False  # it trusts the teacher, and seeks out the mistakes of `start`
    wariness: float = 0  # it also seeks out so much fainter marks in photos of nobody, in log odds
    taught_sets: tuple[str, ...] = _TAUGHT_SETS
    shapes: Shapes = _SMALL_SHAPES  # of the small network's batches
    extras: Extras = Extras()
    optimiser: Literal["AdamW", "SOAP"] = "AdamW"


START = "format-2"
_SMALL = Schedule(12000, 3e-4, 8e-4, fixed_statistics=True, fixed_early_layers=True, decay=0.9)
_SECOND_STUDENT = Round(
    start="first-student",
    teacher="second-head",
    schedule=_SMALL._replace(steps=8000, encoder_rate=2e-4, decoder_rate=6e-4),
    large=False,
    parts_weight=0.3,
    settings=_STUDENT_SETTINGS,
    calibration=(*_CALIBRATION_SETS, "street"),  # it is too bold on tights and shoes
    corrective=True,
)
_THIRD_STUDENT = _SECOND_STUDENT._replace(
    start="second-student",
    teacher="large",
    schedule=_SECOND_STUDENT.schedule._replace(steps=11000),
    settings=_STUDENT_SETTINGS._replace(features_weight=0.7),
    taught_sets=(*_TAUGHT_SETS, "street"),  # the first network takes tights for bystanders
    shapes=_MIXED_SHAPES,
    extras=Extras(plain=0.4, hard_hands=True),
    optimiser="SOAP",
)
_FOURTH_STUDENT = _THIRD_STUDENT._replace(
    start="third-student",
    # Only the early layers can learn to tell skin from vivid cloth beside it.
    schedule=_THIRD_STUDENT.schedule._replace(steps=20000, fixed_early_layers=False),
    stop_after=6600,
    extras=Extras(plain=0.56, hard_hands=True, hard_limbs=True),
)
ROUNDS = {
    "first-head": Round(
        start=START,
        teacher=START,
        schedule=Schedule(2400, 0, 2e-3),
        large=True,
        shares=_FIRST_SHARES,
        calibration=_TEACHERS_CALIBRATION_SETS,
    ),
    "second-head": Round(
        start="first-head",
        teacher="first-head",
        schedule=Schedule(3600, 0, 1.5e-3, decay=0.9),
        large=True,
        calibration=_TEACHERS_CALIBRATION_SETS,
    ),
    "first-student": Round(
        start=START, teacher="second-head", schedule=_SMALL, large=False, stop_after=4400
    ),
    "large": Round(
        start="second-head",
        teacher="second-head",
        schedule=Schedule(4200, 0, 1.2e-3, decay=0.9),
        large=True,
        settings=_LARGE_SETTINGS,
    ),
    "second-student": _SECOND_STUDENT,
    "third-student": _THIRD_STUDENT,
    "fourth-student": _FOURTH_STUDENT,
    # The fourth student takes anything of a limb's shape for skin, such as a dog's leg.
    "default": _FOURTH_STUDENT._replace(
        start="fourth-student",
        schedule=_FOURTH_STUDENT.schedule._replace(
            steps=15000, encoder_rate=1.5e-4, decoder_rate=4.5e-4
        ),
        stop_after=None,
        settings=_FOURTH_STUDENT.settings._replace(distant_weight=0.5),
        wariness=3,
        extras=replace(_FOURTH_STUDENT.extras, false_limbs=0.22, moving_limbs=0.5),
    ),
}


@cache
def trained(name: str, most_steps: int | None = None) -> Model:
    """Return the model of this round, after running what is missing of it and those before."""
    if name == START:
        return load_model(FORMAT_2)
    if not (path := WORK / f"{name}.json").exists():
        save_model(_run(name, most_steps), path)
    return load_model(path)


def _run(name: str, most_steps: int | None) -> Model:
    this, first = ROUNDS[name], trained(START)
    steps = min(this.stop_after or this.schedule.steps, most_steps or this.schedule.steps)
    start = trained(this.start, most_steps).refiner
    assert start is not None
    evidence, cropper = tables.evidence(first), _cropper(this, most_steps)
    seed = list(ROUNDS).index(name)
    torch.manual_seed(seed)
    if this.large:
        head = head_from_onnx(start.onnx) or Head()
        crops = CropBatches(cropper, evidence, _HEAD_SHAPES, seed)
        _train(name, head, EncodedBatches(crops, steps), steps)
        onnx = head_to_onnx(head)
    else:
        network = from_onnx(start.onnx)
        assert network is not None
        _train(name, network, CropBatches(cropper, evidence, this.shapes, seed), steps)
        onnx = to_onnx(network, sample_features(cropper, evidence, 96))
    record = {
        "started_from": f"the network of format 2{f' and {ENCODER}' * this.large}",
        "photos": {kind: len(items(kind, validation=False)) for kind in this.shares},
        "steps": steps + (0 if this.start == START else start.training["steps"]),
    }
    encoder = ENCODER if this.large else None
    weights = RefinerWeights(onnx, 1.0, 0.0, record, this.settings, encoder=encoder)
    sets = refiner_sets(validation=True)
    return calibrated(replace(first, refiner=weights), [sets[kind] for kind in this.calibration])


def _cropper(this: Round, most_steps: int | None) -> Cropper:
    """Label the round's photos, and return what cuts crops from them."""
    first, teacher = trained(START), trained(this.teacher, most_steps)
    find_landmarks([item for kind in this.shares for item in items(kind, validation=False)])
    teachers = dict.fromkeys(this.shares, Teacher(first, START))
    teachers |= dict.fromkeys(this.taught_sets, Teacher(teacher, this.teacher, this.corrective))
    student = Teacher(trained(this.start, most_steps), this.start) if this.corrective else None
    cropper = make_cropper(this.shares, teachers, tables.evidence(first), student, this.wariness)
    return replace(cropper, extras=this.extras)


def _train(name: str, network: torch.nn.Module, batches: Batches, steps: int) -> None:
    this = ROUNDS[name]
    run = train(
        network,
        batches.at,
        partial(batch_loss, parts_weight=this.parts_weight),
        this.schedule,
        checkpoint=WORK / f"{name}.checkpoint",
        fingerprint=repr((this, steps)),
        make_optimiser=soap if this.optimiser == "SOAP" else adamw,
    )
    losses = []
    for step, loss in run:
        losses.append(loss)
        if step % 200 == 0:
            logging.info(f"{name}, step {step}: loss {np.mean(losses[-200:]):.4f}")
        if step >= steps:
            break
