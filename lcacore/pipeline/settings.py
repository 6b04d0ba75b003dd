"""What the user asks for. This loads no image library, so that a command can start before them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from lcacore.model import Stroke

Basis = Literal["auto", "measure", "library", "manual"]


class Coordinate(NamedTuple):
    """A place along one side of the stored picture, from the top or left."""

    value: float
    is_percent: bool = False

    def in_pixels(self, side: int) -> float:
        return self.value * side / 100 - 0.5 if self.is_percent else self.value


class ManualShift(NamedTuple):
    """How far a channel lies from green, in pixels: outward at the corners, to the right, and down."""

    outward: float = 0.0
    right: float = 0.0
    down: float = 0.0


class Worth(NamedTuple):
    """What a correction must gain, to be worth what its copy costs."""

    least_shift_px: float = 0.0
    must_show: bool = False


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The defaults are those of `lca correct`; docs/command-line.md explains the options."""

    source: Basis = "auto"
    coefficients: Path | None = None
    method: Literal["fast", "reference"] = "fast"
    centre: tuple[Coordinate, Coordinate] | None = None
    library: Path | None = None
    prediction: Literal["surface", "nearest"] = "surface"
    strength: float = 1.0
    # Added to whatever is found, for red and for blue.
    manual: tuple[ManualShift, ManualShift] = (ManualShift(), ManualShift())
    defringe: bool = False
    defringe_strength: float = 1.0
    # Where purple fringes are to stay.
    spared: tuple[Stroke, ...] = ()
    # Whether the correction is first tried on a sample, so that the user can be told how much shows.
    is_sampled: bool = True
    worth: Worth = Worth()
    force: bool = False
    # In place of what the file says.
    lens: str | None = None
    focal_length: float | None = None
    crop_factor: float | None = None
    # The EXIF orientation by which a host program has already turned the pixels.
    turned: int = 1

    @property
    def removes_halo(self) -> bool:
        return self.defringe and self.defringe_strength > 0

    @property
    def without_halo(self) -> Settings:
        return replace(self, defringe=False, defringe_strength=1.0, spared=())

    @property
    def of_shift(self) -> Settings:
        """Without all that the costly work does not depend on."""
        return replace(self.without_halo, worth=Worth())

    def centre_in(self, width: int, height: int) -> tuple[float, float] | None:
        return self.centre and (self.centre[0].in_pixels(width), self.centre[1].in_pixels(height))

    def skips(self, already_corrected: bool) -> bool:
        """No shift is corrected twice, unless the user insists."""
        return already_corrected and not self.force
