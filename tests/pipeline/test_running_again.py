"""Whatever is done between two runs, no edit is lost and no outcome is false."""

import itertools
import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from PIL import Image, PngImagePlugin

import lcacore
from lcacore import drafts, pipeline
from lcacore.formats import WRITABLE
from lcacore.pipeline import correcting
from tests.support import needs
from tests.support.attached import PIXELS
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit
from tests.support.cli import COMMAND, lca, records
from tests.support.samples import write_picture, write_raw
from tests.support.scenes import PERFECT, SMALL, encoded, shapes


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def by_hand(amount=1.0, **more):
    shifts = pipeline.ManualShift(amount), pipeline.ManualShift()
    return pipeline.Settings(source="manual", manual=shifts, is_sampled=False, **more)


def jobs_for(paths, chosen, into=None, **destination):
    pictures = pipeline.find_pictures(list(map(Path, paths))).pictures
    return pipeline.correction_jobs(
        pictures, chosen, into and Path(into), pipeline.Destination(**destination)
    )


def run(path, chosen=None, announce=lambda: None, **destination):
    return pipeline.run(jobs_for([path], chosen or by_hand(), **destination)[0], announce)


def keeping_its_date(path, change):
    before = path.stat()
    change()
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def write_png(path, pixels, title):
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Title", title)
    Image.fromarray(pixels).save(path, pnginfo=texts, compress_level=1)


def flip_a_bit(path, place=-20):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    keeping_its_date(path, lambda: path.write_bytes(content))


class Killed(BaseException):
    pass


class Shoot(RuleBasedStateMachine):
    """Two folders of photos with the same names go into one. The model knows what each copy was made of."""

    def __init__(self):
        super().__init__()
        self.root, self.titles = Path(tempfile.mkdtemp(dir=".")), map(str, itertools.count())
        self.photos, self.amount, self.made, self.edited = [], 1.0, {}, {}
        for name in ("one", "two"):
            (self.root / name).mkdir()
            self.photos.append(self.root / name / "a.png")
            write_png(self.photos[-1], PIXELS, next(self.titles))

    def copies(self):
        return {path: path.read_bytes() for path in sorted(self.root.glob("out/*.png"))}

    def wanted(self, photo):
        return photo.read_bytes(), self.amount

    def _run(self, announce=lambda: None, force=False, updates=False):
        jobs = jobs_for(self.photos, by_hand(self.amount, force=force), self.root / "out", updates=updates)
        return [pipeline.run(job, announce) for job in jobs]

    @rule(flag=st.sampled_from([None, None, "updates", "updates", "force"]))
    def correct(self, flag):
        before, outcomes = self.copies(), self._run(**{flag: True} if flag else {})
        after = self.copies()
        assert len({outcome.output for outcome in outcomes}) == len(outcomes)
        for outcome in outcomes:
            copy, state = outcome.output, outcome.copy_state
            assert (state == "new") == (copy not in before), outcome
            if state in ("new", "replaced"):
                assert (
                    state == "new"
                    or flag == "force"
                    or (flag and self.made[copy] != self.wanted(outcome.file))
                )
                assert Image.open(copy).text["Title"] == Image.open(outcome.file).text["Title"]
                self.made[copy] = self.wanted(outcome.file)
                if flag == "force":
                    self.edited.pop(copy, None)
                before[copy] = after[copy]
            elif copy in self.edited:
                assert (state, outcome.status) == ("changed", "skipped")
            else:
                is_current = self.made[copy] == self.wanted(outcome.file)
                assert (state, outcome.status) == ("current" if is_current else "out_of_date", "skipped")
                assert is_current or not flag
        assert after == before

    @rule()
    def kill(self):
        def die():
            raise Killed

        before = self.copies()
        with pytest.raises(Killed):
            self._run(die, force=True)
        assert self.copies() == before

    @precondition(lambda self: self.made)
    @rule(number=st.integers(0, 9))
    def edit(self, number):
        copy = list(self.made)[number % len(self.made)]
        keeping_its_date(copy, lambda: copy.write_bytes(copy.read_bytes() + b"!"))
        self.edited[copy] = copy.read_bytes()

    @rule(number=st.integers(0, 1))
    def retag(self, number):
        photo = self.photos[number]
        keeping_its_date(photo, lambda: write_png(photo, np.array(Image.open(photo)), next(self.titles)))

    @rule(number=st.integers(0, 1), rows=st.integers(1, 50))
    def import_another_of_that_name(self, number, rows):
        write_png(self.photos[number], np.roll(PIXELS, rows, 0), next(self.titles))

    @rule(number=st.integers(0, 1), name=st.sampled_from(["a.png", "b.png", "a_png.png"]))
    def rename(self, number, name):
        self.photos[number] = self.photos[number].rename(self.photos[number].with_name(name))

    @rule(amount=st.sampled_from([1.0, 1.5]))
    def change_settings(self, amount):
        self.amount = amount

    @invariant()
    def no_edit_is_lost(self):
        assert all(copy.read_bytes() == content for copy, content in self.edited.items())


