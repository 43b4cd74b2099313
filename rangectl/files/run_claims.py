"""What a run file claims, checked before anything is allocated for it. Each raises ValueError."""

import re
import sqlite3

from rangectl.files.run_header import Header

_MOST_COMBS = 8  # as a plan allows
_MOST_FREQUENCIES = 1_000_000  # ten times what any analyzer sweeps
_SWEEP_BYTES_PER_FREQUENCY = 16


def check_tables(db: sqlite3.Connection) -> None:
    """A view, a trigger, a computed column or a default can make rows without end from nothing."""
    for kind, name, sql in db.execute("SELECT type, name, sql FROM sqlite_master").fetchall():
        if kind not in ("table", "index") or re.search(r"(?i)\b(as|virtual|default)\b", sql or ""):
            raise ValueError(f"its {name!r} is not a plain table")


def check_sizes(db: sqlite3.Connection, header: Header) -> None:
    """The sweeps that it counts must have room in the file."""
    points, freq_bytes, file_bytes = db.execute(
        "SELECT (SELECT count(*) FROM points), (SELECT length(data) FROM blobs WHERE key = ?),"
        " page_count * page_size FROM pragma_page_count, pragma_page_size",
        ("freq_hz",),
    ).fetchone()
    if points * (freq_bytes or 0) // 8 * _SWEEP_BYTES_PER_FREQUENCY > file_bytes:
        raise ValueError("its sweeps are shorter than its list of frequencies")
    stagger = header.stagger
    if stagger and not (1 <= stagger.combs <= _MOST_COMBS and stagger.cut_length >= 1):
        raise ValueError(f"it claims {stagger.combs:,} combs over cuts of {stagger.cut_length:,}")
    for sweep in filter(None, [header.setup, header.fill.sweep if header.fill else None]):
        if sweep.points > _MOST_FREQUENCIES:
            raise ValueError(f"it claims a sweep of {sweep.points:,} frequencies")
    for name, _, rows, angle_deg in header.planes:
        if len(rows) != len(angle_deg) or not all(0 <= row < points for row in rows):
            raise ValueError(f"its {name} cut names points that it lacks")
