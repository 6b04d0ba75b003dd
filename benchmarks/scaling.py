"""How time and memory grow with the picture, with the shift, the check and the halo all at work."""

from dataclasses import replace

import numpy as np

import lcacore
from benchmarks.speed import LCA, time_and_memory
from benchmarks.tables import Bench, heading, row
from lcacore.formats import FORMAT_OF_SUFFIX
from lcacore.metadata import RECORD_KEY, read_record
from lcacore.metadata.tags import read_metadata
from lcacore.simulate import XTRANS, expose
from tests.support.backlit import Defocus, as_jpeg, backlit


def _fringed(tile: lcacore.Photo, width: int, height: int) -> lcacore.Photo:
    """lca's own resampler makes the shift, which is good enough for timing."""
    period = tile.pixels[: tile.height // 6 * 6, : tile.width // 6 * 6]
    margins = [(0, height - period.shape[0]), (0, width - period.shape[1]), (0, 0)][: period.ndim]
    shift = lcacore.Aberration.from_coefficients(width, height, (0.9997, 0, 0, 0), (1.0003, 0, 0, 0))
    return replace(
        lcacore.correct(replace(tile, pixels=np.pad(period, margins, "wrap")), shift), correction=None
    )


def scaling(bench: Bench) -> None:
    columns = [f"{size} MP: {what}" for size in (24, 240) for what in ("seconds", "peak MB")]
    heading("Growth with the picture", "job", *columns)
    light = backlit(defocus=Defocus())
    for name, tile, suffixes in (
        ("Bayer raw", expose(light), ("dng", "dng")),
        ("X-Trans raw", expose(light, XTRANS), ("dng", "tif")),
        ("JPEG", as_jpeg(light), ("jpg", "jpg")),
    ):
        cells, output = [], bench.scratch / f"out.{suffixes[1]}"
        # The small one first builds any kernels.
        for size in ((1800, 1200), (6000, 4000), (18976, 12648)):
            source = bench.saved(_fringed(tile, *size), f"in.{suffixes[0]}")
            cells += time_and_memory(LCA, "correct", source, "-o", output, "--defringe")
            record = read_record(read_metadata(output).text(RECORD_KEY))
            assert record.status == record.halo.status == "measured"
            output.unlink()
        row(f"{name} to {FORMAT_OF_SUFFIX[output.suffix].label}", cells[2:], 1)
