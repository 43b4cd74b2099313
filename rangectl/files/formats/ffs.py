"""CST far-field sources (.ffs): sections of numbers, each under a comment that names it."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs
from rangectl.files.formats.solvers import Block, solver_scan
from rangectl.files.source import Source, split_numbers, starts_a_row
from rangectl.files.understanding import understood

NAME = "CST far-field source"


def recognises(source: Source) -> bool:
    head = source.head[:5000].lower()
    return "cst farfield source" in head[:200] or "total #phi samples" in head


def read(source: Source) -> Scan:
    comment, promised = "", 1
    powers: list[float] = []  # radiated, accepted, stimulated, and then the frequency
    tables: list[Floats] = []
    count = index = 0
    while index <= source.last_line:
        line = source.lines[index]
        if not starts_a_row(line):
            comment = line.lower() if line.lstrip().startswith("//") else comment
            if line.strip().lower().startswith("multipole"):
                raise source.error(
                    index, "it holds multipoles", "Export the source with the data type Farfield."
                )
        elif count:
            table, index = source.block(index, count, 6)
            tables.append(table)
            count, comment = 0, ""
            continue
        elif "samples" in comment:
            count = source.count(index, float(np.prod(source.numbers(index, 2))))
        elif "#frequencies" in comment:
            promised = source.count(index, source.numbers(index, 1)[0])
        elif "power" in comment or "frequency" in comment:
            powers += split_numbers(line, len(line.split()))
        elif tables:
            raise source.error(index, "there are more rows than the count of samples above them")
        index += 1
    if count or len(tables) < promised:
        raise source.ends_early("all its frequencies")
    # The first versions of the format give no frequency.
    freq_hz = powers[3::4] if len(powers) == 4 * len(tables) else [np.nan] * len(tables)
    blocks = (
        Block(table[:, [1, 0]], complex_pairs(table[:, 2:]), hz if hz > 0 else np.nan, "dBV")
        for table, hz in zip(tables, freq_hz, strict=True)
    )
    return understood(solver_scan(source, blocks), columns="φ, θ, Eθ and Eφ")
