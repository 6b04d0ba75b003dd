"""The engine process as the plug-in drives it. These need no GIMP, and run on Windows too."""

import zlib
from pathlib import Path

import numpy as np
import pytest

import lcacore
from lca_gimp import installer
from lca_gimp.front import wording
from lca_gimp.front.engine import Engine
from lca_gimp.history import read_history
from tests.support.backlit import Defocus, backlit, finished
from tests.support.samples import write_raw
from tests.support.scenes import SMALL, STRONG, encoded, shapes

LAYER = {"width": SMALL[0], "height": SMALL[1], "encoding": "R'G'B' u8", "tags": {}, "corrected": False}
LAYER |= {"file": None, "profile": None}
SETTINGS = {
    "source": "photo",
    "strength": 100,
    "centre-x": 50,
    "centre-y": 50,
    "force": False,
    "defringe": False,
    "defringe-strength": 100,
}
SETTINGS |= {f"{colour}-{part}": 0 for colour in ("red", "blue") for part in ("adjust", "x", "y")}


@pytest.fixture
def engine(tmp_path):
    with Engine(installer.install(tmp_path)) as started:
        started.greet()
        yield started


def test_the_preview_goes_to_the_selection_and_changes_only_that(engine):
    engine.ask({"do": "open"} | LAYER)
    selection = np.zeros(SMALL[::-1], np.uint8)
    selection[400:, 750:] = 255
    engine.tell({"do": "selection"}, zlib.compress(selection.tobytes()))
    engine.tell({"do": "rows", "top": 0}, encoded(shapes(), np.uint8).tobytes())
    request = {"do": "preview", "settings": SETTINGS, "middle": None, "zoom": 1, "emphasis": False}
    reply, _ = engine.ask(request | {"size": (20, 20)})
    assert selection[reply["middle"][1], reply["middle"][0]]
    _, pixels = engine.ask(request | {"size": SMALL})
    before, after = np.frombuffer(pixels, np.uint8, 6 * selection.size).reshape(2, *selection.shape, 3)
    changed = (before != after).any(axis=2)
    assert (changed[selection > 0].any(), changed[selection == 0].any()) == (True, False)


def test_each_place_loses_its_shift_and_its_halo_once(engine):
    pixels, history = encoded(finished(backlit(STRONG, Defocus(), size=SMALL)), np.uint8), b""

    def changes(columns, defringe):
        """Apply the filter as GIMP does, and say whether the left and the right half changed."""
        nonlocal history
        before, selection = pixels.copy(), np.zeros(SMALL[::-1], np.uint8)
        selection[:, columns] = 255
        engine.tell({"do": "open"} | LAYER, history)
        engine.hear()
        engine.tell({"do": "selection"}, zlib.compress(selection.tobytes()))
        engine.tell({"do": "rows", "top": 0}, pixels.tobytes())
        request = {"do": "apply", "settings": SETTINGS | {"defringe": defringe}, "bounds": [0, 0, *SMALL]}
        strips = []
        history = engine.ask(request, lambda _, strip: strips.append(strip))[1] or history
        if strips:
            pixels[:, columns] = np.frombuffer(b"".join(strips), np.uint8).reshape(pixels.shape)[:, columns]
        return [bool(half.any()) for half in np.hsplit(pixels != before, 2)]

    assert changes(np.s_[:450], defringe=True) == [True, False]
    assert changes(np.s_[450:], defringe=False) == [False, True]
    assert changes(np.s_[:], defringe=True) == [False, True]
    assert changes(np.s_[:], defringe=True) == [False, False]


def test_learning_is_worded_without_flags(engine, tmp_path):
    (folder := tmp_path / "Fotos \N{CYRILLIC SMALL LETTER ZHE}").mkdir()
    write_raw(folder / "a.dng")
    write_raw(folder / "b.dng", shot=lcacore.Shot(camera="Acme 1"), seed=1)
    events = []
    assert engine.events(["learn"], [str(folder)], events.append)
    assert wording.learning(events) == ["Learned 1 of 2 photos.", "b.dng: The file does not name its lens."]
    engine.events(["lenses"], [], events.append)
    (lens,) = wording.of_kind(events, "lens")
    assert wording.lens_row(lens)[:3] == ["Acme 18-55mm f/3.5-5.6", "1 raw", "24 mm"]


def test_a_command_can_be_stopped(engine, tmp_path):
    for seed in range(12):
        write_raw(tmp_path / f"{seed}.dng", seed=seed)
    events = []
    assert not engine.events(["learn"], [str(tmp_path)], lambda e: events.append(e) or engine.stop_command())
    assert len(wording.of_kind(events, "result")) < 12
    assert engine.events(["lenses"], [], events.append)


def test_the_first_version_of_a_layer_s_history_opens():
    content = (Path(__file__).parents[1] / "release/version-2/layer-history-1.bin").read_bytes()
    history = read_history(content, (100, 150))
    assert (history.done[0, :, :50].min(), history.done[0, :, 50:].max(), history.done[1].max()) == (
        255,
        0,
        0,
    )
    assert history.found.red.coefficients == history.applied.red.coefficients == (1.001, 0, 0, 0)
    assert read_history(content, (90, 150)).done.min() == read_history(b"nonsense", (9, 9)).done.min() == 255
