"""`lca lensfun`: profiles for darktable and RawTherapee."""

from __future__ import annotations

import itertools
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

import lensfun_export
from lcacli import events, options, pages, terminal
from lcacli.lensfun_sources import gather
from lcacore import drafts, library, model, pipeline, storage

common = options.together(
    click.argument("sources", metavar="[LENS|PHOTO|DIR|FILE.json]...", nargs=-1),
    click.option("--match", metavar="NAME", help="The Lensfun entry that is your lens, or 'new'."),
    click.option("--mount", metavar="NAME", help="The mount of a camera that Lensfun does not know."),
    click.option(
        "--database",
        type=options.PATH,
        metavar="DIR",
        help="The stock Lensfun database.  [default: the one installed]",
    ),
    options.shot,
    options.library,
    options.as_events,
    click.option("-v", "--verbose", is_flag=True, help="Also show the technical figures."),
)
tuning = options.together(
    click.option(
        "--strength",
        type=options.Number(0, 2),
        help="The share of the lens's true shift to write.  "
        "[default: what you last installed with, else 0.85, which corrects best after demosaicing]",
    ),
    click.option("--allow-jpeg", is_flag=True, help="Use JPEG measurements for lenses that have no raws."),
)
force = click.option("--force", is_flag=True, help="Replace a file that lca did not write.")
NO_CROPS = model.Notice(
    "The evidence has no crops, as the raws were not at hand.", "no_crops", "add --photos FOLDER"
)


def _refuse(error: lensfun_export.errors.ExportError) -> None:
    notice = model.as_notice(error, "refusal")
    terminal.note(notice)
    events.emit("refusal", text=notice.with_remedy, finding=notice.to_json())
    if isinstance(error, lensfun_export.errors.AmbiguousMatchError):
        events.emit("choice", lens=error.lens, entries=error.entries)


def _announce(
    export: lensfun_export.export.Export,
    paths: Sequence[Path],
    say: Callable[[str], None],
    verbose: bool,
    more: Sequence[model.Notice] = (),
    problems: Sequence[model.Notice] = (),
) -> None:
    """`more` is said after the profile's promise. Those of it that are `problems` count as warnings too."""
    summary = lensfun_export.summary
    warnings = list(map(model.as_notice, summary.warnings(export)))
    findings = [summary.promise(export), *warnings, *more]
    events.emit(
        "profile",
        lens=export.shot.lens,
        camera=export.shot.camera,
        entry=lensfun_export.xml_files.name_of(export.match.entry, "model"),
        warnings=[notice.with_remedy for notice in (*warnings, *problems)],
        title=summary.title(export),
        findings=[notice.to_json() for notice in findings],
    )
    for path in paths:
        events.emit("written", path=str(path))
    if not events.is_on():
        say(f"{summary.title(export)}:")
        for line in [
            *(notice.with_remedy for notice in findings),
            *(summary.details(export) if verbose else ()),
        ]:
            say(f"  {line}")


