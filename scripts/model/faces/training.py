"""Training the face network, from the default skin network's weights."""

import logging

import numpy as np
import torch

from scripts.model.faces.crops import SHARES, FaceCropper, Scene
from scripts.model.faces.loss import Batch, batch_loss, batch_of
from scripts.model.faces.network import FaceNetwork, to_onnx
from scripts.model.networks import soap
from scripts.model.photos import WORK
from skinseg.inference.model import load_model
from skinseg.training.refiner.export import from_onnx
from skinseg.training.refiner.loop import Schedule, train

SCHEDULE = Schedule(15000, 5e-4, 1.2e-3, fixed_statistics=True, fixed_early_layers=True)
# The side and the number of crops of each batch, in turn.
_SHAPES = ((160, 16), (160, 16), (256, 6))
_SAMPLE = (192, 96)  # the crops that set the ranges of the 8-bit graph


def untrained() -> FaceNetwork:
    weights = load_model().refiner
    assert weights is not None
    start = from_onnx(weights.onnx)
    assert start is not None
    torch.manual_seed(0)
    return FaceNetwork(start).eval()


def crops(cropper: FaceCropper, shape: tuple[int, int], seed: int) -> list[Scene]:
    (side, count), random = shape, np.random.default_rng(seed)
    return [cropper.crop(side, random) for _ in range(count)]


def trained(steps: int | None = None) -> bytes:
    """Train, or resume the training, and return the network as an ONNX graph."""
    schedule = SCHEDULE._replace(steps=steps or SCHEDULE.steps)
    cropper, network = FaceCropper.of_training_photos(), untrained()

    def batch_at(step: int) -> Batch:
        return batch_of(crops(cropper, _SHAPES[step % len(_SHAPES)], step))

    run = train(
        network,
        batch_at,
        batch_loss,
        schedule,
        checkpoint=WORK / "faces.checkpoint",
        fingerprint=repr((schedule, SHARES, _SHAPES)),
        make_optimiser=soap,
    )
    losses = []
    for step, loss in run:
        losses.append(loss)
        if step % 200 == 0:
            logging.info(f"faces, step {step}: loss {np.mean(losses[-200:]):.4f}")
    return to_onnx(network, np.stack([scene.rgb for scene in crops(cropper, _SAMPLE, 0)]))
