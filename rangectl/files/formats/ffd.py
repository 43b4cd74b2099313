"""HFSS far-field data (.ffd): rEθ and rEφ in volts, with φ varying fastest and no angles listed."""

import re

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs
from rangectl.files.formats.frequencies import stated_frequency
from rangectl.files.formats.solvers import Block, grid_deg, solver_scan
from rangectl.files.source import Source, split_numbers
from rangectl.files.understanding import understood

NAME = "HFSS far-field data"

_KEYWORD = re.compile(r"\s*(freq[a-z]*)[\s:=]*(\d.*)", re.IGNORECASE)
_MOST_FREQUENCIES = 10_000  # a larger number after "Freq" is in hertz


def recognises(source: Source) -> bool:
    """Two lines of start, stop and count; then a frequency, or the first four numbers."""
    lines = [line for line in source.head[:2000].split("\n") if line.strip()][:3]
    rows = [split_numbers(line) for line in lines]
    return (
        len(rows) == 3
        and all(len(row) == 3 and row[2] >= 1 and row[2] % 1 == 0 for row in rows[:2])
        and (len(rows[2]) == 4 or _KEYWORD.match(lines[2]) is not None)
    )


def read(source: Source) -> Scan:
    grid, index = source.block(0, 2, 3)
    count = source.count(index - 1, grid[:, 2].prod())
    promised, freq_hz = None, float("nan")
    guesses: list[str] = []
    tables: list[tuple[float, Floats]] = []
    while index <= source.last_line:
        if match := _KEYWORD.match(source.lines[index]):
            number = (split_numbers(match[2], 1) or [np.inf])[0]
            first = promised is None and not tables and np.isnan(freq_hz)
            if first and match[1].lower() != "frequency" and number <= _MOST_FREQUENCIES:
                promised = source.count(index, number)
            else:
                freq_hz, guesses = stated_frequency(source, match[2], "Hz")
        elif source.lines[index].strip(" \t,;"):
            if tables and np.isnan(freq_hz):
                raise source.error(index, f"there are more than the {count:,} rows of its grid")
            table, index = source.block(index, count, 4)
            tables.append((freq_hz, table))
            freq_hz = float("nan")
            continue
        index += 1
    if len(tables) < (promised or 1):
        raise source.ends_early("all its frequencies")
    angles_deg = grid_deg(*(np.linspace(start, stop, int(n)) for start, stop, n in grid))
    blocks = (Block(angles_deg, complex_pairs(table), hz, "dBV") for hz, table in tables)
    return understood(solver_scan(source, blocks), guesses, columns="rEθ and rEφ")
