"""The command line, GIMP, the window and the report give the same for the same photo and settings."""

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import lcacore
from lca_gimp.session import Session
from lcaapp.preferences import Preferences
from lcaapp.shoot import Choices, Shoot
from lcacli.main import lca as command_line
from lcacore import pipeline, report
from lcacore.metadata.tags import RECORD_KEY, read_metadata
from lcacore.model import Region
from lcacore.pipeline.darkroom import Darkroom
from lcacore.simulate import Lens
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit
from tests.support.cli import records
from tests.support.samples import SHOT, fill_library, record, write_picture
from tests.support.scenes import PERFECT, SMALL, STRONG

# 0.18 px at the corner: worth correcting, but half of it is not.
FAINT = Lens((1.00033, 0, 0, 0), (1, 0, 0, 0))
CASES = {
    "defaults": (STRONG, [], {}, "measured"),
    "half of a faint shift": (FAINT, ["--strength", "0.5"], {"strength": 50}, "negligible"),
    "all of a faint shift": (FAINT, [], {}, "measured"),
    "more than all": (STRONG, ["--strength", "1.5"], {"strength": 150}, "measured"),
    "a centre": (
        replace(STRONG, offset=(-180.0, 60.0)),
        ["--centre", "30%,60%"],
        {"centre-x": 30, "centre-y": 60},
        "measured",
    ),
    "the library alone": (STRONG, ["--source", "library"], {"source": "library"}, "predicted"),
    "fog, and the library": (None, [], {}, "predicted"),
    "a perfect lens": (PERFECT, [], {}, "negligible"),
}


def in_gimp(path, arguments):
    pixels = lcacore.load(path).pixels
    layer = {"width": SMALL[0], "height": SMALL[1], "encoding": "R'G'B' u8", "profile": None}
    session = Session(layer | {"file": str(path), "tags": {}, "corrected": False})
    session.store_rows(0, pixels.tobytes())
    plan = session.plan(
        defaultdict(float, {"source": "photo", "strength": 100, "centre-x": 50, "centre-y": 50} | arguments)
    )
    return (
        plan,
        pipeline.apply(session.photo, plan).corrected().pixels,
        pipeline.apply_to_region(session.photo, plan, Region(700, 20, 850, 120)),
    )


def in_the_report(path, flags, monkeypatch):
    results, try_correction = [], pipeline.try_correction

    def watched(*arguments):
        results.append(try_correction(*arguments))
        return results[-1]

    monkeypatch.setattr(pipeline, "try_correction", watched)
    monkeypatch.setattr("lcacore.pipeline.tune_process", lambda: None)
    assert (
        CliRunner().invoke(command_line, ["report", str(path), *flags], catch_exceptions=False).exit_code == 0
    )
    return results[0][0], results[0][1].after.photo.pixels


@pytest.mark.parametrize(("lens", "flags", "arguments", "status"), CASES.values(), ids=CASES)
def test_every_front_makes_the_same_plan(tmp_path, monkeypatch, lens, flags, arguments, status):
    fill_library([record(SHOT, STRONG, SMALL, domain="rendered")])
    path = tmp_path / "a.png"
    if lens is None:
        lcacore.save(lcacore.Photo(np.full((*SMALL[::-1], 3), 99, np.uint8), SHOT), path)
    else:
        write_picture(path, lens)
    (line,) = records("correct", path, *flags)
    written = lcacore.load(line["output"]).pixels
    applied = json.loads(read_metadata(tmp_path / "a_lca.png").text(RECORD_KEY))
    gimp_plan, gimp_pixels, preview = in_gimp(path, arguments)
    for plan, pixels in ((gimp_plan, gimp_pixels), in_the_report(path, flags, monkeypatch)):
        assert (plan.status, plan.source) == (line["status"], line["source"])
        for name in ("red", "blue"):
            assert getattr(plan.found, name).coefficients == pytest.approx(
                line[name]["coefficients"], abs=1e-9
            )
            assert getattr(plan.applied, name).coefficients == pytest.approx(
                applied[name]["coefficients"], abs=1e-9
            )
        assert np.array_equal(pixels, written)
    assert line["status"] == status
    assert np.abs(preview.astype(int) - written[20:120, 700:850]).max() <= 1


@pytest.mark.parametrize(("percent", "leaves_shift"), [(100, False), (60, True), (170, False), (0, False)])
def test_every_front_removes_the_same_purple_fringes_and_says_the_same(
    tmp_path, monkeypatch, percent, leaves_shift
):
    lcacore.save(as_jpeg(backlit(SHIFT, Defocus(), size=SMALL)), path := tmp_path / "a.png")
    flags = ["--defringe-strength", str(percent / 100), "--strength", "0" if leaves_shift else "1"]
    (line,) = records("correct", path, *flags, "-o", tmp_path / "b.png")
    shoot = Shoot(Preferences())
    (entry,) = shoot.add([pipeline.Found(path)])
    shoot.choose(entry, Choices(percent, leaves_shift))
    sight = Darkroom().look(pipeline.Look(shoot.job_of(entry), SMALL), lambda: None)
    arguments = {"defringe": True, "defringe-strength": percent, "strength": 0 if leaves_shift else 100}
    gimp_plan, gimp_pixels, _ = in_gimp(path, arguments)
    report_plan, report_pixels = in_the_report(path, flags, monkeypatch)
    for pixels in (sight.after, gimp_pixels, report_pixels):
        assert np.array_equal(pixels, lcacore.load(line["output"]).pixels)
    assert (sight.outcome.visibility, "halo" in sight.outcome.stages) == (line["visibility"], percent > 0)
    outcomes = sight.outcome, *(pipeline.Outcome(path).with_plan(plan) for plan in (gimp_plan, report_plan))
    assert len({report.sentences("try", outcome)[0] for outcome in outcomes}) == 1