TestShoot = Shoot.TestCase
TestShoot.settings = settings(max_examples=40, stateful_step_count=14)


@pytest.mark.parametrize("entry", WRITABLE, ids=lambda entry: entry.name)
def test_every_format_shows_a_single_changed_bit(entry):
    source = write_raw(Path("a.dng")) if entry.is_raw else Path(f"a{entry.suffixes[0]}")
    if not entry.is_raw:
        lcacore.save(lcacore.Photo(PIXELS), source)
        lcacore.save(lcacore.Photo(PIXELS), "b.png")
    for photo in [source] if entry.is_raw else [source, "b.png"]:
        first, second = run(photo, format=entry.name), run(photo, format=entry.name)
        assert (first.copy_state, second.copy_state) == ("new", "current")
        assert lcacore.load(first.output).already_corrected
        flip_a_bit(first.output, first.output.stat().st_size * 3 // 4)
        edited = first.output.read_bytes()
        run(photo, by_hand(2), format=entry.name, updates=True)
        assert first.output.read_bytes() == edited


def test_a_current_copy_tells_its_findings_without_decoding_anything(monkeypatch):
    lcacore.save(as_jpeg(backlit(SHIFT, Defocus())), "a.jpg")
    (first,) = records("correct", "a.jpg", "--defringe")
    (second,) = records("correct", "a.jpg", "--defringe")
    assert (second["status"], second["copy_state"]) == ("skipped", "current")
    for key in ("halo", "visibility", "defringed", "source", "output"):
        assert second[key] == first[key]
    for key in ("coefficients", "peak_px", "uncertainty_px"):
        assert second["red"][key] == pytest.approx(first["red"][key], abs=1e-4)
    monkeypatch.setattr(correcting, "open_photo", None)
    assert run("a.jpg", pipeline.Settings(defringe=True)).stages == ("shift", "halo")


def test_a_second_report_is_as_whole_as_the_first():
    write_picture(Path("in/a.jpg"))
    write_raw(Path("in/b.dng"))
    for _ in range(2):
        lca("correct", "in", "--format", "tiff", "--report", "page.html")
        assert Path("page.html").read_text().count("Before on the left") == 2


def test_an_edit_by_exiftool_is_kept_and_named_until_it_is_forced():
    for name in "ab":
        write_picture(Path(f"in/{name}.jpg"))
    lca("correct", "in")
    edit = [needs.program("exiftool"), "-P", "-overwrite_original", "-Title=Mine"]
    subprocess.run([*edit, "in/a_lca.tif", "in/b.jpg"], check=True, capture_output=True)
    assert "1 edited and kept, 1 out of date" in lca("correct", "in").stderr
    said = lca("correct", "in", "--update", "--defringe").stderr
    assert f"--force to replace them):\n  {Path('in/a_lca.tif')}" in said
    assert all(b"Mine" in Path(f"in/{name}_lca.tif").read_bytes() for name in "ab")
    assert "--force" in lca("correct", "in/a.jpg", "-o", "in/a_lca.tif", code=1).stderr
    lca("correct", "in", "--force")
    assert b"Mine" not in Path("in/a_lca.tif").read_bytes()


def test_a_copy_follows_its_sidecar_s_keywords_but_not_its_develop_settings():
    from tests.formats.test_sidecar import packet

    write_png("a.png", PIXELS, "")
    states = []
    for said in ('xmp:Rating="1"', 'xmp:Rating="1" crs:Tint="4"', 'xmp:Rating="2"'):
        Path("a.png.xmp").write_bytes(packet(said))
        states.append(run("a.png").copy_state)
    assert states == ["new", "current", "out_of_date"]


def test_moved_folders_keep_their_copies():
    write_png("in/a.png", PIXELS, "")
    run("in", into="out")
    Path("in").rename("moved")
    assert run("moved", into="out").copy_state == "current"
    Path("both").mkdir()
    Path("moved").rename("both/in")
    Path("out").rename("both/out")
    write_png("both/in/a.png", PIXELS, "tagged")
    assert run("both/in", into="both/out").copy_state == "out_of_date"


def test_twins_in_one_batch_get_a_copy_each():
    write_png("in/a.png", PIXELS, "")
    shutil.copytree("in", "twin")
    jobs = jobs_for(["in", "twin"], by_hand(force=True), "out")
    assert len({pipeline.run(job).output for job in jobs}) == 2


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_that_is_taken_at_the_last_moment_is_left_alone(monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *_: os.stat("/nowhere"))
    write_png("in/a.png", PIXELS, "")
    write_png("a.png", PIXELS[::-1].copy(), "")
    claim = drafts.Draft.claim

    def overtaken(draft, target):
        monkeypatch.setattr(drafts.Draft, "claim", claim)
        run("a.png", into="out")
        return claim(draft, target)

    monkeypatch.setattr(drafts.Draft, "claim", overtaken)
    assert run("in", into="out").output.name == "a_png_lca.png"
    assert sorted(os.listdir("out")) == ["a_lca.png", "a_png_lca.png"]


def test_a_copy_that_is_edited_while_its_successor_is_made_stays():
    write_png("a.png", PIXELS, "")
    copy = run("a.png").output
    assert run("a.png", by_hand(2), lambda: flip_a_bit(copy), updates=True).copy_state == "changed"


def test_an_exact_copy_is_known_by_its_content_too():
    lcacore.save(lcacore.Photo(encoded(shapes(SMALL, PERFECT), np.uint8)), "a.webp", quality=95)
    first, second = (run("a.webp", pipeline.Settings(), format="same") for _ in range(2))
    assert (second.copy_state, second.found.status) == ("current", "negligible")
    flip_a_bit(first.output)
    assert run("a.webp", pipeline.Settings(), format="same", updates=True).copy_state == "changed"


def test_a_photo_that_needs_nothing_can_go_without_a_copy():
    write_picture(Path("in/clean.jpg"), PERFECT)
    write_picture(Path("in/fringed.jpg"))
    assert (
        "1 needed no correction, 1 corrected" in lca("correct", "in", "-o", "out", "--only-if-needed").stderr
    )
    assert os.listdir("out") == ["fringed_lca.tif"]


def test_companions_follow_their_photo_under_its_new_name():
    write_picture(Path("in/IMG_1.JPG"))
    for name in (
        "IMG_1.MOV",
        "IMG_1.AAE",
        "IMG_1.JPG.json",
        "IMG_1.WAV",
        "IMG_1.JPG.pp3",
        "other.mov",
        ".old/a",
    ):
        Path("in", name).parent.mkdir(exist_ok=True)
        Path("in", name).write_text(name)
    said = lca("correct", "in", "-o", "out", "--copy-uncorrected", "--format", "same").stderr
    assert "Passed over: 1 video; 1 hidden folder; 1 file of another kind" in said
    assert sorted(os.listdir("out")) == [
        f"IMG_1_lca.{end}" for end in ("AAE", "MOV", "WAV", "jpg", "jpg.json")
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither")
def test_a_copy_is_as_private_as_its_original_and_keeps_its_tags():
    import xattr

    write_png("a.png", PIXELS, "")
    try:
        xattr.setxattr("a.png", "user.xdg.tags", b"red")
    except OSError:
        pytest.skip("this disk has no extended attributes")
    os.chmod("a.png", 0o400)
    copy = run("a.png").output
    xattr.setxattr(str(copy), "user.xdg.comment", b"mine")
    assert run("a.png", by_hand(2), updates=True).copy_state == "replaced"
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    assert (
        dict(xattr.xattr(str(copy))).items() >= {"user.xdg.tags": b"red", "user.xdg.comment": b"mine"}.items()
    )


def test_what_a_killed_run_left_is_removed_but_not_what_a_living_one_writes():
    write_png("in/a.png", PIXELS, "")
    Path(f"in/.1-{'0' * 12}{drafts.PARTIAL_SUFFIX}").write_text("half")
    with drafts.drafting(Path("in/b.png")) as draft:
        assert "Removed 1 unfinished file" in lca("correct", "in", "--red", 1).stderr
        assert list(Path("in").glob(".*")) == [draft.path]


@pytest.mark.skipif(sys.platform != "linux", reason="unlike a folder's permissions, /proc stops root too")
def test_a_folder_that_cannot_be_written_stops_the_run_with_one_message():
    for name in ("a.png", "b.png", "sub/c.png"):
        Path("in", name).parent.mkdir(exist_ok=True)
        write_png(f"in/{name}", PIXELS, name)
    done = subprocess.run(
        [*COMMAND, "correct", "in", "-o", "/proc/out", "--red", "1", "--json"], capture_output=True
    )
    assert (done.stderr.count(b"cannot be written"), b"1 failed, 2 not reached" in done.stderr) == (1, True)
    assert [json.loads(line)["status"] for line in done.stdout.splitlines()] == ["error"] * 3
