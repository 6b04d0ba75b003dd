"""What a photographer has said of a photo in the XMP file beside it."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import exiv2

from lcacore.metadata.sidecar_files import files_beside
from lcacore.metadata.tags import Metadata, copy_entries, exiv2_lock, property_of, xmp_in

# All is taken but develop settings, which may correct the fringes again, and what describes a file itself.
ABOUT_THE_ORIGINAL = re.compile(
    r"""Xmp\.(
        (cr[sd]s?|crlcp|bib|dmf|bopt|blay|alienexposure|PhaseOne|xmpMM|xmpNote|lca|tiff|aux|exifEX|hdrgm)\.
      | darktable\.(?!colorlabels)
      | exif\.(?!GPS|DateTime|UserComment)
      | acdsee\.(rpp|dpp) | digiKam\.ImageHistory | dc\.format | xmp\.(CreatorTool|MetadataDate|ModifyDate)
      | photoshop\.(SidecarForExtension|EmbeddedXMPDigest|LegacyIPTCDigest|ColorMode|ICCProfile|History)
    )""",
    re.VERBOSE,
)
RATING, OWNER = "Xmp.xmp.Rating", "Xmp.photoshop.SidecarForExtension"
# darktable prefers these tags, which a camera may have written, to XMP's rating.
EXIF_RATINGS = {0x4746: "Exif.Image.Rating", 0x4749: "Exif.Image.RatingPercent"}
# Even one with brush masks is far smaller.
LARGEST_SIDECAR = 2**26


def _read(sidecar: Path) -> Any:
    with contextlib.suppress(OSError):
        if sidecar.stat().st_size <= LARGEST_SIDECAR:
            return xmp_in(sidecar.read_bytes())
    return None


def _overruled(entries: Any, said: Any) -> Any:
    """A property is replaced whole: half of one list of faces and half of another would be neither."""
    names = set(map(property_of, said))
    return copy_entries(
        [*(datum for datum in entries if property_of(datum) not in names), *said], exiv2.XmpData()
    )


def is_rated_beside(metadata: Metadata) -> bool:
    return any(datum.key() == RATING for datum in metadata.annotations)


def with_sidecars(metadata: Metadata, path: Path, is_raw: bool) -> tuple[Metadata, tuple[str, ...]]:
    """The metadata with the sidecars' annotations in place of its own, and any sidecars that are damaged."""
    damaged = []
    for sidecar in files_beside(path, [".xmp"]):
        if (found := _read(sidecar)) is None:
            damaged.append(sidecar.name)
        with exiv2_lock:
            # Of a raw and a JPEG with one name, Adobe's programs say whose it is.
            owner = Metadata(xmp=found).text(OWNER) if found and not is_raw else None
            if owner and f".{owner.lower()}" != path.suffix.lower():
                continue
            said = [datum for datum in found or () if not ABOUT_THE_ORIGINAL.match(datum.key())]
            metadata = replace(
                metadata,
                xmp=_overruled(metadata.xmp, said),
                annotations=_overruled(metadata.annotations, said),
            )
    if is_rated_beside(metadata):
        exif = (datum for datum in metadata.exif if datum.key() not in EXIF_RATINGS.values())
        metadata = replace(metadata, exif=copy_entries(exif, exiv2.ExifData()))
    return metadata, tuple(damaged)


def annotations_beside(path: Path, is_raw: bool) -> str:
    """All that a copy takes from the sidecars, as text that changes whenever that does."""
    with exiv2_lock:
        said = with_sidecars(Metadata(), path, is_raw)[0].annotations
        return "\n".join(sorted(f"{datum.key()}={datum.toString()}" for datum in said))
