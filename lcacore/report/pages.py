"""The pages about one photo, two pictures or one lens."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lcacore.image.orientation import upright
from lcacore.library import coverage_in_words
from lcacore.library.profile import Profile
from lcacore.model import NEGLIGIBLE, TOO_LITTLE_DETAIL, Aberration, Array
from lcacore.quantify.comparison import Comparison, Version
from lcacore.report import photo_plots
from lcacore.report.crops import block_means, worst_crops
from lcacore.report.figures import styled
from lcacore.report.lens_plots import zoom_plots
from lcacore.report.outcomes import as_sentence
from lcacore.report.rendering import picture_uri, render
from lcacore.report.wording import halo_in_words, peak_in_words

OVERVIEW_SIDE, OVERVIEW_QUALITY = 800, 85
# Shares of the shift that is left, at which the verdict changes.
GONE, UNCHANGED, WORSE = 0.25, 0.85, 1.15


def _peak(version: Version) -> float:
    return max(curve.peak_px for curve in version.aberration.curves)


def verdict(comparison: Comparison, by_lca: bool) -> tuple[str, str]:
    """A headline and a sentence."""
    before, after, left = comparison.before, comparison.after, comparison.share_left
    if before.aberration.status == "unmeasurable" or after.rms_px is None:
        return (
            as_sentence(TOO_LITTLE_DETAIL),
            "Measuring needs sharp edges away from the centre. "
            "A lens learned from other photos can still be corrected.",
        )
    if left is None and after.aberration.status == "measured" and after is not before:
        return (
            "The second picture has fringes that the first did not.",
            f"Its colours are up to {_peak(after):.1f} pixels apart.",
        )
    if left is None:
        return (as_sentence(NEGLIGIBLE), "They lie within about a tenth of a pixel of each other.")
    subject = "lca" if by_lca else "The correction"
    headline = (
        f"{subject} removes {min(1 - left, 0.99):.0%} of the colour shift."
        if left < UNCHANGED
        else "The fringes are about the same."
        if left < WORSE
        else "The fringes got worse."
    )
    ending = " That is too little to see." if left < GONE and _peak(after) < 0.35 else ""
    return headline, (
        f"The lens put colours up to {_peak(before):.1f} pixels apart. Afterwards they measure up to "
        f"{_peak(after):.2f} pixels apart.{ending}"
    )


def _shrunk(plane: Array, orientation: int) -> Array:
    return upright(
        block_means(plane, min(-(-max(plane.shape) // OVERVIEW_SIDE), min(plane.shape))), orientation
    )


def _difference_pictures(comparison: Comparison) -> list[dict[str, Any]]:
    pictures = []
    for channel, name in enumerate(("Red", "Blue")):
        before, after = (
            _shrunk(version.differences[channel], version.photo.orientation)
            for version in (comparison.before, comparison.after)
        )
        white = max(float(np.quantile(before, 0.998)), 1.0)
        uris = [
            picture_uri((255 * (plane / white).clip(0, 1) ** 0.7).astype(np.uint8), OVERVIEW_QUALITY)
            for plane in (before, after)
        ]
        pictures.append(
            {
                "name": name,
                "before": uris[0],
                "after": uris[1],
                "white": white / 255,
                "reduction": comparison.reductions[channel],
            }
        )
    return pictures


def _halo_section(comparison: Comparison) -> dict[str, str] | None:
    halo, orientation = comparison.before.aberration.halo, comparison.before.photo.orientation
    if halo is None or comparison.halo_crops is None:
        return None
    before, after = (picture_uri(upright(crop, orientation)) for crop in comparison.halo_crops)
    return {"words": halo_in_words(halo), "before": before, "after": after}


def comparison_page(
    comparison: Comparison,
    names: list[str],
    stock: Aberration | None = None,
    notes: Sequence[str] = (),
    headline: str | None = None,
) -> str:
    """`names` holds one file's name for lca's own correction of it, or two for any two pictures.

    `stock` is what another source, such as Lensfun, says of the lens. The page opens with `headline`.
    """
    before, measurable = comparison.before, comparison.before.rms_px is not None
    step = max(max(before.view.shape) // OVERVIEW_SIDE // 2, 1)
    overview = np.dstack(
        [_shrunk(before.view[::step, ::step, c], before.photo.orientation) for c in range(3)]
    )
    with styled():
        return render(
            "comparison.html",
            names=names,
            notes=notes,
            peak_in_words=peak_in_words,
            shot=before.photo.shot,
            verdict=verdict(comparison, len(names) == 1),
            headline=headline or verdict(comparison, len(names) == 1)[0],
            versions={
                label: version.aberration
                for label, version in (("Before", before), ("After", comparison.after))
                if version.rms_px is not None
            },
            mixed=before.photo.domain != comparison.after.photo.domain,
            overview=picture_uri(overview.astype(np.uint8), OVERVIEW_QUALITY),
            crops=[
                {"place": c.place, "before": picture_uri(c.before), "after": picture_uri(c.after)}
                for c in worst_crops(comparison)
            ],
            halo=_halo_section(comparison),
            has_stock=stock is not None,
            shift_plots=[
                photo_plots.shift_plot(comparison, c, stock.curves[c] if stock else None)
                for c in range(2)
                if measurable
            ],
            maps=photo_plots.frame_maps(comparison),
            differences=_difference_pictures(comparison),
            spectrum=photo_plots.spectrum_plot(comparison),
            surfaces=[photo_plots.surface_plot(before, channel) for channel in range(2) if measurable],
        )


def lens_page(
    name: str,
    profiles: dict[Any, Profile],
    coverage: dict[Any, dict[str, Any]],
    focal_range: tuple[float, float] | None,
) -> str:
    """`profiles` and `coverage` (photo count and missing focal lengths) are by domain."""
    sections = []
    with styled():
        for domain, profile in profiles.items():
            missing = coverage[domain]["missing_focal_lengths"]
            rows = sorted(
                zip(profile.records, profile.outvoted, strict=True), key=lambda row: row[0].focal_length
            )
            sections.append(
                {
                    "kind": "raws" if domain == "sensor" else "JPEGs",
                    "count": coverage[domain]["photos"],
                    "missing": missing,
                    "coverage": coverage_in_words(missing, focal_range),
                    "plots": zoom_plots(profile, missing),
                    "rows": rows,
                }
            )
    return render("lens.html", name=name, sections=sections)
