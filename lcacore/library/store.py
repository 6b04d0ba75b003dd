"""The library's SQLite file. docs/formats.md describes the schema."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from lcacore.library.identity import copy_serial, focal_length_of, lens_name, name_key
from lcacore.metadata.coefficients import shape_to_json, with_shape_from_json
from lcacore.model import TERMS, Aberration, Array, Curve, Domain, Frame, LibraryError, Notice, Shot, cause

SCHEMA_VERSION = 2
APPLICATION_ID = int.from_bytes(b"LCAl", "big")
# Another process holds the write lock for milliseconds; this outlasts a very slow disk.
PATIENCE_SECONDS = 60
FIRST_SCHEMA = (
    """CREATE TABLE lenses (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, name_key TEXT NOT NULL,
        serial TEXT NOT NULL, fixed INTEGER NOT NULL, shortest REAL, longest REAL,
        UNIQUE (name_key, serial))""",
    """CREATE TABLE measurements (
        id INTEGER PRIMARY KEY, lens INTEGER NOT NULL REFERENCES lenses (id),
        domain TEXT NOT NULL, cell INTEGER NOT NULL, uncertainty_px REAL NOT NULL,
        focal_length REAL NOT NULL, aperture REAL, focus_distance REAL,
        maker TEXT, camera TEXT, crop_factor REAL,
        width INTEGER NOT NULL, height INTEGER NOT NULL, pixel_aspect REAL NOT NULL,
        file_name TEXT, file_hash TEXT, content_hash TEXT NOT NULL UNIQUE,
        terms BLOB NOT NULL, covariance BLOB NOT NULL)""",
    "CREATE INDEX by_setting ON measurements (lens, domain, cell, uncertainty_px, focal_length, camera)",
    "CREATE INDEX by_file ON measurements (file_hash)",
    f"PRAGMA application_id = {APPLICATION_ID}",
)
# The statements that bring a file from each version to the next; 0 is an empty file.
MIGRATIONS = (FIRST_SCHEMA, ("ALTER TABLE measurements ADD COLUMN shape TEXT",))
# Version 1 knew no stretch. Its rows count as having none, to this many pixels.
UNMEASURED_STRETCH_PX = 1e-6
# Settings are grouped into cells, so that a prediction can read the best few photos of each
# kind instead of all of them.
FOCAL_CELLS_PER_OCTAVE = 12
MOST_RECORDS = 240


@dataclass(frozen=True)
class Lens:
    """One copy of one lens."""

    id: int
    name: str
    serial: str
    fixed: bool
    focal_range: tuple[float, float] | None


@dataclass(frozen=True)
class Record:
    """One photo's measurement."""

    shot: Shot
    aberration: Aberration
    file_name: str | None = None

    @property
    def focal_length(self) -> float:
        return focal_length_of(self.shot) or math.nan


def cell_of(focal_length: float, aperture: float | None, distance: float | None) -> int:
    """Hundreds count focal steps, tens count stops, and units count closeness."""
    stops = min(max(round(2 * math.log2(aperture or 5.6)), 0), 9)
    closeness = min(max(round(math.log2(20 / (distance or 20)) / 2), 0), 9)
    return 100 * round(FOCAL_CELLS_PER_OCTAVE * math.log2(focal_length)) + 10 * stops + closeness


def _text(value: str | None) -> str | None:
    return value and value.encode("utf-8", "replace").decode()


def _uri(path: Path) -> str:
    """SQLite refuses a host in a URI, but takes a Windows share's as the start of the path."""
    uri = path.absolute().as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


