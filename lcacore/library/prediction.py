"""What the library expects of a lens at a photo's settings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lcacore.library import identity
from lcacore.library.profile import Method, Profile
from lcacore.library.store import Store, cell_of
from lcacore.model import Aberration, Curve, Domain, Frame, Notice, Shot, mask_of, transformed

KINDS = {"sensor": "raws", "rendered": "JPEGs and other developed pictures"}
LEARN = "add some with `lca learn`"


def _without_decentring(curve: Curve) -> Curve:
    """Keep the radial part, and count the rest as an error of unknown direction."""
    radial = mask_of("radial")
    spread = (curve.non_radial_px**2 + 1e-4) / np.diag(curve.frame.area_metric) / np.sum(~radial)
    return transformed(curve, np.diag(radial.astype(float)), curve.frame).with_more_covariance(
        np.diag(spread * ~radial)
    )


def predict(store: Store, shot: Shot, frame: Frame, domain: Domain, method: Method = "surface") -> Aberration:
    """What the library expects of a shot's lens, in the pixels of `frame`.

    `method` is "surface", a fit over the lens's settings, or "nearest", the thesis's lookup. The
    status is `predicted`, or `unmeasurable` with a message that says why not.
    """

    def unknown(reason: str) -> Aberration:
        return Aberration(Curve(frame), Curve(frame), domain, "unmeasurable", reason)

    if reason := identity.why_anonymous(shot):
        return unknown(reason)
    name, focal_length = identity.lens_name(shot), identity.focal_length_of(shot)
    assert focal_length is not None
    copies = store.lenses(name)
    lens = next((copy for copy in copies if copy.serial == identity.copy_serial(shot)), None)
    if lens is None:
        known = "only another copy of" if copies else "no photos from"
        return unknown(Notice(f"the lens library has {known} {name}", "not_learned", LEARN))
    cell = cell_of(focal_length, shot.aperture, shot.focus_distance)
    records = store.records(lens, domain, cell)
    if (
        domain == "rendered"
        and shot.camera
        and (others := [r for r in records if r.shot.camera != shot.camera])
    ):
        # A spread of all cameras' JPEGs might miss this one's, which have the last word.
        records = store.records(lens, domain, cell, shot.camera) + others
    if not records:
        return unknown(Notice(f"the lens library has no {KINDS[domain]} from {name}", "not_learned", LEARN))
    profile = Profile(records, shot, frame)
    if not profile.records:
        return unknown(
            Notice(
                "this lens was learned on another camera, and one's sensor size is unknown",
                "unknown_sensor",
                "give it with --crop-factor",
            )
        )
    prediction = profile.predict(shot, focal_length, method)
    if shot.framing == "rotated":
        return replace(
            prediction, red=_without_decentring(prediction.red), blue=_without_decentring(prediction.blue)
        )
    return prediction
