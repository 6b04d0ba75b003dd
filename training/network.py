"""A small U-Net (Ronneberger, Fischer and Brox, 2015), which says how to change a picture."""

from __future__ import annotations

import math
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

# Channels at a half, a quarter, ... of the picture's size.
WIDTHS = (16, 32, 48, 64, 96)
# The network gives a cautious estimate and a bold one.
ESTIMATES = 2


def opponent(picture: Tensor) -> Tensor:
    """RGB planes as green, red - green and blue - green."""
    red, green, blue = picture.unbind(1)
    return torch.stack([green, red - green, blue - green], 1)


def _rectified(planes: Tensor) -> Tensor:
    """It leaks, because doing nothing is so often right that a plain rectifier dies early in training."""
    return functional.leaky_relu_(planes, 0.1)


def _doubled(planes: Tensor) -> Tensor:
    """Each value two by two times. PyTorch 2.13 compiles the gradient of `interpolate` to zero."""
    if not torch.compiler.is_compiling():
        return functional.interpolate(planes, scale_factor=2.0)
    count, channels, height, width = planes.shape
    spread = planes.permute(0, 2, 3, 1)[:, :, None, :, None].expand(count, height, 2, width, 2, channels)
    return spread.reshape(count, 2 * height, 2 * width, channels).permute(0, 3, 1, 2)


class Convolution(nn.Module):
    """A convolution whose weights are a matrix, which is what the Muon optimiser takes."""

    def __init__(self, inputs: int, outputs: int, size: int, stride: int = 1, gain: float = 1.2) -> None:
        super().__init__()
        self.shape, self.stride, self.padding = (outputs, size, size, inputs), stride, (size - 1) // 2
        fan_in = size * size * inputs
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) * gain / math.sqrt(fan_in))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, planes: Tensor) -> Tensor:
        weight = self.weight.view(self.shape).permute(0, 3, 1, 2)
        return functional.conv2d(planes, weight, self.bias, self.stride, self.padding)


class Gate(nn.Module):
    """A gated linear unit (Dauphin and others, 2017). It adds judgement, and looks no further."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.value, self.gate = Convolution(width, 2 * width, 1), Convolution(width, 2 * width, 1, gain=3)
        self.leave = Convolution(2 * width, width, 1, gain=0.02)

    def forward(self, planes: Tensor) -> Tensor:
        result: Tensor = planes + self.leave(self.value(planes) * self.gate(planes).sigmoid())
        return result


class Down(nn.Module):
    """Halves the size. Averaging, unlike a stride, keeps the result steady when a picture is trimmed."""

    def __init__(self, inputs: int, outputs: int, size: int) -> None:
        super().__init__()
        self.enter = Convolution(inputs, outputs, 3)
        self.inner = Convolution(outputs, outputs, size)
        self.leave = Convolution(outputs, outputs, 1, gain=0.4)

    def forward(self, planes: Tensor) -> Tensor:
        planes = _rectified(self.enter(functional.avg_pool2d(planes, 2)))
        return _rectified(planes + self.leave(_rectified(self.inner(planes))))


class Up(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.narrow, self.merge = Convolution(inputs, outputs, 1, gain=0.7), Convolution(outputs, outputs, 3)

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        return _rectified(self.merge(fine + _doubled(self.narrow(coarse))))


class Network(nn.Module):
    """From encoded sRGB (batch, 3, height, width), 0 to 1, to a cautious and a bold change, both `opponent`.

    The sides must be multiples of 32. A change is `offset - share * colour difference`, and the network
    gives the offset and the share: draining a pixel's own colour then needs no fine detail.
    """

    def __init__(self) -> None:
        super().__init__()
        first = WIDTHS[0]
        self.stem, self.detail = Convolution(6, first, 4, stride=2), Convolution(first, first, 3)
        # The coarsest level looks no further, which keeps a tile's margin at 128 pixels.
        self.downs = nn.ModuleList(Down(a, b, 1 if b == WIDTHS[-1] else 3) for a, b in pairwise(WIDTHS))
        self.ups = nn.ModuleList(Up(a, b) for a, b in pairwise(WIDTHS[::-1]))
        # The two finest levels have none, as they would cost most there.
        self.down_gates = nn.ModuleList([nn.Identity(), *map(Gate, WIDTHS[2:])])
        self.up_gates = nn.ModuleList([*map(Gate, WIDTHS[-2:1:-1]), nn.Identity(), nn.Identity()])
        self.head = Convolution(first, ESTIMATES * 4 * 4, 1, gain=0.02)

    def outputs(self, picture: Tensor) -> Tensor:
        """The head's values, at half size."""
        green = picture[:, 1:2]
        near_white = torch.relu(picture - 0.88) * 8
        features = torch.cat([2.5 * green - 1, 6 * (picture[:, ::2] - green), near_white], 1)
        features = features.contiguous(memory_format=torch.channels_last)
        levels = [_rectified(self.detail(_rectified(self.stem(features))))]
        for down, gate in zip(self.downs, self.down_gates, strict=True):
            levels.append(gate(down(levels[-1])))
        planes = levels.pop()
        for up, gate in zip(self.ups, self.up_gates, strict=True):
            planes = gate(up(planes, levels.pop()))
        values: Tensor = self.head(planes)
        return values

    def forward(self, picture: Tensor) -> tuple[Tensor, ...]:
        changes, differences = [], opponent(picture)
        differences[:, 0] = 0
        for values in torch.split(self.outputs(picture), 4 * 4, 1):
            share, offset = torch.split(functional.pixel_shuffle(values.contiguous(), 2).float(), [1, 3], 1)
            changes.append(torch.addcmul(0.1 * offset, share, differences, value=-0.5))
        return tuple(changes)
