"""An aberration as JSON: what `--json` prints, `--coefficients` reads and XMP records."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lcacore.model import EXTRA_POINTS, RADIAL_TERMS, Aberration, Curve, Frame, Halo, ReadError, Remainder
from lcacore.storage import decode_text, json_fault, read_limited

FORMAT_VERSION = 1
# About 60,000 lines of `lca measure --json`.
MOST_BYTES = 64 * 2**20
LARGEST_SIDE = 1_000_000
# Several times what lca writes. A larger remainder could fold the picture over itself.
MOST_CELLS, LARGEST_REMAINDER = 64, 0.05


def shape_to_json(curve: Curve) -> dict[str, Any]:
    """What a curve has beyond its terms."""
    remainder = curve.remainder
    return {
        "remainder": remainder and {"cells": list(remainder.cells), "values": list(remainder.values)},
        "image_radius": curve.image_radius,
    }


def _curve_to_json(curve: Curve) -> dict[str, Any]:
    return {
        "coefficients": list(curve.coefficients),
        "decentring": list(curve.decentring),
        "stretch": list(curve.stretch),
        **shape_to_json(curve),
        "peak_px": round(curve.peak_px, 4),
        "rms_px": round(curve.rms_px, 4),
        "decentring_px": round(curve.decentring_px, 4),
        "uncertainty_px": None if curve.uncertainty_px is None else round(curve.uncertainty_px, 5),
        "unexplained_px": round(curve.unexplained_px, 5),
    }


def _halo_to_json(halo: Halo) -> dict[str, Any]:
    return asdict(halo) | {"zones": [[zone and zone._asdict() for zone in row] for row in halo.zones]}


def to_json(aberration: Aberration) -> dict[str, Any]:
    frame = aberration.frame
    known = aberration.status != "unmeasurable"
    return {
        "format_version": FORMAT_VERSION,
        "status": aberration.status,
        "message": aberration.message,
        "width": frame.width,
        "height": frame.height,
        "domain": aberration.domain,
        "centre": None if frame.centre is None else list(frame.centre),
        "pixel_aspect": frame.pixel_aspect,
        "monochromatic": aberration.monochromatic,
        "red": _curve_to_json(aberration.red) if known else None,
        "blue": _curve_to_json(aberration.blue) if known else None,
        "halo": aberration.halo and _halo_to_json(aberration.halo),
    }


def number(value: object, name: str, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise ValueError(f'"{name}" must be a number from {least:g} to {most:g}')
    return float(value)


def _numbers(values: object, name: str, count: int, most: float = math.inf) -> tuple[float, ...]:
    if not isinstance(values, list) or len(values) != count:
        raise ValueError(f'"{name}" must be a list of {count} numbers')
    return tuple(number(value, name, -most, most) for value in values)


def _remainder_from_json(entry: object) -> Remainder | None:
    if entry is None:
        return None
    if not isinstance(entry, dict):
        raise ValueError('"remainder" must have "cells" and "values"')
    across, down = (int(number(n, "cells", 1, MOST_CELLS)) for n in _numbers(entry.get("cells"), "cells", 2))
    count = 2 * (across + EXTRA_POINTS) * (down + EXTRA_POINTS)
    return Remainder(
        (across, down), _numbers(entry.get("values"), "remainder values", count, LARGEST_REMAINDER)
    )


def with_shape_from_json(curve: Curve, entry: dict[str, Any]) -> Curve:
    radius = entry.get("image_radius")
    return replace(
        curve,
        remainder=_remainder_from_json(entry.get("remainder")),
        image_radius=None if radius is None else number(radius, "image_radius", 0.001, 100),
    )


def _curve_from_json(record: dict[str, Any], name: str, frame: Frame) -> Curve:
    entry = record.get(name)
    if not isinstance(entry, dict):
        raise ValueError(f'it has no "{name}" coefficients')
    coefficients = _numbers(entry.get("coefficients"), f"{name} coefficients", RADIAL_TERMS, 2)
    decentring, stretch = (
        _numbers(entry.get(key) or list(zeros), key, len(zeros), 1)
        for key, zeros in (("decentring", Curve(frame).decentring), ("stretch", Curve(frame).stretch))
    )
    curve = with_shape_from_json(Curve(frame, coefficients, decentring, stretch), entry)
    if not curve.is_possible:
        raise ValueError(f"no lens has such {name} coefficients; a perfect one has [1, 0, 0, 0]")
    if entry.get("uncertainty_px") is None:
        return curve
    # Only the error's size is stored, so it is taken to be spread evenly over the frame.
    uncertainty = number(entry["uncertainty_px"], "uncertainty_px", 0, LARGEST_SIDE)
    unexplained = number(entry.get("unexplained_px") or 0, "unexplained_px", 0, LARGEST_SIDE)
    return replace(curve, term_covariance=frame.even_covariance(uncertainty), unexplained_px=unexplained)


def from_json(record: object, default: Frame | None = None) -> Aberration:
    """Read one record, or raise ValueError. `default` serves one that gives no picture size."""
    if not isinstance(record, dict):
        raise ValueError("it is not a JSON object")
    if number(record.get("format_version", 1), "format_version", 1, 1e9) > FORMAT_VERSION:
        raise ValueError("a newer lca wrote it; upgrade lca to read it")
    if record.get("width") is None and default is not None:
        record = {
            "pixel_aspect": default.pixel_aspect,
            **record,
            "width": default.width,
            "height": default.height,
        }
    width, height = (int(number(record.get(key), key, 2, LARGEST_SIDE)) for key in ("width", "height"))
    centre = None
    if record.get("centre") is not None:
        x, y = _numbers(record["centre"], "centre", 2, 10 * max(width, height))
        centre = x, y
    aspect = number(record.get("pixel_aspect") or 1.0, "pixel_aspect", 0.1, 10)
    frame = Frame(width, height, centre, aspect)
    red, blue = (_curve_from_json(record, name, frame) for name in ("red", "blue"))
    return Aberration(
        red,
        blue,
        "rendered" if record.get("domain") == "rendered" else "sensor",
        "negligible" if record.get("status") == "negligible" else "measured",
        monochromatic=record.get("monochromatic") is True,
    )


def parse_records(content: bytes) -> list[dict[str, Any]]:
    """Split JSON lines, indented JSON or a JSON list into objects, or raise ValueError."""
    text, decoder, end = decode_text(content).rstrip(), json.JSONDecoder(), 0
    records: list[Any] = []
    while end < len(text):
        while text[end].isspace():
            end += 1
        try:
            value, end = decoder.raw_decode(text, end)
        except RecursionError:
            raise ValueError("it is nested too deeply") from None
        except json.JSONDecodeError as error:
            raise ValueError(json_fault(error)) from None
        records += value if isinstance(value, list) else [value]
    if not records or not all(isinstance(record, dict) for record in records):
        raise ValueError("it holds no JSON objects")
    return records


def unusable(path: Path, error: ValueError) -> ReadError:
    return ReadError(
        f"{path}: is not a usable coefficient file ({error}); make one with `lca measure --json`"
    )


def read_records(path: Path) -> list[dict[str, Any]]:
    """The records of a coefficient file that have coefficients, each checked."""
    try:
        records = parse_records(read_limited(path, MOST_BYTES))
        records = [record for record in records if record.get("red") is not None] or records
        for record in records:
            from_json(record, Frame(3000, 2000))
    except ValueError as error:
        raise unusable(path, error) from None
    return records
