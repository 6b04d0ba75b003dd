"""Reading and writing Lensfun's XML."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from lxml import etree

from lcacore.metadata import focal_range
from lcacore.model import ReadError
from lcacore.storage import decode_text, printable, read_limited

Element: TypeAlias = etree._Element
Key = tuple[str, str, str, float]

# Lensfun's largest file is under 1 MB.
MOST_BYTES = 32 * 2**20
MARK = "Written by lca (profile format 1)."
DOCTYPE = '<!DOCTYPE lensdatabase SYSTEM "lensfun-database.dtd">'
NUMERIC_TAGS = (
    "tca",
    "distortion",
    "vignetting",
    "focal",
    "aperture",
    "cropfactor",
    "aspect-ratio",
    "center",
)
# Or a ratio, such as 3:2.
NUMBER = r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+|:\d+\.?\d*)?\s*"
SECTION_ORDER = ("mount", "camera", "lens")


def _check_numbers(root: Element, path: Path) -> None:
    """Lensfun reads a number only as far as it can, so it takes "1,0003" for 1."""
    for node in root.iter(*NUMERIC_TAGS):
        for name, text in [*node.items(), (node.tag, (node.text or "").strip() or "0")]:
            if name not in ("model", "lang") and not re.fullmatch(NUMBER, str(text)):
                advice = " (write a decimal point)" if "," in str(text) else ""
                raise ReadError(
                    f"{path}: line {node.sourceline} has {name!s}={text!r}, which is not a number{advice}"
                )


def read_database_file(path: Path) -> Element:
    """Parse with no entities, no DTD and no network."""
    content = read_limited(path, MOST_BYTES)
    if b"\0" in content[:4] or content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = re.sub(r"^\s*<\?xml.*?\?>", "", decode_text(content)).encode()
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False, remove_blank_text=True)
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        raise ReadError(f"{path}: is not valid XML (line {error.lineno})") from None
    if root.tag != "lensdatabase":
        raise ReadError(f"{path}: is not a Lensfun database")
    if any(True for _ in root.iter(etree.Entity)):
        raise ReadError(f"{path}: uses XML entities, which Lensfun does not read")
    _check_numbers(root, path)
    return root


def is_ours(path: Path) -> bool:
    try:
        return MARK in decode_text(read_limited(path, MOST_BYTES))[:2000]
    except ReadError:
        return False


def comment(text: str) -> Element:
    return etree.Comment(f" {re.sub('-(?=-)', '- ', printable(text))} ")


def is_comment(node: Element) -> bool:
    return isinstance(node, etree._Comment)


def element(tag: str, **children: str) -> Element:
    """An element with one child of plain text per keyword."""
    parent = etree.Element(tag)
    for name, text in children.items():
        etree.SubElement(parent, name).text = printable(text)
    return parent


def focal_element(span: tuple[float, float]) -> Element:
    short, long = (f"{end:g}" for end in span)
    return etree.Element("focal", {"value": short} if short == long else {"min": short, "max": long})


def name_of(entry: Element, tag: str) -> str:
    """The untranslated maker, model or name."""
    return next(
        (" ".join((child.text or "").split()) for child in entry.findall(tag) if not child.get("lang")), ""
    )


def crop_of(entry: Element) -> float:
    return float(entry.findtext("cropfactor") or 1)


def focal_of(line: Element) -> float:
    return float(line.get("focal", "0"))


def range_of(entry: Element) -> tuple[float, float] | None:
    """A lens's zoom range: as it is stated, as in its name, or as far as it is calibrated."""
    stated = [float(value) for focal in entry.findall("focal") for value in focal.attrib.values()]
    lengths = (
        stated
        or focal_range(name_of(entry, "model"))
        or list(map(focal_of, entry.findall("calibration/*[@focal]")))
    )
    return (min(lengths), max(lengths)) if lengths else None


def aspect_of(entry: Element) -> float:
    long, _, short = (entry.findtext("aspect-ratio") or "3:2").partition(":")
    return float(long) / float(short or 1)


def key_of(entry: Element) -> Key:
    """A later entry with the same key replaces an earlier one."""
    variant = entry.findtext("variant") or ""
    model = name_of(entry, "model") or name_of(entry, "name")
    crop = round(crop_of(entry), 2) if entry.tag == "lens" else 0.0
    return entry.tag, name_of(entry, "maker").casefold(), f"{model} {variant}".strip().casefold(), crop


def document(entries: Iterable[Element], notes: Iterable[str] = (), version: int = 1) -> bytes:
    root = etree.Element("lensdatabase", version=str(version))
    root.extend([comment(note) for note in notes])
    root.extend([copy.deepcopy(entry) for entry in sorted(entries, key=lambda e: SECTION_ORDER.index(e.tag))])
    etree.indent(root, "    ")
    for child in root:
        # Lensfun's own files have a blank line around each entry.
        child.tail = "\n    " if is_comment(child) else "\n\n    "
    if len(root):
        root.text, root[-1].tail = "\n\n    ", "\n\n"
    header = DOCTYPE + "\n" if version > 1 else ""
    return (header + etree.tostring(root, encoding="unicode") + "\n").encode()
