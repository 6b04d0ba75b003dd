"""What Lensfun's maintainers need to take a lens into their database."""

from __future__ import annotations

import copy
import re
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from lcacore.library import millimetres, missing_focal_lengths
from lcacore.model import Notice
from lensfun_export.database import Database, timestamp_of, updates_folder, words
from lensfun_export.errors import ExportError
from lensfun_export.evidence import best_raws
from lensfun_export.export import AFTER_DEMOSAICING, ATTRIBUTION, DECENTRED_PX, Export
from lensfun_export.matching import has_invented_mount, is_compact
from lensfun_export.patch import patch_for
from lensfun_export.updating import age_in_words
from lensfun_export.xml_files import MARK, Element, document, key_of, name_of

FEWEST_PHOTOS = 3
# An error this large would be a good part of many lenses' whole aberration.
MOST_UNCERTAINTY_PX = 0.08
# Lensfun asks for subjects at least this many metres away.
FAR_ENOUGH = 8
LENS_ORDER = (
    "maker",
    "model",
    "mount",
    "focal",
    "aperture",
    "type",
    "cropfactor",
    "aspect-ratio",
    "calibration",
)
SHOOT = "raws of distant, sharp, neutral detail that reaches into the corners"


@dataclass(frozen=True)
class Submission:
    file_name: str
    xml: bytes
    # The covering text, with its title first.
    lines: list[str]
    patch: str
    # These are for the sender alone: a file's name may be private.
    raws_to_offer: list[str]

    @property
    def headlines(self) -> list[str]:
        """What the sender should know."""
        offer = [f"Raws to offer: {', '.join(self.raws_to_offer)}"] if self.raws_to_offer else []
        return [*self.lines[2:4], *offer, *(line for line in self.lines if line.startswith("Warning"))]

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, "", ATTRIBUTION, MARK, ""])


def _refuse_thin(export: Export) -> None:
    records = export.profile.inliers
    missing = missing_focal_lengths((record.focal_length for record in records), export.zoom_range)
    needs = [f"a photo at {millimetres(missing)}"] if missing else []
    if (short := FEWEST_PHOTOS - len(records) - len(missing)) > 0:
        needs.append(f"{short} more photo{'s' * (short > 1)}")
    if not needs and export.lines.uncertainty_px > MOST_UNCERTAINTY_PX:
        needs.append(f"better photos (the result is only good to {export.lines.uncertainty_px:.2f} px)")
    if needs:
        raise ExportError(
            Notice(
                f"{export.shot.lens}: there is too little data to submit. "
                f"It needs {' and '.join(needs)}: shoot {SHOOT}",
                "too_little_data",
                "then run `lca learn`",
            )
        )
    if has_invented_mount(export.match.camera):
        raise ExportError(
            Notice(
                f"{export.shot.lens}: Lensfun does not know the {export.shot.camera}",
                "unknown_mount",
                "give its mount with --mount (such as 'Nikon Z')",
            )
        )


def _as_version_2(export: Export) -> Element:
    entry = copy.deepcopy(export.match.entry)
    if export.match.stock is not None:
        # Upstream, the stock entry is edited, under its own names.
        for model in entry.findall("model"):
            entry.remove(model)
        entry.extend([copy.deepcopy(model) for model in export.match.stock.findall("model")])
    for calibration in entry.findall("calibration"):
        for line in calibration.findall("real-focal-length"):
            for distortion in calibration.findall("distortion"):
                if distortion.get("focal") == line.get("focal"):
                    distortion.set("real-focal", line.get("real-focal", ""))
        for line in [
            c
            for c in calibration
            if isinstance(c.tag, str) and c.tag not in ("distortion", "tca", "vignetting")
        ]:
            calibration.remove(line)
    # Each comment stays with the element after it.
    ranked, rank = deque[tuple[int, Element]](), len(LENS_ORDER)
    for child in reversed(list(entry)):
        entry.remove(child)
        if child.tag in LENS_ORDER or not isinstance(child.tag, str):
            rank = LENS_ORDER.index(child.tag) if isinstance(child.tag, str) else rank
            ranked.appendleft((rank, child))
    entry.extend([child for _, child in sorted(ranked, key=lambda pair: pair[0])])
    return entry


