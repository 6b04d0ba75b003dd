"""Carrying a photo's metadata into a new file, with lca's record of what it did."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import exiv2

from lcacore.metadata.tags import (
    FAILURES,
    Metadata,
    copy_entries,
    exiv2_lock,
    property_of,
)

# The tags of a TIFF's first directory that describe the photograph, not the file's layout.
DESCRIPTIVE = frozenset(
    (
        "ImageDescription",
        "Make",
        "Model",
        "XResolution",
        "YResolution",
        "ResolutionUnit",
        "Software",
        "DateTime",
        "Artist",
        "Copyright",
        "Rating",
        "RatingPercent",
        "DocumentName",
        "WhitePoint",
        "PrimaryChromaticities",
        "XPTitle",
        "XPComment",
        "XPAuthor",
        "XPKeywords",
        "XPSubject",
        "DateTimeOriginal",
        "ExposureTime",
        "FNumber",
        "FocalLength",
        "ISOSpeedRatings",
        "LensInfo",
        "CameraSerialNumber",
        "ImageNumber",
        "TimeZoneOffset",
    )
)
# Groups that hold other images, or their layout.
LAYOUT_GROUPS = (
    "Image",
    "SubImage",
    "SubThumb",
    "Thumbnail",
    "PanasonicRaw",
    "Mpf",
    "NikonPreview",
    "SamsungPreview",
)
STANDARD_GROUPS = ("Image", "Photo", "GPSInfo", "Iop")
# XMP that points at a video, depth map or HDR gain map elsewhere in the old file.
ABOUT_ATTACHMENTS = re.compile(
    r"Xmp\.(G?Container|hdrgm|GImage|GDepth|GAudio|Device|xmpNote)\.|Xmp\.G?Camera\.(MotionPhoto|MicroVideo)"
)
# Pointers, padding, versions and the like, which a copy states anew or does not need.
ABOUT_THE_FILE = re.compile(
    r"\.(InteroperabilityTag|0xea1[cd]|Padding|OffsetSchema|Orientation|NativeDigest|\w*Version(ID)?|CharacterSet)$"
)
LANGUAGE = re.compile(r'lang="[^"]*"')
# A JPEG's one XMP segment holds 64 kB, of which Exiv2's padding and lca's record take some.
JPEG_XMP_BYTES = 40_000
XML_PER_VALUE = 30


def _lasting_xmp(metadata: Metadata) -> list[Any]:
    return [datum for datum in metadata.xmp if not ABOUT_ATTACHMENTS.match(datum.key())]


def with_slim_xmp(metadata: Metadata) -> Metadata:
    """Leave out the bulkiest properties, such as an editor's history, until the rest fits a JPEG."""
    sizes = Counter[str]()
    for datum in metadata.xmp:
        values = 1 if datum.typeName() == "XmpText" else datum.count()
        sizes[property_of(datum)] += len(datum.key()) + datum.size() + XML_PER_VALUE * values
    while sizes.total() > JPEG_XMP_BYTES:
        del sizes[sizes.most_common(1)[0][0]]
    return replace(metadata, xmp=[datum for datum in metadata.xmp if property_of(datum) in sizes])


def _is_blank(datum: Any) -> bool:
    """Cameras write a copyright or a creator that nobody has filled in, and Exiv2 leaves it out."""
    if datum.typeName() == "Undefined":
        return set(datum.toString().split()) <= {"0", "32"}
    return not datum.size() or not LANGUAGE.sub("", datum.toString()).strip("\0, \n")


def lasting_keys(metadata: Metadata) -> set[str]:
    """The standard entries that a copy should have, to check one by."""
    exif = (d for d in metadata.exif if d.groupName() in ("Photo", "GPSInfo") and _carried(d, True))
    with exiv2_lock:
        said = [d for d in (*exif, *metadata.iptc) if not (_is_blank(d) or ABOUT_THE_FILE.search(d.key()))]
        xmp = (d for d in _lasting_xmp(metadata) if not (_is_blank(d) or ABOUT_THE_FILE.search(d.key())))
        return {property_of(datum).split(".")[-1] for datum in xmp} | {datum.key() for datum in said}


def xmp_packet(metadata: Metadata, changes: dict[str, Any]) -> bytes:
    """XMP alone, for a file that Exiv2 cannot write."""
    with exiv2_lock:
        sidecar = exiv2.ImageFactory.create(exiv2.ImageType.xmp)
        copy_entries(_lasting_xmp(metadata), sidecar.xmpData())
        for key, value in changes.items():
            if key.startswith("Xmp"):
                sidecar.xmpData()[key] = value
        sidecar.writeMetadata()
        return bytes(sidecar.data())


def _carried(datum: Any, maker_notes: bool) -> bool:
    group, name = datum.groupName(), datum.tagName()
    if group == "Image":
        return name in DESCRIPTIVE
    if group.startswith(LAYOUT_GROUPS) or name.startswith(("Preview", "Thumbnail")):
        return False
    return maker_notes or (group in STANDARD_GROUPS and name != "MakerNote")


def _fallbacks(metadata: Metadata) -> Iterator[Metadata]:
    yield metadata
    yield (slim := with_slim_xmp(metadata))
    yield from (replace(metadata, xmp=()), Metadata(metadata.exif), replace(slim, exif=()), Metadata())


def with_metadata(
    encoded: bytes, metadata: Metadata, changes: dict[str, Any], icc_profile: bytes | None = None
) -> bytes:
    """Return a JPEG, PNG or TIFF with `metadata` and then `changes` (by Exiv2 key) put into it.

    If the format has no room for everything, or a part is damaged, as little as possible
    is left out. `changes` always stay.
    """
    for carried in _fallbacks(metadata):
        for maker_notes in (True, False):
            with contextlib.suppress(*FAILURES):
                return _embed(encoded, carried, maker_notes, changes, icc_profile)
    return _embed(encoded, Metadata(), False, changes, None)


def _embed(
    encoded: bytes, metadata: Metadata, maker_notes: bool, changes: dict[str, Any], icc_profile: bytes | None
) -> bytes:
    with exiv2_lock:
        image = exiv2.ImageFactory.open(encoded)
        image.readMetadata()
        exif, xmp = image.exifData(), image.xmpData()
        # Some of a maker's notes are stored as plain bytes, in the order of the file they came in.
        if image.byteOrder() == exiv2.ByteOrder.invalidByteOrder:
            order = exiv2.ByteOrder
            image.setByteOrder(order.littleEndian if metadata.little_endian else order.bigEndian)
        # Exiv2 crashes on changing an entry whose type is damaged, so the old one is left out.
        present = {datum.key() for datum in exif} | changes.keys()
        copy_entries((d for d in metadata.exif if _carried(d, maker_notes) and d.key() not in present), exif)
        copy_entries(_lasting_xmp(metadata), xmp)
        image.setIptcData(metadata.iptc)
        for key, value in changes.items():
            (xmp if key.startswith("Xmp") else exif)[key] = value
        if icc_profile:
            image.setIccProfile(exiv2.DataBuf(icc_profile), False)
        image.writeMetadata()
        return bytes(image.data())
