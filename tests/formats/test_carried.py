"""What a JPEG, PNG or TIFF holds beside its pixels survives, or is named as lost."""

import io
import struct
import subprocess

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from lcacore import Aberration, Library, ReadError, UnmeasurableError, correct, load, save
from lcacore.formats.writing import left_behind
from lcacore.image.tone import tones_of
from lcacore.metadata.tags import read_metadata
from tests.support import needs
from tests.support.cli import lca
from tests.support.scenes import encoded, shapes

PICTURE = Image.fromarray(encoded(shapes(), np.uint8))
SLIGHT = Aberration.from_coefficients(*PICTURE.size, (1.002, 0, 0, 0), (1, 0, 0, 0))
PERFECT = Aberration.from_coefficients(*PICTURE.size, (1, 0, 0, 0), (1, 0, 0, 0))
ICC = bytes(imagecodecs.cms_profile("adobergb"))
SUFFIXES = (".jpg", ".png", ".tif")


def xmp(properties):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" '
        f'xmlns:GCamera="http://ns.google.com/photos/1.0/camera/" {properties}/></rdf:RDF></x:xmpmeta>'
    ).encode()


def jpeg(**options):
    PICTURE.save(stream := io.BytesIO(), "JPEG", **options)
    return stream.getvalue()


def rewritten(source, suffix, aberration=SLIGHT):
    save(correct(load(source), aberration), output := source.with_name(f"out{suffix}"), overwrite=True)
    return output


@pytest.mark.parametrize("aberration", [SLIGHT, PERFECT], ids=["moved", "unchanged"])
@pytest.mark.parametrize("kind", [".jpg", ".png"])
def test_damaged_exif_costs_only_the_exif(tmp_path, kind, aberration):
    texts = PngImagePlugin.PngInfo()
    texts.add_itxt("XML:com.adobe.xmp", rated := xmp('xmp:Rating="4"'))
    source = tmp_path / f"a{kind}"
    PICTURE.save(source, exif=b"Exif\0\0" + b"\x07" * 40, icc_profile=ICC, xmp=rated, pnginfo=texts)
    for suffix in SUFFIXES:
        with Image.open(output := rewritten(source, suffix, aberration)) as written:
            assert written.info["icc_profile"] == ICC
        assert load(output).source.metadata.text("Xmp.xmp.Rating") == "4"
        # In its own format even that is kept, as it was.
        assert left_behind(load(source), output) == ["some damaged metadata"] * (suffix != kind)


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 2}], ids=str)
@pytest.mark.parametrize("damage", ["cut", "zeroed to the end", "a zeroed sector"])
def test_a_damaged_scan_is_refused_though_the_file_ends_properly(tmp_path, options, damage):
    content = jpeg(quality=95, **options)
    middle = len(content) * 4 // 5
    rest = {
        "cut": b"",
        "zeroed to the end": bytes(len(content) - middle),
        "a zeroed sector": bytes(4096) + content[middle + 4096 : -2],
    }[damage]
    (tmp_path / "a.jpg").write_bytes(content[:middle] + rest + b"\xff\xd9")
    with pytest.raises(ReadError, match=r"damaged \(part of the picture is missing"):
        load(tmp_path / "a.jpg")


@pytest.mark.parametrize(
    ("filler", "is_doubted"), [(bytes(3000), False), (bytes(20), False), (b"abc" * 800, True)]
)
def test_bytes_after_a_whole_scan_do_no_harm(tmp_path, filler, is_doubted):
    content = jpeg().replace(b"\xff\xdb", b"\0\0\xff\xdb", 1)
    (tmp_path / "a.jpg").write_bytes(content[:-2] + filler + b"\xff\xd9")
    photo = load(tmp_path / "a.jpg")
    assert np.array_equal(photo.pixels, imagecodecs.jpeg8_decode(jpeg()))
    assert photo.source.may_be_damaged == is_doubted


def test_a_camera_s_quirks_hide_no_damage(tmp_path):
    content = bytearray(jpeg())
    content[11], content[content.index(b"\xff\xda") + 12] = 2, 0
    (tmp_path / "whole.jpg").write_bytes(content)
    (tmp_path / "unclosed.jpg").write_bytes(content[:-2])
    (tmp_path / "cut.jpg").write_bytes(content[:-9000] + b"\xff\xd9")
    for name in ("whole.jpg", "unclosed.jpg"):
        assert np.array_equal(load(tmp_path / name).pixels, imagecodecs.jpeg8_decode(jpeg()))
    with pytest.raises(ReadError, match="missing"):
        load(tmp_path / "cut.jpg")


