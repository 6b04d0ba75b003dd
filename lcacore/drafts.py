"""Writing a file under a temporary name, so that nothing is ever half written or replaced by surprise."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from lcacore.model import FolderError, WriteError, cause

PARTIAL_SUFFIX = ".lca-partial"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
# Extended attributes that hold a file's content, or the system's opinion of it.
UNINHERITED = ("security.", "com.apple.decmpfs", "com.apple.ResourceFork", "user.checksum", "user.shatag")

_partial_files: set[Path] = set()


def _lock(descriptor: int, waits: bool) -> None:
    """It ends with its process. Windows needs none: there, an open file cannot be deleted."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX if waits else fcntl.LOCK_EX | fcntl.LOCK_NB)


class Draft:
    """A hidden file, open for reading and writing, that has not got its name yet."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.file, self.path = file, path

    def take_attributes(self, source: Path) -> None:
        """Such as a file manager's tags and comments."""
        if sys.platform != "win32":
            import xattr

            with contextlib.suppress(OSError):
                for name in xattr.listxattr(os.fsencode(source)):
                    with contextlib.suppress(OSError):
                        if not name.startswith(UNINHERITED):
                            xattr.setxattr(
                                self.file.fileno(), name, xattr.getxattr(os.fsencode(source), name)
                            )

    def finish(self, original: Path | None = None) -> None:
        """Call this before it gets its name. It takes its original's date, by which file managers sort."""
        self.file.flush()
        os.fsync(self.file.fileno())
        if sys.platform == "win32":
            self.file.close()
        if original:
            self.take_attributes(original)
            with contextlib.suppress(OSError):
                os.utime(self.path, ns=(original.stat().st_atime_ns, original.stat().st_mtime_ns))

    def replace(self, target: Path) -> None:
        os.replace(self.path, target)

    def claim(self, target: Path) -> bool:
        """Take the name, unless a file has it. Of two runs that try at once, one succeeds."""
        try:
            # Windows renames over nothing, and nor does anyone link over anything.
            os.rename(self.path, target) if sys.platform == "win32" else os.link(self.path, target)
        except FileExistsError:
            return False
        except OSError:
            if sys.platform == "win32":
                raise
            return self._claim_without_links(target)
        return True

    def _claim_without_links(self, target: Path) -> bool:
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            with contextlib.suppress(OSError):
                _lock(folder, waits=True)
            if is_free := not os.path.lexists(target):
                self.replace(target)
            return is_free
        finally:
            os.close(folder)


def _permissions_like(original: Path | None) -> int:
    """No more open than the original, and its owner's to edit."""
    with contextlib.suppress(OSError):
        return original.stat().st_mode & 0o666 | 0o600 if original else 0o666
    return 0o666


def _unwritable(folder: Path, error: OSError) -> FolderError:
    return FolderError(f"{folder}: cannot be written ({cause(error)})", error.errno in DISK_FULL)


@contextlib.contextmanager
def drafting(path: Path, original: Path | None = None) -> Iterator[Draft]:
    """Yield a draft beside `path`. It is deleted unless it has been given a name."""
    partial = path.parent / f".{os.getpid()}-{os.urandom(6).hex()}{PARTIAL_SUFFIX}"
    permissions, draft = _permissions_like(original), None
    _partial_files.add(partial)
    try:
        if path.exists() and not path.is_file():
            raise WriteError(f"{path}: is a folder or a device; give the name of a file")
        with open(partial, "x+b", opener=lambda name, flags: os.open(name, flags, permissions)) as file:
            with contextlib.suppress(OSError):
                _lock(file.fileno(), waits=True)
            yield (draft := Draft(file, partial))
    except OSError as error:
        if error.errno in DISK_FULL or (draft is None and error.errno != errno.ENAMETOOLONG):
            raise _unwritable(path.parent, error) from error
        raise WriteError(f"{path}: cannot be written ({cause(error)})") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise FolderError(f"{folder}: a file is in the way of this folder; choose another name") from error
    except OSError as error:
        raise _unwritable(Path(error.filename or folder), error) from error


def remove_own_drafts() -> None:
    """For a process that is about to end without unwinding."""
    for partial in list(_partial_files):
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_abandoned_drafts(folder: Path) -> int:
    """Those that no running process is writing. Returns how many there were."""
    removed = 0
    with contextlib.suppress(OSError):
        for partial in folder.glob(f".*-{'[0-9a-f]' * 12}{PARTIAL_SUFFIX}"):
            with contextlib.suppress(OSError):
                with open(partial, "r+b") as file:
                    _lock(file.fileno(), waits=False)
                partial.unlink()
                removed += 1
    return removed
