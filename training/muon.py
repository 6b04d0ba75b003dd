"""The Muon optimiser (Jordan and others, 2024), which steps along an orthogonalised momentum.

PyTorch has one too. It always works in bfloat16, which doubles a step's time on a processor without that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

MOMENTUM, WEIGHT_DECAY = 0.95, 0.03
# A Newton-Schulz round takes each singular value s to a s + b s^3 + c s^5, which drives them all toward 1.
QUINTIC, ROUNDS = (3.4445, -4.775, 2.0315), 5
# Steps are scaled to this RMS, which is about Adam's, so that one rate serves both.
STEP_RMS = 0.2


def orthogonalised(matrix: Tensor) -> Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    a, b, c = QUINTIC
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(ROUNDS):
        gram = matrix @ matrix.T
        matrix = a * matrix + (b * gram + c * gram @ gram) @ matrix
    return matrix


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor]) -> None:
        super().__init__(matrices, {"lr": 0.0})

    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix.data))
            mean.lerp_(matrix.grad, 1 - MOMENTUM)
            size = group["lr"] * STEP_RMS * math.sqrt(max(matrix.shape))
            matrix.data.mul_(1 - group["lr"] * WEIGHT_DECAY)
            matrix.data.sub_(orthogonalised(matrix.grad.lerp(mean, MOMENTUM)), alpha=size)
