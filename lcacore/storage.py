"""Small things that are done with any file: reading it as text, writing, copying and comparing it."""

from __future__ import annotations

import codecs
import contextlib
import hashlib
import json
import os
import re
import shutil
from pathlib import Path

from lcacore.drafts import drafting
from lcacore.model import ReadError, cause

# Windows-1252 is Latin-1, but for signs such as the euro in place of most control characters.
WINDOWS_SIGNS = {code: bytes([code]).decode("cp1252", "ignore") or code for code in range(0x80, 0xA0)}


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file, through links or a case-blind disk."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return False


def write_bytes(path: Path, content: bytes) -> None:
    with drafting(path) as draft:
        draft.file.write(content)
        draft.finish()
        draft.replace(path)


def copy_file(source: Path, target: Path) -> bool:
    """False if a file has that name."""
    if os.path.lexists(target):
        return False
    with open(source, "rb") as original, drafting(target, source) as draft:
        shutil.copyfileobj(original, draft.file)
        draft.finish(source)
        return draft.claim(target)


def file_hash(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise ReadError(f"{path}: cannot be read ({cause(error)})") from error


def is_copy(copy: Path, original: Path) -> bool:
    """Whether another file has the same bytes. `filecmp` would trust what it remembers of sizes and dates."""
    with contextlib.suppress(OSError, ReadError):
        could_be = copy.is_file() and copy.stat().st_size == original.stat().st_size
        return could_be and not same_file(copy, original) and file_hash(copy) == file_hash(original)
    return False


def read_limited(path: Path, most_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise ReadError(f"{path}: cannot be read ({cause(error)})") from error
    if len(content) > most_bytes:
        raise ReadError(
            f"{path}: is over {most_bytes // 2**20} MB, too large for a file of this "
            "kind; check that it is the right one"
        )
    return content


def decode_text(content: bytes) -> str:
    """Decode by the byte-order mark or the pattern of zero bytes; else UTF-8, else Windows-1252."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8-sig")
    try:
        return content.decode(encoding)
    except UnicodeError:
        return content.decode("latin-1").translate(WINDOWS_SIGNS)


def json_fault(error: json.JSONDecodeError) -> str:
    """Where a text stops being JSON, and the likely cause."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after.strip():
        cause = "the text ends too early"
    elif re.match(r",?\s*[]}]", after) and "," in (before[-1:], after[0]):
        cause = "a comma stands before a closing bracket"
    elif after[0] in "'\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}":
        cause = 'only straight double quotes (") will do'
    elif re.search(r"\d,0?$", before) and after[0].isdigit():
        cause = "a number has a decimal comma, and needs a point"
    else:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
    return f"line {error.lineno}, column {error.colno} is not valid JSON: {cause}"


def printable(text: str) -> str:
    """One line with no control characters, which XML cannot hold in any form."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def tidy(text: str) -> str:
    """One line of printable text, whatever encoding the camera used."""
    stored = text.encode("utf-8", "surrogateescape").split(b"\0")[0]
    return printable(decode_text(stored))
