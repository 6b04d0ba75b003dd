"""Measures of what a correction did, after sections 3.5, 3.6 and 4 of Blueman's thesis."""

from lcacore.quantify.curves import curve_area
from lcacore.quantify.difference import difference_maps, difference_reduction
from lcacore.quantify.residual import shift_map
from lcacore.quantify.spectrum import spectrum_change
from lcacore.quantify.surface import error_surface

__all__ = [
    "curve_area",
    "difference_maps",
    "difference_reduction",
    "error_surface",
    "shift_map",
    "spectrum_change",
]