class Store:
    """Reading never creates or changes the file; the first write does, and brings it up to date."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError, TypeError, LookupError, AttributeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if isinstance(error, OSError) or name.startswith(
                tuple(f"SQLITE_{kind}" for kind in ("BUSY", "FULL", "READONLY", "CANTOPEN", "IOERR", "PERM"))
            ):
                raise LibraryError(
                    f"{self.path}: the lens library cannot be used ({cause(error)})"
                ) from error
            raise self._damaged() from error

    def _damaged(self) -> LibraryError:
        return LibraryError(
            Notice(
                f"{self.path}: is damaged or is not a lens library, and was left as it is; "
                "restore a backup, or move it aside and learn your lenses again",
                "damaged_library",
            )
        )

    def _connect(self, mode: str) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = sqlite3.connect(
                f"{_uri(self.path)}?mode={mode}",
                uri=True,
                timeout=PATIENCE_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
        return self._connection

    def _version(self, connection: sqlite3.Connection) -> int:
        application, version, tables = connection.execute(
            "SELECT * FROM pragma_application_id, pragma_user_version, (SELECT count(*) FROM sqlite_master)"
        ).fetchone()
        if application == APPLICATION_ID and version > SCHEMA_VERSION:
            raise LibraryError(
                f"{self.path}: a newer lca wrote this lens library, and it was left as it is; upgrade lca"
            )
        # SQLite takes a one-byte file for an empty database, and would write over it.
        is_new = (application, version, tables) == (0, 0, 0) and self.path.stat().st_size != 1
        if not is_new and not (application == APPLICATION_ID and version > 0):
            raise self._damaged()
        return int(version)

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._explained():
            if not os.path.lexists(self.path):
                return []
            connection = self._connect("rw")
            return connection.execute(query, values).fetchall() if self._version(connection) else []

    @contextlib.contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._connect("rwc") as connection:
                connection.execute("BEGIN IMMEDIATE")
                for statement in itertools.chain(*MIGRATIONS[self._version(connection) :]):
                    connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
                yield connection

    def check(self) -> None:
        """Read the whole file, and raise if any of it is damaged. Worth doing before changes."""
        if self._rows("PRAGMA quick_check(1)") not in ([], [("ok",)]):
            raise self._damaged()

    def has_file(self, file_hash: str) -> bool:
        return bool(self._rows("SELECT 1 FROM measurements WHERE file_hash = ?", file_hash))

    def add(self, *entries: tuple[Record, str, str | None]) -> int:
        """Commit (record, content hash, file hash) entries. Returns how many were new."""
        with self._writing() as connection:
            return sum(self._insert(connection, *entry) for entry in entries)

    def _insert(
        self, connection: sqlite3.Connection, record: Record, content_hash: str, file_hash: str | None
    ) -> bool:
        if connection.execute(
            "SELECT 1 FROM measurements WHERE content_hash = ?", (content_hash,)
        ).fetchone():
            return False
        shot, frame, curves = record.shot, record.aberration.frame, record.aberration.curves
        key = _text(name_key(lens_name(shot))), _text(copy_serial(shot))
        found = connection.execute("SELECT id FROM lenses WHERE name_key = ? AND serial = ?", key).fetchone()
        lens = (
            found[0]
            if found
            else connection.execute(
                "INSERT INTO lenses VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                (_text(lens_name(shot)), *key, shot.fixed_lens, *(shot.focal_range or (None, None))),
            ).lastrowid
        )
        settings = record.focal_length, shot.aperture, shot.focus_distance
        connection.execute(
            "INSERT INTO measurements VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                lens,
                record.aberration.domain,
                cell_of(*settings),
                max(c.uncertainty_px or 0 for c in curves),
                *settings,
                _text(shot.maker),
                _text(shot.camera),
                shot.crop_factor,
                frame.width,
                frame.height,
                frame.pixel_aspect,
                _text(record.file_name),
                file_hash,
                content_hash,
                np.array([c.terms for c in curves], "<f8").tobytes(),
                np.array([c.term_covariance for c in curves], "<f8").tobytes(),
                json.dumps([shape_to_json(curve) for curve in curves]),
            ),
        )
        return True

    def forget(self, lens: Lens) -> int:
        self.check()
        with self._writing() as connection:
            count = connection.execute("DELETE FROM measurements WHERE lens = ?", (lens.id,)).rowcount
            connection.execute("DELETE FROM lenses WHERE id = ?", (lens.id,))
        return count

    def lenses(self, name: str | None = None) -> list[Lens]:
        """Every lens, or every copy of the named one."""
        query = "SELECT id, name, serial, fixed, shortest, longest FROM lenses"
        rows = (
            self._rows(query + " ORDER BY name, id")
            if name is None
            else self._rows(query + " WHERE name_key = ?", _text(name_key(name)))
        )
        return [Lens(row[0], row[1], row[2], bool(row[3]), row[4:] if row[4] else None) for row in rows]

    def photo_counts(self, lens: Lens, domain: Domain) -> dict[float, int]:
        """How many photos there are at each focal length."""
        return dict(
            self._rows(
                "SELECT focal_length, count(*) FROM measurements WHERE lens = ? AND domain = ? "
                "GROUP BY focal_length",
                lens.id,
                domain,
            )
        )

    def records(
        self, lens: Lens, domain: Domain, near: int | None = None, camera: str | None = None
    ) -> list[Record]:
        """All of a lens's records, or one camera's; of many, a good spread that favours the cell `near`."""
        where = "FROM measurements WHERE lens = ? AND domain = ?" + " AND camera = ?" * bool(camera)
        keys = (lens.id, domain, _text(camera)) if camera else (lens.id, domain)
        counts = dict(self._rows(f"SELECT cell, count(*) {where} GROUP BY cell", *keys))
        cells = sorted(counts)
        if len(cells) > MOST_RECORDS:
            spread = {
                cells[index]
                for index in np.linspace(0, len(cells) - 1, MOST_RECORDS // (2 if near else 1)).astype(int)
            }
            close = sorted(cells, key=lambda cell: _steps_between(cell, near or 0))
            cells = sorted(spread.union(close[: MOST_RECORDS // 2] if near else ()))
        sizes = np.array([counts[cell] for cell in cells])
        totals = np.minimum(sizes, np.arange(1, MOST_RECORDS + 1)[:, None]).sum(axis=1)
        each = max(int(np.sum(totals <= MOST_RECORDS)), 1)
        # Reading leaves a file of version 1 as it is.
        has_shape = self._rows("PRAGMA user_version") != [(1,)]
        query = (
            "SELECT maker, camera, focal_length, aperture, focus_distance, crop_factor, width, height, "
            f"pixel_aspect, terms, covariance, file_name, {'shape' if has_shape else 'NULL'} "
            f"{where} AND cell = ? ORDER BY uncertainty_px LIMIT ?"
        )
        with self._explained():
            frames: dict[Frame, Frame] = {}
            return [
                _record(row, lens, domain, frames)
                for cell in cells
                for row in self._connect("rw").execute(query, (*keys, cell, each))
            ]


def _steps_between(first: int, second: int) -> int:
    return (
        abs(first // 100 - second // 100)
        + abs(first // 10 % 10 - second // 10 % 10)
        + abs(first % 10 - second % 10)
    )


def _all_terms(stored_terms: bytes, stored_covariance: bytes, frame: Frame) -> tuple[Array, Array]:
    """Rows from before a term was added lack it."""
    terms = np.frombuffer(stored_terms, "<f8").reshape(2, -1)
    count = terms.shape[1]
    covariance = np.tile(np.eye(TERMS) * (UNMEASURED_STRETCH_PX / frame.radius) ** 2, (2, 1, 1))
    covariance[:, :count, :count] = np.frombuffer(stored_covariance, "<f8").reshape(2, count, count)
    return np.pad(terms, ((0, 0), (0, TERMS - count))), covariance


def _record(row: Any, lens: Lens, domain: Domain, frames: dict[Frame, Frame]) -> Record:
    maker, camera, focal_length, aperture, distance, crop, width, height, aspect = row[:9]
    name, shapes = row[11], json.loads(row[12] or "[{}, {}]")
    # Records of one size share a frame, and with it the frame's cached metric.
    frame = Frame(width, height, None, aspect)
    frame = frames.setdefault(frame, frame)
    terms, covariance = _all_terms(row[9], row[10], frame)
    if not (
        np.all(np.abs(terms) < 1) and np.all(np.abs(covariance) < 1) and min(focal_length, width, height) > 0
    ):
        raise ValueError("impossible numbers")
    shot = Shot(
        maker=maker,
        camera=camera,
        lens=lens.name,
        fixed_lens=lens.fixed,
        focal_range=lens.focal_range,
        focal_length=focal_length,
        aperture=aperture,
        focus_distance=distance,
        crop_factor=crop,
    )
    red, blue = (
        with_shape_from_json(Curve.from_terms(frame, terms[c], covariance[c]), shapes[c]) for c in range(2)
    )
    return Record(shot, Aberration(red, blue, domain), name)


def default_path() -> Path:
    return Path(
        os.environ.get("LCA_LIBRARY")
        or platformdirs.user_data_path("lca", appauthor=False) / "library.sqlite"
    )


def opened(path: Path | None) -> contextlib.closing[Store]:
    return contextlib.closing(Store(path or default_path()))
