"""Pairs of pictures of one scene: as a lens with a fault gives it, and as a perfect one does."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from lcacore.model import Array
from training import scenes
from training.camera import Camera
from training.chance import SIDE, Chance
from training.lens import Lens
from training.surfaces import Photos

SHARD_PAIRS = 500
# One scene is photographed this often, which saves drawing and shows it with a fault and without.
SHOTS_PER_SCENE = 2
FAST_LENS_SCENES = (
    scenes.black_print,
    scenes.page,
    scenes.coloured_page,
    scenes.still_life,
    scenes.unclipped,
)
# A scene is drawn again if its encoded green varies by less than this.
LEAST_CONTRAST = 0.06
# A fault that changes hardly any pixel by this many levels teaches little, and is drawn once more.
VISIBLE_LEVELS = 25
# How often a pair is shown at its own size, and at a half and a third of it.
SCALES = {1: 0.65, 2: 0.27, 3: 0.08}


def pairs_of(scene: scenes.Scene, chance: Chance, photos: Photos) -> list[Array]:
    """Each pair is uint8, shaped (2, SIDE, SIDE, 3): the picture that is seen, and the truth."""
    light = scene(chance, photos)
    while np.sqrt(light[16:-16:3, 16:-16:3].clip(0, 1)).std(axis=(0, 1)).max() < LEAST_CONTRAST:
        light = scene(chance, photos)
    pairs = []
    for _ in range(SHOTS_PER_SCENE):
        camera = Camera(chance)
        lens = Lens(chance, camera.sees(light * chance.log_uniform(0.7, 1.4)), scene in FAST_LENS_SCENES)
        seen = truth = camera.picture(lens.perfect)
        if chance.happens(scenes.SCENES[scene][1]):
            seen = camera.picture(lens.faulty())
            if np.quantile(np.abs(seen[::3, ::3].astype(int) - truth[::3, ::3]), 0.995) < VISIBLE_LEVELS:
                seen = camera.picture(lens.faulty())
        pairs.append(np.stack([seen, truth]))
    return pairs


def as_shown(pair: Array, chance: Chance) -> Array:
    """lca reduces a large photo for the network. So some pairs are reduced, and padded by mirroring."""
    side = SIDE // chance.pick(SCALES)
    small = np.stack([cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA) for picture in pair])
    return np.pad(small, [(0, 0), (0, SIDE - side), (0, SIDE - side), (0, 0)], "symmetric")


def shard(folder: Path, seed: int, number: int, photos: Photos, size: int = SHARD_PAIRS) -> Array:
    """Some pairs, from their file in `folder`. They are simulated first if it is not there."""
    path = folder / f"pairs-{seed}-{number}.npy"
    if not path.exists():
        pairs = np.empty((size, 2, SIDE, SIDE, 3), np.uint8)
        for start in range(0, size, SHOTS_PER_SCENE):
            chance = Chance(seed, number, start)
            scene = chance.pick({scene: weight for scene, (weight, _) in scenes.SCENES.items()})
            pairs[start : start + SHOTS_PER_SCENE] = pairs_of(scene, chance, photos)
        np.save(partial := path.with_suffix(".partial.npy"), pairs)
        partial.replace(path)
    return np.asarray(np.load(path, mmap_mode="r"))
