"""EDX antenna patterns (.pat): a horizontal plane, 999, then vertical slices by azimuth."""

import re
from dataclasses import replace

import numpy as np

from rangectl.core.arrays import Floats, to_db
from rangectl.core.geometry import wrap_deg
from rangectl.core.scan import Scan
from rangectl.files.formats.planes import Plane, planes_scan
from rangectl.files.source import Source
from rangectl.files.understanding import understood

NAME = "EDX antenna pattern"

# The name, the gain in dBi, and 1 for relative field or 2 for relative dB.
_HEADER = re.compile(r"\s*+'([^'\n]*+)'[ \t,]++([+-]?(?=\.?\d)\d*+\.?\d*+)[ \t,]++([12])[ \t,]*+\n")
_END_OF_PLANE = re.compile(r"^[ \t]*+999\b", re.MULTILINE)


def recognises(source: Source) -> bool:
    return _HEADER.match(source.head) is not None


def read(source: Source) -> Scan:
    header, end = _HEADER.match(source.head), _END_OF_PLANE.search(source.text)
    assert header is not None
    if end is None:
        raise source.ends_early("the 999 that closes its horizontal plane")
    first, last = (source.text.count("\n", 0, at) for at in (header.end(), end.start()))
    count = sum(1 for line in source.lines[first:last] if line.strip())
    horizontal, _ = source.block(first, source.count(last, count), 2)

    def plane(name: str, table: Floats, sense: int) -> Plane:
        level_db = to_db(table[:, 1:]) if header[3] == "1" else table[:, 1:]
        return Plane(name, table[:, 0], float(header[2]) + level_db, sense)

    planes = [plane("horizontal", horizontal, 1)]
    if len(vertical := _vertical(source, last + 1)):
        planes.append(plane("vertical", vertical, -1))
    scan = planes_scan(planes, np.array([np.nan]), source.path.stem, "dBi")
    return understood(
        replace(scan, notes={"antenna": header[1].strip()}),
        angles="vertical ones upwards",
        unit="relative field" if header[3] == "1" else "relative gains",
    )


def _vertical(source: Source, index: int) -> Floats:
    """The first slice, continued over the poles by the one opposite to it."""
    if index > source.last_line:
        return np.empty((0, 2))
    ((count, rows),), index = source.block(index, 1, 2)
    slices = {}
    for _ in range(source.count(index - 1, count) if count else 0):
        ((azimuth_deg,),), index = source.block(index, 1, 1)
        slices[azimuth_deg % 360], index = source.block(index, source.count(index - 1, rows), 2)
    front_deg = next(iter(slices), 0.0)
    front, back = (slices.get((front_deg + turn) % 360, np.empty((0, 2))) for turn in (0, 180))
    return np.concatenate([front, np.column_stack([wrap_deg(180 - back[:, 0]), back[:, 1]])])
