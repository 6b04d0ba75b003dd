"""How long a user waits in lca's window, and in GIMP's dialog."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import lcacore
from benchmarks.speed import timed_jobs
from benchmarks.tables import Bench, heading, row
from lcacore import simulate
from tests.support import gimp
from tests.support.scenes import TYPICAL, encoded


def _browsed(source: Path, count: int, bench: Bench) -> dict[str, list[float]]:
    folder = Path(tempfile.mkdtemp(dir=bench.scratch))
    first = shutil.copy(source, folder / f"0{source.suffix}")
    for number in range(1, count):
        os.link(first, folder / f"{number}{source.suffix}")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder / ".config")}
    command = [sys.executable, Path(__file__).with_name("watch_window.py"), folder]
    return json.loads(subprocess.check_output(command, env=environment))


def window(bench: Bench) -> None:
    titles = "first photo", "prepared photo", "new strength", "slowest new strength", "GB"
    heading("The window, 24 MP, in seconds", "photo", *titles)
    jobs = timed_jobs(bench)
    for name, (_, source, _) in (("raw", jobs[0]), ("JPEG", jobs[-1])):
        waits = _browsed(source, 7, bench)
        medians = [float(np.median(waits[kind])) for kind in ("first", "next", "strength")]
        row(name, [*medians, max(waits["strength"]), *waits["memory"]])
    heading("Scrolling a list of 5,000 while it is measured", "frame", "seconds")
    frames = _browsed(source, 5000, bench)["scroll"]
    row("median", [float(np.median(frames))], 3)
    row("slowest", [max(frames)], 3)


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
