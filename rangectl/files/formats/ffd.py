"""HFSS far-field data (.ffd): rEθ and rEφ in volts, with φ varying fastest and no angles listed."""

import re

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs, solver_field
from rangectl.files.source import Source

_N = r"[+-]?[\d.]+(?:e[+-]?\d+)?"
_START = re.compile(
    rf"\s*(?:{_N}[ \t]+{_N}[ \t]+\d+\s*\n\s*){{2}}(?:frequenc|(?:{_N}[ \t]+){{3}}{_N})",
    re.IGNORECASE,
)


def recognises(source: Source) -> bool:
    return _START.match(source.head[:1000]) is not None


def read(source: Source) -> Scan:
    grid, index = source.block(0, 2, 3)
    count = source.count(index - 1, grid[:, 2].prod())
    frequencies = 1
    freq_hz: list[float] = []
    tables: list[Floats] = []
    while len(tables) < frequencies:
        words = source.lines[index].lower().split() if index < len(source.lines) else ["0"]
        if words[:1] == ["frequencies"]:
            frequencies = source.count(index, source.numbers(index, 1, " ".join(words[1:]))[0])
        elif words[:1] == ["frequency"]:
            freq_hz += source.numbers(index, 1, " ".join(words[1:]))
        elif words:
            table, index = source.block(index, count, 4)
            tables.append(table)
            continue
        index += 1
    if len(freq_hz) not in (0, frequencies) or (not freq_hz and frequencies > 1):
        raise source.error(None, "it does not give a frequency for each block")
    axes = np.meshgrid(*(np.linspace(a, b, int(n)) for a, b, n in grid), indexing="ij")
    angles_deg = np.tile(np.stack([axis.ravel() for axis in axes], axis=1), (frequencies, 1))
    each_hz = np.repeat(freq_hz or [np.nan], count)
    return solver_field(source, angles_deg, each_hz, complex_pairs(np.concatenate(tables)), "dBV")
