"""What can be known of a file without decoding its pixels."""

from __future__ import annotations

from dataclasses import dataclass

from lcacore.model.aberration import Domain
from lcacore.model.shot import Shot


@dataclass(frozen=True)
class Header:
    """`format` is a name in the registry of formats, and `size` is (width, height) if the file says."""

    format: str
    domain: Domain
    shot: Shot
    size: tuple[int, int] | None
    pixel_aspect: float
    orientation: int
    already_corrected: bool
    # The name of the file that lca made this one from, and the hash of its pixels.
    made_from: str | None
    made_from_hash: str | None
    # When it was taken, as EXIF writes that.
    date: str | None
    # As they are stored in a copy.
    receipt: str | None = None
    seal: str | None = None
