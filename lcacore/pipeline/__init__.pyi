from . import summary
from .analysis import Result, apply, apply_to_region
from .assistant import Assistant
from .copies import completed
from .files import run
from .job import SAME_FORMAT, Action, Destination, Job
from .opening import open_photo, warm_up
from .outcome import Change, Outcome
from .plan import Plan
from .planner import Planner
from .pool import Pool, default_workers
from .process import tune_process
from .settings import Coordinate, ManualShift, Settings
from .tasks import Answer, Look, Sight, Survey, Task
from .trial import compare, corners_through, try_correction
from .walk import OWN_OUTPUT, Found, Search, correction_jobs, find_pictures, jobs_for, tidy_up

__all__ = [
    "OWN_OUTPUT",
    "SAME_FORMAT",
    "Action",
    "Answer",
    "Assistant",
    "Change",
    "Coordinate",
    "Destination",
    "Found",
    "Job",
    "Look",
    "ManualShift",
    "Outcome",
    "Plan",
    "Planner",
    "Pool",
    "Result",
    "Search",
    "Settings",
    "Sight",
    "Survey",
    "Task",
    "apply",
    "apply_to_region",
    "compare",
    "completed",
    "corners_through",
    "correction_jobs",
    "default_workers",
    "find_pictures",
    "jobs_for",
    "open_photo",
    "run",
    "summary",
    "tidy_up",
    "try_correction",
    "tune_process",
    "warm_up",
]