def _exports(
    settings: dict[str, Any], installing: bool = False
) -> tuple[lensfun_export.database.Database, list[lensfun_export.export.Export], bool]:
    """The entries that can be made, and whether that is all that was asked for."""
    overrides = {key: settings[key] for key in ("lens", "focal_length", "crop_factor", "library")}
    lenses, complete = gather(settings["sources"], pipeline.Settings(**overrides))
    if not lenses:
        raise model.LcaError(
            model.Notice(
                "There is no lens to export", "no_lenses", "run `lca learn FOLDER` on some raws first"
            )
        )
    if settings["match"] and len(lenses) > 1:
        raise click.UsageError("--match is for one lens; name it too")
    database = lensfun_export.database.Database(settings["database"])
    for problem in [*database.problems, *[lensfun_export.database.FALLBACK_NOTE] * database.is_fallback]:
        terminal.note(problem)
    installed = lensfun_export.install.installed_entries() if installing else []
    shots = (record.shot for records in lenses for record in records)
    earlier = lensfun_export.export.Earlier(
        lensfun_export.install.choices_in(installed),
        lensfun_export.matching.unknown_mounts(database, shots, installed),
        lensfun_export.install.strengths_in(installed),
    )
    exports: list[lensfun_export.export.Export] = []
    for records in sorted(lenses, key=len, reverse=True):
        name, raws = records[0].shot.lens, [r for r in records if r.aberration.domain == "sensor"]
        try:
            if not raws and not settings.get("allow_jpeg"):
                words = (
                    f"{name}: was measured only on JPEGs, whose shifts differ from a raw's; learn some raws"
                )
                remedy = "or add --allow-jpeg" if "allow_jpeg" in settings else None
                raise lensfun_export.errors.ExportError(model.Notice(words, "only_jpegs", remedy))
            made = lensfun_export.export.export_lens(
                database,
                raws or records,
                settings.get("strength"),
                settings["match"],
                settings["mount"],
                fade=installing,
                earlier=earlier,
            )
        except lensfun_export.errors.ExportError as error:
            _refuse(error)
            # A library often holds a phone's JPEGs too, which nobody asked to export.
            complete &= not (raws or settings.get("allow_jpeg") or settings["sources"])
            continue
        for export in made if "strength" in settings else ():
            lensfun_export.export.set_apart(export, lensfun_export.install.owners_in(installed, exports))
        taken = {lensfun_export.xml_files.key_of(export.match.entry) for export in exports}
        if any(lensfun_export.xml_files.key_of(export.match.entry) in taken for export in made):
            terminal.note(
                f"{name}: Lensfun cannot tell copies of a lens apart; the copy with most photos was used."
            )
        exports += [
            export for export in made if lensfun_export.xml_files.key_of(export.match.entry) not in taken
        ]
    if not exports:
        raise click.exceptions.Exit(1)
    return database, exports, complete


def _check_replaceable(path: Path, settings: dict[str, Any]) -> None:
    if not os.path.isfile(path):
        return
    inputs = [found.path for found in pipeline.find_pictures(list(map(Path, settings["sources"]))).pictures]
    inputs.append(settings["library"] or library.default_path())
    # An earlier export that the user put into a database folder is there to be renewed.
    if not lensfun_export.xml_files.is_ours(path):
        inputs += itertools.chain(*lensfun_export.database.source_files(settings["database"]))
    if any(storage.same_file(path, own) for own in inputs):
        raise model.WriteError(f"{path}: is one of the inputs; choose another name")
    if path.stat().st_size and not (lensfun_export.xml_files.is_ours(path) or settings["force"]):
        raise model.WriteError(model.not_ours(path, "add --force to replace it"))


@click.group()
def lensfun() -> None:
    """Make Lensfun profiles, which darktable and RawTherapee apply.

    With no arguments these commands work on every lens in the library.
    """


@lensfun.command()
@click.option("-o", "--output", type=options.PATH, metavar="FILE.xml", help="[default: standard output]")
@options.together(common, tuning, force)
def export(output: Path | None, **settings: Any) -> None:
    """Write a profile as Lensfun XML."""
    if output is not None:
        _check_replaceable(output, settings)
    elif events.is_on():
        raise click.UsageError("--events needs -o")
    _, exports, complete = _exports(settings)
    if output is None:
        sys.stdout.buffer.write(lensfun_export.export.profile_document(exports))
    else:
        storage.write_bytes(output, lensfun_export.export.profile_document(exports))
        terminal.result(f"Wrote {output}")
    for export in exports:
        _announce(export, [output] if output else [], terminal.note, settings["verbose"])
    raise click.exceptions.Exit(0 if complete else 1)


@lensfun.command()
@click.option(
    "--into",
    type=options.PATH,
    metavar="DIR",
    help="Also write a whole database there, for a RawTherapee that brings its own.",
)
@options.together(common, tuning)
def install(into: Path | None, **settings: Any) -> None:
    """Put your profiles where the converters find them."""
    stock, exports, complete = _exports(settings, installing=True)
    lensfun_export.whole_database.check_platform(stock, into)
    lensfun_export.whole_database.keep_stock_visible(stock)
    for export in exports:
        lensfun_export.converters.mend_for_darktable(export)
    path, kept = lensfun_export.install.install(exports)
    installed = lensfun_export.database.Database(settings["database"], with_ours=True)
    whole = into and lensfun_export.whole_database.write(installed, into)
    for export in exports:
        verdicts = lensfun_export.converters.verdicts(installed, export)
        problems = [verdict.notice for verdict in verdicts if not verdict.is_found]
        _announce(
            export, [path], terminal.result, settings["verbose"], [v.notice for v in verdicts], problems
        )
        complete &= lensfun_export.converters.is_reachable(installed, export)
    if kept and not settings["sources"]:
        terminal.result(f"Kept from before: {', '.join(kept)} (`lca lensfun uninstall` removes everything).")
    terminal.result(
        "",
        f"Installed in {path}" + (f" and {whole}" if whole else ""),
        *lensfun_export.advice.sandbox_steps(path),
        "",
        *lensfun_export.advice.converter_steps(exports, whole),
    )
    raise click.exceptions.Exit(0 if complete else 1)


