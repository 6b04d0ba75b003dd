"""A copy in its original's format holds all that the original held. Other programs are the judges."""

import io
import os
import struct
import subprocess
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms
from scipy import ndimage

from lcacore import Aberration, ReadError, UnsupportedError, correct, load, save
from lcacore.formats.writing import left_behind
from lcacore.image.colour_profiles import cicp_of
from tests.support import exiftool, needs
from tests.support.attached import (
    MAKERS,
    PIXELS,
    SECRET,
    VIDEO,
    XMP,
    box,
    by_pillow,
    chunk,
    segment,
    with_attachments,
)
from tests.support.cli import lca, records
from tests.support.samples import profile


def moved(photo):
    return correct(
        photo, Aberration.from_coefficients(photo.width, photo.height, (1.003, 0, 0, 0), (1, 0, 0, 0))
    )


def copy_of(source, folder, suffix=None):
    """Its pixels are turned over, so that it is plain whether they were replaced."""
    photo = load(source)
    record = Aberration.from_coefficients(photo.width, photo.height, (1.003, 0, 0, 0), (1, 0, 0, 0))
    changed = replace(photo, pixels=photo.pixels[::-1].copy(), correction=record)
    save(changed, copy := folder / f"copy{suffix or source.suffix}", overwrite=True)
    return copy


def written(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def ordinary(name):
    return needs.shared(f"photos/ordinary/{name}")


def in_srgb(photo):
    srgb = imagecodecs.cms_profile("srgb")
    light = photo.pixels[..., :3].astype(np.float32) / np.iinfo(photo.pixels.dtype).max
    return 255 * imagecodecs.cms_transform(light, photo.icc_profile or srgb, srgb, colorspace="rgb").clip(
        0, 1
    )


@pytest.mark.parametrize("suffix", MAKERS)
def test_what_lca_does_not_know_is_kept_and_in_another_format_named(tmp_path, suffix):
    source = written(tmp_path, f"a{suffix}", with_attachments(suffix))
    photo, copy = load(source), load(copy_of(source, tmp_path))
    content = copy.path.read_bytes()
    assert (SECRET in content, content.endswith(VIDEO), left_behind(photo, copy.path)) == (True, True, [])
    assert (copy.shot.camera, copy.already_corrected) == ("Model 1", True)
    assert copy.source.metadata.text("Xmp.xmp.Rating") == "4"
    assert np.abs(copy.pixels.astype(int) - photo.pixels[::-1]).mean() < 5
    assert left_behind(photo, copy_of(source, tmp_path, ".png" if suffix == ".tif" else ".tif"))


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".heic"])
def test_a_second_picture_can_still_be_found(tmp_path, suffix):
    def second(path):
        if suffix == ".heic":
            return np.asarray(next(each for each in pillow_heif.open_heif(path) if not each.info["primary"]))
        with Image.open(path) as pictures:
            pictures.seek(1)
            return np.asarray(pictures)

    source = written(tmp_path, f"a{suffix}", with_attachments(suffix))
    assert np.array_equal(second(copy_of(source, tmp_path)), second(source))


@pytest.mark.parametrize("suffix", MAKERS)
def test_pixels_that_are_unchanged_are_not_encoded_again_but_those_changed_in_place_are(tmp_path, suffix):
    photo = load(written(tmp_path, f"a{suffix}", with_attachments(suffix)))
    save(photo, tmp_path / f"b{suffix}")
    assert np.array_equal(load(tmp_path / f"b{suffix}").pixels, photo.pixels)
    photo.pixels[:64] = 0
    save(photo, tmp_path / f"c{suffix}")
    assert load(tmp_path / f"c{suffix}").pixels[:48].max() < 20


@pytest.mark.parametrize("suffix", MAKERS)
def test_a_picture_that_a_program_has_cropped_gets_a_file_of_its_own(tmp_path, suffix):
    photo = load(written(tmp_path, f"a{suffix}", with_attachments(suffix)))
    save(replace(photo, pixels=photo.pixels[:100, :120], orientation=6), tmp_path / f"b{suffix}")
    copy = load(tmp_path / f"b{suffix}")
    assert (copy.width, copy.height, copy.orientation, copy.shot.camera) == (120, 100, 6, "Model 1")


