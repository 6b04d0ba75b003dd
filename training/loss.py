"""What a wrong change costs. All pictures here are `opponent`, and in encoded values from 0 to 1.

Any error costs its size. Three kinds cost more, as they are what a person sees: a fringe that is left, a
real colour that is drained, and a colour that was in neither the picture nor the truth.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

# Errors below this are squared: they are mostly JPEG's rounding.
NOISE = 0.035
# A real colour is missed in full if it is at least this strong, and a paler one in proportion.
VIVID = 0.15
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
    invented: Tensor


# What each of the `Errors` costs, for each estimate.
CAUTIOUS, BOLD = (1.0, 1.0, 15.0, 1.0), (1.0, 2.0, 0.5, 1.5)


def _cost(squares: Tensor, noise: Tensor | float) -> Tensor:
    """Charbonnier's loss."""
    return (squares + noise**2).sqrt().mean((1, 2)) - noise


def _violet(red: Tensor, blue: Tensor) -> Tensor:
    """About the lesser of CIELAB's 2a and -b: the chroma that lies between blue and magenta."""
    return torch.minimum(blue - 0.3 * red, 1.4 * red + 0.6 * blue).relu()


def _length(red: Tensor, blue: Tensor) -> Tensor:
    return (red * red + blue * blue + 1e-8).sqrt()


def errors_of(change: Tensor, seen: Tensor, truth: Tensor, noise: Tensor | float = NOISE) -> Errors:
    (_, seen_red, seen_blue), (_, true_red, true_blue) = seen.unbind(1), truth.unbind(1)
    green, red, blue = (seen + change - truth).unbind(1)
    # Brightness counts too, or a dark ring would be left where a fringe was.
    brightness = green + 0.3 * red + 0.1 * blue

    fringe_red, fringe_blue = seen_red - true_red, seen_blue - true_blue
    fringe = _length(fringe_red, fringe_blue)
    left = torch.minimum(((red * fringe_red + blue * fringe_blue) / fringe).relu(), fringe)
    violet = (_violet(true_red + red, true_blue + blue) - _violet(true_red, true_blue)).relu()
    invented = (red - fringe_red * left / fringe).square() + (blue - fringe_blue * left / fringe).square()

    chroma = _length(true_red, true_blue)
    hidden = (-(fringe_red * true_red + fringe_blue * true_blue) / chroma).relu()
    drained = (-(red * true_red + blue * true_blue) / chroma - hidden).relu() * (chroma / VIVID).clamp(max=1)

    error = red * red + blue * blue + 2 * brightness * brightness
    return Errors(
        *(_cost(each, noise) for each in (error, (left + violet).square(), drained.square(), invented))
    )


def loss_of(
    changes: tuple[Tensor, ...], seen: Tensor, truth: Tensor, caution: Tensor | float = 1.0
) -> Tensor:
    """Each pair's. `changes` are the network's two estimates.

    A new network would only learn to do nothing. So `caution` starts at 0, where harm costs no more than
    other errors and the loss is nearly quadratic, and rises to 1.
    """
    noise = NOISE * (6 - 5 * caution)

    def cost(weights: tuple[float, ...], change: Tensor, seen: Tensor, truth: Tensor) -> Tensor:
        error, left, drained, invented = map(torch.mul, errors_of(change, seen, truth, noise), weights)
        return error + left + caution * (drained + invented)

    sparse = [planes[..., ::BOLD_STEP, ::BOLD_STEP] for planes in (changes[1], seen, truth)]
    fringe = _cost((sparse[1] - sparse[2]).square().sum(1), noise)
    costs = cost(CAUTIOUS, changes[0], seen, truth) + BOLD_SHARE * cost(BOLD, *sparse)
    return costs / (fringe + FAINT_FRINGE).sqrt()
