from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from lcacore import load, save
from lcacore.formats.reading import read_header
from lcacore.formats.source import SourceMetadata
from lcacore.metadata.salvage import salvage
from lcacore.metadata.shot import read_shot
from lcacore.metadata.tags import metadata_from_tags, read_metadata
from lcacore.simulate import expose
from lensfun_export.database import Database
from lensfun_export.xml_files import crop_of
from tests.support import needs

# Camera, lens, focal length, aperture: as in the samples' manifest, which ExifTool read.
SAMPLES = {
    "meta/apple_iphone12pro.dng": ("iPhone 12 Pro", "iPhone 12 Pro back triple camera 4.2mm f/1.6", 4.2, 1.6),
    "meta/canon_350d_range_only.cr2": (
        "Canon EOS 350D DIGITAL",
        "18-55mm (unnamed, on Canon EOS 350D DIGITAL)",
        55,
        8,
    ),
    "more/nikon_d3s_stars_xmp_lens.jpg": ("NIKON D3S", "14-24mm f/2.8 (unnamed, on NIKON D3S)", 20, 2.8),
    "meta/canon_5d4_100-400_2x_extender.exv": (
        "Canon EOS 5D Mark IV",
        "EF100-400mm f/4.5-5.6L IS II USM +2x",
        800,
        11,
    ),
    "meta/canon_70d_sigma18-35.exv": ("Canon EOS 70D", "Sigma 18-35mm f/1.8 DC HSM | A", 25, 1.8),
    "meta/canon_m50_efm15-45.cr3": ("Canon EOS M50", "EF-M15-45mm f/3.5-6.3 IS STM", 15, 3.5),
    "meta/canon_r6_rf70-200.cr3": ("Canon EOS R6", "Canon RF 70-200mm F2.8 L IS USM", 200, 25),
    "meta/fuji_xt3_xf18-55.exv": ("X-T3", "XF18-55mmF2.8-4 R LM OIS", 55, 4),
    "meta/nikon_d600_sigma20.exv": ("NIKON D600", "Sigma 20mm F1.4 DG HSM | A", 20, 7.1),
    "meta/nikon_d70_18-70.nef": ("NIKON D70", "Nikon AF-S DX Zoom-Nikkor 18-70mm f/3.5-4.5G IF-ED", 18, 3.5),
    "meta/nikon_z6_z24-70.exv": ("NIKON Z 6", "NIKKOR Z 24-70mm f/4 S", 35, 22),
    "meta/olympus_e1_14-54.jpg": ("E-1", "Olympus Zuiko Digital 14-54mm F2.8-3.5", 20, 4.5),
    "meta/panasonic_lx3.rw2": ("DMC-LX3", "DMC-LX3 built-in lens", 5.1, 4),
    "meta/pentax_k30_da18-135.exv": (
        "PENTAX K-30",
        "smc PENTAX-DA 18-135mm F3.5-5.6 ED AL [IF] DC WR",
        31,
        11,
    ),
    "meta/sigma_sd10_15-30.x3f": ("SIGMA SD10", "Sigma 15-30mm type 145", 30, 8.4),
    "meta/sony_a100_18-70.exv": ("DSLR-A100", None, 18, 10),
    "meta/sony_a77_tamron_ambiguous_catags.exv": ("SLT-A77V", None, 30, 4),
    "meta/sony_a7s3_fe24-70_catags.exv": ("ILCE-7SM3", "FE 24-70mm F2.8 GM", 52, 4),
    "raw/canon_30d_efs18-55_22mm.cr2": ("Canon EOS 30D", "EF-S18-55mm f/3.5-5.6", 22, 22),
    "raw/canon_g2_7mm_chart_c.crw": ("Canon PowerShot G2", "Canon PowerShot G2 built-in lens", 7, 4),
    "raw/canon_550d_magiclantern_nolens.dng": ("Canon EOS Kiss X4", None, None, None),
}


def shot_of(name):
    return read_header(needs.shared(f"photos/{name}")).shot


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample(name):
    shot = shot_of(name)
    assert (shot.camera, shot.lens, shot.focal_length, shot.aperture) == SAMPLES[name]


def test_the_rest_of_the_settings():
    shot = shot_of("meta/canon_5d4_100-400_2x_extender.exv")
    assert (shot.camera_serial, shot.lens_serial, shot.teleconverter, shot.crop_factor) == (
        "143055002120",
        "3490009075",
        2,
        1,
    )
    assert 3.4 < shot.focus_distance < 3.72
    assert shot_of("meta/canon_70d_sigma18-35.exv").lens_serial is None


def test_an_ambiguous_lens_lists_only_those_that_could_have_taken_the_shot():
    # At 30 mm, and able to open to f/2.8.
    assert shot_of("meta/sony_a77_tamron_ambiguous_catags.exv").lens_candidates == (
        "Tamron SP AF 17-50mm F2.8 XR Di II LD Aspherical",
        "Tamron SP AF 28-75mm F2.8 XR Di LD Aspherical IF",
    )


