"""Which Lensfun entry a lens on a camera belongs in, writing new entries where there is none."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from lcacore.metadata import BUILT_IN, UNNAMED, focal_range
from lcacore.model import Frame, Notice, Shot
from lcacore.storage import printable
from lensfun_export.database import Database, words
from lensfun_export.errors import AmbiguousMatchError, ExportError
from lensfun_export.xml_files import Element, crop_of, element, focal_element, key_of, name_of

NEW = "new"
# Lensfun ignores words that a file's lens name lacks, but these mark another optical design.
VERSION_WORDS = frozenset(
    [
        "ii",
        "iii",
        "iv",
        "is",
        "vr",
        "vc",
        "os",
        "oss",
        "ois",
        "stm",
        "usm",
        "pz",
        "wr",
        "macro",
        "fisheye",
        "x",
        "extender",
        "converter",
        "tc",
        "art",
        "contemporary",
        "sports",
        "mark",
        "mk",
    ]
)
# Names that share this much of their words may be one lens, spelt two ways.
SIMILAR = 0.7
# Recent darktables put these makers before the name in the file; other converters do not.
ADDED_MAKER = re.compile(r"^Canon (RF(?:-S)?) |^Sigma ")
# Lensfun searches every translation of a name, and shows none in a language that nobody has.
ALIAS_LANGUAGE = "lca"
# Focal lengths further apart than this ratio are not one lens's.
SAME_LENS = 1.1
NAMED_SHAPES = {"3:2": 3 / 2, "4:3": 4 / 3, "16:9": 16 / 9, "1:1": 1.0, "5:4": 5 / 4}


@dataclass
class Match:
    """`entry` is ours to change. `stock` is what it was copied from, if anything."""

    camera: Element
    camera_is_new: bool
    entry: Element
    stock: Element | None
    notes: list[str] = field(default_factory=list)
    choice: str | None = None


def is_compact(camera: Element) -> bool:
    return (camera.findtext("mount") or "")[:1].islower()


def spellings(name: str) -> list[str]:
    """The names under which converters look a lens up, the fullest first."""
    # darktable drops a bracketed ending, such as Sony's product code.
    searched = name.partition(" (")[0] or name
    return list(dict.fromkeys((searched, ADDED_MAKER.sub(r"\1", searched))))


def lensfun_picks(database: Database, camera: Element, name: str) -> list[tuple[Any, Element]]:
    """The search that darktable and RawTherapee make, best first."""
    found = next(filter(None, (database.search(camera, spelling) for spelling in spellings(name))), [])
    if found or not is_compact(camera):
        return found
    # The plain lens has a shorter name than the same lens behind a converter.
    return sorted(database.search(camera, None), key=lambda pair: len(name_of(pair[1], "model")))[:1]


def _invented_mount(maker: str) -> str:
    return f"{maker.title()} mount"


def has_invented_mount(camera: Element) -> bool:
    return camera.findtext("mount") == _invented_mount(name_of(camera, "maker"))


def _maker_of(shot: Shot) -> str:
    return printable(shot.maker or (shot.camera or "").split()[0])


def _mount_by_lens(database: Database, shot: Shot) -> str | None:
    """Lensfun's generic cameras take every lens, and a lens that it knows tells the mount."""
    generic = [c for c in database.all("camera") if c.findtext("mount") == "Generic"]
    body = min(generic, key=lambda camera: abs(crop_of(camera) - (shot.crop_factor or 1)), default=None)
    found = [] if body is None else database.search(body, shot.lens)
    mounts = [m.text or "" for _, entry in found[:1] for m in entry.findall("mount")]
    return max(mounts, key=lambda name: len(words(name) & words(_maker_of(shot))), default=None)


def fixed_lens_mount(shot: Shot) -> str:
    """A compact's mount starts with a small letter."""
    maker = re.findall(r"[a-z]+", _maker_of(shot).lower()) or ["fixed"]
    return str(maker[0]) + re.sub(r"\W", "", shot.camera or "")


