"""An outcome as the object that `--json` prints. docs/formats.md defines it."""

from __future__ import annotations

from lcacore import metadata, pipeline

SHOT_KEYS = (
    "maker",
    "camera",
    "camera_serial",
    "lens",
    "lens_serial",
    "lens_candidates",
    "focal_length",
    "aperture",
    "focus_distance",
    "crop_factor",
    "teleconverter",
)
FINDING_KEYS = ("centre", "pixel_aspect", "monochromatic", "red", "blue", "halo")


def record_of_outcome(action: pipeline.Action, outcome: pipeline.Outcome) -> dict[str, object]:
    """Every file of one command gets the same keys."""
    header = outcome.header
    width, height = (header and header.size) or (None, None)
    record: dict[str, object] = {
        "file": str(outcome.file),
        "status": outcome.status,
        "message": outcome.message,
        "width": width,
        "height": height,
        "domain": header and header.domain,
        **{key: header and getattr(header.shot, key) for key in SHOT_KEYS},
        "corrected": header and header.already_corrected,
        "framing": header and header.shot.framing,
    }
    if action != "info":
        record |= dict.fromkeys(FINDING_KEYS)
    if outcome.found is not None:
        found = metadata.coefficients.to_json(outcome.found)
        record |= {key: found[key] for key in ("width", "height", "domain", *FINDING_KEYS)}
    if action in ("measure", "correct"):
        record["visibility"] = outcome.visibility
    if action == "learn":
        record["learned"] = outcome.learned
    if action == "correct":
        record |= {
            "source": outcome.source,
            "output": outcome.output and str(outcome.output),
            "copy": outcome.copy and str(outcome.copy),
            "copy_state": outcome.copy_state,
            "defringed": "halo" in outcome.stages,
            "not_carried_over": list(outcome.losses),
        }
    return record | {"format_version": 1}
