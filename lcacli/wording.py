"""Outcomes in plain words."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from lcacore import model, pipeline, report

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


def findings(action: pipeline.Action, outcome: pipeline.Outcome) -> list[str]:
    headline, *others = (each.with_remedy for each in report.findings(action, outcome))
    is_undone, found = outcome.status in ("skipped", "unmeasurable") and not outcome.stages, outcome.found
    lines = [f"{outcome.file}: {outcome.status}: {headline}" if is_undone else f"{outcome.file}: {headline}"]
    if found is not None and found.status != "unmeasurable":
        lines += [f"  {name:<5}{report.channel_in_words(getattr(found, name))}" for name in ("red", "blue")]
        uneven = max(curve.non_radial_px for curve in found.curves)
        if uneven >= NOTABLE_DECENTRING_PX and found.status != "negligible":
            lines.append(f"  they are lopsided, by {uneven:.2f} px on average, which lca allows for")
    lines += [f"  {line}" for line in others]
    if outcome.copy_state in ("new", "replaced"):
        verb = "corrected:" if outcome.stages else "pixels unchanged, written to"
        replaced = " (in place of the earlier copy)" if outcome.copy_state == "replaced" else ""
        lines.append(f"  {verb} {outcome.copy or outcome.output}{replaced}")
    elif action == "correct":
        lines.append("  nothing was written")
    return lines


def learned(outcome: pipeline.Outcome) -> str:
    assert outcome.found is not None
    assert outcome.header is not None
    shot, peak = outcome.header.shot, max(curve.peak_px for curve in outcome.found.curves)
    at = _with_unit(shot.focal_length, " at {:g} mm") or ""
    return f"{outcome.file}: learned {shot.lens}{at} (fringes up to {peak:.2f} px)"


def remarks(action: pipeline.Action, outcomes: list[pipeline.Outcome]) -> list[str]:
    """What each file's own lines would have said, for a run that did not show them."""
    said: Counter[str] = Counter()
    for outcome in outcomes:
        if outcome.copy_state in pipeline.summary.KEPT or outcome.obstacle:
            continue
        is_plainly_skipped = outcome.status == "skipped" and outcome.found is None and not outcome.is_foreign
        notices = report.findings(action, outcome)[0 if is_plainly_skipped else 1 :]
        said.update(notice.with_remedy for notice in notices if notice.code != "not_carried_over")
    lines = [f"{model.counted(number, 'photo')}: {words}" for words, number in said.most_common()]
    return pipeline.summary.listed("Notes (--verbose says which photos)", lines)
