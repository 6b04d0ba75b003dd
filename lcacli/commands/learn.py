"""`lca learn`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lcacli import options, terminal
from lcacli.batch import finish, run_on
from lcacore import library, model, pipeline


@click.command()
@options.together(
    options.photos,
    options.shot,
    options.library,
    options.jobs,
    options.as_json_or_events,
    options.verbose,
    options.debug,
)
def learn(
    paths: tuple[Path, ...], workers: int | None, as_json: bool, verbose: bool, **settings: Any
) -> None:
    """Learn your lenses from ordinary photos.

    Folders are searched recursively. Photos that are known already are skipped, so it is safe
    to stop with Ctrl-C and run this again.
    """
    with library.opened(settings["library"]) as store:
        store.check()
    outcomes = run_on("learn", paths, pipeline.Settings(**settings), workers, as_json, verbose)
    learned = [outcome for outcome in outcomes if outcome.learned]
    if learned and not as_json:
        terminal.note("`lca lenses` shows what is known, and which focal lengths still need a photo.")
    if overruled := [outcome.overruled_lens for outcome in learned if outcome.overruled_lens]:
        terminal.note(
            f"Warning: --lens overruled the lens named in {model.counted(len(overruled), 'photo')} "
            f"({', '.join(sorted(set(overruled)))}). If the files were right, remove '{settings['lens']}' "
            "with `lca lenses forget` and learn its own photos again."
        )
    finish(outcomes, ("error",))
    # A folder always holds some photos that teach nothing, but a named photo was meant to.
    named = set(paths)
    finish([o for o in outcomes if o.file in named and not o.was_known], ("unmeasurable", "skipped"))
