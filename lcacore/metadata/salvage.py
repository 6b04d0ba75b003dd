"""Metadata that Exiv2 does not find by itself, or gives up on."""

from __future__ import annotations

import contextlib
import io
import struct
from fractions import Fraction
from pathlib import Path

import tifffile

from lcacore.metadata.old_olympus import unpack_old_olympus
from lcacore.metadata.tags import FAILURES, Metadata, copy_entries, read_metadata

# A CR3's EXIF boxes are at its start, and an X3F's properties at its end.
SEARCHED_BYTES = 2**20
TIFF_KEYS = {
    270: "Image.ImageDescription",
    271: "Image.Make",
    272: "Image.Model",
    274: "Image.Orientation",
    282: "Image.XResolution",
    283: "Image.YResolution",
    296: "Image.ResolutionUnit",
    305: "Image.Software",
    306: "Image.DateTime",
    315: "Image.Artist",
    33432: "Image.Copyright",
    33434: "Photo.ExposureTime",
    33437: "Photo.FNumber",
    34855: "Photo.ISOSpeedRatings",
    36867: "Photo.DateTimeOriginal",
    37386: "Photo.FocalLength",
    40962: "Photo.PixelXDimension",
    40963: "Photo.PixelYDimension",
    41486: "Photo.FocalPlaneXResolution",
    41487: "Photo.FocalPlaneYResolution",
    41488: "Photo.FocalPlaneResolutionUnit",
    41989: "Photo.FocalLengthIn35mmFilm",
    42033: "Photo.BodySerialNumber",
    42036: "Photo.LensModel",
    42037: "Photo.LensSerialNumber",
}
DAMAGE = (*FAILURES, struct.error, LookupError, TypeError, OSError, ArithmeticError, tifffile.TiffFileError)


def _rational(value: float) -> str:
    fraction = Fraction(value).limit_denominator(1000)
    return f"{fraction.numerator}/{fraction.denominator}"


def _tiff_tags(stream: Path | io.BytesIO) -> dict[str, str]:
    with tifffile.TiffFile(stream) as tiff:
        tags = {tag.code: tag.value for tag in tiff.pages.first.tags}
    for name, value in (tags.get(34665) or {}).items():
        tags[tifffile.TIFF.EXIF_TAGS.get(name)] = value
    return {
        f"Exif.{key}": "/".join(map(str, value))
        if isinstance(value, tuple)
        else str(int(value))
        if isinstance(value, int)
        else str(value)
        for code, key in TIFF_KEYS.items()
        if (value := tags.get(code)) is not None
    }


def _cr3_tags(head: bytes) -> dict[str, str]:
    tags: dict[str, str] = {}
    for box in (b"CMT1", b"CMT2"):
        tags |= _tiff_tags(io.BytesIO(head[head.index(box) + 4 :]))
    return tags


def _x3f_tags(tail: bytes) -> dict[str, str]:
    start = tail.rindex(b"SECp")
    (count,) = struct.unpack_from("<I", tail, start + 8)
    words = tail[start + 24 + 8 * count :].decode("utf-16-le", "replace").split("\0")[: 2 * count]
    found = dict(zip(words[::2], words[1::2], strict=False))
    tags = {"Exif.Image.Make": found["CAMMANUF"], "Exif.Image.Model": found["CAMMODEL"]}
    with contextlib.suppress(*DAMAGE):
        tags["Exif.Photo.BodySerialNumber"] = found["CAMSERIAL"]
        tags["Exif.Photo.FocalLength"] = _rational(float(found["FLENGTH"]))
        tags["Exif.Photo.FNumber"] = _rational(round(float(found["APERTURE"]), 1))
        tags["Exif.Photo.FocalLengthIn35mmFilm"] = str(round(float(found["FLEQ35MM"])))
        ends = found["LENSFRANGE"].split(" to ")
        span = " ".join(_rational(float(end)) for end in (ends[0], ends[-1]))
        tags["Exif.Photo.LensSpecification"] = f"{span} 0/0 0/0"
        # The file has no name, but a type number and a focal range together tell Sigma's lenses apart.
        if number := int(found["LENSMODEL"], 16):
            tags["Exif.Photo.LensModel"] = f"Sigma {'-'.join(dict.fromkeys(ends))}mm type {number:x}"
    return tags


def _crw_tags(metadata: Metadata) -> dict[str, str]:
    units = metadata.number("Exif.CanonCs.Lens", index=2) or 1
    length = metadata.number("Exif.Canon.FocalLength", index=1)
    return {"Exif.Photo.FocalLength": _rational(length / units)} if length else {}


def _missing_tags(path: Path, metadata: Metadata) -> dict[str, str]:
    if metadata.readable:
        return {} if metadata.number("Exif.Photo.FocalLength") else _crw_tags(metadata)
    with open(path, "rb") as file:
        head = file.read(SEARCHED_BYTES)
        if head.startswith(b"FOVb"):
            file.seek(max(path.stat().st_size - SEARCHED_BYTES, 0))
            return _x3f_tags(file.read())
    return _cr3_tags(head) if head[4:11] == b"ftypcrx" else _tiff_tags(path)


def salvage(path: Path, metadata: Metadata) -> None:
    """Add to `metadata` whatever more can be found. Never fails."""
    if not metadata.readable:
        # Exiv2 cannot open a BigTIFF, but it can read the XMP inside.
        with contextlib.suppress(*DAMAGE), tifffile.TiffFile(path) as tiff:
            copy_entries(read_metadata(tiff.pages.first.tags["XMP"].value).xmp, metadata.xmp)
    if metadata.datum("Exif.Olympus.Equipment") is not None:
        with contextlib.suppress(*DAMAGE):
            unpack_old_olympus(metadata)
    with contextlib.suppress(*DAMAGE):
        for key, value in _missing_tags(path, metadata).items():
            if metadata.datum(key) is None:
                metadata.exif[key] = value
