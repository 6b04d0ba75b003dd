"""The training loop. Every batch follows from the seed and the step, so a run resumes exactly."""

from __future__ import annotations

import copy
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from lcacore.model import Array
from training.chance import SIDE, Chance
from training.export import export, imported
from training.loss import NOISE, errors_of, loss_of
from training.muon import Muon
from training.network import Network, opponent
from training.pairs import as_shown

BATCH, CROP = 8, 160
PEAK_RATE, WARM_UP_STEPS, DECAYING_SHARE = 7e-4, 200, 0.85
# The weights that are judged and exported are a running mean over about this many steps.
AVERAGED_STEPS = 600
CHECKPOINT_STEPS = 2000
# What it costs if a picture's change differs from that of its copy, mirrored and trimmed by some pixels.
UNSTEADINESS_COST, TRIM = 3.0, 3
# A pair is shown as often as its last loss is a share of the first figure, but no less often than the second.
HARD_LOSS, EASY_SHARE = 0.2, 0.3
# A new network is taught caution gradually, over this many steps.
RECKLESS_STEPS = 4000
# It is four times as fast where the processor has it, and far slower where it has not.
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()

Cost = Callable[[Tensor, Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]


def _as_tensors(pairs: Array) -> tuple[Tensor, Tensor, Tensor]:
    """The pictures as RGB; and they and their truths as `opponent`."""
    seen, truth = torch.from_numpy(pairs).permute(1, 0, 4, 2, 3).contiguous().float() / 255
    return seen, opponent(seen), opponent(truth)


def _picks(losses: Tensor, chance: Chance) -> list[tuple[int, int]]:
    """Each is a shard and a pair in it. Most pairs are soon easy, and would teach nothing more."""
    picks = list[tuple[int, int]]()
    while len(picks) < BATCH - 1:
        shard, pair = map(int, chance.integers(losses.shape))
        if chance.happens(max(float(losses[shard, pair]) / HARD_LOSS, EASY_SHARE)):
            picks.append((shard, pair))
    return picks


def _batch(pairs: Sequence[Array], chance: Chance) -> tuple[Tensor, Tensor, Tensor]:
    """Its last pair is the one before it again, trimmed and mirrored."""
    crops = []
    for whole in pairs:
        top, left = chance.integers(0, SIDE - CROP - TRIM + 1, 2)
        pair = as_shown(whole, chance)
        pair = pair[:, :: chance.choice([1, -1]), :: chance.choice([1, -1])]
        pair = (pair.swapaxes(1, 2) if chance.happens(0.5) else pair)[:, top:, left:]
        crops.append(pair[:, :CROP, :CROP])
    crops.append(pair[:, TRIM : TRIM + CROP, TRIM : TRIM + CROP][:, :, ::-1])
    return _as_tensors(np.stack(crops))


def _unsteadiness(changes: Tensor) -> Tensor:
    """How far the changes to a batch's last two pictures disagree."""
    apart = changes[-2, :, TRIM:, TRIM:] - changes[-1].flip(-1)[:, :-TRIM, :-TRIM]
    return (apart.square().sum(0) + NOISE**2).sqrt().mean() - NOISE


def _in_fastest_precision() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, HAS_BFLOAT16)


@torch.no_grad()
def judge(network: Network, pairs: Array) -> tuple[float, float, float]:
    """The loss; and the fringe left and the colour drained, as shares of the fringe that was there."""
    sums, chance = torch.zeros(4), Chance(0)
    for start in range(0, len(pairs), BATCH):
        shown = [as_shown(pair, chance) for pair in pairs[start : start + BATCH]]
        picture, seen, truth = _as_tensors(np.stack(shown))
        with _in_fastest_precision():
            changes = network(picture)
        after, before = (errors_of(change, seen, truth) for change in (changes[0], torch.zeros_like(seen)))
        parts = (
            loss_of(changes, seen, truth),
            after.fringe_left,
            after.drained,
            before.fringe_left,
        )
        sums += torch.stack([part.sum() for part in parts])
    loss, left, drained, fringe = sums.tolist()
    return loss / len(pairs), left / max(fringe, 1e-9), drained / max(fringe, 1e-9)


def _compiled(cost: Cost, network: Network, batch: tuple[Tensor, Tensor, Tensor]) -> Cost:
    """A wrong gradient would waste hours without a sign, so it is checked."""
    quick, weights = torch.compile(cost), list(network.parameters())
    plain, compiled = (
        torch.cat([each.ravel() for each in torch.autograd.grad(way(*batch, torch.tensor(1.0))[0], weights)])
        for way in (cost, quick)
    )
    if (plain - compiled).norm() > 0.2 * plain.norm():
        raise RuntimeError("this PyTorch compiles the gradient wrongly; train without --compile")
    return quick


def _save(value: object, path: Path) -> None:
    torch.save(value, partial := path.with_suffix(".partial"))
    partial.replace(path)


def train(
    folder: Path,
    shards: Sequence[Array],
    held_out: Array,
    steps: int,
    seed: int,
    start: Path | None = None,
    compiles: bool = False,
) -> None:
    """Keeps the network that did best on `held_out` as defringe.onnx. `start` is such a file."""
    torch.manual_seed(seed)
    network = imported(start) if start else Network()
    averaged = copy.deepcopy(network)
    matrices = [
        weight for weight in network.parameters() if weight.ndim == 2 and weight is not network.head.weight
    ]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    optimisers = (
        Muon(matrices),
        torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0, fused=True),
    )
    parts: list[torch.nn.Module | torch.optim.Optimizer] = [network, averaged, *optimisers]
    checkpoint = folder / "checkpoint.pt"
    done, best, losses = 0, float("inf"), torch.full((len(shards), len(shards[0])), HARD_LOSS)
    if checkpoint.exists():
        done, best, states, losses = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    def cost(picture: Tensor, seen: Tensor, truth: Tensor, caution: Tensor) -> tuple[Tensor, Tensor]:
        with _in_fastest_precision():
            changes = network(picture)
        each = loss_of(changes, seen, truth, caution)
        return each.mean() + UNSTEADINESS_COST * _unsteadiness(changes[0]), each.detach()

    batch_cost = (
        _compiled(cost, network, _batch([shards[0][0]] * (BATCH - 1), Chance(seed))) if compiles else cost
    )
    started = time.monotonic()
    for step in range(done + 1, steps + 1):
        rate = PEAK_RATE * min(step / WARM_UP_STEPS, 1, (1 - step / steps) / DECAYING_SHARE + 0.01)
        caution = torch.tensor(1.0 if start else min(step / RECKLESS_STEPS, 1.0))
        picks = _picks(losses, chance := Chance(seed, step))
        total, each = batch_cost(*_batch([shards[shard][pair] for shard, pair in picks], chance), caution)
        torch.autograd.backward(total)
        for pick, loss in zip(picks, each.tolist(), strict=False):
            losses[pick] = loss
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
        for mean, weight in zip(averaged.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(weight.data, 1 / min(step / 10 + 1, AVERAGED_STEPS))
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            loss, left, drained = judge(averaged, held_out)
            if loss < best:
                best = loss
                export(copy.deepcopy(averaged), folder / "defringe.onnx")
            _save((step, best, [part.state_dict() for part in parts], losses), checkpoint)
            minutes = (time.monotonic() - started) / 60
            print(
                f"step {step}, {minutes:.1f} min: loss {loss:.5f}, left {left:.3f}, drained {drained:.4f}",
                flush=True,
            )
