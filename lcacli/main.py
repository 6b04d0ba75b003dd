"""The entry point. The engine's doors open only when a command runs, so `--help` is instant."""

from __future__ import annotations

import gc
import importlib
import io
import os
import sys
from pathlib import Path

import click

from lcacli import commands, events, terminal
from lcacore import model, pipeline

INTERRUPTED = 130


class Commands(click.Group):
    """Each file in `lcacli.commands` holds the command of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(path.stem for path in Path(commands.__file__).parent.glob("[a-z]*.py"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = getattr(importlib.import_module(f"{commands.__name__}.{cmd_name}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # click suggests "did you mean" from the commands that it holds.
        for name in () if args[0] in self.list_commands(ctx) else self.list_commands(ctx):
            self.add_command(self.get_command(ctx, name) or click.Command(name))
        return super().resolve_command(ctx, args)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="lca", prog_name="lca")
def lca() -> None:
    """Remove colour fringes (lateral chromatic aberration) from photographs.

    Start with `lca correct PHOTO`, or see it work with `lca demo`.
    """
    pipeline.tune_process()
    terminal.show_log()


def _run() -> int:
    try:
        return lca.main(prog_name="lca", standalone_mode=False) or 0
    except click.UsageError as error:
        text = io.StringIO()
        error.show(text)
        terminal.usage_error(text.getvalue().rstrip())
        return error.exit_code
    except click.ClickException as error:
        terminal.error(error.format_message())
    except (click.Abort, KeyboardInterrupt):
        terminal.error("Stopped. What was finished is kept, and nothing is half written.")
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("LCA_DEBUG"):
            raise
        terminal.error(model.explain(error, "lca"))
    return 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    exit_code = _run()
    events.emit("end", exit_code=exit_code)
    # The last collection would only keep the user waiting.
    gc.freeze()
    sys.exit(exit_code)
