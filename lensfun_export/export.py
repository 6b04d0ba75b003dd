"""A lens's measurements as finished Lensfun entries."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from lxml import etree

from lcacore.library import Profile, Record
from lcacore.metadata import focal_range
from lcacore.model import Shot
from lcacore.storage import printable
from lensfun_export.database import Database
from lensfun_export.errors import ExportError
from lensfun_export.matching import Match, find_match, fixed_lens_mount, is_compact
from lensfun_export.refit import radius_unit
from lensfun_export.tca_lines import Lines, tca_lines
from lensfun_export.xml_files import (
    MARK,
    Element,
    Key,
    comment,
    crop_of,
    document,
    focal_element,
    focal_of,
    is_comment,
    key_of,
    name_of,
    range_of,
)

ATTRIBUTION = (
    "Entries may include data from the Lensfun database (https://lensfun.github.io), by the Lensfun "
    "contributors, under CC BY-SA 3.0. Share this file under the same licence."
)
# Converters apply Lensfun after demosaicing, which has hidden the rest of the shift by then.
AFTER_DEMOSAICING = 0.85
# Decentring beyond this, in RMS pixels, leaves one side of the frame visibly worse.
DECENTRED_PX = 0.1


@dataclass(frozen=True)
class Export:
    """One finished entry. `shot` names the lens and the body that it was matched for."""

    shot: Shot
    match: Match
    profile: Profile
    lines: Lines
    zoom_range: tuple[float, float] | None
    # The strength that the user asked for, now or at an earlier installation.
    chosen_strength: float | None = None
    # The comments that go with the lines.
    credits: list[Element] = field(default_factory=list)

    @property
    def elements(self) -> list[Element]:
        return [self.match.camera] * self.match.camera_is_new + [self.match.entry]

    @property
    def cameras(self) -> list[str]:
        return sorted({record.shot.camera or "" for record in self.profile.records} - {""})


def _keep_named_range(entry: Element, focal_lengths: list[float]) -> None:
    """Lines beyond the name's range (a teleconverter's) widen the entry's, and then no search finds it."""
    span = focal_range(name_of(entry, "model"))
    if span and entry.find("focal") is None and (focal_lengths[0] < span[0] or focal_lengths[-1] > span[1]):
        entry.findall("mount")[-1].addnext(focal_element(span))


def _swap_in(entry: Element, lines: Lines, cameras: list[str]) -> list[Element]:
    """Returns the comments that it added."""
    calibration = entry.find("calibration")
    if calibration is None:
        calibration = etree.SubElement(entry, "calibration")
    for old in entry.findall("calibration/tca"):
        parent = old.getparent()
        assert parent is not None
        parent.remove(old)
    place = next((i for i, child in enumerate(calibration) if child.tag == "vignetting"), len(calibration))
    while place and is_comment(calibration[place - 1]) and place < len(calibration):
        place -= 1
    # Stock comments say what the lines below them were taken with, and must not claim ours.
    credit = [comment(f"Taken with {', '.join(cameras)}")]
    if lines.stock_kept:
        credit.append(
            comment("TCA measured with lca at " + ", ".join(f"{f:g}" for f in lines.focal_lengths) + " mm")
        )
    for offset, child in enumerate([*credit, *lines.elements]):
        calibration.insert(place + offset, child)
    _keep_named_range(entry, [focal_of(line) for line in lines.elements])
    return credit


@dataclass(frozen=True)
class Earlier:
    """What is known without asking: matches by lens and camera, new cameras' mounts, strengths by lens."""

    choices: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    mounts: Mapping[str, str] = field(default_factory=dict)
    strengths: Mapping[str, float] = field(default_factory=dict)


