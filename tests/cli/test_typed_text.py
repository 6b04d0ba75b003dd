"""Text as people save and type it."""

from pathlib import Path

import pytest

import lcacore
from lcacore.metadata.tags import read_metadata
from lensfun_export.database import user_folder
from tests.formats.test_sidecar import packet
from tests.support.cli import lca, records
from tests.support.samples import SHOT, fill_library, record, write_picture
from tests.support.scenes import STRONG


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_picture(Path("a.jpg"))


def test_a_decimal_comma_is_a_point_unless_it_could_part_thousands():
    (line,) = records("correct", "a.jpg", "--red", "0,5", "--blue", "\N{MINUS SIGN}1,250")
    assert (line["red"]["peak_px"], line["blue"]["peak_px"]) == pytest.approx((0.5, 1.25), abs=0.01)
    assert records("measure", "a.jpg", "--centre", "50,5%,50%")[0]["centre"][0] == pytest.approx(454)
    assert "two numbers" in lca("measure", "a.jpg", "--focal-length", "1,200", code=2).stderr


@pytest.mark.parametrize("line", ['focal="54,5" vr="1.0003"', 'focal="54.5" vr="1,0003"'])
def test_a_lensfun_file_with_a_decimal_comma_is_named_and_left_out(line):
    fill_library([record(SHOT, STRONG)])
    user_folder().mkdir(parents=True)
    (user_folder() / "mine.xml").write_text(
        f"<lensdatabase><lens><maker>Acme</maker><model>{SHOT.lens}</model><mount>Nikon F AF</mount>\n"
        f'<cropfactor>1.5</cropfactor><calibration><tca model="poly3" {line}/></calibration>'
        "</lens></lensdatabase>"
    )
    done = lca("lensfun", "export", "-o", "out.xml")
    assert "mine.xml: line 2" in done.stderr
    assert "decimal point" in done.stderr
    assert "1,0003" not in Path("out.xml").read_text()


def test_a_sidecar_saved_as_windows_1252_keeps_its_signs():
    label = "Ann\N{RIGHT SINGLE QUOTATION MARK}s \N{EN DASH} 5 €"
    Path("a.xmp").write_bytes(packet(f'xmp:Label="{label}"').decode().encode("cp1252"))
    lcacore.save(lcacore.load("a.jpg"), "b.jpg")
    assert read_metadata(Path("b.jpg")).text("Xmp.xmp.Label") == label


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"red": {"coefficients": [1, 0, 0, 0],}}', "a comma stands before"),
        ("{'red': 1}", "column 2 is not valid JSON: only straight double quotes"),
        ('{"red": {"coefficients": [1, 0', "ends too early"),
        ('{"red": {"coefficients": [1,0004, 0, 0, 0]}}', "decimal comma"),
    ],
)
def test_a_broken_coefficient_file_gets_a_column_and_a_cause(text, words):
    Path("lens.json").write_text(text)
    said = lca("correct", "a.jpg", "--coefficients", "lens.json", code=1).stderr
    assert all(part in said for part in ("lens.json", "line 1, column", words))
