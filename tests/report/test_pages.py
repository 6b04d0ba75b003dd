import json
import os
from dataclasses import replace

import numpy as np
import pytest

import lcacore
from lcacore.simulate import Lens
from tests.support import needs
from tests.support.cli import lca, records
from tests.support.samples import (
    SHOT,
    fill_library,
    record,
    write_blank_raw,
    write_picture,
    write_raw,
    zoom_lens,
)
from tests.support.scenes import PERFECT, STRONG

MARKUP = '<img src=x onerror=alert(1)>"&{{7}}$x^$'


@pytest.fixture(scope="module")
def browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = needs.program("chromium")
    for flag in (
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(needs.program("chromedriver"))) as driver:
        yield driver


def visit(browser, page, width):
    """Open a page, and check what every page must do."""
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride",
        {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False},
    )
    browser.get_log("performance")
    browser.get(page.as_uri())
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requested = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in requested if not url.startswith("data:")] == [page.as_uri()]
    assert browser.get_log("browser") == []
    assert browser.execute_script("return [...document.images].every(image => image.naturalWidth > 0)")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    return browser.find_element("tag name", "body").text


@pytest.mark.parametrize("width", [1200, 375])
def test_the_report_in_a_browser(tmp_path, browser, width):
    from selenium.webdriver import ActionChains

    shot = replace(SHOT, maker="Canon", camera="Canon EOS 6D", lens="Canon EF 24-105mm f/4L IS USM")
    lca("report", write_raw(tmp_path / f"{MARKUP}.dng", shot=shot), "-o", tmp_path / "page.html")
    text = visit(browser, tmp_path / "page.html", width)
    assert all(part in text for part in (MARKUP, "lca removes 9", "Lensfun's own profile", "Error surface"))
    assert text.splitlines()[1].startswith("lca removes strong colour fringes up to 1.5")
    assert browser.find_element("css selector", ".compare").location["y"] < 400
    slider, after = (
        browser.find_element("css selector", f".compare {part}") for part in ("input", "img + img")
    )
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", slider)
    assert "50%" in after.value_of_css_property("clip-path")
    ActionChains(browser).drag_and_drop_by_offset(slider, slider.size["width"] // 4, 0).perform()
    assert 70 < float(slider.get_property("value")) < 80
    assert f"{slider.get_property('value')}%" in after.value_of_css_property("clip-path")


@pytest.mark.parametrize("command", ["report", "correct"])
def test_a_batch_in_a_browser(tmp_path, browser, command):
    (folder := tmp_path / "in").mkdir()
    write_picture(folder / "a slight.png", Lens((1.001, 0, 0, 0), (1, 0, 0, 0)))
    write_raw(folder / f"b {MARKUP}.dng")
    write_picture(folder / "clean.png", PERFECT)
    write_blank_raw(folder / "fog.dng")
    (folder / "broken.jpg").write_bytes(b"not a picture")
    lca(command, folder, "-o" if command == "report" else "--report", tmp_path / "page.html", code=1)
    assert len(os.listdir(folder)) == (5 if command == "report" else 8)

    def names():
        script = "return [...document.querySelectorAll('.photo')].filter(row => row.checkVisibility())"
        return [row.get_property("textContent").split()[0] for row in browser.execute_script(script)]

    assert MARKUP in visit(browser, tmp_path / "page.html", 375)
    assert names() == ["b", "a", "broken.jpg", "fog.dng", "clean.png"]
    assert len(browser.find_elements("css selector", ".photo figure img")) == 2
    assert len(browser.find_elements("css selector", ".photo img.thumbnail")) == 4
    for kind, name in (("failed", "broken.jpg"), ("skipped", "fog.dng")):
        browser.find_element("id", kind).click()
        assert names() == [name]


def test_the_lens_page(tmp_path, browser):
    shots = [replace(SHOT, lens=MARKUP, focal_length=f) for f in (18, 20, 24, 24, 28)]
    fill_library(
        [
            record(shot, STRONG if index == 2 else zoom_lens(shot.focal_length))
            for index, shot in enumerate(shots)
        ]
    )
    lca("lenses", "show", "onerror", "-o", tmp_path / "page.html")
    text = visit(browser, tmp_path / "page.html", 375)
    assert all(part in text for part in (MARKUP, "needs a photo at 39, 55 mm", "not used"))


def test_reports_on_pictures_with_nothing_to_show(tmp_path):
    assert "too little sharp detail" in lca("report", write_blank_raw(tmp_path / "blank.dng")).stdout
    assert "needs no correction" in lca("report", write_picture(tmp_path / "clean.png", PERFECT)).stdout
    assert (tmp_path / "clean_lca.html").exists()


def test_compare_judges_both_ways(tmp_path):
    fringed, clean = write_picture(tmp_path / "a.png"), write_picture(tmp_path / "b.tif", PERFECT, np.uint16)
    (numbers,) = records("compare", fringed, clean)
    assert numbers["share_left"] < 0.05
    assert min(numbers["difference_reduction"].values()) > 0.05
    assert numbers["curve_area_px"]["red"] == pytest.approx(541 * (0.002 / 2 + 0.0008 / 4), abs=0.02)
    assert numbers["spectrum"]["change_db"][20] > 0
    assert "has fringes that the first did not" in lca("compare", clean, fringed).stdout
    assert (tmp_path / "a_compare.html").exists()


def test_compare_refuses_other_sizes_and_never_overwrites_a_picture(tmp_path):
    first = write_picture(tmp_path / "a.png")
    lcacore.save(lcacore.Photo(lcacore.load(first).pixels[:-2]), tmp_path / "b.png")
    assert "same size" in lca("compare", first, tmp_path / "b.png", code=1).stderr
    assert "original" in lca("report", first, "-o", first, code=1).stderr
    assert "not made by lca" in lca("report", first, "-o", tmp_path / "b.png", code=1).stderr


def test_the_demo(tmp_path):
    (result,) = records("demo", tmp_path)
    assert result["error_px"] < 0.015
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".dng", ".dng", ".html", ".png"]
