"""Training the face network, from the released default's weights."""

import logging

import numpy as np
import torch

from scripts.model.cache import WORK, Cache, digest, source_code
from scripts.model.faces.boxes import overlaps
from scripts.model.faces.crops import FaceCropper, Scene
from scripts.model.faces.loss import Batch, batch_loss, batch_of
from scripts.model.faces.network import FaceNetwork, to_onnx
from scripts.model.networks import soap
from scripts.model.released import RELEASED_DEFAULT, released
from scripts.model.sets import CROWDS
from scripts.model.shared_data import PHOTO_LIST
from skinseg._types import Array
from skinseg.inference.faces.search import SCORE, candidates
from skinseg.inference.runtime import Graph
from skinseg.training.refiner.export import from_onnx
from skinseg.training.refiner.loop import Schedule, train

SCHEDULE = Schedule(22000, 5e-4, 1.2e-3, fixed_statistics=True, fixed_early_layers=True)
# The side and the number of crops of each batch, in turn.
_SHAPES = ((160, 16), (160, 16), (256, 6))
_BETWEEN_SEARCHES = 2000  # steps, after which the network's mistakes are sought anew
_SEARCHED, _MOST_MISTAKES = 70, 8  # photos of each set, and mistakes of each photo
_MISTAKEN = 0.25  # a score
_SAMPLE = (192, 96)  # the crops that set the ranges of the 8-bit graph
_TRAINING = ("scripts/model/faces/*.py", "scripts/model/sets.py", "skinseg/training/refiner/*.py")


def untrained() -> FaceNetwork:
    weights = released(RELEASED_DEFAULT).refiner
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
    sample = np.stack([scene.rgb for scene in crops(cropper, _SAMPLE, 0)])

    def batch_at(step: int) -> Batch:
        return batch_of(crops(cropper, _SHAPES[step % len(_SHAPES)], step))

    def mistakes() -> dict[str, Array]:
        return {"places": _mistakes(Graph(to_onnx(network, sample), "faces"), cropper, start)}

    key = digest(repr(schedule).encode(), PHOTO_LIST.read_bytes(), source_code(*_TRAINING))
    losses = []
    for start in range(0, schedule.steps, _BETWEEN_SEARCHES):
        if start:
            found = Cache("false-faces", key).get(mistakes, b"%d" % start)["places"]
            cropper.mistakes = np.vstack([cropper.mistakes[::2], found])
        run = train(
            network,
            batch_at,
            batch_loss,
            schedule,
            checkpoint=WORK / "rounds" / f"faces-{key}.checkpoint",
            fingerprint=key,
            make_optimiser=soap,
        )
        for step, loss in run:
            losses.append(loss)
            if step % 200 == 0:
                logging.info(f"faces, step {step}: loss {np.mean(losses[-200:]):.4f}")
            if step >= start + _BETWEEN_SEARCHES:
                break
    return to_onnx(network, sample)


def _mistakes(graph: Graph, cropper: FaceCropper, seed: int) -> Array:
    """Search some of the training photos for false faces, as `FaceCropper.mistakes` lists them."""
    random, found = np.random.default_rng(seed), [np.zeros((0, 6))]
    for kind, (name, photos) in enumerate(cropper.photos.items()):
        for number in random.permutation(len(photos))[: _SEARCHED * (3 if name == CROWDS else 1)]:
            rgb, faces, unknown = photos[number]
            rows = candidates(rgb, _MISTAKEN, torch.get_num_threads(), graph)
            rows = rows[overlaps(rows, np.vstack([faces[:, :4], unknown])).max(1, initial=0) < 0.05]
            # A large mistake covers more, and so matters more.
            worst = np.argsort(-rows[:, SCORE] * rows[:, 2] ** 0.3)[:_MOST_MISTAKES]
            found += [np.array([kind, number, *row[:4]]) for row in rows[worst]]
    return np.vstack(found)