@pytest.mark.parametrize("suffix", MAKERS)
def test_a_sidecar_s_rating_overrules_the_file_s(tmp_path, suffix):
    source = written(tmp_path, f"a{suffix}", with_attachments(suffix))
    written(tmp_path, f"a{suffix}.xmp", XMP.replace(b'"4"', b'"2"'))
    needs.program("exiftool")
    (tags,) = exiftool.tags_of(copy_of(source, tmp_path))
    assert tags["XMP-xmp:Rating"] == 2


def test_an_ultra_hdr_photo_stays_as_bright_in_the_reference_decoder(tmp_path):
    save(moved(load(source := ordinary("pixel_ultra_hdr.jpg"))), copy := tmp_path / "a.jpg")
    before, after = (
        imagecodecs.ultrahdr_decode(path.read_bytes())[::5, ::5, 1].astype(float) for path in (source, copy)
    )
    assert before.max() > 1.5
    assert np.abs(after - before).mean() < 0.02 * before.mean()


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".png", ".webp"])
@pytest.mark.parametrize("name", ["canon_a85_shifted_maker_note.jpg", "epson_maker_note.jpg"])
def test_a_maker_s_note_reads_the_same(tmp_path, name, suffix):
    needs.program("exiftool")
    with Image.open(ordinary(name)) as original:
        source = written(tmp_path, "a.jpg", by_pillow("JPEG", exif=original.info["exif"]))
    # Once more, since a TIFF's copy moves what lies after its pixels.
    first = copy_of(source, tmp_path, suffix).rename(tmp_path / f"first{suffix}")
    before, *copies = exiftool.tags_of(source, first, copy_of(first, tmp_path))
    note = {
        name: value
        for name, value in before.items()
        if name.startswith(("Canon", "Olympus", "Epson", "ExifIFD"))
    }
    assert len(note) > 30
    assert [[name for name in exiftool.changed(note, copy) if "Start" not in name] for copy in copies] == [
        [],
        [],
    ]


def test_a_maker_s_note_after_a_tiff_s_pixels_moves_with_its_pointers(tmp_path):
    tifffile.imwrite(
        source := tmp_path / "a.tif", PIXELS, extratags=[(271, "s", 0, "Canon"), (34666, "I", 1, 0)]
    )
    content = bytearray(source.read_bytes())
    end, entry = len(content), content.index(struct.pack("<HH", 34666, 4))
    content[entry : entry + 12] = struct.pack("<HHII", 34665, 4, 1, end)
    content += struct.pack("<HHHIII", 1, 37500, 7, 28, end + 18, 0)
    content += struct.pack("<HHHIII", 1, 9, 2, 10, end + 36, 0) + b"Zoe Owner\0"
    source.write_bytes(content)
    command = [needs.program("exiftool"), "-s3", "-OwnerName", "-Warning", copy_of(source, tmp_path)]
    assert subprocess.run(command, capture_output=True, check=True).stdout == b"Zoe Owner\n"


@pytest.mark.parametrize(
    "name",
    ["ordinary/hp_435_with_sound.jpg", "jpeg/sony_a55_18-250_20mm_chart_a.jpg", "ordinary/motion.heic"],
)
def test_sound_previews_and_video_are_read_from_the_copy(tmp_path, name):
    needs.program("exiftool")
    before, after = exiftool.tags_of(source := needs.shared(f"photos/{name}"), copy_of(source, tmp_path))
    large = {
        name: value for name, value in before.items() if len(str(value)) > 1000 and "MediaData" not in name
    }
    assert large or b"mpvd" in (tmp_path / "copy.heic").read_bytes()
    assert exiftool.changed(large, after) == []


def test_a_phone_s_heic_stays_a_grid_with_its_gain_map(tmp_path):
    source = needs.shared("photos/formats/iphone15pro.heic")
    save(moved(load(source)), copy := tmp_path / "a.heic")
    before, after = (pillow_heif.open_heif(path) for path in (source, copy))
    assert after.info["tiling"]["tile_width"] == 512
    assert (after.size, after.info["aux"]) == (before.size, before.info["aux"])
    (number,) = next(numbers for kind, numbers in before.info["aux"].items() if "gainmap" in kind)
    assert np.array_equal(*(np.asarray(each.get_aux_image(number)) for each in (before, after)))
    assert 0.8 < copy.stat().st_size / source.stat().st_size < 1.5


