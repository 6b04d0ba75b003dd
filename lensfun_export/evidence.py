"""What shows a maintainer that a submission is right."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import lensfunpy
import numpy as np

from lcacore import pipeline, report
from lcacore.library import Profile, Record
from lcacore.model import Array, Curve, LcaError, Region
from lensfun_export.database import load_in_lensfun
from lensfun_export.export import AFTER_DEMOSAICING, Export
from lensfun_export.refit import Poly3, radius_unit
from lensfun_export.tca_lines import tca_lines, values_in, values_of
from lensfun_export.xml_files import crop_of

# Each costs a new fit.
MOST_TRIALS = 12
MOST_OFFERED = 6


def best_raws(export: Export) -> list[Record]:
    """The surest photo at each of a few focal lengths, spread over the range."""
    surest = sorted(
        export.profile.inliers, key=lambda r: -max(c.uncertainty_px or 0 for c in r.aberration.curves)
    )
    by_length = sorted({record.focal_length: record for record in surest}.items())
    picks = np.unique(np.linspace(0, len(by_length) - 1, MOST_OFFERED).round().astype(int))
    return [by_length[index][1] for index in picks]


def _left(measured: tuple[Curve, ...], values: list[Array] | None, poly: Poly3) -> float:
    """Of the shift that shows after demosaicing: RMS over the frame, for red and blue together."""
    applied = [poly.curve(channel).terms for channel in values or [np.zeros(3)] * 2]
    return math.hypot(
        *(poly.frame.rms(AFTER_DEMOSAICING * c.terms - t) for c, t in zip(measured, applied, strict=True))
    )


def _trials(export: Export) -> Iterator[report.Trial]:
    """Each photo is judged by lines that were fitted to the others alone."""
    profile, match = export.profile, export.match
    unit = radius_unit(profile.frame, match.camera, match.entry)
    poly, stock = (
        Poly3(profile.frame, unit),
        [] if match.stock is None else match.stock.findall("calibration/tca"),
    )
    for record, measured in sorted(profile.sample(MOST_TRIALS), key=lambda pair: pair[0].focal_length):
        others = Profile(
            [each for each in profile.records if each is not record], profile.usual_shot, profile.frame
        )
        ours = tca_lines(others, unit, [], export.zoom_range, AFTER_DEMOSAICING).elements
        left = [
            _left(tuple(measured), values_of(lines, record.focal_length), poly) for lines in ([], stock, ours)
        ]
        is_between = (
            min(r.focal_length for r in others.records)
            <= record.focal_length
            <= max(r.focal_length for r in others.records)
        )
        yield report.Trial(record, left[0], left[1] if stock else None, left[2], is_between)


def _sources(lens: Any, export: Export, record: Record, region: Region) -> Array:
    """Where Lensfun reads each colour of each pixel."""
    frame = record.aberration.frame
    modifier = lensfunpy.Modifier(lens, crop_of(export.match.camera), frame.width, frame.height)
    modifier.initialize(
        record.focal_length, record.shot.aperture or 8, scale=1, flags=lensfunpy.ModifyFlags.TCA
    )
    return np.asarray(
        modifier.apply_subpixel_distortion(region.left, region.top, region.width, region.height)
    )


def _corners(lens: Any, export: Export, files: Mapping[str, list[Path]]) -> Iterator[report.Corners]:
    for record in best_raws(export):
        for file in files.get(record.file_name or "", ()):
            try:
                photo = pipeline.open_photo(file, pipeline.Settings())
            except LcaError:
                continue
            # Cameras reuse their names.
            if (photo.shot.camera, photo.shot.aperture, photo.domain) == (
                record.shot.camera,
                record.shot.aperture,
                "sensor",
            ) and photo.shot.focal_length in (None, record.shot.focal_length):
                yield report.Corners(
                    record, pipeline.corners_through(photo, partial(_sources, lens, export, record))
                )
                break


def evidence_page(export: Export, lines: list[str], photos: list[Path]) -> str:
    """`lines` are the covering text. Crops come from those of the best raws that are among `photos`."""
    database, profile = load_in_lensfun([export.match.entry]), export.profile
    lens, files = database.lenses[0], dict[str, list[Path]]()
    for path in photos:
        files.setdefault(path.name, []).append(path)
    poly = Poly3(profile.frame, radius_unit(profile.frame, export.match.camera, export.match.entry))

    def entry_at(focal_length: float) -> list[Curve]:
        return [poly.curve(channel / AFTER_DEMOSAICING) for channel in values_in(lens, focal_length) or ()]

    return report.evidence_page(
        lines, profile, entry_at, list(_trials(export)), list(_corners(lens, export, files))
    )
