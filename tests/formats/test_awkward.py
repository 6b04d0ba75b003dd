"""Rarer things that a file may hold. Each format's own library judges the copy."""

import io
import struct
import sys
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import lcacore
from lcacore.formats.boxes import Box
from lcacore.formats.heif import writing
from lcacore.formats.heif.items import Item, Property, Reference, read_heif, write_heif
from lcacore.formats.writing import left_behind
from lcacore.simulate import Lens
from tests.cli.test_safety import limited
from tests.support.attached import PIXELS, box, by_pillow, segment
from tests.support.cli import lca, records
from tests.support.scenes import PERFECT, SMALL, encoded, shapes

LENS = Lens((1.005, 0, 0, 0), (0.996, 0, 0, 0))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copy_of(name, content, suffix=None):
    Path(name).write_bytes(content)
    photo, copy = lcacore.load(name), Path("copy" + (suffix or Path(name).suffix))
    lens = lcacore.Aberration.from_coefficients(photo.width, photo.height, LENS.red, LENS.blue)
    lcacore.save(lcacore.correct(photo, lens), copy, overwrite=True)
    return copy


def heic(pixels, **options):
    mode = "RGBA"[: pixels.shape[2]]
    pillow_heif.encode(mode, pixels.shape[1::-1], pixels.tobytes(), stream := io.BytesIO(), **options)
    return stream.getvalue()


@pytest.mark.parametrize("orientation", [3, 5, 6])
def test_a_turned_heic_s_mask_is_turned_with_it(orientation):
    mask = np.zeros(PIXELS.shape[:2], np.uint8)
    mask[:48, :64] = 255
    lcacore.save(lcacore.Photo(np.dstack([PIXELS, mask]), orientation=orientation), "a.heic")
    copy = copy_of("a.heic", Path("a.heic").read_bytes())
    before, after = (np.array(pillow_heif.open_heif(path))[..., 3] for path in ("a.heic", copy))
    assert np.mean((before > 127) != (after > 127)) < 0.001


def misfit(gains, truth):
    """Of the colours alone."""
    return np.sqrt(np.mean(np.diff(gains[..., :3].astype(float) - truth[..., :3]) ** 2))


def test_a_jpeg_s_coloured_gain_map_loses_its_shift():
    gains, truth = (encoded(shapes(SMALL, lens), np.uint8)[::2, ::2].copy() for lens in (LENS, PERFECT))
    options = {"quality": 95, "subsampling": 0, "comment": "http://ns.adobe.com/hdr-gain-map/1.0/"}
    second = Image.fromarray(gains)
    second.encoderinfo = options
    original = by_pillow("MPO", encoded(shapes(SMALL, LENS), np.uint8), save_all=True, append_images=[second])
    with Image.open(copy_of("a.jpg", original)) as copy:
        copy.seek(1)
        assert misfit(np.array(copy), truth) < 0.5 * misfit(gains, truth)


def test_libultrahdr_shows_less_fringe_for_it():
    def ultra_hdr(lens):
        light = np.dstack([8 * shapes(SMALL, lens), np.ones(SMALL[::-1])]).astype(np.float16)
        return bytes(imagecodecs.ultrahdr_encode(light, 95, scale=1))

    original, truth = ultra_hdr(LENS), ultra_hdr(PERFECT)
    copy = copy_of("a.jpg", original).read_bytes()
    gain_map = original[original.rindex(b"\xff\xd8\xff") :]
    with_old_map = copy[: -len(gain_map)] + gain_map
    half_done, done, wanted = (
        np.sqrt(imagecodecs.ultrahdr_decode(each).clip(0)) for each in (with_old_map, copy, truth)
    )
    assert misfit(done, wanted) < misfit(half_done, wanted)


def with_gain_map(encode, gains, crop=()):
    """A tone-mapped picture, as in ISO/IEC 23008-12, of two that the format's library coded."""
    heif, second = (read_heif(encode(pixels)) for pixels in (encoded(shapes(SMALL, LENS), np.uint8), gains))
    main, gain_map = heif.items[heif.primary], replace(second.items[second.primary], flags=1)
    fractions = struct.pack(">14I", 0, 1, 2, 1, 0, 1, 2, 1, 1, 1, 0, 1, 0, 1)
    sized = [each for each in main.properties if each.box.name in (b"ispe", b"colr", b"pixi")]
    heif.items |= {50: Item(b"tmap", bytes(5) + b"\x40" + fractions, properties=sized), 51: gain_map}
    for item in (main, gain_map) if crop else ():
        item.properties.append(Property(Box(b"clap", struct.pack(">8i", *crop)), True))
    heif.references.append(Reference(b"dimg", 50, (heif.primary, 51)))
    heif.meta.append(Box(b"grpl", box(b"altr", struct.pack(">5I", 0, 60, 2, 50, heif.primary))))
    heif.boxes[0] = Box(b"ftyp", heif.boxes[0].body + b"tmap")
    return write_heif(heif)


def avif(pixels):
    return by_pillow("AVIF", pixels, quality=90, subsampling="4:4:4", speed=9)


CODINGS = {
    ".avif": (avif, imagecodecs.avif_decode),
    ".heic": (
        lambda pixels: heic(pixels, quality=80, chroma=444, enc_params={"preset": "ultrafast"}),
        lambda content: np.array(pillow_heif.open_heif(content)),
    ),
}


