"""What the pipeline needs of a correction stage."""

from __future__ import annotations

from typing import Literal, NamedTuple, Protocol

from lcacore.model import Array, Photo

StageName = Literal["shift", "halo"]

# A part of a picture that is corrected by itself starts at a multiple of this many pixels.
BLOCK_ALIGNMENT = 8


class Corrected(NamedTuple):
    """`pixels` is the photo's own array if nothing changed.

    `left_alone` is the share of the picture in which the correction was taken back.
    `is_refuted` says that the picture as a whole got worse; nothing is then taken back.
    """

    pixels: Array
    left_alone: float = 0.0
    is_refuted: bool = False


class Stage(Protocol):
    """A finding, made ready to be removed from one photo."""

    @property
    def name(self) -> StageName: ...

    @property
    def margin(self) -> int:
        """How many pixels around a pixel its correction depends on."""

    def apply(self, photo: Photo, origin: tuple[int, int] | None = None) -> Corrected:
        """Correct a photo, or the part of a finished picture whose first pixel is at `origin` (x, y)."""
