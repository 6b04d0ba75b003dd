from .halo.stage import HaloStage
from .lateral.mixing import mixing_of
from .lateral.stage import LateralStage, visibility_of
from .lateral.visibility import Visibility
from .stage import Stage

__all__ = ["HaloStage", "LateralStage", "Stage", "Visibility", "mixing_of", "visibility_of"]
