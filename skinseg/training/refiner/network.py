"""The context network: a small U-Net that gives each place a local colour rule."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from skinseg.inference.refiner.features import FEATURES

DETAIL_LIMIT = 4.0  # the most that a pixel's own colour moves the log odds of its place
# Weights are cheap at low resolution and arithmetic is dear at high, so the depth sits low.
WIDTHS = (16, 24, 48, 64, 96)
RESIDUAL_BLOCKS = (0, 0, 1, 2, 2)


class Block(nn.Module):
    """3×3 convolution, batch norm and ReLU; residual where it keeps the shape."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
        self.norm = nn.BatchNorm2d(outputs)
        self.residual = stride == 1

    def forward(self, x: Tensor) -> Tensor:
        y = self.norm(self.conv(x))
        return functional.relu(y + x if self.residual else y, inplace=True)


class Rise(nn.Module):
    """Double the resolution and join the encoder's features."""

    def __init__(self, inputs: int, outputs: int, *, blend: bool) -> None:
        super().__init__()
        self.grow = nn.ConvTranspose2d(inputs, outputs, 2, 2)
        self.blend = Block(outputs, outputs) if blend else nn.ReLU(inplace=True)

    def forward(self, x: Tensor, skip: Tensor) -> Tensor:
        joined: Tensor = self.blend(self.grow(x) + skip)
        return joined


class ContextNetwork(nn.Module):
    """Map N×4×H×W features to N×5×H/2×W/2: log odds, then a slope for each feature."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.ModuleList(
            nn.Sequential(Block(before, width, 2), *(Block(width, width) for _ in range(depth)))
            for before, width, depth in zip(
                (FEATURES, *WIDTHS), WIDTHS, RESIDUAL_BLOCKS, strict=False
            )
        )
        self.decoder = nn.ModuleList(
            Rise(WIDTHS[level + 1], WIDTHS[level], blend=level > 0)
            for level in reversed(range(len(WIDTHS) - 1))
        )
        self.head = nn.Conv2d(WIDTHS[0], 1 + FEATURES, 1)

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for stage in self.encoder:
            x = stage(x)
            skips.append(x)
        for rise, skip in zip(self.decoder, reversed(skips[:-1]), strict=True):
            x = rise(x, skip)
        context: Tensor = self.head(x)
        return context


def pixel_log_odds(context: Tensor, features: Tensor, row: int, column: int) -> Tensor:
    """Combine the context with the pixels' features, as `inference.refiner` does.

    Gives the pixels at [row::2, column::2]: one of each four teaches nearly as much as all.
    """
    place, slopes = torch.split(context, [1, FEATURES], 1)
    offset = -(slopes * functional.avg_pool2d(features, 2)).sum(1, keepdim=True)
    grid = torch.cat([place, offset, slopes], 1)
    for axis, phase in ((2, row), (3, column)):  # bilinear, a quarter of a cell off centre
        length = grid.shape[axis]
        beside = (torch.arange(length) + 2 * phase - 1).clamp(0, length - 1)
        grid = grid.lerp(grid.index_select(axis, beside), 0.25)
    place, offset, slopes = torch.split(grid, [1, 1, FEATURES], 1)
    detail = offset + (slopes * features[..., row::2, column::2]).sum(1, keepdim=True)
    return (place + detail.clamp(-DETAIL_LIMIT, DETAIL_LIMIT)).squeeze(1)
