"""What a photographer has said of a photo in the XMP file beside it."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import exiv2

from lcacore.metadata.sidecar_files import sidecars_of
from lcacore.metadata.tags import Metadata, copy_entries, exiv2_lock, xmp_in

# Only these are taken. Develop settings are for the original, and may correct its fringes.
ANNOTATIONS = frozenset(
    f"Xmp.{name}"
    for name in (
        *("xmp.Rating", "xmp.Label", "darktable.colorlabels", "digiKam.ColorLabel", "digiKam.PickLabel"),
        *("dc.subject", "lr.hierarchicalSubject", "digiKam.TagsList"),
        *("dc.title", "dc.description", "dc.creator", "dc.rights"),
    )
)
RATING = "Xmp.xmp.Rating"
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
    keys = {datum.key() for datum in said}
    return copy_entries([*(datum for datum in entries if datum.key() not in keys), *said], exiv2.XmpData())


def is_rated_beside(metadata: Metadata) -> bool:
    return any(datum.key() == RATING for datum in metadata.annotations)


def with_sidecars(metadata: Metadata, path: Path, is_raw: bool) -> tuple[Metadata, tuple[str, ...]]:
    """The metadata with the sidecars' annotations in place of its own, and any sidecars that are damaged."""
    damaged = []
    for sidecar in sidecars_of(path, shares_stem=is_raw):
        if sidecar.suffix.lower() != ".xmp":
            continue
        if (found := _read(sidecar)) is None:
            damaged.append(sidecar.name)
        with exiv2_lock:
            said = [datum for datum in found or () if datum.key() in ANNOTATIONS]
            metadata = replace(
                metadata,
                xmp=_overruled(metadata.xmp, said),
                annotations=_overruled(metadata.annotations, said),
            )
    if is_rated_beside(metadata):
        exif = (datum for datum in metadata.exif if datum.key() not in EXIF_RATINGS.values())
        metadata = replace(metadata, exif=copy_entries(exif, exiv2.ExifData()))
    return metadata, tuple(damaged)
