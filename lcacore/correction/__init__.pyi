from .halo.stage import HaloStage
from .lateral.mixing import mixing_of
from .lateral.stage import LateralStage, visibility_of
from .stage import Stage

__all__ = ["HaloStage", "LateralStage", "Stage", "mixing_of", "visibility_of"]
