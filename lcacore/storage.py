"""Reading small text files and writing any file, so that nothing is ever half written."""

from __future__ import annotations

import codecs
import contextlib
import filecmp
import os
import shutil
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from lcacore.model import ReadError, WriteError, cause

PARTIAL_SUFFIX = ".lca-partial"
# A memory card's file system rounds dates to this.
COARSEST_CLOCK_SECONDS = 2

_partial_files: set[Path] = set()
_before_renaming: ContextVar[Callable[[], None]] = ContextVar("before_renaming", default=lambda: None)


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file, through links or a case-blind disk."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return False


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file beside `path`, which takes its name only once it is complete."""
    partial = path.parent / f".{os.getpid()}-{os.urandom(6).hex()}{PARTIAL_SUFFIX}"
    _partial_files.add(partial)
    try:
        if path.exists() and not path.is_file():
            raise WriteError(f"{path}: is a folder or a device; give the name of a file")
        with open(partial, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _before_renaming.get()()
        os.replace(partial, path)
    except OSError as error:
        raise WriteError(f"{path}: cannot be written ({cause(error)})") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)


@contextlib.contextmanager
def announcing(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` just before each file that this thread writes gets its name."""
    token = _before_renaming.set(announce)
    try:
        yield
    finally:
        _before_renaming.reset(token)


def remove_partial_files() -> None:
    """For a process that is about to end without unwinding."""
    for partial in list(_partial_files):
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_partial_files_of(process: int, folder: Path) -> None:
    """For a process that crashed, or that Windows ended without warning."""
    with contextlib.suppress(OSError):
        for partial in folder.glob(f".{process}-*{PARTIAL_SUFFIX}"):
            partial.unlink()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise WriteError(f"{folder}: a file is in the way of this folder; choose another name") from error
    except OSError as error:
        raise WriteError(f"{folder}: cannot be written ({cause(error)})") from error


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def copy_dates(source: Path, target: Path) -> None:
    """File managers sort by them."""
    with contextlib.suppress(OSError):
        os.utime(target, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))


def has_date_of(copy: Path, original: Path) -> bool:
    with contextlib.suppress(OSError):
        return abs(copy.stat().st_mtime - original.stat().st_mtime) <= COARSEST_CLOCK_SECONDS
    return False


def copy_file(source: Path, target: Path) -> None:
    with open(source, "rb") as original, replacing(target) as copy:
        shutil.copyfileobj(original, copy)
    copy_dates(source, target)


def is_copy(copy: Path, original: Path) -> bool:
    """Whether another file has the same bytes."""
    with contextlib.suppress(OSError):
        return not same_file(copy, original) and filecmp.cmp(copy, original, shallow=False)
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
    """Decode by the byte-order mark or the pattern of zero bytes; else UTF-8, else Latin-1."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8-sig")
    try:
        return content.decode(encoding)
    except UnicodeError:
        return content.decode("latin-1")


def printable(text: str) -> str:
    """One line with no control characters, which XML cannot hold in any form."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
