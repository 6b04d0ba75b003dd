from .batch import batch_page
from .outcomes import notes_in_words, outcome_in_words, work_in_words
from .pages import comparison_page, lens_page, plan_notes, verdict
from .poster import before_and_after
from .wording import channel_in_words, halo_in_words, has_halo, severity

__all__ = [
    "batch_page",
    "before_and_after",
    "channel_in_words",
    "comparison_page",
    "halo_in_words",
    "has_halo",
    "lens_page",
    "notes_in_words",
    "outcome_in_words",
    "plan_notes",
    "severity",
    "verdict",
    "work_in_words",
]
