"""TICRA GRASP spherical cuts (.cut). The fields' squared magnitude is gain."""

from collections.abc import Iterator

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.polarisation import from_circular, from_ludwig3
from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs
from rangectl.files.formats.solvers import Block, solver_scan
from rangectl.files.source import Source, split_numbers
from rangectl.files.tables.headings import frequency_in
from rangectl.files.understanding import understood

NAME = "GRASP cuts"
NEAR_FIELD = (
    "Three components mean a near field: its levels are not gains, and the third is left out."
)

_SPHERICAL, _CIRCULAR, _LUDWIG, _ELLIPSE, _POWER = 1, 2, 3, 4, 9  # values of ICOMP
_MOST_TITLE_LINES = 10


def recognises(source: Source) -> bool:
    rows = [split_numbers(line) for line in source.head.split("\n")[: _MOST_TITLE_LINES + 2]]
    first = next((i for i, row in enumerate(rows[:-1]) if _is_header(row)), None)
    return first is not None and len(rows[first + 1]) == 2 * rows[first][6]


def _is_header(row: list[float]) -> bool:
    """V_INI, V_INC, V_NUM, C, ICOMP, ICUT and NCOMP."""
    return len(row) == 7 and abs(row[4]) in range(1, 20) and row[5] in (1, 2) and row[6] in (2, 3)


def read(source: Source) -> Scan:
    scan = solver_scan(source, _cuts(source))
    if scan.unit != "dBi":
        scan = scan.warned(f"{NEAR_FIELD} If the cuts are planar, theta stands for distance.")
    return understood(scan, columns="two complex components" if scan.has_phase else "the total")


def _cuts(source: Source) -> Iterator[Block]:
    """A title's frequency holds until a cut comes round again."""
    index, freq_hz = 0, float("nan")
    seen: set[tuple[float, float]] = set()
    while index <= source.last_line:
        title, index = index, _header_line(source, index)
        start, step, count, held, basis, kind, parts = source.numbers(index, 7)
        if (kind, held) in seen:
            seen, freq_hz = set(), float("nan")
        seen.add((kind, held))
        freq_hz = frequency_in(" ".join(source.lines[title:index])[:500]) or freq_hz
        table, end = source.block(index + 1, source.count(index, count), 2 * int(parts))
        angles_deg = np.column_stack([start + step * np.arange(count), np.full(len(table), held)])
        angles_deg = angles_deg if kind == 1 else angles_deg[:, ::-1]
        fields = spherical_fields(source, index, basis, table, angles_deg[:, 1])
        yield Block(angles_deg, fields, freq_hz, "dB" if parts == 3 else "dBi", fields.ndim == 2)
        index = end


def _header_line(source: Source, first: int) -> int:
    """Of the cut whose title begins at `first`."""
    for index in range(first, min(first + _MOST_TITLE_LINES, source.last_line) + 1):
        row = split_numbers(source.lines[index])
        if _is_header(row):
            return index
        if index == source.last_line:
            raise source.ends_early("its last cut begins")
        if first and len(row) >= 4:
            break
    raise source.error(index, "the seven numbers that begin a cut were expected")


def spherical_fields(
    source: Source, index: int, basis: float, table: Floats, phi_deg: Floats
) -> Complexes:
    """Eθ and Eφ from rows in the polarisation ICOMP, or the total where that is all they give."""
    fields = complex_pairs(table[:, :4])
    basis = abs(basis)  # a minus sign says that the components have axes of their own
    if basis in (_ELLIPSE, _POWER):
        total = np.linalg.norm(fields, axis=0) if basis == _ELLIPSE else np.abs(fields[0])
        return np.asarray(total, dtype=complex)
    if basis == _SPHERICAL:
        return fields
    if basis not in (_CIRCULAR, _LUDWIG):
        raise source.error(
            index,
            f"polarisation {basis:g} holds ratios of fields, not the fields",
            "Export it as theta-phi, circular or linear components.",
        )
    linear = from_circular(fields) if basis == _CIRCULAR else fields
    return from_ludwig3(linear[..., None], phi_deg)[..., 0]
