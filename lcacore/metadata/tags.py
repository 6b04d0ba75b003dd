"""Reading EXIF, XMP and IPTC through Exiv2.

Exiv2's XMP code is not thread-safe, so calls hold a lock.
"""

from __future__ import annotations

import contextlib
import os
import re
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import exiv2

from lcacore.storage import printable, tidy

XMP_NAMESPACE = "urn:lca:correction:1#"
RECORD_KEY, SOURCE_KEY, SOURCE_HASH_KEY = "Xmp.lca.Correction", "Xmp.lca.Source", "Xmp.lca.SourceHash"
RECEIPT_KEY, SEAL_KEY = "Xmp.lca.Receipt", "Xmp.lca.Seal"
# Where a PNG's texts and a JPEG's comment belong in XMP (XMP specification, part 3).
XMP_OF_KEYWORD = {
    "Title": "Xmp.dc.title",
    "Author": "Xmp.dc.creator",
    "Description": "Xmp.dc.description",
    "Copyright": "Xmp.dc.rights",
    "Comment": "Xmp.exif.UserComment",
}
FAILURES = (exiv2.Exiv2Error, ValueError, OverflowError, RuntimeError, MemoryError)

exiv2.LogMsg.setLevel(exiv2.LogMsg.Level.mute)
exiv2.XmpProperties.registerNs(XMP_NAMESPACE, "lca")
exiv2_lock = threading.RLock()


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
    # The XMP entries that come from a sidecar, and so are not in the file.
    annotations: Any = ()

    def datum(self, key: str) -> Any:
        """The entry for a key such as "Exif.Photo.FNumber", or None."""
        with exiv2_lock, contextlib.suppress(*FAILURES):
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
    def resolution(self) -> tuple[float | None, float | None]:
        """Pixels per unit across and down. A tag of another type than a fraction is damaged."""
        keys = "Exif.Image.XResolution", "Exif.Image.YResolution"
        across, down = (
            self.number(key)
            if (datum := self.datum(key)) is not None
            and datum.typeName() == "Rational"
            and datum.count() == 1
            else None
            for key in keys
        )
        return across, down

    @property
    def has_record(self) -> bool:
        return self.datum(RECORD_KEY) is not None


def property_of(datum: Any) -> str:
    """The key of the XMP property that an entry is, or is a part of."""
    return re.split(r"[\[/]", datum.key())[0]


def copy_entries(source: Any, target: Any) -> Any:
    for datum in source:
        target.add(datum)
    return target


def xmp_in(packet: bytes) -> Any:
    """The entries of a packet in any encoding, or with a bare "&". None if it is damaged."""
    if not packet.strip(b"\0 \n"):
        return ()
    # Here, because most files' XMP needs no mending, and lxml is slow to load.
    from lcacore.metadata import xmp

    with exiv2_lock, contextlib.suppress(*FAILURES):
        if (root := xmp.parsed(packet)) is not None:
            sidecar = exiv2.ImageFactory.open(xmp.packet_of(root))
            sidecar.readMetadata()
            return copy_entries(sidecar.xmpData(), exiv2.XmpData())
    return None


def with_xmp(metadata: Metadata, packet: bytes) -> Metadata:
    """With this packet's entries in place of its own."""
    found = xmp_in(packet)
    return replace(metadata, xmp=found or exiv2.XmpData(), damaged=found is None)


def read_metadata(source: Path | bytes) -> Metadata:
    """Damaged or unknown metadata reads as empty: the pixels can still be corrected."""
    with exiv2_lock, contextlib.suppress(*FAILURES, OSError):
        if isinstance(source, Path):
            # An absolute path is never taken for a URL. On Windows, Exiv2 cannot open every name.
            name = os.path.abspath(source)
            plain = name.isascii() or (os.name != "nt" and name.isprintable())
            image = exiv2.ImageFactory.open(name if plain else source.read_bytes())
        else:
            image = exiv2.ImageFactory.open(source)
        image.readMetadata()
        xmp = image.xmpData()
        if not xmp.count():
            xmp = xmp_in(image.xmpPacket().encode("utf-8", "surrogateescape"))
        return Metadata(
            copy_entries(image.exifData(), exiv2.ExifData()),
            copy_entries(xmp or (), exiv2.XmpData()),
            copy_entries(image.iptcData(), exiv2.IptcData()),
            bytes(image.iccProfile().data()) if image.iccProfileDefined() else None,
            (image.pixelWidth(), image.pixelHeight()) if image.pixelWidth() and image.pixelHeight() else None,
            image.byteOrder() != exiv2.ByteOrder.bigEndian,
            readable=True,
            damaged=xmp is None,
        )
    return Metadata()


def metadata_from_tags(tags: dict[str, str]) -> Metadata:
    """From EXIF values as text, by Exiv2 key."""
    metadata = Metadata()
    for key, value in tags.items():
        with contextlib.suppress(*FAILURES):
            metadata.exif[key] = value
    return metadata


def add_texts(metadata: Metadata, texts: dict[str, str]) -> None:
    """Copy texts into XMP, unless it has its own, so that they outlive a change of format."""
    for keyword, key in XMP_OF_KEYWORD.items():
        text = "\n".join(map(printable, texts.get(keyword, "").splitlines())).strip()
        if text and metadata.datum(key) is None:
            # As a plain string, Exiv2 would read a leading 'lang=' or 'type=' as an instruction.
            is_list = keyword == "Author"
            value = (
                exiv2.XmpArrayValue([text], exiv2.TypeId.xmpSeq)
                if is_list
                else exiv2.LangAltValue({"x-default": text})
            )
            with exiv2_lock:
                metadata.xmp.add(exiv2.XmpKey(key), value)


def with_geometry(metadata: Metadata, size: tuple[int, int] | None, orientation: int) -> Metadata:
    """For a format whose own orientation overrules the tags'."""
    with exiv2_lock:
        exif = (datum for datum in metadata.exif if datum.key() != "Exif.Image.Orientation")
        xmp = (datum for datum in metadata.xmp if datum.key() != "Xmp.tiff.Orientation")
        changed = replace(
            metadata,
            exif=copy_entries(exif, exiv2.ExifData()),
            xmp=copy_entries(xmp, exiv2.XmpData()),
            size=size or metadata.size,
        )
        changed.exif["Exif.Image.Orientation"] = orientation
    return changed
