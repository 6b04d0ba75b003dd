"""Pairs of pictures of one scene: as a lens with a fault gives it, and as a perfect one does."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import cv2
import numpy as np

from lcacore import correction
from lcacore.model import BLUE, GREEN, RED, Array, Curve, Photo, frame_of, terms_from
from training import drawing, lens, scenes
from training.camera import Camera
from training.chance import SIDE, Chance
from training.surfaces import Photos

SHARD_PAIRS = 500
# One scene is photographed this often, which saves drawing and shows it with a fault and without.
SHOTS_PER_SCENE = 2
# A shard has its own traced lenses, one for this many pairs.
PAIRS_PER_LENS = 40
# How often the lens is a traced one: for scenes that only a fast lens fringes, and for the rest.
TRACED_SHARES = {True: 0.55, False: 0.48}
FAST_LENS_SCENES = (
    scenes.black_print,
    scenes.bokeh,
    scenes.page,
    scenes.coloured_page,
    scenes.still_life,
    scenes.unclipped,
)
# A scene is drawn again if its encoded green varies by less than this.
LEAST_CONTRAST = 0.06
# A fault that changes hardly any pixel by this many levels teaches little, and is drawn once more.
VISIBLE_LEVELS = 25
# How often the lens has a shift, which lca removes after the camera has finished the picture.
SHIFTED_SHARE = 0.15
# How often something at another depth stands in front.
LAYERED_SHARE = 0.1
# How often a pair is shown at its own size, and at half of it.
SCALES = {1: 0.8, 2: 0.2}

Seed = tuple[int, ...]


def _light_of(scene: scenes.Scene, chance: Chance, photos: Photos) -> Array:
    light = scene(chance, photos)
    while np.sqrt(light[16:-16:3, 16:-16:3].clip(0, 1)).std(axis=(0, 1)).max() < LEAST_CONTRAST:
        light = scene(chance, photos)
    return np.asarray(light, np.float32)


def _through_lens(chance: Chance, light: Array, is_fast: bool, lens_seed: Seed | None) -> lens.Views:
    light = lens.with_flare(chance, light * chance.log_uniform(0.7, 1.4))
    if lens_seed is None:
        return lens.DrawnLens(chance, light, is_fast).views()
    kernels = lens.traced_spreads(*lens_seed)[chance.integers(lens.SPREADS_PER_LENS)]
    return lens.through_traced(chance, light, kernels)


def _after_lca(chance: Chance, camera: Camera, light: Array) -> Array:
    """The picture through a lens with a shift, after lca has removed that."""
    outward = chance.direction() * chance.log_uniform(0.5, 2)
    offsets = {RED: outward * chance.uniform(-0.5, 1), BLUE: outward * chance.uniform(-1, 1)}
    planes = cv2.split(light)
    red, blue = (lens.moved(planes[colour], offset) for colour, offset in offsets.items())
    photo = Photo(camera.picture(cv2.merge([red, planes[GREEN], blue])))
    frame, curves = frame_of(photo), {}
    for colour, offset in offsets.items():
        x, y = offset * camera.enlargement * chance.normal(1, 0.1) / frame.radius
        curves[colour] = Curve(frame).with_terms(terms_from({"offset x": x, "offset y": y}), None)
    visibilities = {colour: correction.visibility_of(photo, colour, None) for colour in curves}
    return correction.LateralStage(curves, visibilities, False, chance.happens(0.5)).apply(photo).pixels


def _shot(
    chance: Chance, photos: Photos, light: Array, is_fast: bool, has_fault: bool, lens_seed: Seed
) -> Array:
    camera = Camera(chance)
    traced = lens_seed if chance.happens(TRACED_SHARES[is_fast] if has_fault else 0.15) else None
    faulty, perfect = _through_lens(chance, camera.sees(light), is_fast, traced)
    if chance.happens(LAYERED_SHARE):
        near = camera.sees(_light_of(scenes.photographed, chance, photos))
        front, mask = _through_lens(chance, near, is_fast, traced), drawing.ragged_mask(chance)
        mask = drawing.blurred(1 - mask, chance.log_uniform(0.6, 4))
        faulty, perfect = drawing.over(faulty, front[0], mask), drawing.over(perfect, front[1], mask)
    seen = truth = camera.picture(perfect)
    if has_fault:
        is_shifted = camera.logo is None and chance.happens(SHIFTED_SHARE)
        seen = _after_lca(chance, camera, faulty) if is_shifted else camera.picture(faulty)
    return np.stack([seen, truth])


def pairs_of(scene: scenes.Scene, chance: Chance, photos: Photos, lens_seed: Seed = (0,)) -> list[Array]:
    """Each pair is uint8, shaped (2, SIDE, SIDE, 3): the picture that is seen, and the truth."""
    light, pairs = _light_of(scene, chance, photos), []
    for _ in range(SHOTS_PER_SCENE):
        has_fault = chance.happens(scenes.SCENES[scene][1])
        shoot = partial(_shot, chance, photos, light, scene in FAST_LENS_SCENES, has_fault, lens_seed)
        seen, truth = pair = shoot()
        is_faint = np.quantile(np.abs(seen[::3, ::3].astype(int) - truth[::3, ::3]), 0.995) < VISIBLE_LEVELS
        pairs.append(shoot() if has_fault and is_faint else pair)
    return pairs


def as_shown(pair: Array, chance: Chance) -> Array:
    """Many photos have been reduced. So some pairs are reduced, and padded by mirroring."""
    side = SIDE // chance.pick(SCALES)
    if side == SIDE:
        return pair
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
            pairs[start : start + SHOTS_PER_SCENE] = pairs_of(
                scene, chance, photos, (seed, number, start // PAIRS_PER_LENS, 1)
            )
        np.save(draft := path.with_suffix(".partial.npy"), pairs)
        draft.replace(path)
    return np.asarray(np.load(path, mmap_mode="r"))
