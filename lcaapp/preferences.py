"""The window's few settings, which it remembers. docs/formats.md describes their file."""

from __future__ import annotations

import contextlib
import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import platformdirs

from lcacore import drafts, pipeline, storage
from lcacore.model import LcaError

FORMAT_VERSION = 1
MOST_BYTES = 2**16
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
    strength: int = 100
    format: str = "same"
    folder: str = ""

    @property
    def settings(self) -> pipeline.Settings:
        return pipeline.Settings(defringe=self.defringe, defringe_strength=self.strength / 100)

    def jobs(self, pictures: list[pipeline.Found]) -> list[pipeline.Job]:
        format_name = None if self.format == "lossless" else self.format
        destination = pipeline.Destination(format=format_name, copies_the_rest=bool(self.folder))
        return pipeline.correction_jobs(
            pictures, self.settings, Path(self.folder) if self.folder else None, destination
        )


def _path() -> Path:
    return platformdirs.user_config_path("lca", appauthor=False) / "window.json"


def recall() -> Preferences:
    """Whatever is missing or damaged has its default."""
    with contextlib.suppress(LcaError, ValueError, AttributeError, RecursionError):
        stored = json.loads(storage.decode_text(storage.read_limited(_path(), MOST_BYTES)))
        sound = (f.name for f in fields(Preferences) if type(stored.get(f.name)) is type(f.default))
        return Preferences(**{name: stored[name] for name in sound})
    return Preferences()


def remember(preferences: Preferences) -> None:
    with contextlib.suppress(LcaError):
        drafts.make_folder(_path().parent)
        content = {"format_version": FORMAT_VERSION, **asdict(preferences)}
        storage.write_bytes(_path(), json.dumps(content).encode())
