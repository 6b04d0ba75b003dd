"""Fringes behind real lens designs, of other colours than violet, and in large photos."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from benchmarks.halo import METHODS, by_each, without_halo
from benchmarks.tables import Bench, corrected, heading, row
from lcacore import Photo
from lcacore.simulate import expose
from tests.support import fringes, peers
from tests.support.backlit import as_jpeg, backlit, finished
from tests.support.scenes import light_of
from training import optics

# That of a full frame of 24 MP, in millimetres.
PITCH = 0.006
FIELDS = (0.2, 0.5, 0.8)
BLURS = {"in focus": (0, 0, 0), "out of focus": (12, -12, 30, -30)}
TILE = 400


def _scenes(seed: int) -> list[np.ndarray]:
    """Foliage against the sky, glints, and print."""
    page = 0.8 - 0.77 * fringes.lettering(seed, 50, (14, 40)).repeat(3, axis=2)
    return [
        each[:TILE, :TILE]
        for each in (backlit(seed=seed, size=fringes.SIZE), fringes.glints_on_water(seed), page)
    ]


def _convolved(plane: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return signal.fftconvolve(np.pad(plane, len(kernel) // 2, "symmetric"), kernel, "valid")


def _tile(light: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Through the lens, and through a twin that draws every colour as this one does green."""
    planes, of_white = np.moveaxis(light, -1, 0), kernels.sum(axis=1)
    seen = [sum(map(_convolved, planes, of_scene)) for of_scene in kernels]
    return np.array([np.dstack(seen), np.dstack([_convolved(plane, of_white[1]) for plane in planes])])


def traced(name: str, blurs: tuple[int, ...]) -> np.ndarray:
    """A row of tiles for each place in the frame: the light behind the lens, and behind its twin."""
    rows = []
    for number, field in enumerate(FIELDS):
        rays = optics.trace(optics.DESIGNS[name], field)
        focus, weights = optics.best_focus(rays, PITCH), optics.spectral_weights()
        tiles = [
            _tile(
                _scenes(number)[(place + number) % 3], optics.point_spread(rays, PITCH, focus, blur, weights)
            )
            for place, blur in enumerate(blurs)
        ]
        rows.append(np.concatenate(tiles, axis=2))
    return np.concatenate(rows, axis=1).clip(0).astype(np.float32)


def _by_darktable(light: np.ndarray, perfect: np.ndarray, bench: Bench) -> float:
    raw, twin = (bench.saved(expose(each), name) for each, name in ((light, "a.dng"), (perfect, "b.dng")))
    runs = (raw, "both"), (raw, "base"), (twin, "base")
    return fringes.false_colour_left(
        *(finished(peers.develop("darktable", path, bench.scratch, mode)) for path, mode in runs)
    )


def _compare(name: str, light: np.ndarray, perfect: np.ndarray, bench: Bench) -> None:
    photo, truth = as_jpeg(light), light_of(as_jpeg(perfect))
    left = [fringes.false_colour_left(each, light_of(photo), truth) for each in by_each(photo, bench)]
    row(name, [*left, _by_darktable(light, perfect, bench)])


def fast_lenses(bench: Bench) -> None:
    heading("Colour error left behind two lenses that were not trained on", "lens", *METHODS, "darktable")
    for name in optics.HELD_OUT:
        for depth, blurs in BLURS.items():
            _compare(f"{name}, {depth}", *traced(name, blurs), bench)


def halos_of_other_colours() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    for radius in (10, 18, 30):
        lamps = fringes.lamps_for_discs(radius)
        seen, perfect = (
            fringes.out_of_focus(lamps, radius - np.array(less)) for less in ((2, 0, 2.5), (0, 0, 0))
        )
        yield f"green rims on discs of {radius} px radius", seen, perfect
    for colour in ("red", "cyan"):
        yield (
            f"{colour} halos round white letters",
            *fringes.one_colour_apart(fringes.white_letters(), colour),
        )


def other_halos(bench: Bench) -> None:
    heading("Colour error left of halos that are not violet", "halo", *METHODS, "darktable")
    for name, seen, perfect in halos_of_other_colours():
        _compare(name, seen, perfect, bench)


def sizes(bench: Bench) -> None:
    heading("Colour error left of a violet fringe", "megapixels", "3 px wide", "15 px wide")
    scene = backlit(size=(1500, 1000))
    truth = light_of(as_jpeg(scene))
    tiles = [as_jpeg(fringes.with_halo(scene, radius, 0.25)) for radius in (3, 15)]
    for down, across in ((1, 1), (4, 4), (6, 7)):
        results = [without_halo(corrected(Photo(np.tile(tile.pixels, (down, across, 1))))) for tile in tiles]
        row(
            f"{1.5 * down * across:g}",
            [
                fringes.false_colour_left(
                    light_of(Photo(result.pixels[-1000:, -1500:])), light_of(tile), truth
                )
                for result, tile in zip(results, tiles, strict=True)
            ],
        )