def _file_name(database: Database, export: Export) -> str:
    match, names = export.match, {path.name for path in database.stock_files}
    if match.stock is not None and database.origins[key_of(match.stock)] in database.stock_files:
        return database.origins[key_of(match.stock)].name
    mount = match.camera.findtext("mount")
    homes = [
        database.origins[key_of(c)].name
        for c in database.all("camera")
        if c.findtext("mount") == mount and key_of(c) in database.origins
    ]
    kind = "compact" if is_compact(match.camera) else re.split(r"[-.]", homes[0])[0] if homes else "mil"
    by_maker = sorted(
        name for word in words(name_of(match.entry, "maker")) if (name := f"{kind}-{word}.xml") in names
    )
    return by_maker[0] if by_maker else "misc.xml"


def _text(database: Database, export: Export, file_name: str) -> list[str]:
    records, lines, match = export.profile.records, export.lines, export.match
    focal_lengths = sorted({record.focal_length for record in records})
    apertures = sorted({record.shot.aperture for record in records if record.shot.aperture})
    distances = [record.shot.focus_distance for record in records if record.shot.focus_distance]
    action = "adds an entry to" if match.stock is None else "puts <tca> lines into the existing entry in"
    paragraphs = [
        f"TCA calibration for {name_of(match.stock if match.stock is not None else match.entry, 'model')}",
        "",
        f"The patch {action} data/db/{file_name}.{' The camera is new too.' if match.camera_is_new else ''}",
        age_in_words(database),
        f"Lens name in the files: {export.shot.lens}",
        f"Taken with: {', '.join(export.cameras)}",
        f"Photos: {len(records)} raws, measured before demosaicing with lca",
        f"Values: {AFTER_DEMOSAICING:g} of the shift on the sensor, which is what shows after demosaicing",
        f"Coverage: {', '.join(f'{length:g}' for length in focal_lengths)} mm"
        + (
            "; " + " to ".join(f"f/{end:g}" for end in sorted({apertures[0], apertures[-1]}))
            if apertures
            else ""
        ),
        f"Uncertainty: {lines.uncertainty_px:.3f} px RMS over a {export.profile.frame.width} x "
        f"{export.profile.frame.height} frame, at the worst focal length",
        f"Raws on offer: at {millimetres([record.focal_length for record in best_raws(export)])}",
        f"Cost of the poly3 form: {lines.refit_px:.3f} px",
        f"Decentring, which is not in the entry: {lines.decentring_px:.3f} px",
    ]
    if lines.decentring_px > DECENTRED_PX:
        paragraphs.append("Warning: this copy is noticeably decentred, and may not be typical of the model.")
    if distances and max(distances) < FAR_ENOUGH:
        paragraphs.append(f"Warning: every photo was focused closer than {FAR_ENOUGH} m.")
    return paragraphs


def _upstream_file(database: Database, name: str) -> Path:
    """As Lensfun's repository has it, if that was fetched along with the database in use."""
    stock = database.stock_files[0].parent
    is_fetched = stock == updates_folder() and timestamp_of(updates_folder(2)) == timestamp_of(stock)
    return (updates_folder(2) if is_fetched else stock) / name


def submission(database: Database, export: Export) -> Submission:
    _refuse_thin(export)
    file_name = _file_name(database, export)
    entries = [*export.elements[:-1], _as_version_2(export)]
    patch = patch_for(_upstream_file(database, file_name), entries, [*export.credits, *export.lines.elements])
    offered = [f"{r.file_name} ({r.focal_length:g} mm)" for r in best_raws(export) if r.file_name]
    xml = document(entries, (MARK,), version=2)
    return Submission(file_name, xml, _text(database, export, file_name), patch, offered)
