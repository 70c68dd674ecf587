"""Muon (Jordan and others, 2024) for the convolution kernels, AdamW for the rest.

`torch.optim.Muon` takes only matrices and works in bfloat16, which is slow on most CPUs.
"""

from typing import Any

import torch
from torch import Tensor

from skinseg.training.refiner.network import ContextNetwork

_MOMENTUM = 0.9
_WEIGHT_DECAY = 0.03
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)


def _orthogonalised(update: Tensor) -> Tensor:
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = update.flatten(1)
    matrix = matrix / (matrix.norm() + 1e-12)
    # The iteration runs on the Gram matrix, which is far smaller than the kernel.
    gram = matrix @ matrix.T
    whitening = identity = torch.eye(len(gram))
    for _ in range(4):
        factor = linear * identity + cubic * gram + quintic * gram @ gram
        whitening, gram = factor @ whitening, factor @ gram @ factor
    return torch.mm(whitening, matrix).view(update.shape)


class Optimiser:
    def __init__(self, network: ContextNetwork) -> None:
        self._kernels = [
            weight
            for name, weight in network.named_parameters()
            if weight.ndim == 4 and not name.startswith(("head", "encoder.0."))
        ]
        taken = {id(kernel) for kernel in self._kernels}
        rest = [weight for weight in network.parameters() if id(weight) not in taken]
        self._velocities = [torch.zeros_like(kernel) for kernel in self._kernels]
        self._adam = torch.optim.AdamW(rest, betas=(0.9, 0.99), weight_decay=0.0)

    def step(self, rate: float) -> None:
        with torch.no_grad():
            for kernel, velocity in zip(self._kernels, self._velocities, strict=True):
                assert kernel.grad is not None
                velocity.lerp_(kernel.grad, 1 - _MOMENTUM)
                update = _orthogonalised(kernel.grad.lerp(velocity, _MOMENTUM))
                kernel.mul_(1 - rate * _WEIGHT_DECAY).sub_(update, alpha=rate)
        self._adam.param_groups[0]["lr"] = 0.4 * rate
        self._adam.step()

    def state(self) -> dict[str, Any]:
        return {"velocities": self._velocities, "adam": self._adam.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self._velocities = state["velocities"]
        self._adam.load_state_dict(state["adam"])
