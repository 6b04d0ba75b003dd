"""What a copy keeps of its original, and when encoding it again is worth while."""

import io
import re
import warnings
from collections import Counter
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif
from PIL import Image

import lcacore
from benchmarks.tables import Bench, heading, row
from lcacore import Aberration, Photo
from lcacore.formats import FORMAT_OF_SUFFIX, FORMATS, PICTURE_SUFFIXES, read_header
from lcacore.formats.writing import left_behind
from lcacore.simulate import Lens, expose
from tests.support import exiftool
from tests.support.meters import colour_error
from tests.support.scenes import demosaiced, encoded, light_of, render_as_scene, through_lens

# Why a tag may differ, with patterns for its "group:name".
EXPLANATIONS = {
    "the place or size of something that has moved": (
        r".*(Offsets?|Start|ByteCounts|MediaData\w*)",
        r"MPImage1:\w*Length",
    ),
    "how the new pixels are coded": (
        r"File:(EncodingProcess|YCbCrSub\w+|FileType\w*|Image(Width|Height))|Adobe:ColorTransform",
        r"PNG:(Interlace|ColorType)|IFD0:(RowsPerStrip|Compression|Predictor|Tile\w+)|RIFF:(WebP_Flags|VP8\w+)",
        r"QuickTime:(Gen\w+|ConstraintInd\w+|AV1\w+|Chroma\w+|BitDepth\w+|\w+Brands?|MinorVersion|Unknown_\w+)",
        r"QuickTime:(ImageSpatialExtent|ImagePixelDepth|ColorProfiles|MatrixCoefficients|VideoFullRangeFlag)",
        r"QuickTime:(NumTemporalLayers|TemporalIDNested|ConstantFrameRate)|Meta:MetaImageSize",
    ),
    "the name of the library that wrote the XMP": (r"XMP-x:XMPToolkit",),
    "credentials, which a note names": (r"JUMBF:.*|CBOR:.*|JSON:.*|PNG:.*caBX",),
}
# A raw's copy is a new file, a DNG.
RAW_EXPLANATIONS = {
    "a raw's own layout, levels and previews, which the DNG states anew": (
        r"(IFD\d|SubIFD\d?|SR2\w*|Track\d|QuickTime|File|RAF\d?|FujiIFD|CanonRaw|PanasonicRaw|PreviewIFD):.*",
        r".*:(Preview|Thumbnail|JpgFromRaw)\w*|ExifIFD:CFAPattern|Canon:(Sensor|BlackMask)\w+",
    ),
    "a correction of colour fringes, which would be applied twice": (
        r".*:\w*(ChromaticAberration|0x150c|AutoLateralCA)\w*",
    ),
}
SHIFTS_PX = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6)


def _nudged(photo):
    """A change to the pixels, so that they are encoded again."""
    shift = Aberration.from_coefficients(photo.width, photo.height, (1.0003, 0, 0, 0), (1, 0, 0, 0))
    pixels = np.roll(photo.pixels, 1, axis=0) if photo.sensor is None else photo.pixels
    return replace(photo, pixels=pixels, correction=shift)


def by_exiftool(bench: Bench) -> None:
    """Every shared photo is written again in its own format, and every value that ExifTool reads compared."""
    counts, unexplained, files = Counter(), [], Counter()
    for path in sorted(p for p in bench.photos.rglob("*") if p.suffix.lower() in PICTURE_SUFFIXES):
        try:
            photo = _nudged(lcacore.load(path))
        except lcacore.LcaError:
            continue
        own, kind = FORMATS[read_header(path).format], "finished" if photo.sensor is None else "raw"
        copy = bench.saved(photo, "copy" + (own.suffixes or FORMATS[own.default_output].suffixes)[0])
        before, after = exiftool.tags_of(path, copy)
        files[kind] += 1
        counts[kind, "the same"] += len(before) - len(differences := exiftool.changed(before, after))
        reasons, odd = EXPLANATIONS | (RAW_EXPLANATIONS if own.is_raw else {}), []
        for name in differences:
            reason = next(
                (why for why, patterns in reasons.items() if re.fullmatch("|".join(patterns), name)), None
            )
            counts[kind, reason or "unexplained"] += 1
            odd += [name] * (reason is None)
        unexplained += [(path.name, odd, left_behind(photo, copy))] * bool(odd)
    heading(
        "Values that ExifTool reads", "in the copy", *(f"{count} {kind}" for kind, count in files.items())
    )
    for reason in ("the same", *EXPLANATIONS, *RAW_EXPLANATIONS, "unexplained"):
        row(reason, [counts[kind, reason] for kind in files])
    for name, tags, losses in unexplained:
        print(
            f"\n{name}: {len(tags)}: {', '.join(tags[:12])}. Named as lost: {', '.join(losses) or 'nothing'}"
        )


