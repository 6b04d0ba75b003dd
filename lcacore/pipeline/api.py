"""The pipeline as programs see it."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace

from lcacore.model import Aberration, Photo, UnmeasurableError, label_of
from lcacore.pipeline.given import fitted_to
from lcacore.pipeline.outcome import Provenance
from lcacore.pipeline.plan import apply
from lcacore.pipeline.planner import Finding, Planner
from lcacore.pipeline.settings import Settings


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
    settings = Settings(
        force=True, defringe=defringe, defringe_strength=defringe_strength, looks_for_halo=False
    )
    # A halo belongs to one photo, and the aberration may be another's.
    source: Provenance = "library" if aberration.status == "predicted" else "coefficients"
    given = Finding(fitted_to(replace(aberration, halo=None), photo), source)
    result = apply(photo, Planner(photo).plan(settings, given))
    plan = result.plan
    if plan.is_refuted:
        message = plan.notes[-1] if "shift" in plan.stages else f"{plan.found.message}, so it was not applied"
        warnings.warn(f"{label_of(photo)}: {message}", RuntimeWarning, stacklevel=2)
        return replace(result.photo, correction=replace(plan.applied, message=message))
    if plan.is_declined:
        raise UnmeasurableError(f"{label_of(photo)}: {aberration.message}")
    return result.photo