def _new_camera(database: Database, shot: Shot, mount: str | None) -> Element:
    assert shot.camera is not None
    if shot.crop_factor is None:
        raise ExportError(
            Notice(
                f"{shot.lens}: Lensfun does not know the {shot.camera}, and the photos do not give "
                "its sensor size",
                "unknown_sensor",
                "add --crop-factor",
            )
        )
    maker = _maker_of(shot)
    if mount is None and shot.fixed_lens:
        mount = fixed_lens_mount(shot)
    return element(
        "camera",
        maker=maker,
        model=shot.camera,
        mount=mount or _mount_by_lens(database, shot) or _invented_mount(maker),
        cropfactor=f"{shot.crop_factor:g}",
    )


def unknown_mounts(database: Database, shots: Iterable[Shot], installed: Iterable[Element]) -> dict[str, str]:
    """Real mounts for cameras that Lensfun lacks: as they were installed, or as any of their lenses tells."""
    mounts = {
        name_of(entry, "model"): entry.findtext("mount") or ""
        for entry in installed
        if entry.tag == "camera" and not has_invented_mount(entry)
    }
    for shot in {(shot.camera, shot.lens): shot for shot in shots if not shot.fixed_lens}.values():
        name = printable(shot.camera or "")
        is_open = name and name not in mounts and database.camera(shot.maker, name) is None
        if is_open and (mount := _mount_by_lens(database, shot)):
            mounts[name] = mount
    return mounts


def _lens_maker(database: Database, shot: Shot, camera: Element) -> str:
    makers = {name_of(entry, "maker") for entry in database.all("lens")}
    named = sorted(maker for maker in makers if maker and words(maker) <= words(shot.lens or ""))
    english = camera.findtext("maker[@lang='en']")
    return named[0] if named else english or name_of(camera, "maker")


def _new_lens(database: Database, shot: Shot, camera: Element, frame: Frame) -> Element:
    assert shot.lens is not None
    built_in = shot.lens.endswith(BUILT_IN)
    entry = element(
        "lens",
        maker=_lens_maker(database, shot, camera),
        model=f"{shot.camera} & compatibles" if built_in else shot.lens,
    )
    if built_in:
        etree.SubElement(entry, "model", lang="en").text = "fixed lens"
    etree.SubElement(entry, "mount").text = camera.findtext("mount")
    # Lensfun reads the range from the name where it can.
    if shot.focal_range is not None and focal_range(shot.lens) is None:
        entry.append(focal_element(shot.focal_range))
    etree.SubElement(entry, "cropfactor").text = camera.findtext("cropfactor")
    sides = sorted((frame.width * frame.pixel_aspect, frame.height))
    shape = sides[1] / sides[0]
    name = next(
        (name for name, value in NAMED_SHAPES.items() if abs(shape / value - 1) < 0.02), f"{shape:.3f}"
    )
    if name != "3:2":
        etree.SubElement(entry, "aspect-ratio").text = name
    return entry


def _doubtful(name: str, found: list[tuple[Any, Element]]) -> bool:
    best, entry = found[0]
    model = name_of(entry, "model")
    extra = words(model) - words(name) - words(name_of(entry, "maker"))
    rivals = [
        e for lens, e in found if lens.score == best.score and words(name_of(e, "model")) != words(model)
    ]
    # A name with no letters but "mm" and a few more fits lenses of every maker.
    vague = len(extra) > len(words(name))
    return UNNAMED in name or bool(extra and (rivals or vague or extra & VERSION_WORDS))