@lensfun.command()
@options.as_events
def uninstall() -> None:
    """Remove the profiles that lca installed."""
    path = lensfun_export.install.uninstall()
    lensfun_export.whole_database.remove_stock_copy()
    terminal.result(
        f"Removed {path}. Lensfun's own data applies again." if path else "Nothing was installed."
    )


@lensfun.command()
@click.option("--server", metavar="URL", help="A mirror to fetch it from.  [default: Lensfun's own]")
@options.as_events
def update(server: str | None) -> None:
    """Fetch Lensfun's current database, for lca and your converters."""
    is_new = lensfun_export.updating.update([server] if server else lensfun_export.updating.SERVERS)
    terminal.result(f"{lensfun_export.updating.date_in_words(lensfun_export.database.stock_folder())}.")
    if not is_new:
        terminal.result("There is no newer one.")
    elif lensfun_export.install.installed_entries():
        terminal.result("Install your profiles again, so that they take in what is new.")


@lensfun.command()
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="lensfun-submission",
    show_default=True,
    metavar="DIR|FILE.xml",
    help="Where to put the entry, its patch, its covering text and its evidence.",
)
@click.option(
    "--photos",
    type=options.PATH,
    multiple=True,
    metavar="DIR",
    help="Where the raws are, for crops of their corners.",
)
@click.option("--no-crops", is_flag=True, help="Show nothing of the photos themselves.")
@options.together(common, force)
def submission(output: Path, photos: tuple[Path, ...], no_crops: bool, **settings: Any) -> None:
    """Prepare a profile for Lensfun's maintainers."""
    database, exports, complete = _exports(settings)
    places = [] if no_crops else [*photos, *filter(os.path.exists, map(Path, settings["sources"]))]
    raws = [found.path for found in pipeline.find_pictures(places).pictures]
    is_file = output.suffix.lower() == ".xml"
    if is_file and len(exports) > 1:
        raise click.UsageError("there are several entries, so -o must be a folder")
    for export in exports:
        try:
            prepared = lensfun_export.submission.submission(database, export)
        except lensfun_export.errors.ExportError as error:
            _refuse(error)
            complete = False
            continue
        name = re.sub(r"\W+", "-", f"{export.shot.lens} {export.shot.camera}").strip("-")[:80]
        path = output if is_file else output / f"{name}.xml"
        files = {path: prepared.xml, path.with_suffix(".txt"): prepared.text.encode(errors="replace")}
        files[path.with_suffix(".patch")] = f"{lensfun_export.xml_files.MARK}\n\n{prepared.patch}".encode()
        for target in files:
            _check_replaceable(target, settings)
        pages.check_page_path(page := path.with_suffix(".html"), raws)
        files[page] = lensfun_export.evidence.evidence_page(export, prepared.lines, raws).encode()
        drafts.make_folder(path.parent)
        for target, content in files.items():
            storage.write_bytes(target, content)
        said = dict.fromkeys([*prepared.headlines, *(prepared.lines[2:] if settings["verbose"] else ())])
        more = list(map(model.as_notice, said))
        if not (no_crops or b"data:image/png" in files[page]):
            more.append(NO_CROPS)
        _announce(export, list(files), terminal.result, settings["verbose"], more)
        if not events.is_on():
            terminal.result(
                *(f"Wrote {target}" for target in files),
                "Send them in an issue or pull request at https://github.com/lensfun/lensfun",
            )
    raise click.exceptions.Exit(0 if complete else 1)
