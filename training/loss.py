"""What a wrong change costs. Harm to a real colour costs the cautious estimate more than a fringe left."""

from __future__ import annotations

import torch
from torch import Tensor

# Errors below this, in encoded values, are squared: they are mostly JPEG's rounding.
NOISE = 0.02
# A change does harm as far as it exceeds this many times the right one.
LEEWAY = 1.3
# The further cost of harm. With a weight w, an estimate acts on a doubtful fringe from a
# probability of (1 + w) / (2 + w): here 0.71 and 0.29.
CAUTIOUS_HARM, BOLD_HARM = 1.5, -0.6
# The bold estimate serves only strengths above 1, so it gets less of the network.
BOLD_SHARE = 0.25
# Pairs count by the inverse root of their fringe, plus this: faint ones and clean ones must be learned too.
FAINT_FRINGE = 0.003


def _size(change: Tensor) -> Tensor:
    """The length of a change of encoded RGB, by its two colour differences and its green."""
    red, green, blue = change.unbind(1)
    return ((red - green).square() + (blue - green).square() + green.square() + 1e-8).sqrt()


def _cost(size: Tensor, noise: float) -> Tensor:
    """Charbonnier's loss, as each pair's mean."""
    return (size.square() + noise**2).sqrt().mean((1, 2)) - noise


def error_and_harm(change: Tensor, right: Tensor, noise: float = NOISE) -> tuple[Tensor, Tensor]:
    return _cost(_size(change - right), noise), _cost(
        torch.relu(_size(change) - LEEWAY * _size(right)), noise
    )


def loss_of(changes: Tensor, right: Tensor, caution: float = 1.0) -> Tensor:
    """`changes` are the network's two estimates, and `right` is the truth minus the picture.

    A new network would only learn to do nothing. So `caution` starts at 0, where harm costs no
    more than other errors and the loss is nearly quadratic, and rises to 1.
    """
    noise = NOISE * (10 - 9 * caution)
    (error, harm), (bold_error, bold_harm) = (
        error_and_harm(part, right, noise) for part in changes.split(3, 1)
    )
    costs = (
        error
        + BOLD_SHARE * bold_error
        + caution * (CAUTIOUS_HARM * harm + BOLD_SHARE * BOLD_HARM * bold_harm)
    )
    return (costs / (_cost(_size(right), noise) + FAINT_FRINGE).sqrt()).mean()