def test_a_blank_sky_is_no_lost_sector(tmp_path):
    pixels = np.tile(PICTURE, (2, 2, 1))
    pixels[:600] = 255
    Image.fromarray(pixels).save(path := tmp_path / "a.jpg", optimize=True)
    assert bytes(512) in path.read_bytes()
    path.write_bytes(path.read_bytes()[:-2] + bytes(32) + b"\xff\xd9")
    assert not load(path).source.may_be_damaged


def test_a_jpeg_that_may_be_damaged_is_not_learned(tmp_path):
    progressive = jpeg(progressive=True)
    (tmp_path / "a.jpg").write_bytes(progressive[: progressive.rindex(b"\xff\xda")] + b"\xff\xd9")
    (tmp_path / "b.jpg").write_bytes(
        jpeg(restart_marker_rows=1).replace(b"\xff\xd3", b"stray" * 4 + b"\xff\xd3", 1)
    )
    with Library(tmp_path / "library") as library:
        for name in ("a.jpg", "b.jpg"):
            with pytest.raises(UnmeasurableError, match="may be damaged"):
                library.learn(load(tmp_path / name))


@pytest.mark.parametrize(
    ("city", "read"), [(b"Z\xfcrich", "Zürich"), (b"A & B", "A & B"), (b"<", None)], ids=["Latin-1", "&", "<"]
)
def test_xmp_that_is_not_quite_xml(tmp_path, city, read):
    (tmp_path / "a.jpg").write_bytes(jpeg(xmp=xmp('xmp:Label="CITY"').replace(b"CITY", city)))
    output = rewritten(tmp_path / "a.jpg", ".tif")
    assert read_metadata(output).text("Xmp.xmp.Label") == read
    assert left_behind(load(tmp_path / "a.jpg"), output) == ["some damaged metadata"] * (read is None)


def test_xmp_too_large_for_a_jpeg_loses_only_its_bulk(tmp_path):
    packet = xmp(f'xmp:Rating="4" xmp:Nickname="{"history " * 9000}"')
    tifffile.imwrite(
        source := tmp_path / "a.tif", np.asarray(PICTURE), extratags=[(700, "B", len(packet), packet)]
    )
    assert left_behind(load(source), rewritten(source, ".png")) == []
    assert "cannot hold" in left_behind(load(source), output := rewritten(source, ".jpg"))[0]
    assert read_metadata(output).text("Xmp.xmp.Rating") == "4"


def test_a_bigtiff_keeps_its_credits_and_names_what_it_loses(tmp_path):
    path = b"8BIM\x07\xd0" + bytes(6)
    tags = [
        (315, "s", 0, "Zoe"),
        (37724, 7, 40, bytes(40)),
        (34377, "B", len(path), path),
        (33550, "d", 3, (1, 1, 0)),
    ]
    source = tmp_path / "a.tif"
    tifffile.imwrite(source, np.asarray(PICTURE), bigtiff=True, resolution=(2400, 2400), extratags=tags)
    with Image.open(output := rewritten(source, ".tif")) as written:
        assert (written.getexif()[315], written.info["dpi"]) == ("Zoe", (2400, 2400))
    assert left_behind(load(source), output) == ["its layers", "its Photoshop paths", "its map coordinates"]


def test_a_linear_png_stays_linear(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 100000))
    PICTURE.save(tmp_path / "a.png", pnginfo=chunks)
    photo = load(rewritten(tmp_path / "a.png", ".tif"))
    assert tones_of(photo)[1].to_light(np.uint8([51])) == pytest.approx(0.2)


@pytest.mark.parametrize("kind", [0, 3, 99])
def test_a_resolution_tag_of_a_damaged_type_is_ignored(tmp_path, kind):
    exif = Image.Exif()
    exif.update({274: 1, 282: 72.0, 283: 72.0})
    content = jpeg(exif=exif)
    for tag, was in ((274, 3), (282, 5)):
        assert struct.pack(">HH", tag, was) in content
        content = content.replace(struct.pack(">HH", tag, was), struct.pack(">HH", tag, kind), 1)
    (tmp_path / "a.jpg").write_bytes(content)
    lca("correct", tmp_path / "a.jpg", "-o", tmp_path / "b.jpg")
    assert load(tmp_path / "b.jpg").pixel_aspect == 1


def test_a_default_density_yields_to_a_stated_one(tmp_path):
    for in_jfif, in_exif in ((72, 240.0), (240, 72.0)):
        exif = Image.Exif()
        exif.update({282: in_exif, 283: in_exif})
        (tmp_path / "a.jpg").write_bytes(jpeg(dpi=(in_jfif, in_jfif), exif=exif))
        with Image.open(rewritten(tmp_path / "a.jpg", ".tif")) as written:
            assert written.info["dpi"] == (240, 240)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kind", SUFFIXES)
def test_the_print_size_survives(tmp_path, kind, suffix):
    PICTURE.save(tmp_path / f"a{kind}", dpi=(600, 600))
    with Image.open(rewritten(tmp_path / f"a{kind}", suffix)) as written:
        assert tuple(map(float, written.info["dpi"])) == pytest.approx((600, 600), abs=0.02)


