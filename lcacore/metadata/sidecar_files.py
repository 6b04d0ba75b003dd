"""Finding the files in which photo programs keep their edits, beside a photo."""

from __future__ import annotations

import contextlib
from pathlib import Path

# XMP; and those of RawTherapee, ART, DxO, Apple and ON1.
SUFFIXES = (".xmp", ".pp3", ".arp", ".dop", ".aae", ".on1")


def sidecars_of(path: Path, shares_stem: bool) -> list[Path]:
    """Oldest first. Most add to the name; with `shares_stem`, also those that replace the extension."""
    found = {}
    for stem in (path.stem, path.name) if shares_stem else (path.name,):
        for suffix in (*map(str.upper, SUFFIXES), *SUFFIXES):
            with contextlib.suppress(OSError):
                if (sidecar := path.with_name(stem + suffix)).is_file():
                    found[sidecar] = sidecar.stat().st_mtime_ns
    return sorted(found, key=found.__getitem__)