@pytest.mark.parametrize("suffix", CODINGS)
def test_a_heif_s_coloured_gain_map_loses_its_shift(suffix):
    encode, decode = CODINGS[suffix]
    gains, truth = (encoded(shapes(SMALL, lens), np.uint8)[::2, ::2].copy() for lens in (LENS, PERFECT))
    copy = read_heif(copy_of(f"a{suffix}", with_gain_map(encode, gains)).read_bytes())
    assert Reference(b"dimg", 50, (copy.primary, 51)) in copy.references
    alone = read_heif(encode(gains))
    alone.items[alone.primary] = replace(copy.items[51], flags=0)
    assert misfit(decode(write_heif(alone)), truth) < 0.5 * misfit(gains, truth)


def test_a_cropped_avif_with_a_gain_map_can_be_read_again(monkeypatch):
    grey = encoded(shapes(SMALL, PERFECT), np.uint8)[..., [1, 1, 1]].copy()
    original = with_gain_map(avif, grey, (SMALL[0] - 40, 1, SMALL[1] - 20, 1, 4, 1, -2, 1))
    copy = lcacore.load(copy_of("a.avif", original))
    assert np.abs(copy.pixels[..., 1].astype(int) - lcacore.load("a.avif").pixels[..., 1]).mean() < 2

    recode = writing._recode
    monkeypatch.setattr(
        writing, "_recode", lambda coder, *rest: recode(coder._replace(keeps_crop=False), *rest)
    )
    Path("copy.avif").unlink()
    with pytest.raises(lcacore.WriteError, match="read back"):
        copy_of("a.avif", original)
    assert [path.name for path in Path().iterdir()] == ["a.avif"]


def test_jpeg_xl_parts_are_joined_by_their_numbers():
    codestream = bytes(imagecodecs.jpegxl_encode(PIXELS, lossless=True, usecontainer=False))
    parts = {0: codestream[:500], 2**31 + 2: codestream[900:], 1: codestream[500:900]}
    start = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\1jxl ")
    Path("a.jxl").write_bytes(
        start + b"".join(box(b"jxlp", n.to_bytes(4) + part) for n, part in parts.items())
    )
    lcacore.save(photo := lcacore.load("a.jxl"), "b.jxl")
    assert np.array_equal(photo.pixels, PIXELS)
    assert np.array_equal(imagecodecs.jpegxl_decode(Path("b.jxl").read_bytes()), PIXELS)


@pytest.mark.parametrize("primary", [0, 1])
@pytest.mark.parametrize("kind", ["same", "tiff"])
def test_a_heic_s_other_pictures_are_kept_or_named(kind, primary):
    pictures = pillow_heif.from_bytes("RGB", PIXELS.shape[1::-1], PIXELS.tobytes())
    for _ in range(2):
        pictures.add_frombytes("RGB", PIXELS.shape[1::-1], (255 - PIXELS).tobytes())
    pictures.save("a.heic", primary_index=primary)
    (record,) = records("correct", "a.heic", "--red", 1, "--format", kind)
    assert "of its 3 pictures" in record["message"]
    if kind == "same":
        assert (len(pillow_heif.open_heif(record["output"])), record["not_carried_over"]) == (3, [])
    else:
        assert record["not_carried_over"] == ["its 2 other pictures"]


def test_a_tiff_with_old_style_jpeg_is_read():
    jpeg, (height, width) = by_pillow("JPEG", quality=95), PIXELS.shape[:2]
    scan = jpeg.index(b"\xff\xda") + 14
    tags = {256: width, 257: height, 258: 8, 259: 6, 262: 6, 273: 8 + scan, 277: 3, 278: height}
    tags |= {279: len(jpeg) - scan, 512: 1, 513: 8, 514: len(jpeg)}
    table = b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in tags.items())
    head = b"II*\0" + struct.pack("<I", 8 + len(jpeg))
    copy = copy_of("a.tif", head + jpeg + struct.pack("<H", len(tags)) + table + bytes(4))
    assert np.abs(lcacore.load("a.tif").pixels.astype(int) - Image.open(io.BytesIO(jpeg))).mean() < 2
    assert np.array_equal(tifffile.imread(copy)[..., 1], lcacore.load("a.tif").pixels[..., 1])


def _with_iptc(*datasets):
    record = b"".join(b"\x1c\2" + bytes([number]) + len(text).to_bytes(2) + text for number, text in datasets)
    resource = b"Photoshop 3.0\x008BIM\4\4\0\0" + len(record).to_bytes(4) + record + bytes(len(record) % 2)
    return b"\xff\xd8" + segment(0xED, resource) + by_pillow("JPEG")[2:]


def _with_title():
    (texts := PngImagePlugin.PngInfo()).add_text("Title", "A lake")
    return by_pillow("PNG", pnginfo=texts)


@pytest.mark.parametrize(
    ("name", "content", "suffix", "is_lost"),
    [
        ("comment.jpg", by_pillow("JPEG", comment="A lake"), ".jpg", False),
        ("title.png", _with_title(), ".png", False),
        ("blank.jpg", _with_iptc((0, b"\0\2"), (120, b"  ")), ".webp", False),
        ("caption.jpg", _with_iptc((0, b"\0\2"), (120, b"A lake")), ".webp", True),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_metadata_is_called_lost_only_if_it_is(name, content, suffix, is_lost):
    copy = copy_of(name, content, suffix)
    assert bool(left_behind(lcacore.load(name), copy)) == is_lost


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits")
@pytest.mark.parametrize("is_progressive", [False, True])
def test_a_small_jpeg_that_claims_to_be_huge_is_refused_before_it_is_decoded(is_progressive):
    content = by_pillow("JPEG", progressive=is_progressive)
    size = content.index(b"\xff\xc2" if is_progressive else b"\xff\xc0") + 5
    Path("a.jpg").write_bytes(content[:size] + struct.pack(">HH", 30000, 30000) + content[size + 4 :])
    assert "too short" in lca("measure", "a.jpg", code=1, preexec_fn=limited("RLIMIT_DATA", 2**30)).stderr
