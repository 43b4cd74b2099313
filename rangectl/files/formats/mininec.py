"""MININEC output. Its zenith is θ and its azimuth is φ."""

import re
from collections.abc import Iterator
from dataclasses import replace

from rangectl.core.arrays import phasor, to_db
from rangectl.core.scan import Scan
from rangectl.files.assemble import scaled_to
from rangectl.files.formats.solvers import Block, require_whole_grid, solver_scan
from rangectl.files.source import Source, starts_a_row
from rangectl.files.understanding import understood

NAME = "MININEC output"

_NUMBER = r"(\d*\.?\d+(?:E[+-]?\d+)?)"
_FREQUENCY = re.compile(rf"FREQUENCY *\(MHZ\)[:? ]*{_NUMBER}", re.IGNORECASE)
_DISTANCE = re.compile(rf"RADIAL DISTANCE *= *{_NUMBER}", re.IGNORECASE)
_HEADER = re.compile(r"\s*ZENITH\s+AZIMUTH\s+(?:VERTICAL|(E\(THETA\)))", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return (
        re.search(r"MINI-NUMERICAL ELECTROMAGNETICS|\* +PATTERN DATA +\*", source.head) is not None
    )


def read(source: Source) -> Scan:
    """Gains are read where there are any; a field at the same directions gives them a phase."""
    blocks = list(_blocks(source))
    if not blocks:
        raise source.error(
            None, "this MININEC output has no pattern", "Run it again and ask for the far field."
        )
    fields = {(b.freq_hz, b.theta_phi_deg.tobytes()): b for b in blocks if b.has_phase}
    gains = [block for block in blocks if not block.has_phase]
    twins = [fields.get((block.freq_hz, block.theta_phi_deg.tobytes())) for block in gains]
    if all(twins):
        gains = [
            replace(twin, fields=scaled_to(twin.fields, to_db(gain.fields)), unit="dBi")
            for gain, twin in zip(gains, twins, strict=True)
            if twin is not None
        ]
    columns = f"zenith as θ, azimuth as φ, {'total gain' if gains else 'Eθ and Eφ'}"
    return understood(solver_scan(source, gains or blocks), columns=columns)


def _blocks(source: Source) -> Iterator[Block]:
    freq_hz, distance_m, lines = float("nan"), 1.0, source.lines
    for index, line in enumerate(lines):
        if match := _FREQUENCY.search(line):
            freq_hz = round(float(match[1]) * 1e6, 3)
        elif match := _DISTANCE.search(line):
            distance_m = float(match[1]) or 1.0
        elif header := _HEADER.match(line):
            has_units = index < source.last_line and not starts_a_row(lines[index + 1])
            table, end = source.rows(index + 1 + has_units, 6 if header[1] else 5)
            if not len(table):
                raise source.ends_early("the rows of its pattern")
            if end > source.last_line:
                require_whole_grid(source, table[:, :2])
            if header[1]:
                volts = phasor(distance_m * table[:, [2, 4]], table[:, [3, 5]]).T
                yield Block(table[:, :2], volts, freq_hz, "dBV")
            else:
                yield Block.of_levels(table[:, :2], table[:, 4], freq_hz)