@pytest.mark.parametrize("aberration", [SLIGHT, PERFECT], ids=["moved", "unchanged"])
def test_a_jpeg_s_comment_survives(tmp_path, aberration):
    comment = 'lang="fr" Mémé & <Pépé>'
    PICTURE.save(tmp_path / "a.jpg", comment=comment.encode())
    with Image.open(rewritten(tmp_path / "a.jpg", ".jpg", aberration)) as written:
        assert written.info["comment"] == comment.encode()
    in_tiff = read_metadata(rewritten(tmp_path / "a.jpg", ".tif", aberration))
    assert in_tiff.datum("Xmp.exif.UserComment").toString(0) == comment


def test_a_png_s_texts_survive(tmp_path):
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Author", "Zoë")
    texts.add_text("Description", "Harbour at dusk", zip=True)
    texts.add_itxt("Title", "港", "ja", "題", zip=True)
    texts.add_text("Roll", "17")
    PICTURE.save(tmp_path / "a.png", pnginfo=texts)
    expected = {"Author": "Zoë", "Description": "Harbour at dusk", "Title": "港", "Roll": "17"}
    with Image.open(rewritten(tmp_path / "a.png", ".png")) as written:
        assert written.text.items() >= expected.items()
    in_tiff = read_metadata(rewritten(tmp_path / "a.png", ".tif"))
    found = [in_tiff.datum(f"Xmp.dc.{name}").toString(0) for name in ("creator", "description", "title")]
    assert found == list(expected.values())[:3]


@pytest.mark.parametrize("aberration", [SLIGHT, PERFECT], ids=["moved", "unchanged"])
def test_a_motion_photo_keeps_its_video_and_in_a_tiff_its_marks_go(tmp_path, aberration):
    marks = xmp('xmp:Rating="4" GCamera:MotionPhoto="1" GCamera:MicroVideoOffset="32"')
    (tmp_path / "a.jpg").write_bytes(jpeg(xmp=marks) + b"\0\0\0\x18ftypmp42" + bytes(20))
    for suffix in (".jpg", ".tif"):
        content = rewritten(tmp_path / "a.jpg", suffix, aberration).read_bytes()
        assert b"Rating" in content
        assert {word in content for word in (b"MotionPhoto", b"MicroVideo", b"ftyp")} == {suffix == ".jpg"}


def test_the_user_is_told_of_what_is_left_behind(tmp_path):
    (tmp_path / "motion.jpg").write_bytes(jpeg() + b"\0\0\0\x18ftypmp42")
    PICTURE.save(tmp_path / "stereo.jpg", "MPO", save_all=True, append_images=[PICTURE])
    PICTURE.save(tmp_path / "moving.png", save_all=True, append_images=[PICTURE.rotate(180)])
    notes = [line for line in lca("correct", tmp_path).stdout.splitlines() if "not carried over:" in line]
    assert [
        word in note for word, note in zip(("video", "other frames", "further pictures"), notes, strict=True)
    ] == [True] * 3


def test_a_camera_s_own_previews_are_no_loss():
    photo = load(needs.shared("photos/jpeg/sony_a55_18-250_20mm_chart_a.jpg"))
    assert b"MPF\0" in photo.path.read_bytes()
    assert left_behind(photo, photo.path) == []


def test_a_scanner_s_infrared_channel_is_not_transparency(tmp_path):
    pixels = np.dstack([PICTURE, np.full(PICTURE.size[::-1], 40, np.uint8)])
    tifffile.imwrite(source := tmp_path / "a.tif", pixels, photometric="rgb", extrasamples=["unspecified"])
    with tifffile.TiffFile(rewritten(source, ".tif")) as tiff:
        assert (tiff.pages.first.extrasamples, tiff.asarray()[..., 3].max()) == ((0,), 40)
    for suffix in (".png", ".jpg"):
        assert imagecodecs.imread(output := rewritten(source, suffix)).shape[2] == 3
        assert "fourth channel" in left_behind(load(source), output)[0]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_old_olympus_maker_notes_read_the_same_in_exiftool(tmp_path, suffix):
    sample = needs.shared("photos/meta/olympus_e1_14-54.jpg")
    with Image.open(sample) as small:
        (tmp_path / "a.jpg").write_bytes(jpeg(exif=small.info["exif"]))
    before, after = (
        subprocess.run(
            [needs.program("exiftool"), "-s", "-Olympus:all", "--Preview*", path],
            capture_output=True,
            check=True,
        ).stdout.splitlines()
        for path in (tmp_path / "a.jpg", rewritten(tmp_path / "a.jpg", suffix))
    )
    assert len(before) > 80
    assert sorted(after) == sorted(before)
