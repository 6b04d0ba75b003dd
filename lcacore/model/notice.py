"""What lca has to tell a person, in a form that programs can read too."""

from __future__ import annotations

from typing import Self


class Notice(str):
    """A sentence that every front can show as it is.

    `code` names its kind, for programs. `remedy` is what to type in a terminal, if anything helps.
    """

    code: str
    remedy: str | None

    def __new__(cls, sentence: str, code: str = "note", remedy: str | None = None) -> Self:
        notice = super().__new__(cls, sentence)
        notice.code, notice.remedy = code, remedy
        return notice

    def reworded(self, sentence: str) -> Notice:
        return Notice(sentence, self.code, self.remedy)

    @property
    def with_remedy(self) -> str:
        return f"{self.rstrip('.')}; {self.remedy}" if self.remedy else str(self)

    def to_json(self) -> dict[str, str | None]:
        return {"code": self.code, "sentence": str(self), "remedy": self.remedy}


def as_notice(message: str | BaseException, code: str = "note") -> Notice:
    """A message or an error's, with `code` if it has none of its own."""
    own = message.args[0] if isinstance(message, BaseException) and message.args else message
    return own if isinstance(own, Notice) else Notice(str(message), code)


NEGLIGIBLE = Notice("the colours already line up", "negligible")
TOO_LITTLE_DETAIL = Notice(
    "there is too little sharp detail to measure the fringes",
    "too_little_detail",
    "if you have sharper photos from this lens, give them to `lca learn`",
)
WOULD_ADD_FRINGES = Notice("a correction would add more fringes than it removes", "would_add_fringes")
SHIFT_LEFT = Notice("its shift is left alone, as you chose", "shift_left")
CRASHED = "made the decoder crash or run out of memory; the file is probably damaged"
CORRECTED_ALREADY = Notice("lca has corrected it already", "corrected_already", "add --force to do so again")


def not_ours(path: object, remedy: str) -> Notice:
    return Notice(f"{path}: exists already and was not made by lca", "not_ours", remedy)


def is_original(path: object) -> Notice:
    return Notice(f"{path}: is an original, which lca never overwrites", "is_original", "choose another name")
