"""Records in plain words."""

from __future__ import annotations

from typing import Any

Record = dict[str, Any]

SOURCES = {
    "library": "from the lens library",
    "both": "from this photo and the lens library",
    "coefficients": "from the coefficient file",
}
CONVERTER_ADVICE = (
    "In your raw converter, turn off its own chromatic aberration correction for the DNG "
    "(darktable: 'raw chromatic aberrations', and TCA in 'lens correction'; RawTherapee: "
    "Raw > Chromatic Aberration Correction), or the fringes are corrected twice."
)
# Less decentring than this, in pixels, is not worth a photographer's attention.
NOTABLE_DECENTRING_PX = 0.05


def _with_unit(value: float | None, pattern: str) -> str | None:
    return None if value is None else pattern.format(value)


def settings(record: Record) -> list[str]:
    candidates = " or ".join(record["lens_candidates"])
    distance = record["focus_distance"]
    rows = {
        "Camera": record["camera"] or "unknown",
        "Body serial": record["camera_serial"],
        "Lens": record["lens"]
        or (f"one of: {candidates}" if candidates else "unknown (name it with --lens)"),
        "Lens serial": record["lens_serial"],
        "Teleconverter": _with_unit(record["teleconverter"], "{:g}x"),
        "Focal length": _with_unit(record["focal_length"], "{:g} mm") or "unknown",
        "Aperture": _with_unit(record["aperture"], "f/{:g}") or "unknown",
        "Focused at": "infinity" if (distance or 0) >= 1000 else _with_unit(distance, "{:g} m"),
        "Crop factor": _with_unit(record["crop_factor"], "{:g}"),
        "Size": record["width"] and f"{record['width']} x {record['height']}",
        "Corrected": "yes, by lca" if record["corrected"] else None,
    }
    return [record["file"], *(f"  {label:<14}{value}" for label, value in rows.items() if value)]


def _channel(name: str, curve: Record) -> str:
    line = f"  {name:<5}up to {curve['peak_px']:.2f} px from green"
    if curve["uncertainty_px"] is not None:
        line += f", good to about {max(curve['uncertainty_px'], 0.01):.2f} px"
    if curve["decentring_px"] >= NOTABLE_DECENTRING_PX:
        line += f" ({curve['decentring_px']:.2f} px of it is decentring)"
    return line


def verdict(peak_px: float) -> str:
    return "slight fringes" if peak_px < 0.6 else "visible fringes" if peak_px < 1.5 else "strong fringes"


def findings(record: Record) -> list[str]:
    """For a record with curves."""
    if record["status"] == "negligible" and not record.get("has_fringes"):
        headline = "no fringes worth correcting"
    else:
        headline = verdict(max(record[name]["peak_px"] for name in ("red", "blue")))
    origin = SOURCES.get(
        record.get("source") or "", "from the lens library" * (record["status"] == "predicted")
    )
    lines = [f"{record['file']}: {headline}{', ' + origin if origin else ''}"]
    lines += [_channel(name, record[name]) for name in ("red", "blue")]
    if record.get("has_notes"):
        lines.append(f"  note: {record['message']}")
    if record.get("output"):
        verb = "pixels unchanged, written to" if record["status"] == "negligible" else "corrected:"
        lines.append(f"  {verb} {record['output']}")
    return lines


def learned(record: Record) -> str:
    peak = max(record[name]["peak_px"] for name in ("red", "blue"))
    at = _with_unit(record["focal_length"], " at {:g} mm") or ""
    return f"{record['file']}: learned {record['lens']}{at} (fringes up to {peak:.2f} px)"