def test_credentials_are_named_once_and_a_photo_that_needs_nothing_keeps_them(tmp_path):
    signed = {
        ".png": lambda content: content[:33] + chunk(b"caBX", b"c2pa") + content[33:],
        ".jpg": lambda content: content[:2] + segment(0xEB, b"JP\0\1\0\0\0\1jumbc2pa") + content[2:],
    }
    for suffix, kind in ((".png", "PNG"), (".jpg", "JPEG")):
        os.utime(written(tmp_path, f"a{suffix}", signed[suffix](by_pillow(kind))), (1e9, 1e9))
    done = lca("correct", tmp_path, "-o", tmp_path / "moved", "--format", "same", "--red", 1)
    assert done.stderr.count("2 photos: its content credentials") == 1
    for line in records(
        "correct", tmp_path, "-o", tmp_path / "moved", "--format", "same", "--red", 1, "--force"
    ):
        assert ["credentials" in loss for loss in line["not_carried_over"]] == [True]
        assert os.stat(line["output"]).st_mtime == 1e9
        assert b"c2pa" not in open(line["output"], "rb").read()  # noqa: SIM115
    for status in ("negligible", "skipped"):
        (line,) = records("correct", tmp_path / "a.jpg", "--format", "same", "--red", 0)
        assert (line["status"], line["not_carried_over"]) == (status, [])
        assert (tmp_path / "a_lca.jpg").read_bytes() == (tmp_path / "a.jpg").read_bytes()


@pytest.mark.parametrize("suffix", [".heic", ".avif", ".jxl", ".png", ".tif"])
@pytest.mark.parametrize("name", ["pq.jxl", "cicp_pq.png", "cicp_p3.png", "chrm_adobe.png"])
def test_coded_colour_is_carried_into_every_format(tmp_path, name, suffix):
    photo = load(ordinary(name))
    save(moved(photo), copy := tmp_path / f"a{suffix}", quality=None if suffix == ".png" else 95)
    copy = load(copy)
    assert cicp_of(copy.icc_profile) == ((9, 16) if "pq" in name else None)
    # Blurred, since lossy coding moves colour about.
    shown, expected, untagged = (
        in_srgb(replace(each, pixels=ndimage.gaussian_filter(each.pixels, (6, 6, 0))))
        for each in (copy, moved(photo), replace(photo, icc_profile=None))
    )
    assert np.abs(shown - expected).mean() < 0.3 * np.abs(untagged - expected).mean()


def test_a_png_s_chromaticities_are_honoured():
    photo = load(ordinary("chrm_adobe.png"))
    red = in_srgb(replace(photo, pixels=np.uint8([[[200, 60, 40]]])))
    assert red[0, 0] == pytest.approx((231, 57, 34), abs=2)


