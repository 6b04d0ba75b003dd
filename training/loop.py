"""The training loop. Every batch follows from the seed and the step, so a run resumes exactly."""

from __future__ import annotations

import copy
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from lcacore.model import Array
from training.chance import SIDE, Chance
from training.loss import error_and_harm, loss_of
from training.network import Network

BATCH, CROP = 8, 160
PEAK_RATE, WARM_UP_STEPS, DECAYING_SHARE = 1e-3, 200, 0.6
# The weights that are judged and exported are a running mean over about this many steps.
AVERAGED_STEPS = 300
CHECKPOINT_STEPS = 1000
# A new network is taught caution gradually, over this many steps.
RECKLESS_STEPS = 4000


def _as_tensors(pairs: Array) -> tuple[Tensor, Tensor]:
    """The pictures, and the changes that would be right."""
    seen, truth = torch.from_numpy(pairs).permute(1, 0, 4, 2, 3).contiguous().float() / 255
    return seen, truth - seen


def _batch(shards: Sequence[Array], chance: Chance) -> tuple[Tensor, Tensor]:
    crops = []
    for _ in range(BATCH):
        shard, (top, left) = shards[chance.integers(len(shards))], chance.integers(0, SIDE - CROP + 1, 2)
        pair = shard[chance.integers(len(shard)), :, top : top + CROP, left : left + CROP]
        pair = pair[:, :: chance.choice([1, -1]), :: chance.choice([1, -1])]
        crops.append(pair.swapaxes(1, 2) if chance.happens(0.5) else pair)
    return _as_tensors(np.stack(crops))


def _in_fastest_precision() -> torch.autocast:
    """bfloat16 is four times as fast where the processor has it, and far slower where it has not."""
    return torch.autocast("cpu", torch.bfloat16, torch.cpu._is_avx512_bf16_supported())


@torch.no_grad()
def judge(network: Network, pairs: Array) -> tuple[float, float, float]:
    """The loss; and the cautious estimate's error and harm, as shares of the error that was there."""
    sums = torch.zeros(4)
    for start in range(0, len(pairs), BATCH):
        seen, right = _as_tensors(np.array(pairs[start : start + BATCH]))
        with _in_fastest_precision():
            changes = network(seen)
        error, harm = error_and_harm(changes[:, :3], right)
        before, _ = error_and_harm(torch.zeros_like(right), right)
        sums += torch.stack([loss_of(changes, right) * len(seen), error.sum(), harm.sum(), before.sum()])
    loss, error_sum, harm_sum, before_sum = sums.tolist()
    return loss / len(pairs), error_sum / before_sum, harm_sum / before_sum


def _save(value: object, path: Path) -> None:
    torch.save(value, partial := path.with_suffix(".partial"))
    partial.replace(path)


def train(
    folder: Path, shards: Sequence[Array], held_out: Array, steps: int, seed: int, start: Path | None = None
) -> Network:
    """Returns the network that did best on `held_out`. It is also kept as best.pt, for `start` to name."""
    torch.manual_seed(seed)
    network = Network()
    if start:
        network.load_state_dict(torch.load(start))
    averaged = copy.deepcopy(network)
    matrices = [
        weight for weight in network.parameters() if weight.ndim == 2 and weight is not network.head.weight
    ]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    optimisers = (
        torch.optim.Muon(matrices, weight_decay=0.03, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0, fused=True),
    )
    parts, checkpoint = (network, averaged, *optimisers), folder / "checkpoint.pt"
    done, best = 0, float("inf")
    if checkpoint.exists():
        done, best, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    started = time.monotonic()
    for step in range(done + 1, steps + 1):
        rate = PEAK_RATE * min(step / WARM_UP_STEPS, 1, (1 - step / steps) / DECAYING_SHARE + 0.01)
        seen, right = _batch(shards, Chance(seed, step))
        with _in_fastest_precision():
            changes = network(seen)
        torch.autograd.backward(loss_of(changes, right, 1 if start else min(step / RECKLESS_STEPS, 1)))
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
        for mean, weight in zip(averaged.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(weight.data, 1 / min(step / 10 + 1, AVERAGED_STEPS))
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            loss, error, harm = judge(averaged, held_out)
            if loss < best:
                best = loss
                _save(averaged.state_dict(), folder / "best.pt")
            _save((step, best, [part.state_dict() for part in parts]), checkpoint)
            minutes = (time.monotonic() - started) / 60
            print(
                f"step {step}, {minutes:.1f} min: loss {loss:.5f}, left {error:.3f}, harm {harm:.4f}",
                flush=True,
            )
    averaged.load_state_dict(torch.load(folder / "best.pt"))
    return averaged
