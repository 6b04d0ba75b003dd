"""Everything that reaches the terminal. Results go to standard output, the rest to standard error."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

from lcacli import events
from lcacore import model


def harmless(text: str) -> str:
    """Show control characters in names and tags as escapes, so that they cannot act."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def result(*lines: str) -> None:
    if events.is_on():
        note("\n".join(lines))
    else:
        print("\n".join(map(harmless, lines)), flush=True)


def result_json(record: dict[str, Any]) -> None:
    print(json.dumps(record), flush=True)


def note(line: str) -> None:
    if events.is_on():
        events.emit("note", text=model.as_notice(line).with_remedy, finding=model.as_notice(line).to_json())
    else:
        print(harmless(model.as_notice(line).with_remedy), file=sys.stderr, flush=True)


def show_log(with_decisions: bool = False) -> None:
    """Show each of the engine's notices once, and if asked each of its decisions."""
    import logging

    told = set[str]()

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno == logging.DEBUG:
                note(f"debug: {record.getMessage()}")
            elif record.getMessage() not in told:
                told.add(record.getMessage())
                note(record.getMessage())

    logger = logging.getLogger("lcacore")
    logger.setLevel(logging.DEBUG if with_decisions else logging.INFO)
    logger.handlers = [Notes()]


def error(message: str) -> None:
    """Why the whole command stops."""
    notice = model.as_notice(message, "error")
    events.emit("error", text=notice.with_remedy, finding=notice.to_json())
    if not events.is_on():
        note(notice.with_remedy)


def usage_error(text: str) -> None:
    for line in [text] if events.is_on() else text.splitlines():
        error(line)


@contextlib.contextmanager
def quiet_decoders() -> Iterator[None]:
    """Native decoders print complaints of their own; Python's messages still get through."""
    if sys.stderr is None or sys.stderr is not sys.__stderr__:
        yield
        return
    with open(os.dup(2), "w", errors="backslashreplace") as real, open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
        try:
            with contextlib.redirect_stderr(real):
                yield
        finally:
            os.dup2(real.fileno(), 2)


def is_watched() -> bool:
    """Whether results and progress both go to a terminal."""
    return sys.stdout.isatty() and sys.stderr.isatty()


@contextlib.contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each file. Only a terminal is shown a bar."""
    if events.is_on() or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns: list[bars.ProgressColumn] = [
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
    ]
    if total > 1:
        columns += [bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()]
    console = Console(stderr=True, soft_wrap=True, highlight=False)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)
