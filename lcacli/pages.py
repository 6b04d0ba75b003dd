"""Making and writing the web pages that several commands offer."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import lensfun_export
from lcacli import terminal
from lcacore import model, quantify, report, storage

PAGE_MARK = b'<meta name="generator" content="lca">'


def check_page_path(path: Path, inputs: Sequence[Path]) -> None:
    """Only an earlier page of ours may be replaced."""
    if any(storage.same_file(path, source) for source in inputs):
        raise model.WriteError(model.is_original(path))
    if os.path.isfile(path) and path.stat().st_size:
        with open(path, "rb") as file:
            if PAGE_MARK not in file.read(512):
                raise model.WriteError(model.not_ours(path, "choose another name"))


def write_page(path: Path, page: str, inputs: Sequence[Path]) -> None:
    check_page_path(path, inputs)
    storage.write_bytes(path, page.encode())
    terminal.note(f"Open {path} in your web browser.")


def comparison_page(
    comparison: quantify.Comparison, names: list[str], notes: Sequence[str] = (), headline: str | None = None
) -> str:
    photo = comparison.before.photo
    stock = (
        lensfun_export.stock.stock_aberration(photo.shot, model.frame_of(photo))
        if photo.shot.framing != "cropped"
        else None
    )
    return report.comparison_page(comparison, names, stock, notes, headline)
