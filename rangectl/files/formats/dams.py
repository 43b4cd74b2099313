"""Diamond DAMS text: a row for each position, with amplitudes and then phases by gigahertz."""

import re

import numpy as np

from rangectl.core.arrays import from_db
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.assemble import assemble
from rangectl.files.source import Source
from rangectl.files.understanding import understood

NAME = "Diamond DAMS"
_HEADER = re.compile(
    r"\s*((?:[A-Za-z]+\s+){1,3})Amplitude\s+([\d.,\s]+?)(?:Phase\s+([\d.,\s]+?))?\s*"
)


def recognises(source: Source) -> bool:
    return _HEADER.fullmatch(source.head.lstrip().partition("\n")[0]) is not None


def read(source: Source) -> Scan:
    lines = source.lines
    top = next(i for i, line in enumerate(lines) if line.strip())
    match = _HEADER.fullmatch(lines[top])
    if match is None:
        raise source.error(top, "its header is not a list of frequencies")
    leading, count = len(match[1].split()), len(match[2].split())
    stated = np.array(source.numbers(top, count, match[2]))
    unit = source.options.freq_unit or (
        "Hz" if stated.min() > 1e5 else "MHz" if stated.min() > 150 else "GHz"
    )
    freq_hz = np.round(stated * float(FREQUENCY.factors[unit]), 3)
    rows = sum(1 for line in lines[top + 1 :] if line.strip())
    table, _ = source.block(top + 1, max(rows, 1), leading + count * (2 if match[3] else 1))
    values = from_db(table[:, leading : leading + count]).astype(complex)
    if match[3]:
        values *= np.exp(1j * np.radians(table[:, leading + count :]))
    angles_deg = np.zeros((rows, 2))
    angles_deg[:, : min(leading, 2)] = table[:, max(leading - 2, 0) : leading]
    each_hz = np.tile(freq_hz, rows)
    scan = assemble(
        source,
        np.repeat(angles_deg, count, axis=0),
        each_hz,
        values.ravel(),
        has_phase=bool(match[3]),
    )
    guessed = unit == "MHz" and source.options.freq_unit is None
    return understood(
        scan,
        ["Guessed: frequencies in MHz. --freq-unit settles it."] if guessed else [],
        lines=f"{top + 2}-{source.last_line + 1}",
        columns=f"{leading} of position, {count} of level, {count if match[3] else 0} of phase",
        unit="dB",
    )
