"""Depthwise convolution with a quick backward pass.

On a CPU, PyTorch falls back to slow code for the gradient of a 5×5 kernel, and in bfloat16 for
the gradient through a stride. Those two would take most of a training step.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.grad import conv2d_weight

from skinseg._jit import kernel
from skinseg._types import Array


def depthwise(x: Tensor, weight: Tensor, bias: Tensor | None, stride: int) -> Tensor:
    """`conv2d` with a group for each channel, padded by half the kernel."""
    bias = None if bias is None else bias.to(x.dtype)
    y: Tensor = _Depthwise.apply(x, weight.to(x.dtype), bias, stride)  # type: ignore[no-untyped-call]
    return y


class _Depthwise(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor | None, stride: int) -> Tensor:
        ctx.save_for_backward(x, weight)
        ctx.stride = stride
        return functional.conv2d(x, weight, bias, stride, weight.shape[-1] // 2, 1, len(weight))

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (x, weight), (gradient,), stride = ctx.saved_tensors, gradients, ctx.stride
        channels, side = len(weight), weight.shape[-1]
        spread = gradient
        if stride > 1:
            spread = torch.zeros_like(x)
            spread[..., ::stride, ::stride] = gradient
        by_x = functional.conv2d(spread, weight.flip(2, 3), None, 1, side // 2, 1, channels)
        if side == 3:
            by_weight = conv2d_weight(  # type: ignore[no-untyped-call]
                x, weight.shape, gradient, stride, 1, 1, channels
            )
        else:
            sums = np.zeros((side, side, channels), np.float32)
            _correlate(_channels_last(x), _channels_last(gradient), stride, sums)
            by_weight = torch.from_numpy(sums).permute(2, 0, 1)[:, None]
        by_bias = gradient.sum((0, 2, 3)) if ctx.needs_input_grad[2] else None
        return by_x, by_weight, by_bias, None


def _channels_last(x: Tensor) -> Array:
    return x.detach().permute(0, 2, 3, 1).float().contiguous().numpy()


@kernel
def _correlate(x: Array, gradient: Array, stride: int, sums: Array) -> None:
    side = len(sums)
    for item in range(len(x)):
        for row in range(gradient.shape[1]):
            for column in range(gradient.shape[2]):
                top, left = stride * row - side // 2, stride * column - side // 2
                for down in range(max(0, -top), min(side, x.shape[1] - top)):
                    for across in range(max(0, -left), min(side, x.shape[2] - left)):
                        below, beside = np.uint64(top + down), np.uint64(left + across)
                        for channel in range(x.shape[3]):
                            sums[np.uint64(down), np.uint64(across), channel] += (
                                x[item, below, beside, channel]
                                * gradient[item, row, column, channel]
                            )
