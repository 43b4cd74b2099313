"""The run file: one SQLite database, safe against a kill at any moment.

It uses a rollback journal and not a write-ahead log, so every committed point is in the one
file, which can be copied or mailed even after a crash.
"""

import contextlib
import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

import numpy as np
from pydantic import ValidationError

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import InputError, RangectlError, StorageError
from rangectl.core.geometry import Angles
from rangectl.files.output import SQLITE_MAGIC, refuse_existing, writing
from rangectl.files.run_claims import check_sizes, check_tables
from rangectl.files.run_header import FORMAT, Description, Header, MeasuredHeader, Progress
from rangectl.files.text import read_bytes

_APPLICATION_ID = 0x524E4745  # "RNGE"
_BUSY_S = 30.0
_PAGE_POINTS = 256  # read at a time, so that a reader never holds up the writer for long

_POINT_COLUMNS = """
    azimuth_deg REAL NOT NULL, elevation_deg REAL NOT NULL,
    read_azimuth_deg REAL NOT NULL, read_elevation_deg REAL NOT NULL,
    time_s REAL, utc TEXT, gate_centre_s REAL, kind TEXT NOT NULL, sweep BLOB NOT NULL"""
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE meta (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE blobs (key TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE points (number INTEGER PRIMARY KEY, {_POINT_COLUMNS});
CREATE TABLE extra_sweeps (number INTEGER PRIMARY KEY, {_POINT_COLUMNS});
CREATE TABLE log (utc TEXT NOT NULL, message TEXT NOT NULL);
"""

_HeaderT = TypeVar("_HeaderT", bound=Header)


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """One sweep, and where and when it was taken."""

    number: int | None  # its place in the plan; None for an extra sweep, such as boresight
    commanded: Angles
    read_back: Angles
    sweep: Complexes
    time_s: float | None = None  # range time since the run began, less any interruptions
    utc: str | None = None
    gate_centre_s: float | None = None  # of the instrument's own gate
    kind: str = "measured"


class RunFile:
    """An open run. Every write is committed before it returns."""

    def __init__(self, path: Path, writable: bool = False, durable: bool = True) -> None:
        """`durable` flushes each point through to the disk, so that it survives a power cut."""
        self.path = path
        if read_bytes(path, first=len(SQLITE_MAGIC)) != SQLITE_MAGIC:
            raise InputError(f"{path} is not a run file.", "Give a file written by rangectl.")
        with self._translated(False):
            # Even a reader opens it read-write where it may, to roll back a half-made commit.
            uri = f"file://{quote(_rooted(path), safe='/:', errors='surrogateescape')}?mode=rw"
            self._db = sqlite3.connect(uri, uri=True, timeout=_BUSY_S, check_same_thread=False)
            try:
                self._check_format()
                check_tables(self._db)
                self._db.execute("PRAGMA trusted_schema = OFF")
                self._db.execute(f"PRAGMA query_only = {int(not writable)}")
                self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            except BaseException:
                self._db.close()
                raise

    @classmethod
    def create(
        cls,
        path: Path,
        freq_hz: Floats,
        header: Header,
        *,
        blobs: Mapping[str, bytes] | None = None,
        points: Iterable[Point] = (),
        overwrite: bool = False,
    ) -> None:
        """Write a new run. It appears whole under its name, or not at all."""
        every_blob = {"freq_hz": freq_hz.astype("<f8").tobytes(), **(blobs or {})}
        with _new_database(path, overwrite) as db:
            db.executescript(_SCHEMA)
            db.executemany("INSERT INTO blobs VALUES (?, ?)", every_blob.items())
            _put_meta(db, {"created_utc": utc_now(), **header.rows()})
            for point in points:
                _put_point(db, point)

    def copy(self, path: Path, scan: Description, overwrite: bool = False) -> None:
        """Write all of this run under another name, with its scan described anew."""
        with _new_database(path, overwrite) as db:
            self._db.backup(db)
            _put_meta(db, {"scan": asdict(scan)})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def header(self) -> Header:
        return self._parsed(Header, self.meta())

    def measured_header(self) -> MeasuredHeader:
        rows = self.meta()
        if "plan" not in rows:
            raise InputError(
                f"{self.path} was not measured by rangectl, so there is nothing to resume.",
                "Give a run that `rangectl measure` started.",
            )
        return self._parsed(MeasuredHeader, rows)

    def meta(self) -> dict[str, Any]:
        """The header as it is stored, unchecked."""
        with self._translated(False):
            rows = self._db.execute("SELECT key, json FROM meta").fetchall()
            return {key: json.loads(text) for key, text in rows}

    def blob(self, key: str) -> bytes:
        with self._translated(False):
            rows = self._db.execute("SELECT data FROM blobs WHERE key = ?", (key,)).fetchall()
            return bytes(rows[0][0]) if rows else b""

    def freq_hz(self) -> Floats:
        with self._translated(False):
            return np.frombuffer(self.blob("freq_hz"), dtype="<f8").astype(float)

    def numbers(self) -> list[int]:
        """The plan's points that are stored."""
        with self._translated(False):
            return [row[0] for row in self._db.execute("SELECT number FROM points ORDER BY 1")]

    def points(self, extra: bool = False, after: int = -1) -> Iterator[Point]:
        """The plan's points in order of number, or the extra sweeps in order of time."""
        query = f"SELECT * FROM {_table(extra)} WHERE number > ? ORDER BY number LIMIT ?"
        while True:
            with self._translated(False):
                rows = self._db.execute(query, (after, _PAGE_POINTS)).fetchall()
                page = [_point(row, extra) for row in rows]
            if not rows:
                return
            after = rows[-1][0]
            yield from page

    def latest(self) -> Point | None:
        """The point taken last."""
        with self._translated(False):
            rows = self._db.execute(
                "SELECT * FROM points ORDER BY time_s DESC, number DESC LIMIT 1"
            )
            return next((_point(row, False) for row in rows.fetchall()), None)

    def log(self) -> list[tuple[str, str]]:
        with self._translated(False):
            return self._db.execute("SELECT utc, message FROM log ORDER BY rowid").fetchall()

    def add(self, point: Point) -> None:
        with self._translated(True), self._db:
            _put_point(self._db, point)

    def update(self, progress: Progress, message: str = "") -> None:
        """Store the fields that `progress` was given, and log `message`, in one commit."""
        with self._translated(True), self._db:
            _put_meta(self._db, progress.rows())
            if message:
                self._db.execute("INSERT INTO log VALUES (?, ?)", (utc_now(), message))

    def note(self, message: str) -> None:
        self.update(Progress(), message)

    def _parsed(self, model: type[_HeaderT], rows: dict[str, Any]) -> _HeaderT:
        try:
            header = model.model_validate(rows)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise InputError(
                f"{self.path} is damaged ({key}: {first['msg']}).", "Use a backup of it."
            ) from None
        with self._translated(False):
            check_sizes(self._db, header)
        return header

    def _check_format(self) -> None:
        if self._db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(
                f"{self.path} is a database, but not a run.", "Give a file written by rangectl."
            )
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise InputError(
                f"{self.path} has run format {version}; this rangectl reads up to {FORMAT}.",
                "Upgrade rangectl.",
            )

    @contextlib.contextmanager
    def _translated(self, writing: bool) -> Iterator[None]:
        try:
            yield
        except RangectlError:
            raise
        except sqlite3.IntegrityError as error:
            raise StorageError(
                f"Another program is adding points to {self.path}.", "Let that one finish."
            ) from error
        except (sqlite3.Error, ValueError, TypeError, RecursionError) as error:
            if writing:
                raise StorageError(
                    f"Cannot write to {self.path}: {error}.",
                    "Free some space, or close any program that has it open; then resume.",
                ) from error
            raise InputError(
                f"Cannot read {self.path}: {error}.",
                "If it is a copy, copy it again, whole, with any -journal file beside it.",
            ) from error


class DryRunFile(RunFile):
    """A dry run can be repeated, so it does not wait for the disk. It can act out a full one."""

    def __init__(self, path: Path, disk_fills: Callable[[], bool]) -> None:
        super().__init__(path, writable=True, durable=False)
        self._disk_fills = disk_fills

    def add(self, point: Point) -> None:
        if point.number is not None and self._disk_fills():
            self._db.execute("PRAGMA max_page_count = 1")  # so it cannot grow
        super().add(point)


@contextlib.contextmanager
def _new_database(path: Path, overwrite: bool) -> Iterator[sqlite3.Connection]:
    refuse_existing(path, overwrite)
    with writing(path, replace_run=overwrite) as temporary:
        try:
            with contextlib.closing(sqlite3.connect(temporary)) as db, db:
                yield db
        except sqlite3.Error as error:
            raise OSError(str(error)) from error
        # A journal left by an earlier run of this name would be rolled into the new one.
        path.with_name(f"{path.name}-journal").unlink(missing_ok=True)


def _rooted(path: Path) -> str:
    """The path part of a URI. SQLite refuses the host that `as_uri` gives a Windows share."""
    text = path.resolve().as_posix()
    return text if text.startswith("/") else f"/{text}"


def _table(extra: bool) -> str:
    return "extra_sweeps" if extra else "points"


def _put_meta(db: sqlite3.Connection, meta: Mapping[str, Any]) -> None:
    rows = [(key, json.dumps(value)) for key, value in meta.items()]
    db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)


def _put_point(db: sqlite3.Connection, point: Point) -> None:
    when = (point.time_s, point.utc, point.gate_centre_s, point.kind)
    sweep = point.sweep.astype("<c16").tobytes()
    db.execute(
        f"INSERT INTO {_table(point.number is None)} VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (point.number, *point.commanded, *point.read_back, *when, sweep),
    )


def _point(row: tuple[Any, ...], extra: bool) -> Point:
    return Point(
        number=None if extra else row[0],
        commanded=Angles(float(row[1]), float(row[2])),
        read_back=Angles(float(row[3]), float(row[4])),
        time_s=row[5],
        utc=row[6],
        gate_centre_s=row[7],
        kind=row[8],
        sweep=np.frombuffer(row[9], dtype="<c16"),
    )
