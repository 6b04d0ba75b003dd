"""The window's own files, which are JSON with a version."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from lcacore import drafts, storage
from lcacore.model import LcaError, ReadError

Json = dict[str, Any]
Value = TypeVar("Value")

MOST_BYTES = 2**27


def path_of(name: str) -> Path:
    return platformdirs.user_config_path("lca", appauthor=False) / name


def _set_aside(path: Path) -> str:
    """Or the next save would overwrite what its owner may want to mend."""
    names = (path.with_stem(f"{path.stem}-unread-{number}") for number in itertools.count(1))
    with contextlib.suppress(OSError):
        return f" It was kept as {path.rename(next(n for n in names if not n.exists())).name}."
    return ""


def read(name: str, version: int, parse: Callable[[Json], Value]) -> Value | None:
    """None if there is no such file. `parse` raises for what makes no sense."""
    if not (path := path_of(name)).exists():
        return None
    try:
        content = json.loads(storage.decode_text(storage.read_limited(path, MOST_BYTES)))
        if not isinstance(content, dict):
            raise ValueError("it is not a JSON object")
        if content.get("format_version", 1) > version:
            raise ValueError("a newer lca wrote it")
        return parse(content)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        fault = storage.json_fault(error) if isinstance(error, json.JSONDecodeError) else error
        raise ReadError(f"{path} was not used ({fault}).{_set_aside(path)}") from None


def write(name: str, version: int, content: Json) -> None:
    with contextlib.suppress(LcaError):
        drafts.make_folder(path_of(name).parent)
        storage.write_bytes(path_of(name), json.dumps({"format_version": version, **content}).encode())