def test_an_avif_s_colour_may_be_in_its_av1_header_alone(tmp_path):
    content = bytes(
        imagecodecs.avif_encode(PIXELS * np.uint16(4), 80, bitspersample=10, primaries=9, transfer=16)
    )
    photo = load(written(tmp_path, "a.avif", content.replace(b"colrnclx", b"freenclx")))
    assert cicp_of(photo.icc_profile) == cicp_of(load(copy_of(photo.path, tmp_path)).icc_profile) == (9, 16)


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".heic"])
def test_adobe_rgb_that_only_exif_marks(tmp_path, suffix):
    exif = Image.Exif()
    exif.update({318: (0.313, 0.329), 319: (0.64, 0.33, 0.21, 0.71, 0.15, 0.06)})
    copy = load(copy_of(written(tmp_path, "a.jpg", by_pillow("JPEG", exif=exif)), tmp_path, suffix))
    assert copy.source.metadata.number("Exif.Image.PrimaryChromaticities", index=3) == 0.71
    green = ImageCms.ImageCmsProfile(io.BytesIO(copy.icc_profile)).profile.green_colorant[0]
    assert green == pytest.approx((0.2053, 0.6257, 0.0609), abs=2e-3)


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".png"])
def test_an_iptc_time_gets_no_zone(tmp_path, suffix):
    record = b"\x1c\2\0\0\2\0\4\x1c\2\x3c\0\x06123456"
    resources = b"Photoshop 3.0\08BIM\4\4\0\0" + struct.pack(">I", len(record)) + record
    content = by_pillow("JPEG")
    source = written(tmp_path, "a.jpg", content[:2] + segment(0xED, resources) + content[2:])
    needs.program("exiftool")
    assert exiftool.tags_of(copy_of(source, tmp_path, suffix))[0]["IPTC:TimeCreated"] == "12:34:56"


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("windows-1252", "Café “été”"),
        ("UTF-16", "Zürich 港"),
        ("Shift_JIS", "港の夕暮れ"),
        ("GB2312", "港口"),
        ("EUC-KR", "항구"),
    ],
)
def test_a_sidecar_in_another_encoding(tmp_path, encoding, title):
    element = '><dc:title xmlns:dc="http://purl.org/dc/elements/1.1/"><rdf:Alt>'
    element += f'<rdf:li xml:lang="x-default">{title}'
    body = XMP.decode().replace("/>", f"{element}</rdf:li></rdf:Alt></dc:title></rdf:Description>")
    written(tmp_path, "a.jpg.xmp", f'<?xml version="1.0" encoding="{encoding}"?>{body}'.encode(encoding))
    copy = load(copy_of(written(tmp_path, "a.jpg", by_pillow("JPEG")), tmp_path))
    assert copy.source.metadata.datum("Xmp.dc.title").toString(0) == title


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize("suffix", [".avif", ".jxl", ".heic"])
def test_what_was_lossless_stays_so(tmp_path, suffix, bits):
    pixels, source = (
        PIXELS if bits == 8 else PIXELS * np.uint16(4) + PIXELS[::-1] % 4,
        tmp_path / f"a{suffix}",
    )
    if suffix == ".heic":
        options = {"quality": -1, "chroma": 444, "matrix_coefficients": 0}
        pillow_heif.encode(
            "RGB" + ";10" * (bits > 8), pixels.shape[1::-1], pixels.tobytes(), source, **options
        )
    else:
        encode = imagecodecs.avif_encode if suffix == ".avif" else imagecodecs.jpegxl_encode
        source.write_bytes(encode(pixels, bitspersample=bits))
    assert np.array_equal(load(copy_of(source, tmp_path)).pixels[::-1], load(source).pixels)


@pytest.mark.parametrize("name", ["formats/lake.avif", "formats/vase.jxl", "ordinary/pq.jxl"])
def test_avif_and_jpeg_xl_stay_themselves_at_about_their_size(tmp_path, name):
    (line,) = records(
        "correct", source := needs.shared(f"photos/{name}"), "-o", tmp_path, "--format", "same", "--red", 1
    )
    photo, copy = load(source), load(line["output"])
    assert (copy.path.suffix, copy.icc_profile, copy.pixels.dtype) == (
        source.suffix,
        photo.icc_profile,
        photo.pixels.dtype,
    )
    assert 0.7 < copy.path.stat().st_size / source.stat().st_size < 1.5


@pytest.mark.parametrize("quality", [None, 95])
@pytest.mark.parametrize(
    "space", ["RGB_D65_202_Rel_PeQ", "RGB_D65_202_Rel_HLG", "RGB_D65_DCI_Rel_709", "ICC"]
)
def test_libjxl_s_own_decoder_reads_our_jpeg_xl(tmp_path, space, quality):
    smooth = np.dstack(np.broadcast_arrays(*np.ogrid[60:188, 40:232], 120)).astype(np.uint8)
    Image.fromarray(smooth).save(tmp_path / "a.ppm")
    (tmp_path / "a.icc").write_bytes(table_free := profile(2.2))
    hint = "icc_pathname=a.icc" if space == "ICC" else f"color_space={space}"
    run = {"cwd": tmp_path, "check": True, "capture_output": True}
    subprocess.run([needs.program("cjxl"), "a.ppm", "a.jxl", "-d", "0", "-e", "2", "-x", hint], **run)
    photo = load(tmp_path / "a.jxl")
    save(replace(photo, pixels=smooth[::-1].copy()), tmp_path / "b.jxl", quality=quality)
    subprocess.run(["djxl", "b.jxl", "b.ppm", "--icc_out=b.icc"], **run)
    with Image.open(tmp_path / "b.ppm") as decoded:
        assert np.abs(np.asarray(decoded, int) - smooth[::-1]).mean() <= (1.5 if quality else 0)
    assert space != "ICC" or quality or (tmp_path / "b.icc").read_bytes() == table_free


