"""Fetching Lensfun's current database, as `lensfun-update-data` does. Only the user starts this."""

from __future__ import annotations

import datetime
import http.client
import io
import json
import re
import tarfile
import tempfile
import time
import urllib.request
from collections.abc import Sequence
from pathlib import Path

from lcacore.drafts import make_folder
from lcacore.model import LcaError, Notice, WriteError, cause
from lensfun_export.database import Database, timestamp_of, updates_folder
from lensfun_export.errors import ExportError
from lensfun_export.xml_files import read_database_file

SERVERS = ("https://lensfun.github.io/db/", "https://wilson.bronger.org/lensfun-db/")
# The converters read version 1. Lensfun's own repository, which a patch is for, holds version 2.
VERSIONS = (1, 2)
# Ten times today's size, packed or not.
MOST_BYTES = 2**26
TIMEOUT_SECONDS = 30
# Lensfun gains about ten lenses a month.
OLD_DAYS = 60
FILE_NAME = re.compile(r"(?:\./)?([\w-][\w.-]*\.xml)")


def date_in_words(folder: Path) -> str:
    day = datetime.date.fromtimestamp(stamp := timestamp_of(folder))
    # lca's own copy of a database has the timestamp 1.
    return f"The Lensfun database here is {f'from {day.day} {day:%B %Y}' if stamp > 1 else 'of unknown age'}"


def age_in_words(database: Database) -> Notice:
    words = date_in_words(folder := database.stock_files[0].parent)
    if time.time() - timestamp_of(folder) < datetime.timedelta(OLD_DAYS).total_seconds():
        return Notice(f"{words}.", "database_age")
    doubt = "so Lensfun may have gained this lens, or its TCA, since"
    return Notice(f"{words}, {doubt}.", "old_database", "`lca lensfun update` fetches the current one")


def _download(address: str) -> bytes:
    with urllib.request.urlopen(address, timeout=TIMEOUT_SECONDS) as response:
        if len(content := bytes(response.read(MOST_BYTES))) == MOST_BYTES:
            raise ValueError("it is far too large")
    return content


def _unpack(archive: bytes, folder: Path) -> None:
    """Only plain XML files, and only into the folder itself."""
    allowance = MOST_BYTES
    with tarfile.open(fileobj=io.BytesIO(archive), mode="r|bz2") as members:
        for member in members:
            if (allowance := allowance - member.size - tarfile.BLOCKSIZE) < 0:
                raise ValueError("it is far too large")
            if (
                member.isfile()
                and (name := FILE_NAME.fullmatch(member.name))
                and (file := members.extractfile(member))
            ):
                (folder / name[1]).write_bytes(file.read())
    if not [read_database_file(path) for path in folder.iterdir()]:
        raise ValueError("it holds no database")


def _fetch_from(server: str, scratch: Path) -> list[int]:
    """The versions that it put into folders of their numbers."""
    stamp, offered, *_ = json.loads(_download(f"{server}versions.json"))
    if VERSIONS[0] not in offered:
        raise ValueError("it lacks the version that converters read")
    wanted = [v for v in VERSIONS if v in offered and timestamp_of(updates_folder(v)) < int(stamp)]
    for version in wanted:
        (folder := scratch / str(version)).mkdir()
        _unpack(_download(f"{server}version_{version}.tar.bz2"), folder)
        (folder / "timestamp.txt").write_text(f"{int(stamp)}\n")
    return wanted


def update(servers: Sequence[str] = SERVERS) -> bool:
    """Whether there was a newer one. The old one stays until all of the new one has been read."""
    make_folder(home := updates_folder().parent)
    failures = []
    for server in servers:
        with tempfile.TemporaryDirectory(prefix=".lca-", dir=home) as scratch:
            try:
                fetched = _fetch_from(server.rstrip("/") + "/", Path(scratch))
            except (
                OSError,
                ValueError,
                TypeError,
                EOFError,
                LcaError,
                tarfile.TarError,
                http.client.HTTPException,
            ) as error:
                failures.append(f"{server}: {cause(error)}")
                continue
            try:
                for version in fetched:
                    if (folder := updates_folder(version)).exists():
                        folder.rename(Path(scratch, f"old {version}"))
                    Path(scratch, str(version)).rename(folder)
            except OSError as error:
                raise WriteError(f"{home}: cannot be written ({cause(error)})") from error
            return bool(fetched)
    raise ExportError(f"Lensfun's database could not be fetched ({'; '.join(failures)})")