def _match_each(
    database: Database, examples: list[Record], choice: str | None, mount: str | None, earlier: Earlier
) -> list[Match]:
    """A chosen entry need not fit every body; the others fall back on earlier choices, then on none."""
    matches, refusals = [], []
    for example in examples:
        shot, camera = example.shot, printable(example.shot.camera or "")
        chosen = earlier.choices.get(printable(shot.lens or ""), {})
        frame, its_mount = example.aberration.frame, mount or earlier.mounts.get(camera)
        for attempt in (*filter(None, (choice, chosen.get(camera), *chosen.values())), None):
            try:
                matches.append(find_match(database, shot, frame, attempt, its_mount))
                break
            except ExportError as error:
                refusals.append(error)
        else:
            raise refusals[0 if choice and not matches else -1]
    if choice and not any(match.choice == choice for match in matches):
        raise refusals[0]
    return matches


def export_lens(
    database: Database,
    records: Sequence[Record],
    strength: float | None = None,
    choice: str | None = None,
    mount: str | None = None,
    fade: bool = False,
    earlier: Earlier | None = None,
) -> list[Export]:
    """One entry for each that Lensfun picks, over the bodies that the lens was measured on."""
    bodies = Counter(record.shot.camera for record in records)
    examples = [
        max((r for r in records if r.shot.camera == body), key=lambda r: r.aberration.frame.radius)
        for body, _ in bodies.most_common()
    ]
    earlier = earlier or Earlier()
    matches = _match_each(database, examples, choice, mount, earlier)
    if strength is None:
        strength = earlier.strengths.get(printable(records[0].shot.lens or ""))
    # A JPEG was measured after demosaicing.
    usual = AFTER_DEMOSAICING if records[0].aberration.domain == "sensor" else 1.0
    # Lensfun's figure for a sensor's size is better than one worked out from EXIF. A body's own
    # figures still tell a cropped mode from its full frame.
    corrections = {
        r.shot.camera: (crop_of(m.camera), r.shot.crop_factor) for r, m in zip(examples, matches, strict=True)
    }

    def resized(shot: Shot) -> Shot:
        crop, stated = corrections[shot.camera]
        return replace(
            shot, crop_factor=crop * (shot.crop_factor / stated if shot.crop_factor and stated else 1)
        )

    records = [replace(record, shot=resized(record.shot)) for record in records]
    exports: dict[Key, Export] = {}
    for example, match in zip(examples, matches, strict=True):
        if key_of(match.entry) in exports and not match.camera_is_new:
            continue
        frame = example.aberration.frame
        profile = Profile(records, resized(example.shot), frame)
        stock, zoom_range = (
            match.entry.findall("calibration/tca"),
            example.shot.focal_range or range_of(match.entry),
        )
        unit = radius_unit(frame, match.camera, match.entry)
        lines = tca_lines(profile, unit, stock, zoom_range, usual if strength is None else strength, fade)
        export = Export(example.shot, match, profile, lines, zoom_range, strength)
        export.credits.extend(_swap_in(match.entry, export.lines, export.cameras))
        exports[key_of(match.entry) if key_of(match.entry) not in exports else key_of(match.camera)] = export
    return list(exports.values())


def set_apart(export: Export, owners: Mapping[Key, str]) -> None:
    """Give a compact an entry of its own, if Lensfun's also serves a camera among the entries' `owners`."""
    match, name = export.match, printable(export.shot.camera or "")
    if not is_compact(match.camera) or owners.get(key_of(match.entry), name) == name:
        return
    match.camera, match.camera_is_new = copy.deepcopy(match.camera), True
    mount = fixed_lens_mount(export.shot)
    for entry in (match.camera, match.entry):
        first, *others = entry.findall("mount")
        first.text = mount
        for other in others:
            entry.remove(other)
    match.entry.findall("model")[0].text = f"{name}, own lens"


def profile_document(exports: Iterable[Export], earlier: Iterable[Element] = ()) -> bytes:
    """A version-1 database of the exports, and of the `earlier` entries that they do not replace."""
    entries = {key_of(entry): entry for entry in earlier}
    entries |= {key_of(entry): entry for export in reversed(list(exports)) for entry in export.elements}
    return document(entries.values(), (MARK, ATTRIBUTION))
