"""How long a user waits in lca's window, and in GIMP's dialog."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import lcacore
from benchmarks.speed import LCA, process, seconds, timed_jobs
from benchmarks.tables import Bench, heading, row
from lcacore import simulate
from tests.support import gimp
from tests.support.scenes import TYPICAL, encoded


def window(bench: Bench) -> None:
    heading(
        "The window, 24 MP, in seconds",
        "photo",
        "preview",
        "`lca correct`",
        "ratio",
        "whole photo",
        "longest pause",
    )
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(bench.scratch)}
    jobs = timed_jobs(bench)
    for name, (_, source, output) in (("raw", jobs[0]), ("JPEG", jobs[-1])):
        command, runs = [sys.executable, Path(__file__).with_name("watch_window.py"), source], []
        saving = process(LCA, "correct", source, "-o", output, "--defringe", fresh=output)
        for _ in range(4):
            shown = json.loads(subprocess.check_output(command, env=environment))
            runs.append([*shown, *seconds(saving, rounds=1, warm=False)])
        preview, whole, pause, saved = np.median(runs[1:], axis=0).tolist()
        row(name, [preview, saved, preview / saved, whole, pause])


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
