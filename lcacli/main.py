"""The entry point. Commands import the engine only when they run, so `--help` is instant."""

from __future__ import annotations

import io
import logging
import os
import sys

import click

from lcacli import photo_commands, reports, terminal
from lcacli.gimp import gimp
from lcacli.lenses import lenses
from lcacli.lensfun import lensfun

INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="lca", prog_name="lca")
def lca() -> None:
    """Remove colour fringes (lateral chromatic aberration) from photographs.

    Start with `lca correct PHOTO`, or see it work with `lca demo`.
    """


for command in (
    photo_commands.correct,
    photo_commands.measure,
    photo_commands.info,
    photo_commands.learn,
    photo_commands.lookup,
    lenses,
    lensfun,
    gimp,
    reports.report,
    reports.compare,
    reports.demo,
):
    lca.add_command(command)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        terminal.note(record.getMessage())


def _prepare() -> None:
    # lca runs its own threads, and the linear algebra libraries' would only compete with them.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("lcacore")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notes())


def main() -> None:
    _prepare()
    try:
        sys.exit(lca.main(prog_name="lca", standalone_mode=False) or 0)
    except click.UsageError as error:
        text = io.StringIO()
        error.show(text)
        for line in text.getvalue().splitlines():
            terminal.note(line)
        sys.exit(error.exit_code)
    except click.ClickException as error:
        terminal.note(error.format_message())
        sys.exit(1)
    except (click.Abort, KeyboardInterrupt):
        terminal.note("Stopped. What was finished is kept, and nothing is half written.")
        sys.exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("LCA_DEBUG"):
            raise
        from lcacore.errors import explain

        terminal.note(explain(error, "lca"))
        sys.exit(1)
