"""The errors that lca raises. Each message is one line, fit to show to a photographer."""


class LcaError(Exception):
    """Base of every error that lca raises on purpose."""


class ReadError(LcaError):
    """A file is missing, damaged, or not what it should be."""


class UnsupportedError(ReadError):
    """A sound file holds a kind of picture that lca cannot treat."""


class WriteError(LcaError):
    """A result could not be written. Whatever was there before is still whole."""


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