@pytest.mark.parametrize(
    "name",
    ["----", "n/a", "0.0 mm f/0.0", "18-55mm", "50.0 mm f/1.8", "Manual Lens", "(65535)", "DT 0mm F0 SAM"],
)
def test_words_that_name_no_lens(name):
    assert read_shot(metadata_from_tags({"Exif.Photo.LensModel": name}), None).lens is None


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("NIKKOR Z 70-200mm f/2.8 VR S Z TC-2.0x", 2),
        ("M.300mm F4.0 + MC-14", 1.4),
        ("LUMIX S 70-200/F4+DMW-STC20", 2),
        ("150-600mm F5-6.3 DG DN OS | Sports 021 + TC-1411", 1.4),
        ("FE 70-200mm F2.8 GM OSS + 2X Teleconverter", 2),
        ("RF100-500mm F4.5-7.1 L IS USM + EXTENDER RF1.4x", 1.4),
        ("M.150-400mm F4.5 TC1.25x IS PRO", None),
        ("NIKKOR Z MC 105mm f/2.8 VR S", None),
        ("Sigma 30mm F1.4 + MC-11", None),
        ("Acme 100mm with " + "a" * 60, None),
    ],
)
def test_teleconverters(name, factor):
    shot = read_shot(metadata_from_tags({"Exif.Photo.LensModel": name}), None)
    assert (shot.lens is not None, shot.teleconverter) == (True, factor)


@pytest.mark.parametrize(
    ("maker", "written", "name"),
    [
        ("", "RF-S18-45mm F4.5-6.3 IS STM", "Canon RF-S 18-45mm F4.5-6.3 IS STM"),
        ("SIGMA", "56mm F1.4 DC DN | Contemporary 018", "Sigma 56mm F1.4 DC DN | Contemporary 018"),
        ("SIGMA", "SIGMA 56mm F1.4 DC DN", "SIGMA 56mm F1.4 DC DN"),
    ],
)
def test_names_are_spelt_as_in_darktable(maker, written, name):
    tags = {"Exif.Photo.LensModel": written, "Exif.Photo.LensMake": maker}
    assert read_shot(metadata_from_tags(tags), None).lens == name


@pytest.mark.parametrize(
    ("size", "recorded", "software", "framing"),
    [
        ((300, 200), (300, 200), "Ver.1.00", "original"),
        ((300, 200), None, "", "original"),
        ((200, 300), (300, 200), "", "rotated"),
        ((270, 180), (300, 200), "", "cropped"),
        ((300, 170), None, "", "cropped"),
        ((300, 200), (300, 200), "Adobe Photoshop Lightroom", "cropped"),
    ],
)
def test_framing(tmp_path, size, recorded, software, framing):
    exif = Image.Exif()
    exif[305] = software
    exif.get_ifd(34665).update(dict(zip((40962, 40963), recorded or (), strict=False)))
    Image.new("RGB", size).save(tmp_path / "a.jpg", exif=exif)
    assert read_header(tmp_path / "a.jpg").shot.framing == framing


@pytest.mark.parametrize("suffix", [".dng", ".tif", ".jpg"])
@pytest.mark.parametrize("name", [name for name in SAMPLES if name.startswith("meta")])
def test_every_maker_s_settings_survive_in_our_files(tmp_path, name, suffix):
    path = needs.shared(f"photos/{name}")
    salvage(path, metadata := read_metadata(path))
    photo = replace(
        expose(np.full((120, 180, 3), 0.3), shot=shot_of(name)), source=SourceMetadata(metadata=metadata)
    )
    save(photo, tmp_path / f"a{suffix}")
    back = load(tmp_path / f"a{suffix}").shot
    assert (back.camera, back.lens, back.focal_length, back.aperture) == SAMPLES[name]


@pytest.mark.parametrize(
    "name",
    [
        "meta/canon_m50_efm15-45.cr3",
        "meta/canon_70d_sigma18-35.exv",
        "meta/nikon_d70_18-70.nef",
        "meta/pentax_k30_da18-135.exv",
        "purple/tree.jpg",
        "raw/canon_550d_magiclantern_nolens.dng",
    ],
)
def test_crop_factors_are_lensfun_s(name):
    shot = shot_of(name)
    assert shot.crop_factor == pytest.approx(
        crop_of(Database(None).camera(shot.maker, shot.camera)), rel=0.02
    )


def test_a_crop_mode_is_kept():
    assert shot_of("meta/canon_r6_rf70-200.cr3").crop_factor == 1.61
    tags = {"Image.Model": "NIKON D7100", "Photo.FocalLength": "50/1", "Photo.FocalLengthIn35mmFilm": "100"}
    assert read_shot(metadata_from_tags({f"Exif.{k}": v for k, v in tags.items()}), None).crop_factor == 2
