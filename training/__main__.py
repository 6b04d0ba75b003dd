"""Simulate, train and export. Run the same command again to resume."""

from __future__ import annotations

from pathlib import Path

import click
import cv2
import numpy as np
import torch

from training.loop import train
from training.pairs import SHARD_PAIRS, shard
from training.surfaces import PHOTO_FOLDERS, Photos

# A few drained scenes decide the loss of one shard, so choosing on it would choose by luck.
HELD_OUT_SHARDS = 6
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=FOLDER)
@click.option(
    "--photos", type=FOLDER, help="The folder that holds scenes/ and clean/. Without it, all is drawn."
)
@click.option(
    "--pairs", type=click.IntRange(2), default=60_000, help="How many to simulate; each takes 220 kB."
)
@click.option("--steps", type=click.IntRange(1), default=80_000)
@click.option("--seed", type=click.IntRange(0), default=1)
@click.option("--start", type=FILE, help="Go on from a defringe.onnx, such as the one that lca ships.")
@click.option("--threads", type=click.IntRange(1), default=1)
@click.option("--compile", "compiles", is_flag=True, help="Nearly twice as fast. It needs a C++ compiler.")
def main(
    folder: Path,
    photos: Path | None,
    pairs: int,
    steps: int,
    seed: int,
    start: Path | None,
    threads: int,
    compiles: bool,
) -> None:
    """Train the network, keeping the pairs, the checkpoints and the result, defringe.onnx, in FOLDER."""
    pictures = Photos(photos)
    if photos and not pictures.paths:
        raise click.BadParameter(f"{photos} has no pictures in {' or '.join(PHOTO_FOLDERS)}")
    torch.set_num_threads(threads)
    cv2.setNumThreads(threads)
    folder.mkdir(parents=True, exist_ok=True)
    size = min(pairs // 2 * 2, SHARD_PAIRS)
    shards = [
        shard(folder, seed, number, pictures, size) for number in range(HELD_OUT_SHARDS + pairs // size)
    ]
    held_out = np.concatenate(shards[:HELD_OUT_SHARDS])
    train(folder, shards[HELD_OUT_SHARDS:], held_out, steps, seed, start, compiles)


if __name__ == "__main__":
    main()
