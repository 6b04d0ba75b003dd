"""Finding the files that belong to a photo, and lie beside it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

# Edits in XMP; and those of RawTherapee, ART, DxO and ON1.
SIDECARS = (".xmp", ".pp3", ".arp", ".dop", ".on1")
# A Live Photo's video, a voice memo, Apple's edits, and what Google's export says of a photo.
COMPANIONS = (".mov", ".mp4", ".wav", ".m4a", ".aae", ".json", ".supplemental-metadata.json")


def files_beside(path: Path, endings: Sequence[str]) -> list[Path]:
    """Those whose ending follows the photo's name or replaces its extension. The oldest comes first."""
    found: dict[Path, os.stat_result] = {}
    for start in (path.stem, path.name):
        for ending in (*endings, *map(str.upper, endings)):
            with contextlib.suppress(OSError):
                file = path.with_name(start + ending)
                # A disk that ignores case has each file under both endings.
                is_new = file.is_file() and not any(map(file.samefile, (path, *found)))
                if is_new:
                    found[file] = file.stat()
    return sorted(found, key=lambda file: found[file].st_mtime_ns)
