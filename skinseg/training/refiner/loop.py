"""The training loop. A step depends only on the seed and its number, so a run can resume."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import torch
from torch import Tensor, nn

from skinseg._parallel import cores, ordered_map
from skinseg.errors import SkinsegError
from skinseg.outputs import overwrite

_CHECKPOINT_EVERY = 200
_WARM_UP_STEPS = 100
_WEIGHT_DECAY = 0.02
_LARGEST_GRADIENT = 2.0
# The small network's layers, by the start of their names.
_ENCODER, _EARLY = ("stem.", "encoder."), ("stem.", "encoder.0.")

MakeOptimiser: TypeAlias = Callable[[list[dict[str, Any]]], torch.optim.Optimizer]  # from groups


class _HasInputs(Protocol):
    @property
    def inputs(self) -> tuple[Tensor, ...]:
        """The network's arguments. The first holds the pixels' features."""


_Batch = TypeVar("_Batch", bound=_HasInputs)


class Schedule(NamedTuple):
    steps: int
    encoder_rate: float  # for the small network's encoder
    decoder_rate: float  # for all other layers
    fixed_statistics: bool = False  # of the batch norms
    fixed_early_layers: bool = False  # down to a quarter of the resolution; saves a third
    decay: float = 0.7  # the last share of the steps, over which the rates fall to 0

    def factor(self, step: int) -> float:
        rising = (step + 1) / min(_WARM_UP_STEPS, self.steps / 10)
        return min(rising, 1, (1 - step / self.steps) / self.decay)


def mixed_precision() -> torch.autocast:
    """bfloat16 where the processor has it; elsewhere it would be many times slower."""
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return torch.autocast("cpu", torch.bfloat16, enabled=native)


def adamw(groups: list[dict[str, Any]]) -> torch.optim.Optimizer:
    return torch.optim.AdamW(groups, betas=(0.9, 0.99), weight_decay=_WEIGHT_DECAY, foreach=True)


def train(
    network: nn.Module,
    batch_at: Callable[[int], _Batch],
    loss_of: Callable[[Tensor, _Batch, int], Tensor],
    schedule: Schedule,
    *,
    checkpoint: Path | None,
    fingerprint: str,
    make_optimiser: MakeOptimiser = adamw,
) -> Iterator[tuple[int, float]]:
    """Train in place, yielding the steps done and the loss.

    `batch_at` takes the step's number, and `loss_of` the network's output, the batch and the step.
    `fingerprint` describes the data and settings; a checkpoint made with another is refused.
    """
    optimiser = _set_up(network, schedule, make_optimiser)
    resumed = checkpoint and checkpoint.is_file()
    done = _resume(checkpoint, fingerprint, network, optimiser) if checkpoint and resumed else 0
    steps = range(done, schedule.steps)
    # PyTorch's threads wait for each other, so batches are drawn ahead only if a core is free.
    workers = 2 if torch.get_num_threads() < cores() else 1
    for step, batch in zip(steps, ordered_map(batch_at, steps, workers), strict=True):
        features, *more = batch.inputs
        with torch.random.fork_rng(devices=[]), mixed_precision():
            torch.default_generator.manual_seed(step)  # for dropout
            output = network(features.contiguous(memory_format=torch.channels_last), *more)
        loss = loss_of(output.float().contiguous(), batch, step)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        rates = schedule.encoder_rate, schedule.decoder_rate
        for group, rate in zip(optimiser.param_groups, rates, strict=True):
            group["lr"] = rate * schedule.factor(step)
        optimiser.step()
        if checkpoint and ((step + 1) % _CHECKPOINT_EVERY == 0 or step + 1 == schedule.steps):
            _save(checkpoint, fingerprint, network, optimiser, step + 1)
        yield step + 1, loss.item()


def _set_up(
    network: nn.Module, schedule: Schedule, make_optimiser: MakeOptimiser
) -> torch.optim.Optimizer:
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    network.train(not schedule.fixed_statistics)
    encoder, decoder = list[nn.Parameter](), list[nn.Parameter]()
    for name, weight in network.named_parameters():
        weight.requires_grad_(not (schedule.fixed_early_layers and name.startswith(_EARLY)))
        (encoder if name.startswith(_ENCODER) else decoder).append(weight)
    return make_optimiser([{"params": encoder}, {"params": decoder}])


def _save(
    path: Path,
    fingerprint: str,
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    done: int,
) -> None:
    buffer = io.BytesIO()
    state = {"network": network.state_dict(), "optimiser": optimiser.state_dict()}
    torch.save({"fingerprint": fingerprint, "done": done, **state}, buffer)
    overwrite(path, buffer.getvalue())


def _resume(
    path: Path, fingerprint: str, network: nn.Module, optimiser: torch.optim.Optimizer
) -> int:
    try:
        state = torch.load(path, weights_only=True)
    except Exception as error:  # torch raises many kinds for a damaged file
        raise SkinsegError(f"{path}: the checkpoint is damaged. Delete it to restart.") from error
    if state.get("fingerprint") != fingerprint:
        raise SkinsegError(
            f"{path}: this checkpoint is from other data or settings. "
            "Repeat the first command to resume, or delete it to restart."
        )
    network.load_state_dict(state["network"])
    optimiser.load_state_dict(state["optimiser"])
    return int(state["done"])
