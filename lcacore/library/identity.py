"""When two photos are from the same lens, and when two files are the same photo."""

from __future__ import annotations

import re

from lcacore.metadata.lens_name import teleconverter_in
from lcacore.model import Notice, Shot

# One program writes "Canon EF 50mm" and another "EF50mm", for the same lens.
CAMERA_MAKERS = re.compile(r"^(canon|nikon|sony|olympus|fujifilm|panasonic)\s+(?=\D)")


def lens_name(shot: Shot) -> str:
    """With a teleconverter it is optically another lens, and gets another name."""
    name = shot.lens or ""
    if shot.teleconverter and teleconverter_in(name) is None:
        return f"{name} + {shot.teleconverter:g}x"
    return name


def name_key(name: str) -> str:
    """The name without differences of case, spacing and the camera maker's prefix."""
    return re.sub(r"[\s/]+", "", CAMERA_MAKERS.sub("", name.strip().casefold()))


def copy_serial(shot: Shot) -> str:
    """What tells this copy of the lens from others; empty if nothing does."""
    return shot.lens_serial or (shot.fixed_lens and shot.camera_serial) or ""


def focal_length_of(shot: Shot) -> float | None:
    is_prime = shot.focal_range is not None and shot.focal_range[0] == shot.focal_range[1]
    return shot.focal_length or (shot.focal_range[0] if shot.focal_range and is_prime else None)


def why_anonymous(shot: Shot) -> str | None:
    """Why a shot cannot be filed or looked up, if it cannot."""
    if shot.lens_candidates and not shot.lens:
        return Notice(
            f"the lens could be {' or '.join(shot.lens_candidates)}",
            "ambiguous_lens",
            "say which with --lens",
        )
    if not shot.lens:
        return Notice("the file does not name its lens", "unnamed_lens", "name it with --lens")
    if focal_length_of(shot) is None:
        return Notice(
            "the file does not give the focal length", "no_focal_length", "give it with --focal-length"
        )
    if shot.framing == "cropped":
        return Notice(
            "the picture was cropped, resized or edited, so its place in the lens's image is unknown",
            "cropped",
        )
    return None
