"""The small network: an EfficientNet-Lite0 encoder under a light U-Net decoder."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from skinseg.inference.refiner.features import FEATURES
from skinseg.inference.refiner.planes import WITH_PARTS, WITH_PEOPLE, Output

DETAIL_LIMIT = 4.0  # the most that a pixel's own colour moves the log odds of its cell
# Kernel, width and blocks of each resolution's stages, from 1/4 to 1/32.
_ENCODER = (((3, 24, 2),), ((5, 40, 2),), ((3, 80, 3), (5, 112, 3)), ((5, 192, 2),))
_STEM_WIDTHS = (32, 16)
_EXPANSION = 6
DECODER_WIDTHS = (80, 48, 24, 16)  # from 1/16 to 1/2
PARTS_LEVEL = 1  # the decoder's level at 1/8


def enlarged(planes: Tensor, factor: float) -> Tensor:
    result: Tensor = functional.interpolate(planes, scale_factor=float(factor), mode="bilinear")
    return result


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
        weight = self.conv.weight * gain.view(-1, 1, 1, 1)
        return weight, self.norm.bias - gain * self.norm.running_mean

    def forward(self, x: Tensor) -> Tensor:
        conv = self.conv
        weight, bias = (conv.weight, None) if self.training else self.folded()
        if conv.kernel_size == (1, 1):  # as a matrix product, a step takes a tenth less time
            y = functional.linear(x.movedim(1, 3), weight.flatten(1), bias).movedim(3, 1)
        elif conv.groups == 1:
            y = functional.conv2d(x, weight, bias, conv.stride, conv.padding)
        else:
            with torch.autocast("cpu", enabled=False):  # its gradient is slow in bfloat16
                y = functional.conv2d(
                    x.float(), weight, bias, conv.stride, conv.padding, groups=conv.groups
                )
        if self.training:
            y = self.norm(y)
        return y if self.linear else functional.relu6(y)  # in place, its gradient is slower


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
        blended: Tensor = self.blend(functional.relu(enlarged(self.coarse(x), 2) + self.fine(skip)))
        return blended


class UNet(nn.Module):
    """The encoder, and the first `levels` of the decoder. A subclass adds its last layers."""

    def __init__(self, inputs: int, levels: int) -> None:
        super().__init__()
        wide, width = _STEM_WIDTHS
        self.stem = nn.Sequential(
            Convolution(inputs, wide, 3, 2),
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
            map(Upsampling, (width, *DECODER_WIDTHS), widths[-2::-1], DECODER_WIDTHS[:levels])
        )

    def decoded(self, features: Tensor) -> list[Tensor]:
        """The output of each level of the decoder, from the coarsest on."""
        levels = [self.stem(features)]
        for stage in self.encoder:
            levels.append(stage(levels[-1]))
        x, decoded = levels.pop(), []
        for upsampling in self.decoder:
            decoded.append(x := upsampling(x, levels.pop()))
        return decoded


class SmallNetwork(UNet):
    """Map N×4×H×W features to the planes of `Output`, at H/2×W/2."""

    def __init__(self) -> None:
        super().__init__(FEATURES, len(DECODER_WIDTHS))
        self.head = nn.Conv2d(DECODER_WIDTHS[-1], WITH_PEOPLE, 1)
        # The last level is too narrow to carry the parts as well, so a wider one adds to it.
        self.fine_parts = nn.Conv2d(DECODER_WIDTHS[-1], WITH_PARTS - WITH_PEOPLE, 1)
        self.coarse_parts = nn.Conv2d(DECODER_WIDTHS[PARTS_LEVEL], WITH_PARTS - WITH_PEOPLE, 1)
        for weight in (*self.fine_parts.parameters(), *self.coarse_parts.parameters()):
            nn.init.zeros_(weight)

    def forward(self, features: Tensor) -> Tensor:
        decoded = self.decoded(features)
        fine, coarse = decoded[-1], decoded[PARTS_LEVEL]
        parts = self.fine_parts(fine) + enlarged(self.coarse_parts(coarse), 4)
        return torch.cat([self.head(fine), parts], 1)


def pixel_log_odds(output: Tensor, features: Tensor, row: int, column: int) -> Tensor:
    """Combine a network's output with the pixels' features, as `inference.refiner` does.

    Gives the pixels at [row::2, column::2]: one of each four teaches nearly as much as all.
    """
    cell, slopes = output[:, Output.LOG_ODDS, None], output[:, Output.SLOPES]
    offset = -(slopes * functional.avg_pool2d(features, 2)).sum(1, keepdim=True)
    cells = torch.cat([cell, offset, slopes], 1)
    for axis, phase in ((2, row), (3, column)):  # bilinear, a quarter of a cell off centre
        length = cells.shape[axis]
        beside = (torch.arange(length) + 2 * phase - 1).clamp(0, length - 1)
        cells = cells.lerp(cells.index_select(axis, beside), 0.25)
    cell, offset, slopes = torch.split(cells, [1, 1, FEATURES], 1)
    detail = offset + (slopes * features[..., row::2, column::2]).sum(1, keepdim=True)
    return (cell + detail.clamp(-DETAIL_LIMIT, DETAIL_LIMIT)).squeeze(1)