def test_a_premultiplied_jpeg_xl_is_as_bright_as_the_reference(tmp_path):
    photo = load(ordinary("alpha_premultiplied.jxl"))
    save(photo, tmp_path / "a.png")
    copy, half = load(tmp_path / "a.png").pixels / 65535, np.abs(photo.pixels[..., 3] / 65535 - 0.5) < 0.05
    assert copy[half, :3] == pytest.approx(
        np.minimum(photo.pixels[half, :3] / photo.pixels[half, 3:], 1), abs=0.01
    )
    assert half.any()


@pytest.mark.parametrize("orientation", [1, 3])
def test_an_uncompressed_ycbcr_tiff(tmp_path, orientation):
    Image.fromarray(PIXELS).convert("YCbCr").save(source := tmp_path / "a.tif", tiffinfo={274: orientation})
    assert np.abs(load(source).pixels.astype(int) - PIXELS).max() <= 3
    assert np.array_equal(tifffile.imread(copy_of(source, tmp_path)), load(source).pixels[::-1])


def bitmap_with_odd_fields():
    header = struct.pack("<IiiHHI20x3I", 40, 192, 128, 1, 32, 3, 0x3FF00000, 0xFFC00, 0x3FF)
    return b"BM" + struct.pack("<I4xI", 0, 66) + header + bytes(4 * 192 * 128)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (box(b"ftyp", b"msf1\0\0\0\0hevc") + box(b"moov", bytes(40)) + box(b"mdat", bytes(40)), "sequence"),
        (box(b"ftyp", b"mif3heic") + box(b"mini", bytes(40)), "minimised"),
        (bitmap_with_odd_fields(), "bitfields"),
    ],
    ids=["sequence", "mif3", "bit fields"],
)
def test_a_sound_file_is_never_called_damaged(tmp_path, content, reason):
    with pytest.raises(UnsupportedError, match=f"unsupported.*{reason}") as caught:
        load(written(tmp_path, "a", content))
    assert "damaged" not in str(caught.value).removeprefix(str(tmp_path))


@pytest.mark.parametrize("brand", [b"mif2", b"mif3"])
def test_a_heif_of_a_newer_brand_is_read(tmp_path, brand):
    content = with_attachments(".heic")
    assert load(written(tmp_path, "a.heic", content[:8] + brand + content[12:])).width == PIXELS.shape[1]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("photos/ordinary/cmyk_layers.jxl", "CMYK"),
        ("hard/dual_iso.dng", "Dual ISO"),
        ("hard/quad_bayer.dng", "quad-Bayer"),
    ],
)
def test_what_would_come_out_wrong_is_declined_with_the_reason(name, reason):
    with pytest.raises(UnsupportedError, match=reason):
        load(needs.shared(name))


@pytest.mark.parametrize("share", [0.6, 0.999])
@pytest.mark.parametrize(
    "name", ["iphone15pro.heic", "sony_a7s3.hif", "lake.avif", "vase.jxl", "nikon_p7000.webp"]
)
def test_a_real_file_that_is_cut_short_is_refused(tmp_path, name, share):
    content = needs.shared(f"photos/formats/{name}").read_bytes()
    with pytest.raises(ReadError, match="truncated"):
        load(written(tmp_path, name, content[: int(share * len(content))]))


def test_an_avif_gains_no_colour_cast(tmp_path):
    Image.fromarray(PIXELS).save(tmp_path / "a.avif", quality=90)
    save(photo := moved(load(tmp_path / "a.avif")), tmp_path / "b.avif")
    cast = np.mean(np.array(Image.open(tmp_path / "b.avif"), float) - photo.pixels, axis=(0, 1))
    assert np.ptp(cast) < 0.6
