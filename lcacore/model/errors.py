"""The errors that lca raises. Each message is one line, fit to show to a photographer."""

from lcacore.model.notice import Notice, as_notice


class LcaError(Exception):
    """Base of every error that lca raises on purpose."""


class ReadError(LcaError):
    """A file is missing, damaged, or not what it should be."""


class UnsupportedError(ReadError):
    """A sound file holds a kind of picture that lca cannot treat."""


class ForeignFormatError(UnsupportedError):
    """A picture is in a format that lca does not read at all."""


class WriteError(LcaError):
    """A result could not be written. Whatever was there before is still whole."""


class FolderError(WriteError):
    """Nothing at all can be written into a folder."""

    def __init__(self, message: str, is_disk_full: bool = False) -> None:
        super().__init__(message)
        self.is_disk_full = is_disk_full


class UnmeasurableError(LcaError):
    """A correction was asked for, but nothing is known about the fringes."""


class LibraryError(LcaError):
    """The lens library cannot be opened or changed."""


def cause(error: BaseException) -> str:
    """Say in a few words, on one line, why a system or decoder call failed."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    detail = error.args[0] if len(error.args) == 1 else error
    text = detail.decode(errors="replace") if isinstance(detail, bytes) else str(detail)
    return " ".join(text.split()) or type(error).__name__


def explain(error: Exception, name: str) -> Notice:
    """Any failure as one line for the user. `name` is what was being worked on."""
    if isinstance(error, LcaError):
        return as_notice(error, "error")
    if isinstance(error, MemoryError):
        words = f"{name}: there is not enough memory for this picture; close other programs"
        return Notice(words, "out_of_memory", "or use --jobs 1")
    if isinstance(error, OSError):
        return Notice(f"{name}: {cause(error)}", "error")
    words = f"{name}: lca failed unexpectedly ({type(error).__name__}: {cause(error)}); please report this"
    return Notice(words, "bug")
