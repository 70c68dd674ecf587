"""The training loop. A step depends only on the seed and its number, so a run can resume."""

import io
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.files import write_atomically
from skinseg.inference.refiner.features import pixel_features
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.network import ContextNetwork, pixel_log_odds
from skinseg.training.refiner.optimiser import Optimiser

_CHECKPOINT_EVERY = 200
# (side, count). Large crops keep the network from relying on the nearness of a border.
_BATCHES = ((128, 14), (128, 14), (160, 10), (128, 14), (224, 6))
_TUNING_BATCHES = ((160, 10), (192, 7), (160, 10), (192, 7), (256, 5))
_RATE, _TUNING_RATE = 0.01, 0.003


def _batch(cropper: Cropper, evidence: Array, seed: int, step: int, tuning: bool) -> list[Tensor]:
    random = np.random.default_rng([seed, step])
    batches = _TUNING_BATCHES if tuning else _BATCHES
    side, count = batches[step % len(batches)]
    pictures, skins, trusts = zip(*(cropper.crop(side, random) for _ in range(count)), strict=True)
    features = [pixel_features(evidence, picture) for picture in pictures]
    return [torch.from_numpy(np.stack(part)) for part in (features, skins, trusts)]


def _loss(log_odds: Tensor, skin: Tensor, trust: Tensor) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits(log_odds, skin, trust)
    found = torch.sigmoid(log_odds) * trust
    overlap = (found * skin).sum((1, 2))
    total = (found + skin * trust).sum((1, 2))
    # Dice for each crop, so that small faces count beside close-ups.
    smoothing = 0.02 * skin[0].numel()
    return entropy + 0.5 * (1 - (2 * overlap + smoothing) / (total + smoothing)).mean()


def train(
    network: ContextNetwork,
    cropper: Cropper,
    evidence: Array,
    *,
    steps: int,
    tuning: bool,
    seed: int,
    checkpoint: Path,
    recipe: str,
) -> Iterator[tuple[int, float]]:
    """Train in place, yielding the steps done and the loss.

    `tuning` is for a trained network: gentler steps, larger crops and fixed batch statistics.
    `recipe` describes the data and settings; a checkpoint made with another is refused.
    """
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser, rate = Optimiser(network), _TUNING_RATE if tuning else _RATE
    done = _resume(checkpoint, recipe, network, optimiser) if checkpoint.exists() else 0
    with ThreadPoolExecutor(1) as loader:
        upcoming = loader.submit(_batch, cropper, evidence, seed, done, tuning)
        for step in range(done, steps):
            features, skin, trust = upcoming.result()
            upcoming = loader.submit(_batch, cropper, evidence, seed, step + 1, tuning)
            network.train(not tuning).zero_grad()
            context = network(features.contiguous(memory_format=torch.channels_last))
            row, column = divmod(step % 4, 2)
            log_odds = pixel_log_odds(context.contiguous(), features, row, column)
            loss = _loss(log_odds, skin[:, row::2, column::2], trust[:, row::2, column::2])
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            optimiser.step(
                rate * min((step + 1) / min(50, steps / 10), 1, (1 - step / steps) / 0.6)
            )
            if (step + 1) % _CHECKPOINT_EVERY == 0 or step + 1 == steps:
                _save(checkpoint, recipe, network, optimiser, step + 1)
            yield step + 1, loss.item()


def _save(
    path: Path, recipe: str, network: ContextNetwork, optimiser: Optimiser, done: int
) -> None:
    buffer = io.BytesIO()
    weights = network.state_dict()
    torch.save({"recipe": recipe, "done": done, "network": weights, **optimiser.state()}, buffer)
    write_atomically(path, buffer.getvalue())


def _resume(path: Path, recipe: str, network: ContextNetwork, optimiser: Optimiser) -> int:
    try:
        state = torch.load(path, weights_only=True)
    except Exception as error:  # torch raises many kinds for a damaged file
        raise SkinsegError(f"{path}: the checkpoint is damaged. Delete it to restart.") from error
    if state.get("recipe") != recipe:
        raise SkinsegError(
            f"{path}: this checkpoint is from other data or settings. "
            "Repeat the first command to resume, or delete it to restart."
        )
    network.load_state_dict(state["network"])
    optimiser.restore(state)
    return int(state["done"])
