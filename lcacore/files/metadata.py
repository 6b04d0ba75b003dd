"""EXIF, XMP and IPTC through Exiv2: reading them, and carrying them into a new file.

Exiv2's XMP code is not thread-safe, so calls hold a lock.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import exiv2

from lcacore.coefficients import FORMAT_VERSION, to_json
from lcacore.model import Aberration
from lcacore.storage import decode_text, printable

XMP_NAMESPACE = "urn:lca:correction:1#"
RECORD_KEY, SOURCE_KEY, SOURCE_HASH_KEY = "Xmp.lca.Correction", "Xmp.lca.Source", "Xmp.lca.SourceHash"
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
# Where a PNG's texts and a JPEG's comment belong in XMP (XMP specification, part 3).
XMP_OF_KEYWORD = {
    "Title": "Xmp.dc.title",
    "Author": "Xmp.dc.creator",
    "Description": "Xmp.dc.description",
    "Copyright": "Xmp.dc.rights",
    "Comment": "Xmp.exif.UserComment",
}
# A JPEG has room for only 64 kB of XMP.
LONGEST_TEXT = 2000
FAILURES = (exiv2.Exiv2Error, ValueError, OverflowError, RuntimeError, MemoryError)

exiv2.LogMsg.setLevel(exiv2.LogMsg.Level.mute)
exiv2.XmpProperties.registerNs(XMP_NAMESPACE, "lca")
_lock = threading.RLock()


@dataclass(frozen=True, eq=False)
class Metadata:
    exif: Any = field(default_factory=exiv2.ExifData)
    xmp: Any = field(default_factory=exiv2.XmpData)
    iptc: Any = field(default_factory=exiv2.IptcData)
    icc_profile: bytes | None = None
    size: tuple[int, int] | None = None
    little_endian: bool = True
    readable: bool = False
    damaged: bool = False

    def datum(self, key: str) -> Any:
        """The entry for a key such as "Exif.Photo.FNumber", or None."""
        with _lock, contextlib.suppress(*FAILURES):
            data, make_key = (self.xmp, exiv2.XmpKey) if key[0] == "X" else (self.exif, exiv2.ExifKey)
            found = data.findKey(make_key(key))
            return found if found != data.end() else None
        return None

    def text(self, *keys: str, decoded: bool = False) -> str | None:
        """The first value found. `decoded` asks for Exiv2's reading of a maker's code."""
        for key in keys:
            if (datum := self.datum(key)) is not None:
                with contextlib.suppress(*FAILURES):
                    if text := tidy(datum.print(self.exif) if decoded else datum.toString()):
                        return text
        return None

    def number(self, *keys: str, index: int = 0) -> float | None:
        """The first positive value found. Cameras write zero for "unknown"."""
        for key in keys:
            if (datum := self.datum(key)) is not None and datum.count() > index:
                with contextlib.suppress(*FAILURES):
                    if 0 < (value := datum.toFloat(index)) < 1e9:
                        return float(f"{value:.6g}")
        return None

    @property
    def orientation(self) -> int:
        value = int(self.number("Exif.Image.Orientation", "Xmp.tiff.Orientation") or 1)
        return value if 1 <= value <= 8 else 1

    @property
    def has_record(self) -> bool:
        return self.datum(RECORD_KEY) is not None


def tidy(text: str) -> str:
    """One line of printable text, whatever encoding the camera used."""
    stored = text.encode("utf-8", "surrogateescape").split(b"\0")[0]
    return printable(decode_text(stored))


def _copy(source: Any, target: Any) -> Any:
    for datum in source:
        target.add(datum)
    return target


def read_metadata(source: Path | bytes) -> Metadata:
    """Damaged or unknown metadata reads as empty: the pixels can still be corrected."""
    with _lock, contextlib.suppress(*FAILURES, OSError):
        if isinstance(source, Path):
            # An absolute path is never taken for a URL. On Windows, Exiv2 cannot open every name.
            name = os.path.abspath(source)
            plain = name.isascii() or (os.name != "nt" and name.isprintable())
            image = exiv2.ImageFactory.open(name if plain else source.read_bytes())
        else:
            image = exiv2.ImageFactory.open(source)
        image.readMetadata()
        return Metadata(
            _copy(image.exifData(), exiv2.ExifData()),
            _copy(image.xmpData(), exiv2.XmpData()),
            _copy(image.iptcData(), exiv2.IptcData()),
            bytes(image.iccProfile().data()) if image.iccProfileDefined() else None,
            (image.pixelWidth(), image.pixelHeight()) if image.pixelWidth() and image.pixelHeight() else None,
            image.byteOrder() != exiv2.ByteOrder.bigEndian,
            readable=True,
        )
    return Metadata()


def metadata_from_tags(tags: dict[str, str]) -> Metadata:
    """From EXIF values as text, by Exiv2 key."""
    metadata = Metadata()
    for key, value in tags.items():
        with contextlib.suppress(*FAILURES):
            metadata.exif[key] = value
    return metadata


def add_texts(metadata: Metadata, texts: dict[str, bytes]) -> None:
    """Copy texts into XMP, unless it has its own, so that they outlive a change of format."""
    for keyword, key in XMP_OF_KEYWORD.items():
        lines = decode_text(texts.get(keyword, b"").rstrip(b"\0")).splitlines()
        text = "\n".join(map(tidy, lines)).strip()[:LONGEST_TEXT]
        if text and metadata.datum(key) is None:
            # As a plain string, Exiv2 would read a leading 'lang=' or 'type=' as an instruction.
            is_list = keyword == "Author"
            value = (
                exiv2.XmpArrayValue([text], exiv2.TypeId.xmpSeq)
                if is_list
                else exiv2.LangAltValue({"x-default": text})
            )
            with _lock:
                metadata.xmp.add(exiv2.XmpKey(key), value)


def _lasting_xmp(metadata: Metadata) -> list[Any]:
    return [datum for datum in metadata.xmp if not ABOUT_ATTACHMENTS.match(datum.key())]


def record_of(
    correction: Aberration, source: Path | None = None, source_hash: str | None = None
) -> dict[str, str]:
    """The XMP properties that say what was applied."""
    record = {"Xmp.lca.FormatVersion": str(FORMAT_VERSION), RECORD_KEY: json.dumps(to_json(correction))}
    if source is not None:
        record[SOURCE_KEY] = tidy(source.name)
    if source_hash is not None:
        record[SOURCE_HASH_KEY] = source_hash
    return record


def xmp_packet(metadata: Metadata, changes: dict[str, Any]) -> bytes:
    """XMP alone, for a file that Exiv2 cannot write."""
    with _lock:
        sidecar = exiv2.ImageFactory.create(exiv2.ImageType.xmp)
        _copy(_lasting_xmp(metadata), sidecar.xmpData())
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


def with_metadata(
    encoded: bytes, metadata: Metadata, changes: dict[str, Any], icc_profile: bytes | None = None
) -> bytes:
    """Return a JPEG, PNG or TIFF with `metadata` and then `changes` (by Exiv2 key) put into it.

    If the format has no room for everything, or a part is damaged, the maker's notes go first,
    and then the rest. `changes` always stay.
    """
    attempts = ((metadata, True), (metadata, False), (Metadata(metadata.exif), False), (Metadata(), False))
    for carried, maker_notes in attempts:
        with contextlib.suppress(*FAILURES):
            return _embed(encoded, carried, maker_notes, changes, icc_profile)
    return _embed(encoded, Metadata(), False, changes, None)


def _embed(
    encoded: bytes, metadata: Metadata, maker_notes: bool, changes: dict[str, Any], icc_profile: bytes | None
) -> bytes:
    with _lock:
        image = exiv2.ImageFactory.open(encoded)
        image.readMetadata()
        exif, xmp = image.exifData(), image.xmpData()
        # Some of a maker's notes are stored as plain bytes, in the order of the file they came in.
        if image.byteOrder() == exiv2.ByteOrder.invalidByteOrder:
            order = exiv2.ByteOrder
            image.setByteOrder(order.littleEndian if metadata.little_endian else order.bigEndian)
        present = {datum.key() for datum in exif}
        _copy((d for d in metadata.exif if _carried(d, maker_notes) and d.key() not in present), exif)
        _copy(_lasting_xmp(metadata), xmp)
        image.setIptcData(metadata.iptc)
        for key, value in changes.items():
            (xmp if key.startswith("Xmp") else exif)[key] = value
        if icc_profile:
            image.setIccProfile(exiv2.DataBuf(icc_profile), False)
        image.writeMetadata()
        return bytes(image.data())
