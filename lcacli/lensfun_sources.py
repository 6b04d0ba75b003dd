"""The measurements that `lca lensfun` works on: from the library, photos or coefficient files."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from lcacli import terminal
from lcacli.batch import pictures, pool_for
from lcacli.lens_names import find_lens
from lcacli.records import record_of_outcome
from lcacore import library, metadata, model, pipeline

COEFFICIENT_SUFFIXES = (".json", ".jsonl", ".ndjson", ".txt")
# Coefficients that come with no uncertainty are taken to be this good, in pixels.
ASSUMED_UNCERTAINTY_PX = 0.005


def _record(line: dict[str, Any], settings: pipeline.Settings) -> library.Record:
    """Raises ValueError with the reason if the line cannot be used."""
    if line.get("red") is None:
        raise ValueError(line.get("message") or "it has no coefficients")
    line = line | {
        key: value for key in ("lens", "focal_length", "crop_factor") if (value := getattr(settings, key))
    }

    def text(key: str) -> str | None:
        return None if line.get(key) is None else str(line[key])

    def number(key: str) -> float | None:
        return metadata.coefficients.number(line[key], key, 0.01, 10000) if line.get(key) else None

    lens = text("lens") or ""
    shot = model.Shot(
        text("maker"),
        text("camera"),
        text("camera_serial"),
        lens or None,
        text("lens_serial"),
        fixed_lens=lens.endswith(metadata.BUILT_IN),
        focal_range=metadata.focal_range_with_converter(lens, number("teleconverter")),
        focal_length=number("focal_length"),
        aperture=number("aperture"),
        focus_distance=number("focus_distance"),
        crop_factor=number("crop_factor"),
        teleconverter=number("teleconverter"),
        framing="cropped" if line.get("centre") or line.get("framing") == "cropped" else "original",
    )
    if reason := library.why_not_learnable(shot, bool(line.get("corrected"))):
        raise ValueError(reason)
    aberration = metadata.coefficients.from_json(line)
    if aberration.monochromatic:
        raise ValueError(library.NOTHING_OF_THE_LENS)
    least = aberration.frame.even_covariance(ASSUMED_UNCERTAINTY_PX)
    red, blue = (c if c.uncertainty_px else replace(c, term_covariance=least) for c in aberration.curves)
    return library.Record(
        replace(shot, lens=library.lens_name(shot)), replace(aberration, red=red, blue=blue)
    )


def _from_files(paths: list[Path], settings: pipeline.Settings) -> tuple[list[list[library.Record]], bool]:
    files = [path for path in paths if path.suffix.lower() in COEFFICIENT_SUFFIXES]
    lines = [
        {"file": str(path)} | line for path in files for line in metadata.coefficients.read_records(path)
    ]
    photos = [path for path in paths if path not in files]
    jobs = pipeline.jobs_for("measure", pictures(photos).pictures, settings) if photos else []
    with pool_for(jobs, None) as pool, terminal.progress("Measuring", len(jobs)) as advance:
        for outcome in pool.run(jobs):
            lines.append(record_of_outcome("measure", outcome))
            advance()
    lenses: dict[tuple[str, str], list[library.Record]] = {}
    for line in lines:
        try:
            record = _record(line, settings)
        except ValueError as error:
            terminal.note(
                str(error)
                if line.get("status") == "error"
                else f"{line['file']}: left out: {model.as_notice(error).with_remedy}"
            )
        else:
            lenses.setdefault(
                (library.name_key(record.shot.lens or ""), library.copy_serial(record.shot)), []
            ).append(record)
    # Copies of one photo measure alike, and count once.
    distinct = [list(dict.fromkeys(records)) for records in lenses.values()]
    return distinct, all(line.get("status") != "error" for line in lines)


def gather(sources: tuple[str, ...], settings: pipeline.Settings) -> tuple[list[list[library.Record]], bool]:
    """Each lens's records in both domains, and whether every file could be read."""
    paths = [Path(s) for s in sources if os.path.exists(s) or s.lower().endswith(COEFFICIENT_SUFFIXES)]
    queries = [source for source in sources if Path(source) not in paths]
    lenses, all_read = _from_files(paths, settings) if paths else ([], True)
    if queries or not paths:
        queries = queries or ([settings.lens] if settings.lens else [])
        with library.opened(settings.library) as store:
            for lens in [find_lens(store, query) for query in queries] or store.lenses():
                records = store.records(lens, "sensor") + store.records(lens, "rendered")
                lenses.append(
                    [
                        replace(
                            r,
                            shot=replace(r.shot, crop_factor=settings.crop_factor or r.shot.crop_factor),
                        )
                        for r in records
                    ]
                )
    return lenses, all_read
