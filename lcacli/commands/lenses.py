"""`lca lenses`: what the library knows."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import click

import lensfun_export
from lcacli import events, options, pages, terminal
from lcacli.lens_names import find_lens, title
from lcacore import library as lens_library
from lcacore import metadata, model, report

KINDS: dict[Any, str] = {"sensor": "raw", "rendered": "JPEG"}


def _with_range(store: lens_library.Store, lens: lens_library.Lens) -> lens_library.Lens:
    """From Lensfun, if neither the maker's notes nor the lens's name gave it."""
    records = [] if lens.focal_range else [r for domain in KINDS for r in store.records(lens, domain)]
    return replace(lens, focal_range=lensfun_export.stock.stock_range(records[0].shot)) if records else lens


def _profiles(
    store: lens_library.Store, lens: lens_library.Lens
) -> dict[model.Domain, tuple[list[lens_library.Record], lens_library.Profile]]:
    by_domain = {domain: store.records(lens, domain) for domain in KINDS}
    return {
        domain: (records, lens_library.own_profile(records))
        for domain, records in by_domain.items()
        if records
    }


def _summary(
    store: lens_library.Store,
    lens: lens_library.Lens,
    profiles: dict[model.Domain, tuple[list[lens_library.Record], lens_library.Profile]],
) -> dict[str, Any]:
    domains = {}
    for domain, (_, profile) in profiles.items():
        counts = Counter(store.photo_counts(lens, domain))
        wrong = Counter(record.focal_length for record in compress(profile.records, profile.outvoted))
        domains[domain] = {
            "photos": counts.total(),
            "focal_lengths": sorted(counts),
            "missing_focal_lengths": lens_library.missing_focal_lengths(counts - wrong, lens.focal_range),
        }
    return {
        "format_version": 1,
        "id": lens.id,
        "lens": lens.name,
        "lens_serial": lens.serial or None,
        "domains": domains,
    }


def _in_words(lens: lens_library.Lens, summary: dict[str, Any]) -> list[dict[str, str]]:
    """For each kind of photo, with raws first."""
    return [
        {
            "photos": model.counted(known["photos"], KINDS[domain]),
            "learned_at": lens_library.millimetres(known["focal_lengths"]),
            "coverage": lens_library.coverage_in_words(known["missing_focal_lengths"], lens.focal_range),
        }
        for domain, known in summary["domains"].items()
    ]


def _describe(lens: lens_library.Lens, summary: dict[str, Any]) -> None:
    lines = ("   {photos} at {learned_at}; it {coverage}".format(**each) for each in _in_words(lens, summary))
    terminal.result(f"{lens.id}. {title(lens)}", *lines)


def _inherited(name: str, value: Any) -> Any:
    """An option counts before the subcommand as well as after it."""
    parent = click.get_current_context().parent
    return value or (parent and parent.params[name])


@click.group(invoke_without_command=True)
@options.together(options.library, options.as_json_or_events)
def lenses(library: Path | None, as_json: bool) -> None:
    """List the lenses that lca has learned."""
    if click.get_current_context().invoked_subcommand is not None:
        return
    with lens_library.opened(library) as store:
        known = store.lenses()
        for lens in (_with_range(store, each) for each in known):
            summary = _summary(store, lens, _profiles(store, lens))
            events.emit("lens", record=summary, title=title(lens), in_words=_in_words(lens, summary))
            if not events.is_on():
                terminal.result_json(summary) if as_json else _describe(lens, summary)
    if not known:
        terminal.note("The lens library is empty. Fill it with `lca learn FOLDER`.")


@lenses.command()
@click.argument("lens")
@click.option("-o", "--output", type=options.PATH, metavar="PAGE.html", help="Also plot it on a web page.")
@options.together(options.library, options.as_json)
def show(lens: str, output: Path | None, library: Path | None, as_json: bool) -> None:
    """Show the photos behind one lens. LENS is its number, or part of its name."""
    with lens_library.opened(_inherited("library", library)) as store:
        found = _with_range(store, find_lens(store, lens))
        known = _profiles(store, found)
        summary = _summary(store, found, known)
    photos, profiles = [], {domain: profile for domain, (_, profile) in known.items()}
    for domain_records, profile in known.values():
        outvoted = set(map(id, compress(profile.records, profile.outvoted)))
        photos += [
            {
                "file": record.file_name,
                "camera": record.shot.camera,
                "focal_length": record.focal_length,
                "aperture": record.shot.aperture,
                "focus_distance": record.shot.focus_distance,
                "outvoted": id(record) in outvoted,
                **metadata.coefficients.to_json(record.aberration),
            }
            for record in sorted(domain_records, key=lambda record: record.focal_length)
        ]
    if _inherited("as_json", as_json):
        terminal.result_json(summary | {"photos": photos})
    else:
        _describe(found, summary)
        terminal.result("", f"   {'mm':>6} {'f/':>5} {'red px':>7} {'blue px':>7}  {'kind':<5} photo")
        for photo in photos:
            terminal.result(
                f"   {photo['focal_length']:6g} {photo['aperture'] or '?':>5} {photo['red']['peak_px']:7.2f} "
                f"{photo['blue']['peak_px']:7.2f}  {KINDS[photo['domain']]:<5} {photo['file'] or ''}"
                + "  (disagrees with the rest; not used)"
                * photo["outvoted"]
            )
    if output is not None:
        pages.write_page(
            output,
            report.lens_page(title(found), profiles, summary["domains"], found.focal_range),
            [store.path],
        )


@lenses.command()
@click.argument("lens")
@options.library
def forget(lens: str, library: Path | None) -> None:
    """Remove one lens's measurements from the library. Your photos are not touched."""
    with lens_library.opened(_inherited("library", library)) as store:
        found = find_lens(store, lens)
        terminal.result(f"Forgot {title(found)} and its {model.counted(store.forget(found), 'measurement')}.")
