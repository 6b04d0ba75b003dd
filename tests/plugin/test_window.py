from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lcacore
from lcacore import simulate
from tests.support.gimp import screenshot
from tests.support.samples import SHOT, write_raw
from tests.support.scenes import encoded


def test_open_adjust_accept_undo_repeat_and_learn(real_gimp):
    home, size = real_gimp.home, (2100, 1400)
    light = simulate.render(
        simulate.winter_street(*size),
        *size,
        simulate.Lens((1.0011, 0, 0.0005, 0), (0.9993, 0, -0.0006, 0)),
        0.9,
    )
    shot = lcacore.Shot("lca", "Simulated camera", lens="Simulated 18-55mm zoom", focal_length=18, aperture=8)
    (home / "photos").mkdir()
    lcacore.save(lcacore.Photo(encoded(light, np.uint8), shot), home / "photos/street.jpg")
    # Several of Lensfun's lenses fit this name.
    for length in (18, 24, 35, 55):
        shot = replace(SHOT, lens="Nikkor 18-55mm f/3.5-5.6", focal_length=length)
        write_raw(home / f"photos/{length}.dng", shot=shot, seed=length)
    real_gimp.in_window(Path(__file__).parent / "inside/windowed.py")

    def part(name, box):
        return screenshot(home / f"{name}.xwd")[box].astype(int)

    def colourfulness(pixels):
        return np.abs(np.diff(pixels[..., 0] - pixels[..., 2], axis=1)).mean()

    left, right = np.s_[60:400, 30:360], np.s_[60:400, 420:750]
    assert (
        colourfulness(part("dialog", right))
        < colourfulness(part("weaker", right))
        < colourfulness(part("dialog", left))
    )
    assert np.array_equal(part("dialog", left), part("weaker", left))
    assert not np.array_equal(part("weaker", left), part("dragged", left))
    # At no strength the findings gain a warning, and the check box under them must stay where it is.
    findings, check_box = np.s_[50:160, 790:], np.s_[286:308, 790:]
    assert not np.array_equal(part("warned", findings), part("dialog", findings))
    assert np.array_equal(part("warned", check_box), part("dialog", check_box))
    # One notch of the wheel goes from 300% to 200%, where every other column repeats its neighbour.
    repeats = [
        (np.diff(part(name, left), axis=1) == 0).all(axis=(0, 2)).mean() for name in ("dragged", "zoomed")
    ]
    assert repeats[0] > 0.65 > repeats[1] > 0.49

    def frame_in_overview(name):
        return np.argwhere((part(name, np.s_[:, :]) == (255, 230, 0)).all(axis=2)).mean(axis=0)

    assert frame_in_overview("pointed") == pytest.approx((555, 712), abs=3)
    assert frame_in_overview("zoomed") != pytest.approx((555, 712), abs=3)

    height, width = screenshot(home / "opened.xwd").shape[:2]
    canvas = np.s_[height * 3 // 10 : height * 7 // 10, width * 3 // 10 : width * 6 // 10]
    opened, applied, undone, repeated = (
        part(name, canvas) for name in ("opened", "applied", "undone", "repeated")
    )
    assert colourfulness(applied) < colourfulness(opened)
    assert np.array_equal(undone, opened)
    assert np.abs(repeated - applied).max() <= 2
    installed = (home / "data/lensfun/lca.xml").read_text()
    assert ('"match": "Nikon' in installed, "Simulated" in installed) == (True, False)
    assert sorted(path.suffix for path in (home / "photos").glob("Nikkor*")) == [
        ".html",
        ".patch",
        ".txt",
        ".xml",
        ".xml",
    ]
    assert not [
        line
        for line in (home / "gimp.log").read_text().splitlines()
        if any(word in line for word in ("Traceback", "CRITICAL", "assertion"))
    ]
    assert [path for path in (home / "tmp").rglob("*") if path.is_file()] == []
