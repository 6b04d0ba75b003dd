from .batch import batch_page
from .outcomes import as_sentence, findings, sentences
from .pages import comparison_page, lens_page, verdict
from .poster import before_and_after
from .wording import channel_in_words, has_halo

__all__ = [
    "as_sentence",
    "batch_page",
    "before_and_after",
    "channel_in_words",
    "comparison_page",
    "findings",
    "has_halo",
    "lens_page",
    "sentences",
    "verdict",
]
