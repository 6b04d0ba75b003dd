"""One command over many files: progress, a result for each, a summary and the exit code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from lcacli import events, pages, terminal, wording
from lcacli.records import record_of_outcome
from lcacore import formats, pipeline, report, storage

DOING = {
    "info": "Reading",
    "measure": "Measuring",
    "correct": "Correcting",
    "try": "Trying",
    "learn": "Learning",
    "lookup": "Looking up",
}
# On a terminal, a longer run of the commands that do something shows only its progress and a summary.
LONGEST_SHOWN_RUN = 10


def pictures(paths: Sequence[Path], avoided: Path | None = None) -> pipeline.Search:
    search = pipeline.find_pictures(paths, avoided)
    if not search.pictures:
        sorts = "other" if search.passed_over[pipeline.OWN_OUTPUT] else formats.READABLE_KINDS
        nothing = f"{', '.join(map(str, paths))}: holds no {sorts} pictures"
        raise click.ClickException(". ".join([nothing, *pipeline.summary.passed_over(search)]))
    return search


def _show(action: pipeline.Action, outcome: pipeline.Outcome, as_json: bool) -> None:
    if events.is_on():
        events.emit(
            "result",
            reason=outcome.reason,
            notes=outcome.notes,
            known=outcome.was_known,
            in_words=report.outcome_in_words(action, outcome) if action in ("measure", "correct") else None,
            record=record_of_outcome(action, outcome),
        )
        return
    if as_json:
        terminal.result_json(record_of_outcome(action, outcome))
    if outcome.status == "error":
        terminal.note(pipeline.summary.with_name(outcome))
    elif as_json:
        return
    elif outcome.status in ("skipped", "unmeasurable"):
        ending = "; nothing was written" if (action, outcome.status) == ("correct", "unmeasurable") else ""
        ending = f"; copied to {outcome.copy}" if outcome.copy else ending
        terminal.result(
            f"{outcome.file}: {outcome.status}: {outcome.message}{ending}", *wording.halo(outcome)
        )
    elif action == "learn":
        terminal.result(wording.learned(outcome))
    elif action == "info" and outcome.header:
        terminal.result(*wording.settings(outcome.file, outcome.header))
    else:
        terminal.result(*wording.findings(outcome))


def _summarise(
    action: pipeline.Action, outcomes: list[pipeline.Outcome], search: pipeline.Search, brief: bool
) -> None:
    statuses, total = Counter(outcome.status or "read" for outcome in outcomes), len(search.pictures)
    events.emit(
        "summary",
        total=total,
        statuses=statuses,
        not_reached=total - len(outcomes),
        not_carried_over=Counter(loss for outcome in outcomes for loss in outcome.losses),
        passed_over=search.passed_over,
        bundles=list(map(str, search.bundles)),
    )
    if events.is_on():
        return
    lines = (
        pipeline.summary.totals(action, outcomes, total, brief)
        if total > 1 and outcomes and action != "info"
        else []
    )
    lines += pipeline.summary.losses(outcomes) if total > 1 else []
    for line in (
        *lines,
        *(wording.remarks(outcomes) if brief else ()),
        *pipeline.summary.passed_over(search),
    ):
        terminal.note(line)


def pool_for(jobs: Sequence[pipeline.Job], workers: int | None) -> pipeline.Pool:
    return pipeline.Pool(min(workers or pipeline.default_workers(), len(jobs)))


def run_batch(
    jobs: list[pipeline.Job],
    search: pipeline.Search,
    workers: int | None,
    as_json: bool,
    verbose: bool = True,
    page: Path | None = None,
) -> list[pipeline.Outcome]:
    """Run and show jobs of one kind, and return their outcomes. Ctrl-C still gives the summary and `page`."""
    inputs = [job.file for job in jobs]
    if page:
        pages.check_page_path(page, inputs)
        storage.make_folder(page.parent)
        jobs = [job._replace(view="crops") for job in jobs]
    action, outcomes = jobs[0].action, list["pipeline.Outcome"]()
    is_for_a_person = terminal.is_watched() and not (as_json or events.is_on())
    brief = is_for_a_person and len(jobs) > LONGEST_SHOWN_RUN and not verbose
    events.emit("progress", done=0, total=len(jobs))
    try:
        with pool_for(jobs, workers) as pool, terminal.progress(DOING[action], len(jobs)) as advance:

            def take(outcome: pipeline.Outcome) -> None:
                if outcome.is_fatal and not as_json:
                    raise click.ClickException(outcome.message or "")
                outcomes.append(outcome)
                if not brief:
                    _show(action, outcome, as_json)
                events.emit("progress", done=len(outcomes), total=len(jobs))
                advance()

            try:
                for outcome in pool.run(jobs):
                    take(outcome)
            except KeyboardInterrupt:
                for outcome in pool.stop():
                    take(outcome)
                raise
    finally:
        _summarise(action, outcomes, search, brief)
        if page and outcomes:
            pages.write_page(page, report.batch_page(action, outcomes, len(jobs)), inputs)
    return outcomes


def run_on(
    action: pipeline.Action,
    paths: Sequence[Path],
    settings: pipeline.Settings,
    workers: int | None,
    as_json: bool,
    verbose: bool = True,
) -> list[pipeline.Outcome]:
    search = pictures(paths)
    return run_batch(pipeline.jobs_for(action, search.pictures, settings), search, workers, as_json, verbose)


def finish(outcomes: list[pipeline.Outcome], failures: tuple[str, ...] = ("error", "unmeasurable")) -> None:
    if any(outcome.status in failures for outcome in outcomes):
        raise click.exceptions.Exit(1)
