"""The settings that hold for a whole list. docs/formats.md describes their file."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from lcaapp import stored

FILE_NAME, FORMAT_VERSION = "window.json", 1
USUAL_STRENGTH, MOST_STRENGTH = 100, 200
# By the name that is stored.
FORMATS = {
    "same": "The original's format",
    "lossless": "Lossless (DNG, TIFF or PNG)",
    "jpeg": "JPEG",
    "tiff": "TIFF",
}


@dataclass(frozen=True)
class Preferences:
    """`strength` is in percent. With no `folder`, each copy goes beside its original."""

    defringe: bool = True
    strength: int = USUAL_STRENGTH
    format: str = "same"
    folder: str = ""
    copies_the_rest: bool = True

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if type(value) is not type(getattr(Preferences, name)):
                raise ValueError(f'"{name}" cannot be {value!r}')
        if self.format not in FORMATS or not 0 <= self.strength <= MOST_STRENGTH:
            raise ValueError(f'"format" must be one of {", ".join(FORMATS)}, and "strength" from 0 to 200')


def _parsed(content: stored.Json) -> Preferences:
    return Preferences(**{name: content[name] for name in asdict(Preferences()) if name in content})


def recall() -> Preferences:
    """Raises `ReadError` if the file is damaged, or from a later lca."""
    return stored.read(FILE_NAME, FORMAT_VERSION, _parsed) or Preferences()


def remember(preferences: Preferences) -> None:
    stored.write(FILE_NAME, FORMAT_VERSION, asdict(preferences))
