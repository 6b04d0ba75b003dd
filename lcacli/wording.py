"""Outcomes in plain words."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from lcacore import model, pipeline, report

SOURCES = {
    "library": "from the lens library",
    "both": "from this photo and the lens library",
    "manual": "as set by hand",
    "coefficients": "from the coefficient file",
}
CONVERTER_ADVICE = (
    "If your raw converter applies a lens profile to the DNG, turn off the profile's chromatic aberration "
    "part (darktable: TCA in 'lens correction'), or the fringes are corrected twice."
)
# Less decentring than this, in pixels, is not worth a photographer's attention.
NOTABLE_DECENTRING_PX = 0.05


def _with_unit(value: float | None, pattern: str) -> str | None:
    return None if value is None else pattern.format(value)


def settings(file: Path, header: model.Header) -> list[str]:
    shot = header.shot
    candidates, distance = " or ".join(shot.lens_candidates), shot.focus_distance
    rows = {
        "Camera": shot.camera or "unknown",
        "Body serial": shot.camera_serial,
        "Lens": shot.lens or (f"one of: {candidates}" if candidates else "unknown (name it with --lens)"),
        "Lens serial": shot.lens_serial,
        "Teleconverter": _with_unit(shot.teleconverter, "{:g}x"),
        "Focal length": _with_unit(shot.focal_length, "{:g} mm") or "unknown",
        "Aperture": _with_unit(shot.aperture, "f/{:g}") or "unknown",
        "Focused at": "infinity" if (distance or 0) >= 1000 else _with_unit(distance, "{:g} m"),
        "Crop factor": _with_unit(shot.crop_factor, "{:g}"),
        "Size": header.size and "{} x {}".format(*header.size),
        "Corrected": "yes, by lca" if header.already_corrected else None,
    }
    return [str(file), *(f"  {label:<14}{value}" for label, value in rows.items() if value)]


def could_be_defringed(outcome: pipeline.Outcome) -> bool:
    was_tried = "halo" in outcome.stages + outcome.idle_stages
    return outcome.found is not None and report.has_halo(outcome.found) and not was_tried


def halo(outcome: pipeline.Outcome) -> list[str]:
    found, is_removed = outcome.found, "halo" in outcome.stages
    if found is None or found.halo is None or not report.has_halo(found):
        return ["  faint purple fringes: removed"] * is_removed
    fate = (
        "removed"
        if is_removed
        else "left, as they may be real colours; a higher --defringe-strength removes more"
    )
    fate = "`lca correct --defringe` removes them" if could_be_defringed(outcome) else fate
    return [f"  {report.halo_in_words(found.halo)}: {fate}"]


def findings(outcome: pipeline.Outcome) -> list[str]:
    """For an outcome with curves."""
    found = outcome.found
    assert found is not None
    origin = SOURCES.get(outcome.source or "", "from the lens library" * (found.status == "predicted"))
    lines = [f"{outcome.file}: {report.severity(found)}{', ' + origin if origin else ''}"]
    if found.status != "unmeasurable":
        lines += [f"  {name:<5}{report.channel_in_words(getattr(found, name))}" for name in ("red", "blue")]
    uneven = max(curve.non_radial_px for curve in found.curves)
    if uneven >= NOTABLE_DECENTRING_PX and found.status in ("measured", "predicted"):
        lines.append(f"  they are lopsided, by {uneven:.2f} px on average, which lca allows for")
    lines += halo(outcome)
    if outcome.message not in (None, model.STATUS_MESSAGES["negligible"]):
        lines.append(f"  note: {outcome.message}")
    if outcome.output:
        verb = "pixels unchanged, written to" if not outcome.stages else "corrected:"
        lines.append(f"  {verb} {outcome.output}")
    return lines


def learned(outcome: pipeline.Outcome) -> str:
    assert outcome.found is not None
    assert outcome.header is not None
    shot, peak = outcome.header.shot, max(curve.peak_px for curve in outcome.found.curves)
    at = _with_unit(shot.focal_length, " at {:g} mm") or ""
    return f"{outcome.file}: learned {shot.lens}{at} (fringes up to {peak:.2f} px)"


def remarks(outcomes: list[pipeline.Outcome]) -> list[str]:
    """What each file's own lines would have said, for a run that did not show them."""
    said = Counter(
        note for o in outcomes for note in o.notes if not note.startswith(pipeline.NOT_CARRIED_OVER)
    )
    said.update(
        o.reason for o in outcomes if o.status == "skipped" and o.reason and not (o.output or o.is_foreign)
    )
    said["done in an earlier run; add --force to replace the result"] = sum(
        o.status == "skipped" and o.output is not None for o in outcomes
    )
    said["purple fringes, which `lca correct --defringe` removes"] = sum(map(could_be_defringed, outcomes))
    lines = [f"{model.counted(number, 'photo')}: {words}" for words, number in said.most_common() if number]
    return pipeline.summary.listed("Notes (--verbose says which photos)", lines)
