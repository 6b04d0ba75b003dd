"""Quality where the truth is known."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import lcacore
from benchmarks.hugin import tca_correct
from benchmarks.tables import Bench, corrected, heading, row
from lcacore import Aberration, simulate
from lcacore.library.profile import Profile
from lcacore.library.store import Record
from lcacore.model import Array
from lcacore.quantify.curves import curve_area
from lcacore.simulate import Lens, expose
from tests.fetch import SHARED
from tests.support import peers
from tests.support.meters import excess, false_colour
from tests.support.samples import SHOT, zoom_lens
from tests.support.scenes import (
    FOUR_MP,
    PERFECT,
    THESIS,
    TYPICAL,
    camera_jpeg,
    encoded,
    errors,
    light_of,
    render_as_scene,
    shapes,
    through_lens,
)

# The renders are smaller than 4 MP; this gives them the shifts that TYPICAL gives the rest.
FOR_RENDERS = Lens((1.0011, 0, 0.0005, 0), (0.9991, 0.0003, -0.0008, 0))
# An excess this small is within what noise alone changes, so no ratio counts as better.
LEAST_RATIO = 0.1


def scenes() -> Iterator[tuple[str, Callable[[Lens], Array], Lens]]:
    yield "plain shapes", lambda lens: shapes(FOUR_MP, lens), TYPICAL
    yield "saturated shapes", lambda lens: shapes(FOUR_MP, lens, 1, 0.95), TYPICAL
    yield "street", lambda lens: simulate.render(simulate.winter_street(*FOUR_MP), *FOUR_MP, lens), TYPICAL
    for path in sorted((SHARED / "photos/clean").glob("*.png")):
        yield (
            path.stem.replace("_", ", "),
            lambda lens, path=path: through_lens(render_as_scene(path), lens),
            FOR_RENDERS,
        )


def curves(bench: Bench) -> None:
    heading("Curve error on simulated raws", "scene", "lca", "its uncertainty", "reference", "tca_correct")
    sky, off_centre = shapes(FOUR_MP, TYPICAL).copy(), replace(TYPICAL, offset=(0.07 * FOUR_MP[0], 0.0))
    sky[: int(0.6 * len(sky))] = 0.5, 0.6, 0.8
    cases = [(name, expose(scene(lens)), lens) for name, scene, lens in scenes()] + [
        ("60% sky, 300 electrons", expose(sky, electrons=300), TYPICAL),
        ("centre off by 7%", expose(shapes(FOUR_MP, off_centre)), off_centre),
        ("X-Trans, saturated", expose(shapes(FOUR_MP, TYPICAL, 1, 0.95), simulate.XTRANS), TYPICAL),
    ]
    for name, photo, lens in cases:
        powers = (math.hypot(photo.width, photo.height) / min(photo.width, photo.height)) ** np.arange(4)
        hugin = [
            np.array(terms[::-1]) * powers
            for terms in tca_correct(bench.saved(photo, "a.dng"), bench.scratch / "a.tif")
        ]
        ours, rivals = (
            lcacore.measure(photo),
            (
                lcacore.measure(photo, method="reference"),
                Aberration.from_coefficients(photo.width, photo.height, *hugin),
            ),
        )
        row(
            name,
            [
                max(errors(ours, lens)),
                max(c.uncertainty_px for c in ours.curves),
                *(max(errors(r, lens)) for r in rivals),
            ],
            3,
        )


def false_colour_of_raws(bench: Bench) -> None:
    heading(
        "Excess false colour on simulated raws",
        "scene",
        "RawTherapee: none",
        "its own",
        "lca",
        "ratio",
        "darktable: none",
        "its own",
        "lca",
        "ratio",
    )
    ratios, harms = [], {}
    for name, scene, lens in scenes():
        truth, cells = scene(PERFECT), []
        clean, fringed = expose(truth), expose(scene(lens))
        cases = [
            (clean, "base"),
            (fringed, "base"),
            (fringed, "auto"),
            (corrected(fringed), "base"),
            (clean, "auto"),
            (corrected(clean), "base"),
        ]
        for converter in peers.PROGRAMS:
            perfect, *others = (
                false_colour(
                    peers.develop(converter, bench.saved(photo, "a.dng"), bench.scratch, mode), truth
                )
                for photo, mode in cases
            )
            none, theirs, ours, *harm = (excess(value, perfect) for value in others)
            cells += [none, theirs, ours, max(ours / theirs, LEAST_RATIO)]
            harms.setdefault(name, []).extend(harm)
        ratios.append(cells[3::4])
        row(name, cells)
    means = np.exp(np.log(ratios).mean(axis=0)).tolist()
    row("geometric mean", ["", "", "", means[0], "", "", "", means[1]])
    heading(
        "Harm to a picture from a perfect lens",
        "scene",
        "RawTherapee: its own",
        "lca",
        "darktable: its own",
        "lca",
    )
    for name, harm in harms.items():
        row(name, harm)


def false_colour_of_jpegs(bench: Bench) -> None:
    heading("Excess false colour on simulated JPEGs", "scene", "before", "after", "share left")
    for name, scene, lens in scenes():
        truth = scene(PERFECT)
        perfect = false_colour(light_of(lcacore.load(camera_jpeg(truth, bench.scratch))), truth)
        photo = lcacore.load(camera_jpeg(scene(lens), bench.scratch))
        before, after = (excess(false_colour(light_of(p), truth), perfect) for p in (photo, corrected(photo)))
        row(name, [before, after, after / before])


def thesis(bench: Bench) -> None:
    heading("The thesis's validation", "picture", "lca: error", "area", "reference: error", "area")
    board = simulate.chequerboard(1800, 1200, THESIS)
    kitchen = through_lens(render_as_scene(SHARED / "photos/clean/render_kitchen.png"), THESIS)
    for name, photo in (
        ("chequerboard", lcacore.Photo(encoded(board))),
        ("chequerboard, raw", expose(board)),
        ("rendered scene", lcacore.Photo(encoded(kitchen))),
    ):
        cells = []
        for found in (lcacore.measure(photo), lcacore.measure(photo, method="reference")):
            cells += [
                max(errors(found, THESIS)),
                found.frame.radius * max(curve_area(c.coefficients, THESIS.red) for c in found.curves),
            ]
        row(name, cells, 3)


def library(bench: Bench) -> None:
    heading("Predicting a simulated zoom", "library", "surface", "nearest neighbour")

    def compare(name: str, records: list, settings: list) -> None:
        profile = Profile(records, SHOT, records[0].aberration.frame)
        misses = [
            [
                errors(profile.predict(replace(SHOT, aperture=n), f, method), zoom_lens(f, n))
                for f, n in settings
            ]
            for method in ("surface", "nearest")
        ]
        row(name, [float(np.sqrt(np.mean(np.square(miss)))) for miss in misses], 3)

    def measured(focal_length: float, aperture: float, lens: Lens, seed: int) -> Record:
        shot = replace(SHOT, focal_length=focal_length, aperture=aperture)
        return Record(
            shot, lcacore.measure(expose(shapes((1500, 1000), lens, seed, 0.6), electrons=3000, seed=seed))
        )

    compare("4 photos, at 29 mm", [measured(f, 8, zoom_lens(f), f) for f in (18, 24, 35, 55)], [(29, 8)])
    settings = (
        np.exp(np.random.default_rng(0).uniform(np.log((18, 3.5)), np.log((55, 16)), (80, 2)))
        .round(1)
        .tolist()
    )
    wrong = [Lens((1.002, 0, 0, 0), (0.998, 0, 0, 0)), PERFECT, zoom_lens(90)]
    compare(
        "40 photos, 3 wrong",
        [measured(*s, wrong[i] if i < 3 else zoom_lens(*s), i) for i, s in enumerate(settings[:40])],
        settings[40:],
    )
