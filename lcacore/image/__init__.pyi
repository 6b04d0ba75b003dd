from .colour_profiles import rgb_profile
from .filters import gaussian_taps, smooth
from .halving import halve_by_table
from .roots import mixed_roots, roots_of_picture, store_roots
from .threads import core_count
from .warm_up import load_kernels

__all__ = [
    "core_count",
    "gaussian_taps",
    "halve_by_table",
    "load_kernels",
    "mixed_roots",
    "rgb_profile",
    "roots_of_picture",
    "smooth",
    "store_roots",
]
