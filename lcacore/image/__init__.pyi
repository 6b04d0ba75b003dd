from .colour_profiles import rgb_profile
from .filters import gaussian_taps, smooth
from .halving import halve_by_table
from .sqrt_encoding import mix_sqrt_encoded, sqrt_encode_picture, store_sqrt_encoded
from .threads import core_count
from .warm_up import load_kernels

__all__ = [
    "core_count",
    "gaussian_taps",
    "halve_by_table",
    "load_kernels",
    "mix_sqrt_encoded",
    "rgb_profile",
    "smooth",
    "sqrt_encode_picture",
    "store_sqrt_encoded",
]
