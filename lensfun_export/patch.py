"""A submission as a patch for Lensfun's data/db. It edits the file as text, so all else stays as it is."""

from __future__ import annotations

import copy
import difflib
import re
from collections.abc import Sequence
from pathlib import Path

from lxml import etree

from lcacore.storage import decode_text, read_limited
from lensfun_export.xml_files import MOST_BYTES, Element, is_comment, key_of

INDENT = "    "
# Comments come first, so that a lens that is commented out is passed over.
BLOCKS = re.compile(r"<!--.*?-->|[ \t]*<(camera|lens)>.*?</\1>[ \t]*\n?", re.S)
LINES = re.compile(r"<!--.*?-->|([ \t]*<tca\b[^>]*>[ \t]*\n?)", re.S)
EMPTY_FILE = (
    '<!DOCTYPE lensdatabase SYSTEM "lensfun-database.dtd">\n<lensdatabase version="2">\n\n</lensdatabase>\n'
)


def _as_text(element: Element, level: int) -> str:
    element = copy.deepcopy(element)
    if not is_comment(element):
        etree.indent(element, INDENT, level=level)
    return f"{INDENT * level}{etree.tostring(element, encoding='unicode', with_tail=False)}\n"


def _with_lines(block: str, lines: Sequence[Element]) -> str:
    """Ours take the place of the first <tca>. Else they go before the vignetting, or at the end."""
    ours, places = (
        "".join(_as_text(line, 3) for line in lines),
        [m.span() for m in LINES.finditer(block) if m[1]],
    )
    for start, end in reversed(places):
        block = block[:start] + block[end:]
    if places:
        return block[: places[0][0]] + ours + block[places[0][0] :]
    if found := re.search(
        r"(?:[ \t]*<!--(?:(?!-->).)*-->\s*?\n)*[ \t]*<vignetting|[ \t]*</calibration>", block, re.S
    ):
        return block[: found.start()] + ours + block[found.start() :]
    section = f"{INDENT * 2}<calibration>\n{ours}{INDENT * 2}</calibration>\n"
    return re.sub(r"(?:[ \t]*<calibration\s*/>\s*?\n)?([ \t]*</lens>)", lambda end: section + end[1], block)


def _with_entry(text: str, entry: Element) -> str:
    """After the last of its kind."""
    ends = [block.end() for block in BLOCKS.finditer(text) if block[1] == entry.tag]
    place = ends[-1] if ends else len(text[: text.rindex("</lensdatabase>")].rstrip()) + 1
    return f"{text[:place]}\n{_as_text(entry, 1)}{text[place:]}"


def patched(text: str, entries: Sequence[Element], lines: Sequence[Element]) -> str:
    """An entry that the file has gets the `lines`, and any other is added."""
    for entry in entries:
        blocks = (block for block in BLOCKS.finditer(text) if block[1] == entry.tag)
        own = next((block for block in blocks if key_of(etree.fromstring(block[0])) == key_of(entry)), None)
        if own is None:
            text = _with_entry(text, entry)
        elif entry.tag == "lens":
            text = text[: own.start()] + _with_lines(own[0], lines) + text[own.end() :]
    return text


def patch_for(file: Path, entries: Sequence[Element], lines: Sequence[Element]) -> str:
    """For `git apply`, or `patch -p1`, at the top of Lensfun's repository."""
    before = decode_text(read_limited(file, MOST_BYTES)) if file.exists() else ""
    after = patched(before or EMPTY_FILE, entries, lines)
    names = f"a/data/db/{file.name}" if before else "/dev/null", f"b/data/db/{file.name}"
    rows = difflib.unified_diff(before.splitlines(keepends=True), after.splitlines(keepends=True), *names)
    return "".join(row if row.endswith("\n") else f"{row}\n\\ No newline at end of file\n" for row in rows)
