"""Prints the tables of docs/benchmarks.md."""

import argparse
import compileall
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import (
    copies,
    dng,
    halo,
    hard,
    interactive,
    optics,
    real,
    scaling,
    series,
    simulated,
    sizes,
    speed,
)
from benchmarks.tables import Bench
from tests.fetch import SHARED

SECTIONS = {
    "curves": simulated.curves,
    "false-colour": simulated.false_colour_of_raws,
    "jpeg": simulated.false_colour_of_jpegs,
    "thesis": simulated.thesis,
    "library": simulated.library,
    "hard": hard.hard_kinds,
    "bad-sites": hard.bad_sites,
    "series": series.series,
    "real-raws": real.raws,
    "real-jpegs": real.jpegs,
    "fast-lenses": optics.fast_lenses,
    "other-halos": optics.other_halos,
    "halo-sizes": optics.sizes,
    "halo": halo.simulated,
    "halo-boxes": halo.labelled_boxes,
    "look-alikes": halo.look_alikes,
    "steadiness": halo.steadiness,
    "words": halo.words,
    "halo-speed": halo.speed,
    "dng-look": dng.default_look,
    "dng-time": dng.compression_time,
    "sizes": sizes.copies,
    "exiftool": copies.by_exiftool,
    "gain-maps": copies.gain_maps,
    "crossover": copies.crossover,
    "maker": real.maker,
    "lensfun": real.lensfun_strength,
    "speed": speed.beside_peers,
    "stages": speed.stages,
    "folder": speed.mixed_folder,
    "scaling": scaling.scaling,
    "waiting": speed.waiting,
    "window": interactive.window,
    "gimp": interactive.gimp_dialog,
}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine()
    )
    peers = ""
    if shutil.which("dpkg-query"):
        query = ["dpkg-query", "-Wf", ", ${Package} ${Version}", "rawtherapee", "darktable", "hugin-tools"]
        peers = subprocess.run(query, capture_output=True, text=True, check=False).stdout
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}{peers}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument(
        "--photos", type=Path, default=SHARED / "photos", help="any folder of real raws and JPEGs"
    )
    parser.add_argument(
        "--raw",
        type=Path,
        default=SHARED / "photos/raw/sony_a7c_fe28-60_37mm_portrait.dng",
        help="the 24 MP raw to time",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    if missing := [p for p in ("rawtherapee-cli", "darktable-cli", "tca_correct") if not shutil.which(p)]:
        parser.error(f"needs {', '.join(missing)} (Debian: rawtherapee, darktable, hugin-tools)")
    # An installed lca has its bytecode, and a checkout may not.
    for package in ("lcacli", "lcacore"):
        compileall.compile_dir(Path(__file__).resolve().parents[1] / package, quiet=2)
    print(f"Machine: {machine()}")
    for name in arguments.sections or SECTIONS:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["LCA_LIBRARY"] = f"{scratch}/library.sqlite"
            SECTIONS[name](Bench(Path(scratch), arguments.photos, arguments.raw))


if __name__ == "__main__":
    main()
