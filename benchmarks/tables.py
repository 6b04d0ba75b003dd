"""What every section is given, and how it prints."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import lcacore


@dataclass(frozen=True)
class Bench:
    scratch: Path
    photos: Path
    raw: Path

    def saved(self, photo: lcacore.Photo, name: str) -> Path:
        lcacore.save(photo, self.scratch / name, overwrite=True)
        return self.scratch / name


def corrected(photo: lcacore.Photo) -> lcacore.Photo:
    found = lcacore.measure(photo)
    return photo if found.status == "unmeasurable" else lcacore.correct(photo, found)


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}", flush=True)


def row(name: str, values: Sequence[object], digits: int = 2) -> None:
    cells = [
        f"{value:.{digits}f}" if isinstance(value, float) else "n/a" if value is None else str(value)
        for value in values
    ]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
