"""Quality on real photos, judged by a meter that shares no code with lca's estimator."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

import lcacore
from benchmarks.tables import Bench, corrected, heading, row
from lcacore.formats.dng import opcodes
from lcacore.formats.dng.dng_tags import OPCODES_3
from lcacore.pipeline.walk import find_pictures
from lcacore.quantify.comparison import Comparison, Version
from tests.fetch import SHARED
from tests.support import peers
from tests.support.cli import lca
from tests.support.meters import residual_shift
from tests.support.scenes import light_of

# Of the shared photos, these have tables of their own, or no lens.
OTHER_FOLDERS = (
    "archive",
    "clean",
    "formats",
    "fringes",
    "meta",
    "more",
    "ordinary",
    "purple",
    "scenes",
    "series",
)
STRENGTHS = (1.0, 0.85, 0.7)
LENSFUN_RAWS = ("nikon_d5000_18-55vr_24mm_a.dng", "canon_30d_efs18-55_22mm.cr2", "canon_s40_7mm_box_b.crw")


def _photos(bench: Bench, domain: str) -> Iterator[tuple[str, lcacore.Photo]]:
    for found in find_pictures([bench.photos]).pictures:
        try:
            photo = lcacore.load(found.path)
        except lcacore.ReadError:
            continue
        if photo.domain == domain and photo.path.parent.name not in OTHER_FOLDERS:
            yield found.path.stem.replace("|", " "), photo


def _reductions(before: lcacore.Photo, after: lcacore.Photo) -> list[float]:
    return [100 * share for share in Comparison(Version.of(before), after).reductions]


def raws(bench: Bench) -> None:
    heading(
        "Residual shift on real raws",
        "raw",
        "RawTherapee's own",
        "lca",
        "ratio",
        "darktable's own",
        "lca",
        "ratio",
        "red area, %",
        "blue area, %",
    )
    table = []
    for name, photo in _photos(bench, "sensor"):
        fixed = corrected(photo)
        ours, cells = bench.saved(fixed, "ours.dng"), []
        for converter in peers.PROGRAMS:
            try:
                pictures = (
                    peers.develop(converter, photo.path, bench.scratch, "auto"),
                    peers.develop(converter, ours, bench.scratch),
                )
            except AssertionError:
                cells += [None] * 3
                continue
            theirs, left = residual_shift(peers.same_area(*pictures, photo.path)), residual_shift(pictures[1])
            cells += [theirs, left, left / theirs]
        table.append([*cells, *_reductions(photo, fixed)])
        row(name, table[-1])
    if table:
        row("mean", np.nanmean(np.array(table, float), axis=0).tolist())


def jpegs(bench: Bench) -> None:
    heading(
        "Residual shift on real JPEGs", "JPEG", "before", "after", "share left", "red area, %", "blue area, %"
    )
    table = []
    for name, photo in _photos(bench, "rendered"):
        fixed = corrected(photo)
        before, after = (residual_shift(light_of(picture)) for picture in (photo, fixed))
        table.append([before, after, after / before, *_reductions(photo, fixed)])
        row(name, table[-1])
    if table:
        row("median", np.median(table, axis=0).tolist())


def maker(bench: Bench) -> None:
    radii = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
    heading("Our curves beside the maker's", "outward shift, px", *(f"r = {r:g}" for r in radii))
    photo = lcacore.load(bench.raw)
    with contextlib.suppress(KeyError, TypeError, StopIteration):
        steps = opcodes.parse_opcodes(photo.source.raw.dng.raw[OPCODES_3][3])
        planes = opcodes.warp_planes(next(step for step in steps if step.number == opcodes.WARP_RECTILINEAR))
        # The opcode maps the corrected picture to the sensor, and our radius is on the sensor.
        output = np.linspace(0, 1.1, 500)
        sources = output * (planes[:, :4] @ output ** np.array([[0], [2], [4], [6]]))
        for name, curve, source in zip(
            ("red", "blue"), lcacore.measure(photo).curves, sources[::2], strict=True
        ):
            row(
                f"{name}, maker",
                (
                    np.interp(radii, sources[1], source - sources[1])
                    * math.hypot(photo.width, photo.height)
                    / 2
                ).tolist(),
            )
            row(f"{name}, lca (uncertainty {curve.uncertainty_px:.2f})", curve.radial_shift(radii).tolist())


def lensfun_strength(bench: Bench) -> None:
    heading(
        "Share of the shift left by our Lensfun profile",
        "raw",
        "converter",
        *(f"strength {s:g}" for s in STRENGTHS),
    )
    environment = peers.home_environment(bench.scratch)
    for name in LENSFUN_RAWS:
        raw = SHARED / "photos/raw" / name

        def shifts(raw=raw) -> list[float]:
            return [
                residual_shift(peers.develop(converter, raw, bench.scratch, "lensfun"))
                for converter in peers.PROGRAMS
            ]

        lca("lensfun", "uninstall", env=environment)
        before, left = shifts(), []
        for strength in STRENGTHS:
            lca("lensfun", "install", raw, "--strength", strength, env=environment)
            left.append(np.divide(shifts(), before))
        for converter, shares in zip(peers.PROGRAMS, np.transpose(left).tolist(), strict=True):
            row(raw.stem, [converter, *shares])
