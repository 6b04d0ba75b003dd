from .halo.description import blocks_of, halo_of
from .halo.display import Display
from .halo.finding import REACH, Fringes, find_fringes
from .halo.network import session
from .halo.overview import Overview
from .halo.removal import Removal, without_fringes
from .lateral.mixing import mixing_of
from .lateral.stage import LateralStage, visibility_of
from .sampling import Sample, sample_of

__all__ = [
    "REACH",
    "Display",
    "Fringes",
    "LateralStage",
    "Overview",
    "Removal",
    "Sample",
    "blocks_of",
    "find_fringes",
    "halo_of",
    "mixing_of",
    "sample_of",
    "session",
    "visibility_of",
    "without_fringes",
]
