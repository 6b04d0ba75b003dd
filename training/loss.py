"""What a wrong change costs. All pictures here are `opponent`, and in encoded values from 0 to 1.

Any error costs its size. Two kinds cost more, as they are what a person sees: violet or green that is
left, and a real colour that is drained.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

# Errors below this are squared: they are mostly JPEG's rounding.
NOISE = 0.02
# A real colour is missed in full if it is at least this strong, and a paler one in proportion.
VIVID = 0.15
# The further costs of a fringe that is left and of colour that is drained, for each estimate.
CAUTIOUS, BOLD = (1.0, 6.5), (2.5, 0.5)
# The bold estimate serves only strengths above 1, so it gets this much of the network, and is judged on
# every so many rows and columns.
BOLD_SHARE, BOLD_STEP = 0.15, 3
# Pairs count by the inverse root of their fringe, plus this: faint ones and clean ones must be learned too.
FAINT_FRINGE = 0.01


class Errors(NamedTuple):
    """Each pair's mean."""

    error: Tensor
    fringe_left: Tensor
    drained: Tensor


def _cost(squares: Tensor, noise: float) -> Tensor:
    """Charbonnier's loss."""
    return (squares + noise**2).sqrt().mean((1, 2)) - noise


def _violet(red: Tensor, blue: Tensor) -> Tensor:
    """About the lesser of CIELAB's 2a and -b: the chroma that lies between blue and magenta."""
    return torch.minimum(blue - 0.3 * red, 1.4 * red + 0.6 * blue).relu()


def _green(red: Tensor, blue: Tensor) -> Tensor:
    return torch.minimum(-red, -blue).relu()


def errors_of(change: Tensor, seen: Tensor, truth: Tensor, noise: float = NOISE) -> Errors:
    # lca never raises a colour difference beyond grey, so that is not asked of the network.
    wanted = torch.cat([truth[:, :1], torch.minimum(truth[:, 1:], seen[:, 1:].relu())], 1)
    colour = wanted[:, 1:]
    chroma = (colour.square().sum(1) + 1e-8).sqrt()
    hue = colour / chroma[:, None]
    to_keep = torch.minimum((seen[:, 1:] * hue).sum(1), chroma)

    result = seen + change
    _, red, blue = result.unbind(1)
    violet, green = ((part(red, blue) - part(*colour.unbind(1))).relu() for part in (_violet, _green))
    drained = (to_keep - red * hue[:, 0] - blue * hue[:, 1]).relu() * (chroma / VIVID).clamp(max=1)
    squares = (result - wanted).square().sum(1), (violet + green).square(), drained.square()
    return Errors(*(_cost(each, noise) for each in squares))


def loss_of(changes: tuple[Tensor, ...], seen: Tensor, truth: Tensor, caution: float = 1.0) -> Tensor:
    """`changes` are the network's two estimates.

    A new network would only learn to do nothing. So `caution` starts at 0, where draining a colour costs
    no more than other errors and the loss is nearly quadratic, and rises to 1.
    """
    noise = NOISE * (10 - 9 * caution)

    def cost(weights: tuple[float, float], change: Tensor, seen: Tensor, truth: Tensor) -> Tensor:
        error, fringe_left, drained = errors_of(change, seen, truth, noise)
        return error + weights[0] * fringe_left + caution * weights[1] * drained

    sparse = [planes[..., ::BOLD_STEP, ::BOLD_STEP] for planes in (changes[1], seen, truth)]
    fringe = _cost((sparse[1] - sparse[2]).square().sum(1), noise)
    costs = cost(CAUTIOUS, changes[0], seen, truth) + BOLD_SHARE * cost(BOLD, *sparse)
    return (costs / (fringe + FAINT_FRINGE).sqrt()).mean()
