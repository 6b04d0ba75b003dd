"""The script in the real darktable, with no window."""

import json
import re
import shutil
import struct

import numpy as np
import pytest
import tifffile

import lcacore
from lca_darktable import modules
from tests.darktable.conftest import D5000
from tests.support import converter_settings, peers
from tests.support.meters import residual_shift
from tests.support.samples import write_picture
from tests.support.scenes import PERFECT

AWKWARD = '-a "b" it\'s $(touch x) `id` %PATH% ж 😀'
CORRECT_ALL = """
local images = {}
for index, path in ipairs(paths) do images[index] = dt.database.import(path) end
local copies, summary = require("lca").correct(images)
say(#copies, (summary:gsub("\\n", "\\t")))
"""


def lens_step(has_been_set, flags=0x3B):
    names = (b"D5000", b"Nikon AF-S DX Zoom-Nikkor 18-55mm f/3.5-5.6G VR") if has_been_set else (b"", b"")
    return converter_settings.lens_step(flags, 1.5, 24 * has_been_set, names, has_been_set)


def edit(photo, *steps):
    """Give the photo the comparisons' plain history, and these steps after it."""
    photo.with_name(f"{photo.name}.xmp").write_text(converter_settings.for_darktable(*steps))


def developed(photo, home, sidecar=None):
    history = sidecar and (lambda _: sidecar.read_text())
    return peers.develop("darktable", photo, home, settings=history)


def test_a_copy_is_grouped_and_marked_like_its_original_and_made_once(darktable):
    darktable.add("photos/raw/canon_s40_7mm_box_b.crw", f"{AWKWARD}.crw")
    said = darktable.lua(f"""
        local original = dt.database.import(photos .. [[{AWKWARD}.crw]])
        original.rating, original.blue, original.title = 4, true, "<b>sea</b>"
        dt.tags.attach(dt.tags.create("places|Åland"), original)
        local copy = require("lca").correct({{ original }})[1]
        say(copy.filename, copy.rating, copy.blue, copy.red, copy.title, original.group_leader == copy)
        for _, tag in ipairs(dt.tags.get_tags(copy)) do
          if tag.name:match("^places") then say(tag.name) end
        end
        local corrected = dt.tags.find("lca|corrected")
        say(#corrected, corrected[1] == copy)
        copy.rating = 1
        local again, summary = require("lca").correct({{ original, copy }})
        say(#again, again[1] == copy, copy.rating, #original.film, summary:match("[^\\n]*"))
    """)
    assert said == [
        [f"{AWKWARD}_lca.dng", "4", "true", "false", "<b>sea</b>", "true"],
        ["places|Åland"],
        ["1", "true"],
        ["1", "true", "1", "2", "1 up to date, 1 skipped"],
    ]
    assert not list(darktable.home.rglob("x"))
    assert not list(darktable.config.rglob("job-*"))


@pytest.mark.parametrize("has_been_set", [0, 1])
def test_the_copy_keeps_the_edits_and_is_not_corrected_twice(darktable, has_been_set):
    raw, copy = darktable.add(D5000, "a.dng"), darktable.photos / "a_lca.dng"
    edit(raw, ("cacorrect", 2, modules.RAW_CA_DEFAULTS), lens_step(has_been_set))
    edited = shutil.copyfile(darktable.photos / "a.dng.xmp", darktable.home / "edited.xmp")
    # darktable-cli writes no sidecars, so the one that is developed here is the script's.
    assert darktable.lua(CORRECT_ALL)[0][:2] == ["1", "1 corrected"]
    ours = developed(copy, darktable.home, darktable.photos / "a_lca.dng.xmp")
    plain, original = developed(copy, darktable.home), developed(raw, darktable.home, edited)
    assert residual_shift(ours) <= 1.1 * residual_shift(plain)
    corner, original_corner, plain_corner = (p[2200:2712, 200:712, 1] for p in (ours, original, plain))
    assert corner.mean() == pytest.approx(original_corner.mean(), rel=0.02)
    assert corner.mean() > 1.1 * plain_corner.mean()
    likeness = [np.corrcoef(corner.ravel(), other.ravel())[0, 1] for other in (original_corner, plain_corner)]
    assert likeness[0] > likeness[1]
    history = darktable.rows(
        "SELECT operation, enabled, module, op_params FROM history JOIN images ON imgid = id "
        "WHERE filename = 'a_lca.dng' ORDER BY num"
    )
    last = {operation: rest for operation, *rest in history}
    assert last["cacorrect"][0] == 0
    assert last["lens"][0] == 1
    assert struct.unpack_from("<i", last["lens"][2], modules.LENS_LAYOUTS[last["lens"][1]].flags)[0] & 1 == 0


def test_a_compact_keeps_its_distortion_correction(darktable):
    raw = darktable.add("photos/raw/canon_s40_7mm_box_b.crw", "a.crw")
    edit(raw, lens_step(0))
    assert darktable.lua(CORRECT_ALL)[0][:2] == ["1", "1 corrected"]
    copy, unset = darktable.photos / "a_lca.dng", darktable.photos / "a.crw.xmp"
    ours, darktable_s, plain = (
        developed(copy, darktable.home, history)[:400, :400, 1].ravel()
        for history in (darktable.photos / "a_lca.dng.xmp", unset, None)
    )
    assert np.corrcoef(ours, darktable_s)[0, 1] > 0.999 > np.corrcoef(ours, plain)[0, 1]


