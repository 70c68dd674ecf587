"""The context network: an EfficientNet-Lite0 encoder under a light U-Net decoder."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from skinseg.inference.refiner.features import FEATURES
from skinseg.training.refiner.depthwise import depthwise

DETAIL_LIMIT = 4.0  # the most that a pixel's own colour moves the log odds of its cell
OUTPUTS = 1 + FEATURES + 2  # log odds, slopes, log odds of skin nearby, log₂ of the face width
# Kernel, width and blocks of each resolution's stages, from 1/4 to 1/32.
_ENCODER = (((3, 24, 2),), ((5, 40, 2),), ((3, 80, 3), (5, 112, 3)), ((5, 192, 2),))
_STEM_WIDTHS = (32, 16)
_EXPANSION = 6
_DECODER_WIDTHS = (80, 48, 24, 16)  # from 1/16 to 1/2


class Convolution(nn.Module):
    """A convolution with batch norm, and ReLU6 unless it is `linear`."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        kernel: int = 1,
        stride: int = 1,
        *,
        groups: int = 1,
        linear: bool = False,
    ) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, 1, groups, bias=False)
        self.norm = nn.BatchNorm2d(outputs, eps=1e-3, momentum=0.03)
        self.linear = linear

    def folded(self) -> tuple[Tensor, Tensor]:
        """The weight and bias of the one convolution that does the same at fixed statistics."""
        assert self.norm.running_mean is not None
        assert self.norm.running_var is not None
        gain = self.norm.weight * torch.rsqrt(self.norm.running_var + self.norm.eps)
        return self.conv.weight * gain.view(
            -1, 1, 1, 1
        ), self.norm.bias - gain * self.norm.running_mean

    def forward(self, x: Tensor) -> Tensor:
        conv = self.conv
        weight, bias = (conv.weight, None) if self.training else self.folded()
        if conv.groups > 1:
            y = depthwise(x, weight, bias, conv.stride[0])
        else:
            y = functional.conv2d(x, weight, bias, conv.stride, conv.padding)
        if self.training:
            y = self.norm(y)
        return y if self.linear else functional.relu6(y, inplace=True)


class InvertedResidual(nn.Module):
    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        wide = _EXPANSION * inputs
        self.layers = nn.Sequential(
            Convolution(inputs, wide),
            Convolution(wide, wide, kernel, stride, groups=wide),
            Convolution(wide, outputs, linear=True),
        )
        self.residual = stride == 1 and inputs == outputs

    def forward(self, x: Tensor) -> Tensor:
        y: Tensor = self.layers(x)
        return x + y if self.residual else y


class Upsampling(nn.Module):
    """Double the resolution, and blend with the encoder's features there."""

    def __init__(self, inputs: int, skipped: int, outputs: int) -> None:
        super().__init__()
        self.coarse = Convolution(inputs, outputs, linear=True)
        self.fine = Convolution(skipped, outputs, linear=True)
        self.blend = Convolution(outputs, outputs, 3)

    def forward(self, x: Tensor, skip: Tensor) -> Tensor:
        doubled = functional.interpolate(self.coarse(x), scale_factor=2.0, mode="bilinear")
        blended: Tensor = self.blend(functional.relu(doubled + self.fine(skip)))
        return blended


class ContextNetwork(nn.Module):
    """Map N×4×H×W features to N×7×H/2×W/2; see `OUTPUTS`."""

    def __init__(self) -> None:
        super().__init__()
        wide, width = _STEM_WIDTHS
        self.stem = nn.Sequential(
            Convolution(FEATURES, wide, 3, 2),
            Convolution(wide, wide, 3, groups=wide),
            Convolution(wide, width, linear=True),
        )
        self.encoder, widths = nn.ModuleList(), [width]
        for stages in _ENCODER:
            blocks: list[nn.Module] = []
            for kernel, outputs, count in stages:
                for _ in range(count):
                    blocks.append(InvertedResidual(width, outputs, kernel, 1 if blocks else 2))
                    width = outputs
            self.encoder.append(nn.Sequential(*blocks))
            widths.append(width)
        self.decoder = nn.ModuleList(
            map(Upsampling, (width, *_DECODER_WIDTHS), widths[-2::-1], _DECODER_WIDTHS)
        )
        self.head = nn.Conv2d(_DECODER_WIDTHS[-1], OUTPUTS, 1)

    def forward(self, features: Tensor) -> Tensor:
        levels = [self.stem(features)]
        for stage in self.encoder:
            levels.append(stage(levels[-1]))
        x = levels.pop()
        for upsampling in self.decoder:
            x = upsampling(x, levels.pop())
        context: Tensor = self.head(x)
        return context


def pixel_log_odds(context: Tensor, features: Tensor, row: int, column: int) -> Tensor:
    """Combine the context with the pixels' features, as `inference.refiner` does.

    Gives the pixels at [row::2, column::2]: one of each four teaches nearly as much as all.
    """
    cell, slopes = context[:, :1], context[:, 1 : 1 + FEATURES]
    offset = -(slopes * functional.avg_pool2d(features, 2)).sum(1, keepdim=True)
    grid = torch.cat([cell, offset, slopes], 1)
    for axis, phase in ((2, row), (3, column)):  # bilinear, a quarter of a cell off centre
        length = grid.shape[axis]
        beside = (torch.arange(length) + 2 * phase - 1).clamp(0, length - 1)
        grid = grid.lerp(grid.index_select(axis, beside), 0.25)
    cell, offset, slopes = torch.split(grid, [1, 1, FEATURES], 1)
    detail = offset + (slopes * features[..., row::2, column::2]).sum(1, keepdim=True)
    return (cell + detail.clamp(-DETAIL_LIMIT, DETAIL_LIMIT)).squeeze(1)
