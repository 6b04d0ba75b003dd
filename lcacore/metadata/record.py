"""The XMP record of a correction. docs/formats.md describes it."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import lcacore
from lcacore.metadata.coefficients import FORMAT_VERSION, from_json, parse_records, to_json
from lcacore.metadata.tags import RECORD_KEY, SOURCE_HASH_KEY, SOURCE_KEY
from lcacore.model import Aberration, Halo
from lcacore.storage import tidy


def record_of(
    correction: Aberration, source: Path | None = None, source_hash: str | None = None
) -> dict[str, str]:
    """The XMP properties that say what was applied."""
    record = {"Xmp.lca.FormatVersion": str(FORMAT_VERSION), RECORD_KEY: json.dumps(to_json(correction))}
    record["Xmp.lca.Version"] = lcacore.__version__
    if source is not None:
        record[SOURCE_KEY] = tidy(source.name)
    if source_hash is not None:
        record[SOURCE_HASH_KEY] = source_hash
    return record


def read_record(text: str | None) -> Aberration | None:
    """What a record says was applied; None if there is none, or it is damaged.

    Of a halo, it tells only that one was removed.
    """
    try:
        (record,) = parse_records((text or "").encode())
        halo = record.get("halo")
        # Some records name a halo that was only looked for.
        was_removed = isinstance(halo, dict) and halo.get("status") == "measured"
        return replace(from_json(record), halo=Halo("measured") if was_removed else None)
    except ValueError:
        return None
