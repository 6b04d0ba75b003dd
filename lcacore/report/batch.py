"""The page that shows what became of each photo of a batch."""

from __future__ import annotations

import itertools
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from lcacore.pipeline import summary
from lcacore.pipeline.job import Action
from lcacore.pipeline.outcome import Outcome
from lcacore.report.outcomes import sentences
from lcacore.report.rendering import data_uri, picture_uri, render

# A thousand pairs of crops take about 10 MB at this quality, and four times that without loss.
CROP_QUALITY = 93
# The kinds of row that can be picked out, in the order in which they come.
KINDS = ("changed", "failed", "skipped", "unchanged")


def _kind_of(outcome: Outcome) -> str:
    if outcome.status == "error":
        return "failed"
    if outcome.status in ("skipped", "unmeasurable") and outcome.copy_state != "current":
        return "skipped"
    return "changed" if outcome.stages else "unchanged"


def _rank(outcome: Outcome) -> tuple[int, float]:
    return KINDS.index(_kind_of(outcome)), -(outcome.visibility or 0)


def _link(file: Path, page: Path) -> str:
    """From the page, so that a folder can be moved with its report. On Windows, drives have no such path."""
    try:
        return "./" + quote(os.fsencode(Path(os.path.relpath(file, page.parent)).as_posix()))
    except ValueError:
        return file.absolute().as_uri()


def batch_page(action: Action, outcomes: Sequence[Outcome], total: int, page: Path) -> str:
    """`action` is "correct" or "try". `total` also counts the photos that a stopped run did not reach."""
    folders = zip(*(outcome.file.absolute().parent.parts for outcome in outcomes), strict=False)
    shared_depth = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, folders)))
    rows = [
        {
            "name": os.path.join(*outcome.file.absolute().parts[shared_depth:]),
            "kind": _kind_of(outcome),
            "sentences": sentences(action, outcome),
            "link": _link(outcome.file, page),
            "output": (copy := outcome.output or outcome.copy)
            and {"name": copy.name, "link": _link(copy, page)},
            "thumbnail": outcome.thumbnail and data_uri("jpeg", outcome.thumbnail),
            "crops": outcome.change and picture_uri(np.hstack(outcome.change), CROP_QUALITY),
        }
        for outcome in sorted(outcomes, key=_rank)
    ]
    return render(
        "batch.html",
        headline=summary.totals(action, list(outcomes), total, with_reasons=False)[0],
        is_trial=action == "try",
        losses=summary.losses(list(outcomes)),
        counts=Counter(map(_kind_of, outcomes)),
        kinds=KINDS,
        rows=rows,
    )