def test_switching_lens_correction_on_in_a_copy_brings_no_fringes_back(darktable):
    edit(darktable.add(D5000, "a.dng"))
    assert darktable.lua(CORRECT_ALL)[0][:2] == ["1", "1 corrected"]
    copy, history = darktable.photos / "a_lca.dng", darktable.photos / "a_lca.dng.xmp"
    plain, off = developed(copy, darktable.home, history), '"lens" darktable:enabled="0"'
    history.write_text(history.read_text().replace(off, off.replace("0", "1")))
    switched_on = developed(copy, darktable.home, history)
    assert switched_on[2200:2712, 200:712].mean() > 1.1 * plain[2200:2712, 200:712].mean()
    assert residual_shift(switched_on) <= 1.1 * residual_shift(plain)


def test_a_maker_s_raw_and_its_copy_are_framed_alike(darktable):
    raw = darktable.add("photos/raw/canon_g2_7mm_chart_a.crw", "a.crw")
    darktable.lua(CORRECT_ALL)
    original, copy = (
        developed(path, darktable.home)[..., 1] for path in (raw, darktable.photos / "a_lca.dng")
    )
    assert original.shape == copy.shape
    assert np.corrcoef(original.ravel(), copy.ravel())[0, 1] > 0.999


def test_a_copy_is_redone_on_request_and_a_clean_photo_gets_none(darktable):
    darktable.add("photos/purple/tree.jpg", "tree.jpg")
    write_picture(darktable.photos / "clean.jpg", PERFECT)
    said = darktable.lua("""
        local tree = dt.database.import(photos .. "tree.jpg")
        local clean = dt.database.import(photos .. "clean.jpg")
        local made, summary = require("lca").correct({ tree, clean })
        say(#made, (summary:gsub("\\n", "\\t")))
        require("lca.preferences").choose(50, false)
        for _, redoes in ipairs({ false, true }) do
          _, summary = require("lca.copies").correct({ redoes and made[1] or tree }, nil, redoes)
          say(summary:headline())
        end
    """)
    assert said[0][:2] == ["1", "1 corrected, 1 needed no correction"]
    assert re.match("tree.jpg: lca removed .*purple", said[0][2])
    assert said[1:] == [["1 out of date"], ["1 corrected"]]


def test_the_summary_says_what_failed_and_why(darktable):
    darktable.add("photos/jpeg/nikon_e990_8mm_snow.jpg", "snow.jpg")
    tifffile.imwrite(darktable.photos / "fog.tif", np.full((400, 600, 3), 90, np.uint8))
    gone = darktable.add("photos/jpeg/nikon_e990_8mm_snow.jpg", "gone.jpg")
    code = CORRECT_ALL.replace("local copies", f"os.remove([[{gone}]])\nlocal copies")
    count, headline, *lines = darktable.lua(code)[0]
    assert count == "1"
    assert sorted(headline.split(", ")) == [
        "1 corrected",
        "1 could not be measured",
        "1 failed",
    ]
    assert any(re.match(r"gone.jpg: This file cannot be read", line) for line in lines)
    assert any(re.match(r"fog.tif: There is too little", line) for line in lines)


@pytest.mark.parametrize("settings", [(), ("lua/lca/defringe=FALSE",), ("lua/lca/defringe_strength=0",)])
def test_purple_fringes_are_removed_unless_the_preference_is_off(darktable, settings):
    photo = darktable.add("photos/purple/tree.jpg", "tree.jpg")
    darktable.lua(CORRECT_ALL, *settings)
    copy = darktable.photos / "tree_lca.tif"
    is_defringed = copy.exists() and not np.array_equal(
        *(lcacore.load(p).pixels[..., 1] for p in (photo, copy))
    )
    assert is_defringed == (not settings)


def test_a_lost_engine_is_reported(darktable):
    darktable.add("photos/jpeg/nikon_e990_8mm_snow.jpg", "snow.jpg")
    (darktable.config / "lua/lca/engine.json").write_text(json.dumps({"python": "/moved/python"}))
    ((count, summary),) = darktable.lua(CORRECT_ALL)
    assert count == "0"
    assert "lca darktable check" in summary


def test_json_and_command_lines_keep_text_as_text(darktable):
    line = json.dumps({"a": [1.5, None, {"b": f"{AWKWARD}\\\udce9"}], "c": False})
    said = darktable.lua(f"""
        local json, shell = require "lca.json", require "lca.shell"
        local read = json.object([==[{line}]==])
        say(read.a[1], read.a[3].b == [[{AWKWARD}\\]] .. "\\xe9", read.c, json.object('{{"a": "cut'))
        say(shell.line({{ [[C:\\a & b\\%OS%.exe]], "run" }}, "windows"))
    """)
    assert said == [["1.5", "true", "false", "nil"], ['""C:\\a & b\\"^%"OS"^%".exe" "run""']]
