"""Whatever goes wrong, nothing that was there before is lost."""

import hashlib
import os
import shutil
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import lcacore
from lcacore.drafts import PARTIAL_SUFFIX
from lensfun_export.database import user_folder
from tests.support.cli import COMMAND, lca, records
from tests.support.samples import SHOT, fill_library, record, write_picture, write_raw
from tests.support.scenes import STRONG, encoded, shapes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and /proc")


def snapshot(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()}


def limited(kind, value):
    import resource

    return lambda: resource.setrlimit(getattr(resource, kind), (value, value))


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and its children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def workers(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return [
        int(pid) for pid in children if b"resource_tracker" not in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]


def test_no_path_link_or_flag_replaces_an_input(tmp_path):
    source = write_picture(tmp_path / "a.png")
    (tmp_path / "link.png").symlink_to(source)
    (tmp_path / "a_lca.png").hardlink_to(source)
    before = snapshot(tmp_path)
    for output in (
        ["-o", source],
        ["-o", tmp_path / "link.png"],
        ["-o", tmp_path / ".." / tmp_path.name / "a.png"],
        [],
    ):
        assert "original" in lca("correct", source, *output, "--force", code=1).stderr
    assert snapshot(tmp_path) == before


def test_no_flag_lets_a_profile_replace_what_it_is_made_from(tmp_path):
    for folder in ("photos", "stock"):
        (tmp_path / folder).mkdir()
    user_folder().mkdir(parents=True, exist_ok=True)
    inputs = [write_raw(tmp_path / "photos/a.dng"), tmp_path / "stock/all.xml", user_folder() / "mine.xml"]
    for path in inputs[1:]:
        path.write_text('<lensdatabase version="1"/>')
    for path in inputs:
        before = path.read_bytes()
        command = ("lensfun", "export", tmp_path / "photos", "--database", tmp_path / "stock", "-o", path)
        assert "one of the inputs" in lca(*command, "--force", code=1).stderr
        assert path.read_bytes() == before


def test_a_stranger_s_file_is_replaced_only_by_name_and_force(tmp_path):
    source = write_picture(tmp_path / "a.png")
    (tmp_path / "a_lca.png").write_text("mine")
    lca("correct", source, "--force", code=1)
    lca("correct", source, "-o", tmp_path / "a_lca.png", code=1)
    assert (tmp_path / "a_lca.png").read_text() == "mine"
    lca("correct", source, "-o", tmp_path / "a_lca.png", "--force")
    assert lcacore.load(tmp_path / "a_lca.png").already_corrected


@pytest.mark.parametrize("suffix", [".dng", ".tif", ".png", ".jpg"])
def test_a_full_disk_leaves_the_earlier_output(tmp_path, suffix):
    command = ("correct", write_raw(tmp_path / "a.dng"), "-o", tmp_path / f"out{suffix}")
    lca(*command)
    before = snapshot(tmp_path)
    done = lca(*command, code=1, preexec_fn=limited("RLIMIT_FSIZE", 100_000))
    assert ("cannot be written" in done.stderr, len(done.stderr.splitlines())) == (True, 1)
    assert snapshot(tmp_path) == before


def test_a_full_disk_leaves_the_library_and_the_lensfun_file(tmp_path):
    fill_library([record(SHOT, STRONG)])
    lca("lensfun", "install")
    library = Path(os.environ["LCA_LIBRARY"])
    before = library.read_bytes(), snapshot(user_folder())
    lca("lensfun", "install", "--strength", 0.5, code=1, preexec_fn=limited("RLIMIT_FSIZE", 200))
    lca("learn", write_raw(tmp_path / "a.dng"), code=1, preexec_fn=limited("RLIMIT_FSIZE", 2000))
    assert records("lenses")[0]["domains"]["sensor"]["photos"] == 1
    assert (library.read_bytes(), snapshot(user_folder())) == before


def test_a_folder_that_cannot_be_written(tmp_path):
    # Unlike a folder's permissions, /proc stops root too.
    assert (
        "cannot be written"
        in lca("correct", write_raw(tmp_path / "a.dng"), "-o", "/proc/out.dng", code=1).stderr
    )


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"], ids=["Ctrl-C", "kill"])
def test_stopping_in_mid_write(tmp_path, how):
    lcacore.save(lcacore.Photo(np.tile(encoded(shapes()), (3, 3, 1))), tmp_path / "a.tif")
    (tmp_path / "c.json").write_text(
        '{"red": {"coefficients": [1.001, 0, 0, 0]}, "blue": {"coefficients": [1, 0, 0, 0]}}'
    )
    (tmp_path / "out.png").write_text("an earlier output")
    before = snapshot(tmp_path)
    process = start(
        "correct",
        tmp_path / "a.tif",
        "-o",
        tmp_path / "out.png",
        "--coefficients",
        tmp_path / "c.json",
        "--force",
    )
    while not list(tmp_path.glob(f".*{PARTIAL_SUFFIX}")):
        assert process.poll() is None
        time.sleep(0.005)
    os.killpg(process.pid, signal.Signals[how])
    errors = process.communicate()[1]
    after = snapshot(tmp_path)
    assert {name: after[name] for name in before} == before
    if how == "SIGINT":
        assert (process.returncode, after.keys(), "Traceback" in errors) == (130, before.keys(), False)


@pytest.fixture
def folder(tmp_path):
    for seed in range(12):
        write_raw(tmp_path / f"{seed:02}.dng", seed=seed)
    return tmp_path


def test_a_stopped_run_resumes(folder):
    process = start("learn", folder, "--jobs", 2)
    process.stdout.readline()
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate()[1]
    assert (process.returncode, "not reached" in errors, "Traceback" in errors) == (130, True, False)
    assert {r["status"] for r in records("learn", folder)} == {"skipped", "measured"}
    assert records("lenses")[0]["domains"]["sensor"]["photos"] == 12


def test_a_crashing_worker_costs_one_file(folder):
    process = start("measure", folder, "--jobs", 2)
    process.stdout.readline()
    os.kill(workers(process)[0], signal.SIGSEGV)
    errors = process.communicate()[1]
    assert (process.returncode, "crash" in errors) == (1, True)
    assert "11 measured" in errors


def test_a_huge_header_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    content = write_picture(tmp_path / "a.jpg", shot=lcacore.Shot()).read_bytes()
    size = content.index(b"\xff\xc0") + 5
    (tmp_path / "a.jpg").write_bytes(content[:size] + struct.pack(">HH", 60000, 60000) + content[size + 4 :])
    shutil.copy(tmp_path / "a.jpg", tmp_path / "b.jpg")

    def caps():
        limited("RLIMIT_DATA", 2**30)()
        limited("RLIMIT_CPU", 10)()

    assert lca("measure", tmp_path, code=1, preexec_fn=caps).stderr.count("too large") == 2