def gain_maps(bench: Bench) -> None:
    """By libultrahdr, the reference decoder."""
    heading("HDR light of a copy, over its original's", "photo", "mean", "brightest 0.1%")
    for path in sorted(p for p in bench.photos.rglob("*.jpg") if b"hdrgm" in p.read_bytes()):
        copy = bench.saved(_nudged(lcacore.load(path)), "copy.jpg")
        before, after = (
            imagecodecs.ultrahdr_decode(p.read_bytes())[::3, ::3, :3].astype(float) for p in (path, copy)
        )
        row(
            path.name,
            [after.mean() / before.mean(), np.quantile(after, 0.999) / np.quantile(before, 0.999)],
            3,
        )


def _as_a_camera_stores(pixels, suffix):
    stream = io.BytesIO()
    if suffix == ".heic":
        pillow_heif.encode(
            "RGB",
            pixels.shape[1::-1],
            pixels.tobytes(),
            stream,
            quality=65,
            enc_params={"preset": "veryfast"},
        )
    elif suffix == ".jxl":
        stream.write(imagecodecs.jpegxl_encode(pixels, distance=1, effort=5))
    else:
        kind, quality = {".jpg": ("JPEG", 92), ".webp": ("WEBP", 85), ".avif": ("AVIF", 80)}[suffix]
        Image.fromarray(pixels).save(stream, kind, quality=quality, speed=8)
    return stream.getvalue()


def crossover(bench: Bench) -> None:
    """The truth is the same camera's picture through a perfect lens, before any compression."""
    heading("Error of a corrected copy, over its original's", "shift, px RMS", *map(str, SHIFTS_PX))
    scenes = [
        render_as_scene(path)[:640, :960] for path in sorted((bench.photos / "clean").glob("*.png"))[:3]
    ]
    ratios = {suffix: np.zeros(len(SHIFTS_PX)) for suffix in (".jpg", ".heic", ".avif", ".jxl", ".webp")}
    for scene in scenes:
        truth = light_of(Photo(encoded(demosaiced(expose(through_lens(scene, Lens()))), np.uint8)))
        height, width = scene.shape[:2]
        for column, shift in enumerate(SHIFTS_PX):
            growth = shift / np.sqrt((width**2 + height**2) / 12)
            lens = Lens((1 + growth, 0, 0, 0), (1 - 0.6 * growth, 0, 0, 0))
            pixels = encoded(demosaiced(expose(through_lens(scene, lens))), np.uint8)
            for suffix, values in ratios.items():
                (source := bench.scratch / f"original{suffix}").write_bytes(
                    _as_a_camera_stores(pixels, suffix)
                )
                photo = lcacore.load(source)
                found = lcacore.measure(photo)
                found = (
                    found
                    if found.status == "measured"
                    else Aberration.from_coefficients(width, height, lens.red, lens.blue)
                )
                # Compression may have left nothing of a small shift, and `correct` then warns.
                with warnings.catch_warnings(action="ignore"):
                    copy = lcacore.load(bench.saved(lcacore.correct(photo, found), f"copy{suffix}"))
                values[column] += (
                    colour_error(light_of(copy), truth) / colour_error(light_of(photo), truth) / len(scenes)
                )
    for suffix, values in ratios.items():
        row(FORMAT_OF_SUFFIX[suffix].label, values.tolist())
