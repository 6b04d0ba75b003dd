from .coverage import WIDEST_GAP, coverage_in_words, millimetres, missing_focal_lengths
from .identity import copy_serial, lens_name, name_key
from .learning import NOTHING_OF_THE_LENS, why_not_learnable
from .prediction import predict
from .profile import FEWEST_FOR_SURFACE, Profile, own_profile
from .store import Lens, Record, Store, default_path, opened

__all__ = [
    "FEWEST_FOR_SURFACE",
    "NOTHING_OF_THE_LENS",
    "WIDEST_GAP",
    "Lens",
    "Profile",
    "Record",
    "Store",
    "copy_serial",
    "coverage_in_words",
    "default_path",
    "lens_name",
    "millimetres",
    "missing_focal_lengths",
    "name_key",
    "opened",
    "own_profile",
    "predict",
    "why_not_learnable",
]
