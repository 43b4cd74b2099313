"""CST Studio's far-field ASCII export: θ, φ, the total, then two components with their phases."""

import re
from dataclasses import replace

from rangectl.core.arrays import Complexes, Floats, from_db, phasor, to_db
from rangectl.core.polarisation import from_circular, from_ludwig3
from rangectl.core.scan import Scan
from rangectl.files.assemble import scaled_to
from rangectl.files.formats.frequencies import stated_frequency
from rangectl.files.formats.solvers import Block, require_whole_grid, solver_scan
from rangectl.files.source import Source, starts_a_row
from rangectl.files.tables.headings import frequency_in
from rangectl.files.understanding import understood

NAME = "CST far-field export"

_ANGLE = r'(Theta|Phi) *\[deg\.?\][ \t,;"]*'
_HEADER = re.compile(
    rf'^[ \t#"]*+{_ANGLE}(?!\1){_ANGLE}(?=(?-i:Abs\())', re.IGNORECASE | re.MULTILINE
)
_COLUMN = re.compile(r"(?<![\w.])([A-Za-z.]++) *+(?:\(([^()]*+)\))? *+(?:\[([^\[\]]*+)\])?")
_NAMED = re.compile(r"f=(\d+(?:\.\d+)?)\)")


def recognises(source: Source) -> bool:
    return _HEADER.search(source.head[:2000]) is not None


def read(source: Source) -> Scan:
    header = _HEADER.search(source.head)
    assert header is not None
    top = source.head.count("\n", 0, header.start())
    columns = [
        ((name if of.strip() == "Abs" else of).strip().lower(), unit.strip())
        for name, of, unit in _COLUMN.findall(source.lines[top])
    ]
    first = next((i for i in range(top, source.last_line + 1) if starts_a_row(source.lines[i])), 0)
    if first <= top or len(columns) < 3:
        raise source.ends_early("its first row")
    quantity, unit = columns[2]
    freq_hz, guesses = _named_frequency(source)
    blocks = []
    while first <= source.last_line:  # exports may have been joined end to end
        table, end = source.rows(first, len(columns), finite=2)
        if len(table):
            require_whole_grid(source, table[:, :2])
            table[:, :2] = table[:, :2] if header[1].lower() == "theta" else table[:, 1::-1]
            blocks += _blocks(source, table, columns, freq_hz)
        first = max(end, first + 1)
    if source.options.column is None:
        blocks = [block for block in blocks if block.name == "total"]
    return understood(
        solver_scan(source, blocks), guesses, columns=f"θ, φ, Abs({quantity}) in {unit or 'linear'}"
    )


def _blocks(
    source: Source, table: Floats, columns: list[tuple[str, str]], freq_hz: float
) -> list[Block]:
    """The total; and each component, where the header does not say how they lie."""
    quantity, unit = columns[2]
    is_field = quantity in ("e", "h", "v") or "V" in unit or source.options.level_unit == "field"
    is_gain = not is_field and not quantity.startswith(("p", "rcs"))
    shown = "dBi" if is_gain else "dBV" if is_field and quantity != "h" else "dB"
    is_linear = not unit.startswith("dB") and source.options.level_unit not in ("dB", "dBi")
    if is_linear and (table[:, 2] < 0).any():
        raise source.error(
            None, "its header says linear, but it has negative levels", "Pass --level-unit dB."
        )

    def in_db(values: Floats) -> Floats:
        return to_db(values) / (1 if is_field else 2) if is_linear else values

    total = replace(Block.of_levels(table[:, :2], in_db(table[:, 2]), freq_hz, shown), name="total")
    if len(columns) < 7:
        return [total]
    pairs = phasor(from_db(in_db(table[:, [3, 5]])), table[:, [4, 6]]).T
    fields = _spherical(pairs, columns[3][0], table[:, 1])
    if fields is not None:
        return [replace(total, fields=scaled_to(fields, in_db(table[:, 2])), has_phase=True)]
    parts = zip(pairs, (columns[3][0], columns[5][0]), strict=True)
    return [total, *(replace(total, fields=f, has_phase=True, name=name) for f, name in parts)]


def _named_frequency(source: Source) -> tuple[float, list[str]]:
    """CST's own name for the file, "farfield (f=2.4)", is in whatever unit the project uses."""
    stated_hz, named = frequency_in(source.path.name), _NAMED.search(source.path.name)
    if stated_hz or not named:
        return stated_hz or float("nan"), []
    return stated_frequency(source, named[1], "Hz")


def _spherical(pairs: Complexes, first: str, phi_deg: Floats) -> Complexes | None:
    """Eθ and Eφ, where the basis is one that the header fully names."""
    if first.startswith(("theta", "phi")):
        return pairs[::-1] if first.startswith("phi") else pairs
    if first.startswith(("left", "right")):
        return from_circular(pairs[::-1] if first.startswith("left") else pairs)
    if first.startswith("horiz"):
        return from_ludwig3(pairs[..., None], phi_deg)[..., 0]
    return None
