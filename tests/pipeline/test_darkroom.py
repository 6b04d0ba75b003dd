"""A photo is analysed once, and what is then shown is what its copy gets."""

import os
import queue
import signal
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import lcacore
from lcacore import correction, pipeline
from lcacore.correction.halo import network
from lcacore.model import Stroke
from lcacore.pipeline.analysis import exposure_of
from lcacore.pipeline.assistant import Overtaken, Queue
from lcacore.pipeline.darkroom import Darkroom
from lcacore.simulate import BAYER, XTRANS, expose
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit
from tests.support.samples import write_picture

USUAL = pipeline.Settings(defringe=True)


def job_for(path, settings=USUAL):
    return pipeline.correction_jobs(
        [pipeline.Found(path)], settings, None, pipeline.Destination(updates=True)
    )[0]


def go_on():
    pass


@pytest.mark.parametrize("pattern", [None, BAYER, XTRANS], ids=["finished", "Bayer", "X-Trans"])
def test_any_strength_and_stroke_is_shown_without_the_network_as_it_is_saved(tmp_path, monkeypatch, pattern):
    light, path = backlit(SHIFT, Defocus()), tmp_path / ("a.png" if pattern is None else "a.dng")
    lcacore.save(original := as_jpeg(light) if pattern is None else expose(light, pattern), path)
    darkroom = Darkroom()
    first = darkroom.look(pipeline.Look(job_for(path), (200, 150)), go_on)
    job = job_for(path, replace(USUAL, defringe_strength=1.4, spared=(Stroke((first.places[0],), 40),)))
    with monkeypatch.context() as patched:
        patched.setattr(network, "_session", None)
        patched.setattr(correction.LateralStage, "apply", None)
        look = pipeline.Look(job, (200, 150))
        assert darkroom.is_quick(look)
        part, whole = darkroom.look(look, go_on), darkroom.look(pipeline.Look(job), go_on)
    saved = pipeline.run(job)
    copy = correction.Display(lcacore.load(saved.output), exposure_of(original))
    assert np.array_equal(part.after, copy.shown(part.region))
    assert not np.array_equal(part.after, first.after)
    assert (part.outcome.stages, part.outcome.visibility) == (saved.stages, saved.visibility)
    error, change = (
        np.abs(copy.shown(whole.region).astype(int) - each).mean() for each in (whole.after, whole.before)
    )
    assert error < 0.25 * change


def test_a_survey_for_other_settings_needs_no_pixels_and_notices_a_new_file(tmp_path, monkeypatch):
    lcacore.save(as_jpeg(backlit(SHIFT, Defocus())), path := tmp_path / "a.png")
    darkroom = Darkroom()

    def stages(settings):
        return darkroom.survey(pipeline.Survey(job_for(path, settings)), go_on).stages

    assert stages(USUAL) == ("shift", "halo")
    with monkeypatch.context() as patched:
        patched.setattr("lcacore.pipeline.correcting.open_photo", None)
        assert (stages(replace(USUAL, strength=0)), stages(pipeline.Settings())) == (("halo",), ("shift",))
    Image.new("RGB", (300, 200)).save(path)
    assert stages(USUAL) == ()


def test_slow_work_gives_way_to_a_look_at_another_photo_but_not_to_a_new_strength(tmp_path):
    mine, other = (pipeline.Look(job_for(tmp_path / name)) for name in "ab")
    wishes = Queue(Darkroom(), None)
    wishes.wish([pipeline.Look(job_for(tmp_path / "a", pipeline.Settings())), other])
    wishes._checkpoint(mine)
    for tasks in ([other, mine], []):
        wishes.wish(tasks)
        with pytest.raises(Overtaken):
            wishes._checkpoint(mine)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_wishes_are_answered_in_order_and_a_crash_costs_at_most_one(tmp_path):
    answers = queue.SimpleQueue()
    surveys = [pipeline.Survey(job_for(write_picture(tmp_path / f"{number}.png"))) for number in range(6)]
    assistant = pipeline.Assistant(lambda task, answer: answers.put((task, answer.status)))
    try:
        assistant.wish(surveys[::-1])
        assert answers.get(timeout=120) == (surveys[-1], "measured")
        os.kill(assistant.process.pid, signal.SIGKILL)
        statuses = {}
        while surveys[0] not in statuses:
            statuses.update([answers.get(timeout=120)])
        assert list(statuses.values()).count("error") <= 1
    finally:
        assistant.close()
