"""One command over many files: progress, a result for each, a summary and the exit code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from lcacli import events, pages, terminal, wording
from lcacli.records import record_of_outcome
from lcacore import drafts, formats, model, pipeline, report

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
        said = [] if action == "info" and not outcome.status else report.sentences(action, outcome)
        events.emit(
            "result",
            reason=outcome.reason and model.as_notice(outcome.reason).with_remedy,
            notes=[model.as_notice(note).with_remedy for note in outcome.notes],
            known=outcome.was_known,
            in_words=said[0] if action in ("measure", "correct") else None,
            verdict=None if action == "info" else pipeline.summary.verdict_of(action, outcome),
            findings=[notice.to_json() for notice in said],
            record=record_of_outcome(action, outcome),
        )
        return
    if as_json:
        terminal.result_json(record_of_outcome(action, outcome))
    if outcome.status == "error" and not outcome.is_repeat:
        terminal.note(pipeline.summary.with_name(outcome))
    elif as_json or outcome.is_repeat:
        return
    elif outcome.learned:
        terminal.result(wording.learned(outcome))
    elif action == "info" and outcome.header:
        terminal.result(*wording.settings(outcome.file, outcome.header))
    else:
        terminal.result(*wording.findings(action, outcome))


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
        passed_over=pipeline.summary.left_out(search, outcomes),
        copies=Counter(outcome.copy_state for outcome in outcomes if outcome.copy_state),
        bundles=list(map(str, search.bundles)),
    )
    if events.is_on():
        return
    lines = (
        pipeline.summary.totals(action, outcomes, total, brief)
        if total > 1 and outcomes and action != "info"
        else []
    )
    if total > 1:
        lines += pipeline.summary.earlier_copies(outcomes, with_remedies=True) + pipeline.summary.losses(
            outcomes
        )
    for line in (
        *lines,
        *(wording.remarks(action, outcomes) if brief else ()),
        *pipeline.summary.passed_over(search, outcomes),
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
        drafts.make_folder(page.parent)
        jobs = [job._replace(view="crops") for job in jobs]
    action, outcomes = jobs[0].action, list["pipeline.Outcome"]()
    is_for_a_person = terminal.is_watched() and not (as_json or events.is_on())
    brief = is_for_a_person and len(jobs) > LONGEST_SHOWN_RUN and not verbose
    if abandoned := pipeline.tidy_up(jobs):
        terminal.note(pipeline.summary.tidied(abandoned))
    events.emit("progress", done=0, total=len(jobs))
    try:
        with pool_for(jobs, workers) as pool, terminal.progress(DOING[action], len(jobs)) as advance:

            def take(outcome: pipeline.Outcome) -> None:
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
            pages.write_page(page, report.batch_page(action, outcomes, len(jobs), page), inputs)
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
