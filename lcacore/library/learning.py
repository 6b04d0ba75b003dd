"""Which photos may be learned, and learning one."""

from __future__ import annotations

from lcacore.estimate.measurement import measurement_of
from lcacore.library import identity
from lcacore.library.store import Record, Store
from lcacore.model import (
    Aberration,
    Photo,
    Shot,
    UnmeasurableError,
    content_hash,
    frame_of,
    is_corrected,
    label_of,
)

NOTHING_OF_THE_LENS = (
    "its colours all show one image, as in light of one wavelength, which says nothing of the lens"
)


def why_not_learnable(shot: Shot, already_corrected: bool) -> str | None:
    if already_corrected:
        return "lca has corrected this picture, so it no longer shows its lens's fringes"
    if shot.framing == "rotated":
        return "its pixels were rotated, so which way up the lens was is unknown"
    return identity.why_anonymous(shot)


def why_photo_not_learnable(photo: Photo) -> str | None:
    if photo.source is not None and photo.source.may_be_damaged:
        return "its data may be damaged"
    return why_not_learnable(photo.shot, is_corrected(photo))


def learn(store: Store, photo: Photo, aberration: Aberration | None, file_hash: str | None) -> bool:
    name = label_of(photo)
    if reason := why_photo_not_learnable(photo):
        raise UnmeasurableError(f"{name}: {reason}")
    aberration = aberration or measurement_of(photo).aberration
    if aberration.status == "unmeasurable":
        raise UnmeasurableError(f"{name}: {aberration.message}")
    if aberration.monochromatic:
        raise UnmeasurableError(f"{name}: {NOTHING_OF_THE_LENS}")
    if (
        aberration.red.term_covariance is None
        or aberration.frame != frame_of(photo)
        or aberration.domain != photo.domain
        or aberration.status == "predicted"
    ):
        raise ValueError(
            "the library takes only this photo's own measurement, by the default method and centre"
        )
    record = Record(photo.shot, aberration, photo.path.name if photo.path else None)
    return bool(store.add((record, content_hash(photo), file_hash)))
