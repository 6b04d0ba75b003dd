"""Time and memory. Rivals take turns within one run, so a busy machine slows both alike."""

import contextlib
import itertools
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import lcacore
from benchmarks.tables import Bench, heading, row
from lcacore.formats import read_header
from lcacore.image import core_count
from lcacore.image.resample import Warp
from lcacore.image.threads import in_parallel, strips
from lcacore.library.prediction import predict
from lcacore.library.store import Store
from lcacore.model import Curve, Frame
from lcacore.quantify.spectrum import spectrum_change
from lcacore.simulate import XTRANS, expose
from tests.fetch import SHARED
from tests.support import peers
from tests.support.samples import SHOT, record, zoom_lens
from tests.support.scenes import light_of

LCA = str(Path(sys.executable).with_name("lca"))
D5000 = SHARED / "photos/raw/nikon_d5000_18-55vr_24mm_a.dng"
Action = Callable[[], object]


def process(*command: object, environment: dict[str, str] | None = None, fresh: Path | None = None) -> Action:
    def run() -> None:
        if fresh is not None:
            fresh.unlink(missing_ok=True)
        subprocess.run([str(word) for word in command], env=environment, capture_output=True, check=True)

    return run


def seconds(*actions: Action, rounds: int = 5, warm: bool = True) -> list[float]:
    """Each action's median time."""
    times: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds + warm):
        for action, taken in zip(actions, times, strict=True):
            start = time.perf_counter()
            action()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[warm:]) for taken in times]


class TimedJob(NamedTuple):
    name: str
    source: Path
    output: Path


def timed_jobs(bench: Bench) -> list[TimedJob]:
    """The X-Trans raw and the JPEG are made from the Bayer raw, with its fringes."""
    developed = lcacore.load(bench.saved(lcacore.load(bench.raw), "developed.tif"))
    xtrans, jpeg = (
        bench.saved(expose(light_of(developed), XTRANS), "xtrans.dng"),
        bench.scratch / "camera.jpg",
    )
    Image.fromarray((developed.pixels >> 8).astype(np.uint8)).save(jpeg, quality=95, subsampling="4:2:2")
    dng, tiff = bench.scratch / "out.dng", bench.scratch / "out.tif"
    return [
        TimedJob("Bayer raw to DNG", bench.raw, dng),
        TimedJob("Bayer raw to TIFF", bench.raw, tiff),
        TimedJob("X-Trans raw to DNG", xtrans, dng),
        TimedJob("X-Trans raw to TIFF", xtrans, tiff),
        TimedJob("JPEG to JPEG", jpeg, bench.scratch / "out.jpg"),
    ]


def stages(bench: Bench) -> None:
    columns = "start-up", "decoding", "measuring", "correcting", "encoding", "the limit's share"
    heading("Where the time goes, in seconds", "job", *columns)
    for job in timed_jobs(bench):
        command = [sys.executable, Path(__file__).with_name("stopwatch.py"), job.source, job.output]
        runs = [json.loads(subprocess.check_output([*command, str(time.time())])) for _ in range(6)]
        taken = np.median(runs[1:], axis=0).tolist()
        row(job.name, [*taken, (taken[1] + taken[4]) / sum(taken)])


def mixed_folder(bench: Bench) -> None:
    heading("A mixed folder of 200", "workers", "mean megapixels", "photos per minute")
    (folder := bench.scratch / "mixed").mkdir()
    photos = [
        path
        for kind in ("raw", "jpeg", "series", "formats")
        for path in sorted((bench.photos / kind).iterdir())
    ]
    photos = [path for path in photos if path.suffix != ".gpr"]
    for number, photo in zip(range(200), itertools.cycle(photos)):
        shutil.copy(photo, folder / f"{number}{photo.suffix}")
    area = np.mean([math.prod(read_header(path).size) for path in folder.iterdir()]) / 1e6
    start = time.perf_counter()
    done = subprocess.run(
        [LCA, "correct", folder, "-o", bench.scratch / "out", "--json"], capture_output=True, check=False
    )
    minutes, statuses = (
        (time.perf_counter() - start) / 60,
        [json.loads(line)["status"] for line in done.stdout.splitlines()],
    )
    assert len(statuses) == 200
    assert "error" not in statuses
    row(str(core_count()), [area, 200 / minutes], 0)


def _ratio(name: str, ours: float, theirs: float) -> None:
    row(name, [f"{ours:.3g} s", f"{theirs:.3g} s", f"{ours / theirs:.3g}"])


