from .batch import batch_page
from .evidence import Corners, Trial, evidence_page
from .outcomes import as_sentence, findings, sentences
from .pages import comparison_page, lens_page, verdict
from .poster import before_and_after
from .wording import channel_in_words, gain_in_words, has_halo

__all__ = [
    "Corners",
    "Trial",
    "as_sentence",
    "batch_page",
    "before_and_after",
    "channel_in_words",
    "comparison_page",
    "evidence_page",
    "findings",
    "gain_in_words",
    "has_halo",
    "lens_page",
    "sentences",
    "verdict",
]
