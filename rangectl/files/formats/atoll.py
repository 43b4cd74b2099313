"""Atoll's table of antennas: a row for each, with a whole pattern in one cell.

The cell gives the number of co-polar diagrams, and for each its plane (0 horizontal, 1 vertical),
the angle at which it was taken, a count, and pairs of angle and loss. Cross-polar ones follow, and
are not read. Angles are as in an MSI file.
"""

import csv
import re
from dataclasses import replace

import numpy as np

from rangectl.core.scan import Scan
from rangectl.files.formats.frequencies import stated_frequency
from rangectl.files.formats.planes import PLANES, Plane, planes_scan, scale_of
from rangectl.files.source import Source, split_numbers
from rangectl.files.tables.lab_table import DIPOLE_GAIN_DBI
from rangectl.files.understanding import understood

NAME = "Atoll antenna table"

_HEADER = re.compile(r'^(?:.*[\t;,])?[" ]*+(?:beam )?pattern[" ]*+(?:[\t;,].*)?$', re.I | re.M)
_PATTERN = re.compile(r'(?<![^\t;,"\n]) *+[1-9] ++[01] ++[-\d.,]++ ++\d++(?: ++[-\d.,]++){8}')


def recognises(source: Source) -> bool:
    header = _HEADER.search(source.head[:3000])
    return header is not None and _PATTERN.search(source.head, header.end()) is not None


def read(source: Source) -> Scan:
    (index, cells), told = source.options.choose(_antennas(source))
    name, gain = next(((n, text) for n, text in cells.items() if "gain" in n), ("", ""))
    gain_dbi = source.numbers(index, 1, gain)[0] + DIPOLE_GAIN_DBI * ("dbd" in name) if gain else 0
    planes = _planes(source, index, cells.get("pattern") or cells.get("beam pattern", ""))
    values = np.concatenate([plane.level_db for plane in planes])
    scale, guesses = scale_of(source, values, "losses", gain_dbi)
    sign, offset_db = -1 if scale == "losses" else 1, 0 if scale == "gains" else gain_dbi
    planes = [replace(plane, level_db=offset_db + sign * plane.level_db) for plane in planes]
    stated = [text for n, text in cells.items() if n.startswith("freq") and text]
    band = [text for n, text in cells.items() if re.match("f ?m(in|ax)|m(in|ax).* freq", n)]
    freq_hz, unitless = stated_frequency(
        source, stated[0] if stated else "-".join(sorted(band, key=split_numbers))
    )
    scan = planes_scan(planes, np.array([freq_hz]), source.path.stem, "dBi" if gain else "dB")
    notes = {"antenna": cells.get("name"), "maker": cells.get("manufacturer")}
    return understood(
        replace(scan, notes={k: v for k, v in notes.items() if v}),
        [*told, *guesses, *unitless],
        lines=str(index + 1),
        angles="vertical ones downwards",
        unit=scale,
    )


def _antennas(source: Source) -> dict[str, tuple[int, dict[str, str]]]:
    """By name: each row's line, and its cells by their headings."""
    header = _HEADER.search(source.head[:3000])
    assert header is not None
    top = source.head.count("\n", 0, header.start())
    reader = csv.reader(source.lines[top:], delimiter=max("\t;,", key=header[0].count))
    antennas: dict[str, tuple[int, dict[str, str]]] = {}
    try:
        names = [name.strip().lower() for name in next(reader)]
        for row in reader:
            cells = dict(zip(names, map(str.strip, row), strict=False))
            if any(map(_PATTERN.match, row)):
                name = cells.get("name", row[0])[:80]
                name += f" set {len(antennas) + 1}" if name in antennas else ""
                antennas[name] = (top + reader.line_num - 1, cells)
    except csv.Error as error:
        raise source.error(top, f"its cells cannot be told apart ({error})") from None
    if not antennas:
        raise source.error(top, "no row has a pattern in a cell of its own")
    return antennas


def _planes(source: Source, index: int, cell: str) -> list[Plane]:
    """The first diagram of each plane, with its values as written."""
    numbers = np.array(split_numbers(cell))
    if not len(numbers) or not np.isfinite(numbers).all():
        raise source.error(index, "its Pattern cell is not a list of numbers")
    planes: dict[str, Plane] = {}
    numbers, diagrams = numbers[1:], source.count(index, numbers[0])
    for _ in range(diagrams):
        if len(numbers) < 3 or numbers[0] not in (0, 1) or len(numbers) < 3 + 2 * numbers[2]:
            raise source.error(index, "its Pattern cell does not hold the diagrams that it counts")
        name, end = PLANES[int(numbers[0])], 3 + 2 * source.count(index, numbers[2])
        planes.setdefault(name, Plane(name, numbers[3:end:2], numbers[4:end:2, None]))
        numbers = numbers[end:]
    return list(planes.values())
