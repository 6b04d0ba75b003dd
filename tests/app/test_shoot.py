"""The window's state, with no screen."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from lcaapp import last_list, preferences, stored
from lcaapp.preferences import Preferences
from lcaapp.shoot import Choices, Shoot
from lcacore import ReadError, pipeline
from lcacore.model import Stroke

RELEASES = Path(__file__).parents[1] / "release"
PAINTED = Choices(70, True, (Stroke(((10.0, 20.0), (30.0, 25.0)), 15.0),), False)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "path_of", lambda name: tmp_path / name)


def shoot_of(*names, **settings):
    shoot = Shoot(Preferences(**settings))
    return shoot, shoot.add(pipeline.Found(Path(name)) for name in names)


def measured(shoot, entry, visibility=20.0, **more):
    outcome = pipeline.Outcome(entry.path, "measured", stages=("shift",), visibility=visibility, **more)
    return shoot.take_survey(shoot.survey_of(entry), outcome)


def test_namesakes_get_as_much_of_their_path_as_tells_them_apart():
    _, entries = shoot_of("/a/day/1.jpg", "/b/day/1.jpg", "/b/night/1.jpg", "/b/day/2.jpg")
    assert [Path(e.label).as_posix() for e in entries] == [
        "a/day/1.jpg",
        "b/day/1.jpg",
        "night/1.jpg",
        "2.jpg",
    ]


def test_photos_with_nothing_to_gain_start_unticked_and_only_pass_into_a_folder():
    shoot, (good, clean, waiting) = shoot_of("a.jpg", "b.jpg", "c.jpg", folder="out")
    measured(shoot, good), measured(shoot, clean, 2.0)
    assert list(map(shoot.state_of, (good, clean, waiting))) == ["ready", "left out", "waiting"]
    jobs = [(job.action, job.destination.only_if_needed) for job in shoot.jobs_to_save()]
    assert jobs == [("correct", False), ("pass", False), ("correct", True)]
    shoot.prefer(replace(shoot.preferences, copies_the_rest=False))
    assert len(shoot.jobs_to_save()) == 2


def test_a_new_strength_outdates_only_the_copies_that_it_would_change():
    shoot, (usual, own) = shoot_of("a.jpg", "b.jpg")
    shoot.choose(own, Choices(strength=50))
    late = shoot.survey_of(usual)
    for entry in (usual, own):
        measured(shoot, entry, copy_state="current")
    shoot.prefer(Preferences(strength=150))
    assert shoot.take_survey(late, usual.outcome) is None
    assert (shoot.state_of(usual), shoot.state_of(own)) == ("out of date", "saved")
    assert [job.settings.defringe_strength for job in shoot.jobs_to_save()] == [1.5, 0.5]


def test_choices_return_with_their_photo_but_not_with_another_of_its_name():
    shoot, (entry,) = shoot_of("a.jpg")
    shoot.choose(entry, PAINTED)
    measured(shoot, entry, pixels_hash="first")
    for pixels, choices in (("first", PAINTED), ("second", Choices())):
        shoot.remove([entry.path])
        (entry,) = shoot.add([entry.found])
        assert measured(shoot, entry, pixels_hash=pixels).choices == choices


def test_the_list_is_stored_whole_and_its_first_version_still_opens():
    shoot, (entry, _) = shoot_of("/photos/été/\udcff.jpg", "/photos/b.jpg", strength=130)
    shoot.choose(entry, PAINTED)
    last_list.remember(shoot)
    assert [(e.found, e.choices) for e in last_list.recall().listed] == [
        (e.found, e.choices) for e in shoot.entries.values()
    ]
    shutil.copy(RELEASES / "version-4/list.json", stored.path_of("list.json"))
    assert (last_list.recall().strength, last_list.recall().listed[0].choices) == (130, PAINTED)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "ends too early"),
        (b"[1]", "not a JSON object"),
        (b'{"strength": "x"}', '"strength" cannot be'),
        (b'{"strength": 50,}', "column 1.*a comma stands before"),
        (b'{"format_version": 2}', "a newer lca"),
    ],
)
def test_settings_that_cannot_be_read_are_named_and_kept(content, words):
    stored.path_of("window.json").write_bytes(content)
    with pytest.raises(ReadError, match=f"window.json .*{words}"):
        preferences.recall()
    assert (preferences.recall(), stored.path_of("window-unread-1.json").read_bytes()) == (
        Preferences(),
        content,
    )


def test_the_first_version_of_the_settings_still_opens():
    shutil.copy(RELEASES / "version-3/window.json", stored.path_of("window.json"))
    assert preferences.recall() == Preferences(False, 130, "lossless", "/photos/été")
