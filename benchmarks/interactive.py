"""How long a GIMP user waits, watched from outside on a virtual screen."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import lcacore
from benchmarks.tables import Bench, heading, row
from lcacore import simulate
from tests.support import gimp
from tests.support.scenes import TYPICAL, encoded


def gimp_dialog(bench: Bench) -> None:
    heading("The GIMP dialog, 24 MP, 8 bits", "wait", "measured")
    if not gimp.available():
        row("GIMP 3 is not installed", [None])
        return
    lens = replace(TYPICAL, red=(1.0004, 0, 0.0002, 0))
    bench.saved(
        lcacore.Photo(
            encoded(simulate.render(simulate.winter_street(6000, 4000), 6000, 4000, lens, 1.0), np.uint8)
        ),
        "street.jpg",
    )
    gimp.Gimp(bench.scratch).in_window(Path(__file__).with_name("watch_gimp.py"))
    for name, times in json.loads((bench.scratch / "times.json").read_text()).items():
        row(name, [f"{np.median(times):.2g} s"])
