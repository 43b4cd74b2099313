"""NEC2, nec2c and 4nec2 output, or just the rows of its radiation pattern."""

import re

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan
from rangectl.files.assemble import scaled_to, solver_field
from rangectl.files.source import Source, load_numbers

_BARE_ROW = re.compile(r"^(\s+-?\d+\.\d+){7} +(LINEAR|RIGHT|LEFT)", re.MULTILINE)
_HEADING = re.compile(r"FREQUENCY\s*[:=]\s*([\d.]+(?:E[+-]?\d+)?)\s*MHZ|RADIATION PATTERNS", re.I)
_ROW = re.compile(r"\s*-?\d*\.\d+\s*-?\d*\.\d")


def recognises(source: Source) -> bool:
    if "NUMERICAL ELECTROMAGNETICS CODE" in source.head or _BARE_ROW.search(source.head):
        return True
    return re.search(r"- +RADIATION PATTERNS +-|--- RADIATION PATTERNS", source.head) is not None


def read(source: Source) -> Scan:
    text, blocks = source.text, []
    freq_hz, index, offset = float("nan"), 0, 0
    for match in _HEADING.finditer(text):
        index, offset = index + text.count("\n", offset, match.start()), match.start()
        if match[1]:
            freq_hz = round(float(match[1]) * 1e6, 3)
        else:
            blocks.append((freq_hz, _rows(source, index)))
    if not blocks and _BARE_ROW.search(source.head):
        blocks.append((freq_hz, _rows(source, 0)))
    if not blocks:
        raise source.error(
            None, "this NEC output has no pattern", "Add an RP card and run it again."
        )
    table = np.concatenate([rows for _, rows in blocks])
    fields = (table[:, [7, 9]] * np.exp(1j * np.radians(table[:, [8, 10]]))).T
    each_hz = np.concatenate([np.full(len(rows), f) for f, rows in blocks])
    return solver_field(source, table[:, :2], each_hz, scaled_to(fields, table[:, 4]), "dBi")


def _rows(source: Source, heading: int) -> Floats:
    """θ, φ, three gains, axial ratio, tilt, then magnitude and phase of Eθ and Eφ."""
    lines = source.lines
    first = next(
        (i for i in range(heading, min(heading + 15, len(lines))) if _ROW.match(lines[i])), None
    )
    if first is None:
        raise source.ends_early("the rows of its pattern")
    rows = []
    for line in lines[first:]:
        if _ROW.match(line):
            rows.append(line)
        elif line.strip() or not _BARE_ROW.match(source.head):
            if re.match(r"\s*-?\d", line):
                raise source.error(first + len(rows), "a row of the pattern is incomplete")
            break
    text = "\n".join(rows).replace("LINEAR", "").replace("RIGHT", "").replace("LEFT", "")
    table = load_numbers(text.split("\n"))
    if table is not None and table.shape[1] == 11 and np.isfinite(table).all():
        return table
    # Fortran lets a minus sign fill the space between two fields.
    spaced = re.sub(r"(?<=\d)-", " -", text).split("\n")
    return np.array([source.numbers(i, 11, row) for i, row in enumerate(spaced, first)])