def _check_same_built_in_lens(shot: Shot, lens: Any) -> None:
    """A phone has several lenses, and converters give them all the camera's one entry."""
    span = focal_range(shot.lens or "")
    if (
        span
        and lens.max_focal
        and not (span[0] < SAME_LENS * lens.max_focal and lens.min_focal < SAME_LENS * span[1])
    ):
        raise ExportError(
            Notice(
                f"{shot.lens}: converters give every photo from the {shot.camera} Lensfun's '{lens.model}', "
                "which is another of its lenses",
                "wrong_lens",
                "use `lca correct` for this one",
            )
        )


def _similar(database: Database, name: str) -> list[str]:
    ours = words(name)
    numbers = {word for word in ours if word[0].isdigit()}
    return sorted(
        {
            model
            for entry in database.all("lens")
            if numbers <= (theirs := words(model := name_of(entry, "model")))
            and len((ours & theirs) - numbers) >= SIMILAR * len((ours | theirs) - numbers)
        },
        key=lambda model: (len(ours ^ words(model)), model),
    )


def _chosen(database: Database, camera: Element, choice: str, name: str) -> Element:
    entries = [e for _, e in database.search(camera, choice) if words(name_of(e, "model")) == words(choice)]
    if not entries:
        raise ExportError(
            Notice(
                f"{name}: Lensfun has no lens called '{choice}' that fits the {name_of(camera, 'model')}",
                "no_such_entry",
                f"copy the name exactly, or use --match {NEW}",
            )
        )
    return entries[0]


def find_match(
    database: Database, shot: Shot, frame: Frame, choice: str | None = None, mount: str | None = None
) -> Match:
    """`choice` is the user's answer to a doubtful match: an entry's name, or "new"."""
    assert shot.lens is not None
    if shot.camera is None:
        raise ExportError(f"{shot.lens}: the photos do not name their camera, which Lensfun needs")
    camera = database.camera(shot.maker, shot.camera)
    if camera is None:
        camera = _new_camera(database, shot, mount)
        database.add(camera)
    is_new = key_of(camera) not in database.origins
    found, notes = lensfun_picks(database, camera, shot.lens), list[str]()
    if choice is None and found and not is_compact(camera) and _doubtful(shot.lens, found):
        names = list(dict.fromkeys(name_of(entry, "model") for _, entry in found))[:8]
        raise AmbiguousMatchError(
            Notice(
                f"{shot.lens}: this could be Lensfun's " + " or ".join(f"'{name}'" for name in names),
                "ambiguous_entry",
                f"choose with --match 'NAME', or --match {NEW} if it is none of them",
            ),
            shot.lens,
            names,
        )
    if found and is_compact(camera):
        _check_same_built_in_lens(shot, found[0][0])
    picked = found[0][1] if found else None
    stock = (
        picked if choice is None else None if choice == NEW else _chosen(database, camera, choice, shot.lens)
    )
    if stock is None:
        entry = _new_lens(database, shot, camera, frame)
        if choice is None and (similar := _similar(database, shot.lens)):
            notes.append(
                Notice(
                    f"Lensfun has the similar '{similar[0]}'.",
                    "similar_entry",
                    "if that is your lens, add --match with that name to keep its distortion and vignetting",
                )
            )
    else:
        entry = copy.deepcopy(stock)
        if UNNAMED in shot.lens:
            notes.append("The photos do not name this lens, so choose that entry by hand in the converter.")
        elif choice is not None and words(choice) != words(shot.lens) and not is_compact(camera):
            # Converters look for the name in the file, so under the stock name they would miss it.
            for model in entry.findall("model")[1:]:
                entry.remove(model)
            entry.findall("model")[0].text = printable(shot.lens)
        elif not is_compact(camera) and not any(
            words(spellings(shot.lens)[0]) <= words(model.text or "") for model in entry.findall("model")
        ):
            # A new main name would leave the stock entry in place, for the other spelling to find.
            alias = etree.Element("model", lang=ALIAS_LANGUAGE)
            alias.text = printable(shot.lens)
            entry.findall("model")[-1].addnext(alias)
    return Match(camera, is_new, entry, stock, notes, choice)
