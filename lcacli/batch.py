"""One command over many files: progress, a result for each, a summary and the exit code."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from lcacli import terminal, wording
from lcacli.pool import Job, default_workers, run_jobs
from lcacli.walk import Found, find_pictures

ACTIVITIES = {
    "info": "Reading",
    "measure": "Measuring",
    "correct": "Correcting",
    "learn": "Learning",
    "lookup": "Looking up",
}
INFO_KEYS = (
    "file",
    "status",
    "message",
    "width",
    "height",
    "domain",
    "maker",
    "camera",
    "camera_serial",
    "lens",
    "lens_serial",
    "lens_candidates",
    "focal_length",
    "aperture",
    "focus_distance",
    "crop_factor",
    "teleconverter",
    "corrected",
    "framing",
)
CURVE_KEYS = (*INFO_KEYS, "centre", "pixel_aspect", "red", "blue")
KEYS = {
    "info": INFO_KEYS,
    "measure": CURVE_KEYS,
    "lookup": CURVE_KEYS,
    "learn": (*CURVE_KEYS, "learned"),
    "correct": (*CURVE_KEYS, "source", "output"),
}
DONE = {
    "info": "read",
    "measure": "measured",
    "correct": "corrected",
    "learn": "learned",
    "lookup": "predicted",
}


def pictures(paths: Sequence[Path]) -> list[Found]:
    found = find_pictures(paths)
    if not found:
        raise click.ClickException(f"{', '.join(map(str, paths))}: holds no raw, JPEG, TIFF or PNG pictures")
    return found


def _outcome(command: str, record: Job) -> str:
    if record["status"] == "negligible" and command == "correct":
        return "needed no correction"
    unknown = "not in the library" if command == "lookup" else "had too little detail"
    return {"error": "failed", "skipped": "skipped", "unmeasurable": unknown}.get(
        record["status"], DONE[command]
    )


def _show(command: str, record: Job) -> None:
    if record["status"] == "error":
        named = record["message"].startswith(f"{Path(record['file'])}:")
        terminal.note(record["message"] if named else f"{record['file']}: {record['message']}")
    elif record["status"] in ("skipped", "unmeasurable"):
        ending = "; nothing was written" if (command, record["status"]) == ("correct", "unmeasurable") else ""
        terminal.result(f"{record['file']}: {record['status']}: {record['message']}{ending}")
    elif command == "learn":
        terminal.result(wording.learned(record))
    else:
        terminal.result(*(wording.settings if command == "info" else wording.findings)(record))


def run_batch(command: str, jobs: list[Job], workers: int | None, as_json: bool) -> list[Job]:
    """Run and show every job, and return the records. Ctrl-C ends with a summary too."""
    records: list[Job] = []
    results = run_jobs(
        [job | {"command": command} for job in jobs], workers or default_workers(), terminal.note
    )
    try:
        with contextlib.closing(results), terminal.progress(ACTIVITIES[command], len(jobs)) as advance:
            for record in results:
                if record.pop("fatal", False) and not as_json:
                    raise click.ClickException(record["message"])
                records.append(record)
                if as_json:
                    complete = dict.fromkeys(KEYS[command]) | record
                    terminal.result_json(
                        {key: complete[key] for key in KEYS[command]} | {"format_version": 1}
                    )
                if not as_json or record["status"] == "error":
                    _show(command, record)
                advance()
    finally:
        if len(jobs) > 1 and records and command != "info":
            outcomes = Counter(_outcome(command, record) for record in records)
            outcomes["not reached"] = len(jobs) - len(records)
            parts = ", ".join(f"{number} {outcome}" for outcome, number in outcomes.items() if number)
            terminal.note(f"{terminal.count(len(jobs), 'file')}: {parts}.")
    return records


def finish(records: list[Job], failures: tuple[str, ...] = ("error", "unmeasurable")) -> None:
    if any(record["status"] in failures for record in records):
        raise click.exceptions.Exit(1)
