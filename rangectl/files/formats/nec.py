"""NEC-2, NEC-4, nec2c, nec2++ and 4nec2 output, or just the rows of its radiation pattern."""

import re

import numpy as np

from rangectl.core.arrays import Floats, phasor
from rangectl.core.scan import Scan
from rangectl.files.assemble import scaled_to
from rangectl.files.formats.solvers import Block, require_whole_grid, solver_scan
from rangectl.files.source import Source, load_numbers
from rangectl.files.understanding import understood

NAME = "NEC output"

_BANNER = re.compile(r"(?<!MINI-)NUMERICAL ELECTROMAGNETICS CODE|- +RADIATION PATTERNS +-")
_BARE_ROW = re.compile(r"^(?:[ \t]*+-?\d*+[.,]\d++){7}[ \t]+(?:LINEAR|RIGHT|LEFT)", re.MULTILINE)
_HEADING = re.compile(
    r"FREQUENCY *[:=] *((?=[.,]?\d)\d*+[.,]?\d*+(?:E[+-]?\d++)?) *+MHZ|- +RADIATION PATTERNS", re.I
)
_ROW = re.compile(r"\s*+-?\d*+[.,]\d++[\s,]*+-?\d*+[.,]\d")
_SENSE = re.compile("LINEAR|RIGHT|LEFT")
_MOST_HEADER_LINES = 15


def recognises(source: Source) -> bool:
    return bool(_BANNER.search(source.head) or _BARE_ROW.search(source.head))


def read(source: Source) -> Scan:
    text, tables = source.text, []
    freq_hz, index, offset = float("nan"), 0, 0
    for match in _HEADING.finditer(text):
        index, offset = index + text.count("\n", offset, match.start()), match.start()
        if match[1]:
            freq_hz = round(float(match[1].replace(",", ".")) * 1e6, 3)
        elif (table := _rows(source, index)) is not None:
            tables.append((freq_hz, table))
    if not tables and (bare := _BARE_ROW.search(source.head)):
        table = _rows(source, text.count("\n", 0, bare.start()), past_blanks=True)
        tables = [] if table is None else [(freq_hz, table)]
    if not tables:
        raise source.error(
            None, "this NEC output has no pattern", "Add an RP card and run it again."
        )
    blocks = (
        Block(t[:, :2], scaled_to(phasor(t[:, [7, 9]], t[:, [8, 10]]).T, t[:, 4]), freq_hz)
        for freq_hz, t in tables
    )
    return understood(solver_scan(source, blocks), columns="θ, φ, total gain, Eθ and Eφ")


def _rows(source: Source, heading: int, past_blanks: bool = False) -> Floats | None:
    """θ, φ, three gains, axial ratio, tilt, then magnitude and phase of Eθ and Eφ.

    None where the card asked only for the average gain.
    """
    lines, end = source.lines, source.last_line + 1
    near = range(heading, min(heading + _MOST_HEADER_LINES, end))
    first = next((i for i in near if _ROW.match(lines[i]) or "AVERAGE" in lines[i]), None)
    if first is None and near.stop == end:
        raise source.ends_early("the rows of its pattern")
    indices = []
    for index in range(end if first is None else first, end):
        if re.match(r"\s*-?[.,]?\d", lines[index]):
            indices.append(index)
        elif lines[index].strip() or not past_blanks:
            break
    if not indices:
        return None
    rows = _SENSE.sub(" ", "\n".join(lines[index] for index in indices))
    table = load_numbers(rows.split("\n"))
    if table is None or table.shape[1] != 11 or not np.isfinite(table).all():
        # Fortran lets a minus sign fill the space between two fields.
        spaced = re.sub(r"(?<=[.,]\d\d)-", " -", rows).split("\n")
        pairs = zip(indices, spaced, strict=True)
        table = np.array([source.numbers(index, 11, row, finite=2) for index, row in pairs])
    if indices[-1] == source.last_line and not past_blanks:  # bare rows may be several cuts
        require_whole_grid(source, table[:, :2])
    return table
