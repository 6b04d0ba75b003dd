"""The pipeline as programs see it."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Literal

from lcacore.model import Aberration, Photo, UnmeasurableError, label_of
from lcacore.pipeline.analysis import apply
from lcacore.pipeline.given import fitted_to
from lcacore.pipeline.plan import Provenance
from lcacore.pipeline.planner import Finding, Planner
from lcacore.pipeline.settings import Coordinate, Settings


def measure(
    photo: Photo,
    *,
    method: Literal["fast", "reference"] = "fast",
    centre: tuple[float, float] | None = None,
) -> Aberration:
    """Measure how far red and blue lie from green.

    Parameters
    ----------
    photo
        A raw or a finished picture, at least 96 pixels each way.
    method
        "reference" is algorithm 3.1 of Blueman, *Chromatic Aberration Recovery on Arbitrary Images*
        (University of Bristol, 2011). It takes minutes, and is there for comparison.
    centre
        The optical centre (x, y) in stored pixels, for a cropped picture or a shifted lens.

    Returns
    -------
    Aberration
        Too little detail raises nothing: look at the `status`.

    Examples
    --------
    >>> found = lcacore.measure(lcacore.load("photo.dng"))
    >>> found.status, round(found.red.peak_px, 1)
    ('measured', 1.5)
    """
    place = None if centre is None else (Coordinate(float(centre[0])), Coordinate(float(centre[1])))
    return Planner(photo).survey(Settings(method=method, centre=place)).found


def correct(
    photo: Photo, aberration: Aberration, *, defringe: bool = False, defringe_strength: float = 1.0
) -> Photo:
    """Move red and blue onto green. Alpha is untouched, and so is green unless you `defringe`.

    Parameters
    ----------
    photo
        A raw is corrected before demosaicing, and stays a raw.
    aberration
        Of this photo, or of the same view at another size. A `negligible` one leaves the pixels as
        they are, and so does any one channel whose shift is too small or too uncertain. Places
        that a measured shift would make worse, such as a watermark, are left alone.
    defringe, defringe_strength
        Also remove purple fringes. Up to 1, the strength is the share of them to remove; above 1,
        doubtful ones go too.

    Returns
    -------
    Photo
        With pixels of the same shape and type, and what was applied in `correction`.

    Raises
    ------
    UnmeasurableError
        If the aberration is `unmeasurable`, and there are no purple fringes to remove either.

    Warns
    -----
    RuntimeWarning
        If the photo itself shows that the aberration is not its own. `correction.message` says so too.
        One that the lens library predicted is then not applied.

    Examples
    --------
    >>> photo = lcacore.load("photo.dng")
    >>> fixed = lcacore.correct(photo, lcacore.measure(photo))
    >>> lcacore.measure(fixed).status
    'negligible'
    """
    if not 0 <= defringe_strength < math.inf:
        raise ValueError("defringe_strength must be a number from 0 up")
    settings = Settings(force=True, defringe=defringe, defringe_strength=defringe_strength, is_sampled=False)
    # A halo belongs to one photo, and the aberration may be another's.
    source: Provenance = "library" if aberration.status == "predicted" else "coefficients"
    given = Finding(fitted_to(replace(aberration, halo=None), photo), source)
    result = apply(photo, Planner(photo).plan(settings, given))
    plan = result.plan
    if plan.is_refuted:
        message = plan.notes[-1] if "shift" in plan.stages else f"{plan.found.message}, so it was not applied"
        warnings.warn(f"{label_of(photo)}: {message}", RuntimeWarning, stacklevel=2)
        return replace(result.corrected(), correction=replace(plan.applied, message=message))
    if plan.is_declined:
        raise UnmeasurableError(f"{label_of(photo)}: {aberration.message}")
    return result.corrected()
