from .copies import with_copy
from .files import run
from .job import SAME_FORMAT, Action, Destination, Job
from .opening import open_photo, warm_up
from .outcome import NOT_CARRIED_OVER, Outcome
from .own_copies import is_own_copy
from .plan import Plan, Result, apply, apply_to_region
from .planner import Planner
from .settings import Coordinate, ManualShift, Settings
from .trial import try_correction

__all__ = [
    "NOT_CARRIED_OVER",
    "SAME_FORMAT",
    "Action",
    "Coordinate",
    "Destination",
    "Job",
    "ManualShift",
    "Outcome",
    "Plan",
    "Planner",
    "Result",
    "Settings",
    "apply",
    "apply_to_region",
    "is_own_copy",
    "open_photo",
    "run",
    "try_correction",
    "warm_up",
    "with_copy",
]
