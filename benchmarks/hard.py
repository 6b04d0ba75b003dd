"""Scenes that break the model's assumptions: is lca right, and does it know when it is not?"""

import itertools
import math
from collections import defaultdict

import numpy as np

import lcacore
from benchmarks.tables import Bench, corrected, heading, row
from lcacore import pipeline
from tests.support import hard_scenes
from tests.support.scenes import FOUR_MP, TYPICAL

SEEDS = range(100, 109)
FORMS = {
    "raw": lambda scene, seed: scene.raw(seed=seed),
    "JPEG": lambda scene, seed: scene.jpeg((92, 85, 97)[seed % 3]),
}


def _trial(scene: hard_scenes.Scene, photo: lcacore.Photo) -> tuple[list[float], list[float], float] | None:
    """Each channel's error and uncertainty, and the colour that a grey part gained; None if declined."""
    result = pipeline.apply(photo, pipeline.Planner(photo).plan(pipeline.Settings(source="measure")))
    if result.plan.is_declined:
        return None
    found = result.plan.found
    gained = hard_scenes.colour_gained(photo, result.corrected(), scene.grey) if scene.grey else math.nan
    return scene.errors(found), [curve.uncertainty_px for curve in found.curves], gained


def hard_kinds(bench: Bench) -> None:
    trials = defaultdict(list)
    for kind, seed in itertools.product(hard_scenes.KINDS, SEEDS):
        scene = hard_scenes.scene(kind, seed)
        for form, photograph in FORMS.items():
            trials[form, kind.__name__].append(_trial(scene, photograph(scene, seed)))
    totals = {}
    for form in FORMS:
        heading(
            f"Hard scenes as {form}s",
            "kind",
            "declined",
            "median error",
            "worst",
            "median stated",
            "most colour gained",
        )
        pairs = []
        for kind in hard_scenes.KINDS:
            done = [trial for trial in trials[form, kind.__name__] if trial]
            errors, stated, gained = (np.array(column) for column in zip(*done, strict=True))
            pairs += zip(errors, stated, strict=True)
            worse = errors.max(axis=1)
            most = None if np.isnan(gained).all() else f"{gained.max():.1f}"
            cells = [np.median(worse), worse.max(), np.median(stated.max(axis=1))]
            row(kind.__name__.replace("_", " "), [len(SEEDS) - len(done), *map(float, cells), most], 3)
        errors, stated = np.moveaxis(pairs, 1, 0)
        beyond = [int(np.any((errors > 0.1) & (errors > times * stated), axis=1).sum()) for times in (3, 5)]
        totals[form] = [len(pairs), f"{np.all(errors <= 2 * stated, axis=1).mean():.0%}", *beyond]
    heading(
        "Is the uncertainty honest?",
        "form",
        "scenes",
        "both channels within twice",
        "beyond 0.1 px and 3 times",
        "and 5 times",
    )
    for form, cells in totals.items():
        row(form, cells)


def bad_sites(bench: Bench) -> None:
    heading("Warm sites left by RawTherapee's filter", "sites", "in the original", "after lca")
    photo, sites = hard_scenes.night_with_warm_sites(FOUR_MP, TYPICAL)
    left = [
        hard_scenes.bad_sites_left(bench.saved(p, "a.dng"), sites, bench.scratch)
        for p in (photo, corrected(photo))
    ]
    row(str(len(sites[0])), left)