def _resampling() -> list[float]:
    plane, warp = (
        np.random.default_rng(0).random((4000, 6000), np.float32),
        Warp(Curve(Frame(6000, 4000), (1.0003, 0, 0.0002, 0))),
    )
    return seconds(
        lambda: in_parallel(lambda rows: warp.apply(plane, range(*rows)), strips(4000, 2000)),
        plane.copy,
        rounds=15,
    )


def _learning(bench: Bench) -> list[float]:
    photo, library = lcacore.load(D5000), Path(os.environ["LCA_LIBRARY"])
    (bench.scratch / "forty").mkdir()
    for index in range(40):
        photo.pixels[0, 0] = index
        bench.saved(photo, f"forty/{index}.dng")
    return seconds(
        *(
            process("taskset", "-c", cores, LCA, "learn", bench.scratch / "forty", fresh=library)
            for cores in ("0,1", "0")
        ),
        rounds=3,
        warm=False,
    )


def beside_peers(bench: Bench) -> None:
    heading("Speed beside the peers", "ratio", "first", "second", "ratio")
    home, tiff = peers.home_environment(bench.scratch), bench.scratch / "x.tif"
    jobs = timed_jobs(bench)
    measuring, hugin, rawtherapee, darktable, *ours = seconds(
        process(LCA, "measure", bench.raw),
        process(sys.executable, Path(__file__).with_name("hugin.py"), bench.raw, tiff, fresh=tiff),
        *(
            process(*peers.command(converter, bench.raw, tiff, "auto"), environment=home, fresh=tiff)
            for converter in peers.PROGRAMS
        ),
        *(process(LCA, "correct", job.source, "-o", job.output, fresh=job.output) for job in jobs),
    )
    for job, taken in zip(jobs, ours, strict=True):
        _ratio(f"{job.name}, over RawTherapee", taken, rawtherapee)
    _ratio("`lca measure` over `tca_correct` with its develop step", measuring, hugin)
    _ratio(f"{jobs[1].name}, over darktable", ours[1], darktable)
    photo = lcacore.load(D5000)
    slow = seconds(lambda: lcacore.measure(photo, method="reference"), rounds=1, warm=False)
    _ratio(
        "reference method over the default, 12 MP (higher is better)",
        *slow,
        *seconds(lambda: lcacore.measure(photo)),
    )
    _ratio("resampling one 24 MP plane over copying it", *_resampling())
    _ratio("`lca learn` of 40 raws, two cores over one", *_learning(bench))


def time_and_memory(*command: object) -> list[object]:
    # A child's peak starts from its parent's size, so a small process stands between.
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", watcher, *map(str, command)], capture_output=True, check=True
    )
    return [time.perf_counter() - start, int(done.stdout) // 1000]


def _lookup(bench: Bench) -> float:
    random = np.random.default_rng(0)
    settings = (
        np.exp(random.uniform(np.log((18, 3.5, 0.5)), np.log((55, 16, 100)), (5000, 3))).round(1).tolist()
    )
    kinds = [
        record(replace(SHOT, focal_length=f, aperture=n, focus_distance=d), zoom_lens(f, n), seed=i)
        for i, (f, n, d) in enumerate(settings)
    ]
    with contextlib.closing(Store(bench.scratch / "large.sqlite")) as store:
        store.add(*((kinds[index % len(kinds)], str(index), None) for index in range(100_000)))

    def look_up() -> None:
        with contextlib.closing(Store(bench.scratch / "large.sqlite")) as store:
            assert predict(store, SHOT, Frame(4288, 2848), "sensor").status == "predicted"

    return seconds(look_up)[0]


def waiting(bench: Bench) -> None:
    heading("Waiting times", "job", "measured")
    tiff, page = bench.scratch / "x.tif", bench.scratch / "x.html"
    cold = process(
        LCA,
        "correct",
        bench.raw,
        "-o",
        tiff,
        environment=os.environ | {"NUMBA_CACHE_DIR": str(bench.scratch / "kernels")},
    )
    pair = np.random.default_rng(0).integers(0, 256, (2, 2848, 4288, 3), np.uint8)
    for name, taken in (
        ("`lca --help`", seconds(process(LCA, "--help"), rounds=15)[0]),
        ("first `lca correct` to TIFF after installing", seconds(cold, rounds=1, warm=False)[0]),
        ("lookup among 100,000 records of one lens, in process", _lookup(bench)),
        ("spectrum change of a 12 MP pair", seconds(lambda: spectrum_change(*pair))[0]),
        ("`lca report`, 24 MP", seconds(process(LCA, "report", bench.raw, "-o", page), rounds=3)[0]),
    ):
        row(name, [f"{taken:.3g} s"])
    row("that report's size", [f"{page.stat().st_size / 1e6:.1f} MB"])
