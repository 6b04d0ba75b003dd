"""What the lens library does for real photos of one lens at one setting."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

import lcacore
from benchmarks.tables import Bench, heading, row
from tests.support.meters import residual_shift
from tests.support.scenes import light_of, shift_in

GROUPS = ("series/*", "raw/nikon_d5000*", "raw/canon_s40*", "raw/canon_g2*")


def _by_colour(photo, change):
    """`change` gets each colour's own lattice as floats, the photo's pixels for each sample, and white."""
    pixels, pitch = photo.pixels.copy(), 2 if photo.sensor else 1
    white = photo.sensor.white if photo.sensor else np.iinfo(pixels.dtype).max
    planes = (
        [pixels[y::2, x::2] for y in (0, 1) for x in (0, 1)] if photo.sensor else np.moveaxis(pixels, 2, 0)
    )
    for plane in planes:
        plane[:] = np.rint(change(plane.astype(np.float32), pitch, white)).clip(0, white)
    return replace(photo, pixels=pixels)


def _noise(plane, share):
    return np.random.default_rng(int(plane.sum())).standard_normal(plane.shape, np.float32) * share


def blurred(plane, pitch, white):
    """As if out of focus, with a little noise."""
    return ndimage.gaussian_filter(plane, 16 / pitch) + _noise(plane, 0.01 * white)


def noisy(plane, pitch, white):
    """As if far underexposed and brightened."""
    return plane.mean() + (plane - plane.mean()) / 10 + _noise(plane, 0.08 * white)


def blank_outside(plane, pitch, white):
    """Only the middle sixth, each way, has any detail."""
    y, x = (np.abs(np.linspace(-1, 1, side)) for side in plane.shape)
    window = np.outer(*(((1 / 6 - distance) * 30).clip(0, 1) for distance in (y, x)))
    return plane.mean() + (plane - plane.mean()) * window + _noise(plane, 0.002 * white)


WEAKENINGS = (blurred, noisy, blank_outside)


def _shift_left(photo, found):
    fixed = photo if found.status == "unmeasurable" else lcacore.correct(photo, found)
    return shift_in(fixed) if photo.sensor else residual_shift(light_of(fixed))


def series(bench: Bench) -> None:
    """The library has the series' other photos. What a weakened photo gets is tried on the intact one."""
    heading(
        "Shift left with the library, over that without",
        "photo",
        "intact",
        "blurred",
        "noisy",
        "blank outside",
    )
    table = []
    for group in GROUPS:
        photos = [lcacore.load(path) for path in sorted(bench.photos.glob(group))]
        measured = list(map(lcacore.measure, photos))
        for photo in photos:
            with lcacore.Library(bench.scratch / f"{photo.path.stem}.sqlite") as library:
                for other, found in zip(photos, measured, strict=True):
                    if other is not photo:
                        library.learn(other, found)
                table.append([])
                for version in (photo, *(_by_colour(photo, change) for change in WEAKENINGS)):
                    best = library.combine(version, own := lcacore.measure(version))
                    is_same = best.curves == own.curves
                    table[-1].append(1.0 if is_same else _shift_left(photo, best) / _shift_left(photo, own))
            row(photo.path.stem, table[-1])
    row("median", np.median(table, axis=0).tolist())
