"""What to do in the converter once profiles are installed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from lensfun_export.export import Export
from lensfun_export.summary import learned_span

# Each one's home, and its data folder there.
SANDBOXES = {
    "darktable from Flatpak": (".var/app/org.darktable.Darktable", "data"),
    "RawTherapee from Flatpak": (".var/app/com.rawtherapee.RawTherapee", "data"),
    "darktable from Snap": ("snap/darktable/current", ".local/share"),
}


def _where_learned(export: Export) -> str:
    return f"{export.shot.lens} only {learned_span(export)}"


def converter_steps(exports: Sequence[Export], whole_database: Path | None) -> list[str]:
    partial = dict.fromkeys(_where_learned(export) for export in exports if export.lines.unmeasured_ends)
    automatic = (
        "the converter's automatic correction (darktable: 'raw chromatic aberrations'; "
        "RawTherapee: Raw > Chromatic Aberration Correction)"
    )
    return [
        "Restart your converter, then:",
        "- darktable: turn on 'lens correction' with the Lensfun method and corrections that include TCA.",
        "- RawTherapee: in Transform > Profiled Lens Correction, choose 'Automatically selected' and tick "
        "'Chromatic aberration'. "
        + (
            f"First, with RawTherapee closed, set DBDirectory={whole_database.parent.absolute()} "
            "under [Lensfun] in its options file."
            if whole_database
            else "If it brings its own database (AppImage, Windows, macOS), install again with --into FOLDER."
        ),
        f"- The profile covers the {', and the '.join(partial)}. At other focal lengths, leave TCA off "
        f"and keep {automatic} on. Never use both on one photo."
        if partial
        else f"- Turn off {automatic}.",
        "- Leave TCA off for DNGs that `lca correct` wrote, or they are corrected twice.",
    ]


def sandbox_steps(path: Path) -> list[str]:
    return [
        f"{name} does not read that folder: copy {path} into {Path.home() / home / data / 'lensfun'}."
        for name, (home, data) in SANDBOXES.items()
        if (Path.home() / home).is_dir()
    ]
