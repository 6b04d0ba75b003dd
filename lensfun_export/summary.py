"""What is said of a profile: to a photographer, and to someone who wants the figures."""

from __future__ import annotations

import math
import statistics

from lcacore.library import coverage_in_words, millimetres, missing_focal_lengths
from lcacore.model import Notice, counted
from lensfun_export.export import DECENTRED_PX, Export
from lensfun_export.xml_files import crop_of, name_of

# An entry whose format is this much larger than the camera's reaches beyond what was measured.
LARGER_FORMAT = 1.1
# A profile that leaves more than this share of the shift is hardly worth having.
LITTLE_GAIN = 0.7


def learned_span(export: Export) -> str:
    known = [record.focal_length for record in export.profile.inliers]
    return f"at {known[0]:g} mm" if min(known) == max(known) else f"from {min(known):g} to {max(known):g} mm"


def promise(export: Export) -> Notice:
    """Both figures are RMS over the frame, for the worse channel."""
    lines = export.lines
    before = statistics.median(max(c.rms_px for c in r.aberration.curves) for r in export.profile.inliers)
    after = math.hypot(lines.decentring_px, lines.refit_px, lines.interpolation_px, lines.uncertainty_px)
    span = learned_span(export)
    if after > LITTLE_GAIN * before:
        return Notice(
            f"The profile holds {span}, but gains little: most of its {before:.2f} px will stay.",
            "little_gain",
        )
    words = f"from about {before:.2f} to {max(after, 0.01):.2f} px, on average over the frame"
    return Notice(f"The profile holds {span}. There it should cut the colour fringes {words}.", "promise")


def warnings(export: Export) -> list[str]:
    said, lines = list(export.match.notes), export.lines
    if ends := " and ".join(f"{end:g}" for end in lines.unmeasured_ends):
        said.append(
            f"Nothing was measured near {ends} mm, so the correction fades out on the way there."
            if lines.fades
            else f"Warning: nothing was measured near {ends} mm. Lensfun will use the nearest line "
            "there, which may add fringes."
        )
    missing = missing_focal_lengths(lines.known_focal_lengths, export.zoom_range)
    if missing or not export.zoom_range:
        said.append(Notice(f"The lens {coverage_in_words(missing, export.zoom_range)}.", "coverage"))
    if lines.decentring_px > DECENTRED_PX:
        said.append(
            Notice(
                f"This copy of the lens is decentred by {lines.decentring_px:.2f} px, which Lensfun "
                "cannot describe: one side of the frame will keep more fringe.",
                "decentred",
                "`lca correct` removes that too",
            )
        )
    if crop_of(export.match.camera) > LARGER_FORMAT * crop_of(export.match.entry):
        said.append("Lensfun's entry also serves larger sensors than yours, whose corners were not measured.")
    if export.profile.records[0].aberration.domain == "rendered":
        said.append(
            "Warning: this was measured on JPEGs. "
            "Raws show other shifts, so it may over- or undercorrect them."
        )
    return said


def title(export: Export) -> str:
    photos = counted(len(export.profile.records), "photo")
    stock = export.match.stock
    # A wrong match is the user's to notice.
    name = export.shot.lens if stock is None else name_of(stock, "model")
    alias = "" if name == export.shot.lens else f" (Lensfun's '{name}')"
    return f"{export.shot.lens}{alias} on the {export.shot.camera}, from {photos}"


def details(export: Export) -> list[str]:
    match, lines = export.match, export.lines
    kept = [
        kind for kind in ("distortion", "vignetting") if match.entry.find(f"calibration/{kind}") is not None
    ]
    if lines.stock_kept:
        kept.append(f"TCA at {counted(lines.stock_kept, 'other focal length')}")
    origin = "a new entry" if match.stock is None else f"Lensfun's '{name_of(match.stock, 'model')}'"
    said = [
        f"It is {origin}" + (f", keeping its {', '.join(kept)}." if kept else "."),
        f"It has TCA at {millimetres(lines.focal_lengths)}, "
        f"good to about {max(lines.uncertainty_px, 0.01):.2f} px.",
        f"It follows the measurement to {math.hypot(lines.refit_px, lines.interpolation_px):.3f} px, "
        f"and cannot hold the {lines.decentring_px:.3f} px by which the lens is lopsided.",
    ]
    return (
        said
        if export.chosen_strength is None
        else [*said, f"Its strength is {export.chosen_strength:g}, as you chose."]
    )
