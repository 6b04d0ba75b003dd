"""Adding lca to GIMP and darktable, and removing it. Each gives a message for the user."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from lca_darktable import installer as darktable
from lca_gimp import installer as gimp
from lcacore.model import LcaError


class Host(NamedTuple):
    name: str
    find: Callable[[], list[Path]]
    install: Callable[[Path], object]
    uninstall: Callable[[Path], object]
    cautions: Callable[[Path], list[str]]
    next_step: str

    def _folders(self) -> list[Path]:
        try:
            return self.find()
        except LcaError:
            return []

    def add(self) -> str:
        if not (folders := self._folders()):
            return f"{self.name} was not found. If you have it, start it once, and then try again."
        for folder in folders:
            self.install(folder)
        cautions = dict.fromkeys(caution for folder in folders for caution in self.cautions(folder))
        return "\n\n".join([f"lca was added to {self.name}. {self.next_step}", *cautions])

    def remove(self) -> str:
        removed = [self.uninstall(folder) for folder in self._folders()]
        return f"lca was removed from {self.name}." if any(removed) else f"lca was not in {self.name}."


HOSTS = (
    Host(
        "GIMP 3",
        gimp.find_profiles,
        gimp.install,
        gimp.uninstall,
        lambda profile: gimp.cautions(),
        "Restart it, and choose Filters > Enhance > Chromatic Aberration (Automatic).",
    ),
    Host(
        "darktable",
        darktable.folders_in_use,
        darktable.install,
        darktable.uninstall,
        darktable.cautions,
        "Restart it, select photos, and press 'lca: correct' among the actions on them.",
    ),
)
