"""CST Studio: far-field ASCII exports, and far-field source files (.ffs)."""

import re
from dataclasses import replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, from_db, phasor, to_db
from rangectl.core.gate import Gate
from rangectl.core.polarisation import from_circular, from_ludwig3
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.assemble import assemble, complex_pairs, scaled_to, solver_field
from rangectl.files.source import Source
from rangectl.files.tables.headings import frequency_in

_ASCII = re.compile(r"\s*Theta\s*\[deg\.?\]\s*Phi\s*\[deg\.?\]\s*Abs\(", re.IGNORECASE)
_NAMED = re.compile(r"f=(\d+(?:\.\d+)?)\)")
_COLUMN = re.compile(r"([A-Za-z. ]+?)\s*(?:\(([^)]*)\))?\s*\[([^\]]*)\]")


def recognises(source: Source) -> bool:
    return "CST Farfield Source" in source.head[:200] or _ASCII.match(source.head) is not None


def read(source: Source) -> Scan:
    return _read_ascii(source) if _ASCII.match(source.head) else _read_source_file(source)


def _read_ascii(source: Source) -> Scan:
    lines = source.lines
    top = next(i for i, line in enumerate(lines) if line.strip())
    columns = [(of.strip().lower(), unit.strip()) for _, of, unit in _COLUMN.findall(lines[top])]
    first = next((i for i in range(top + 1, len(lines)) if re.search(r"\d", lines[i])), None)
    if first is None or len(columns) < 3:
        raise source.ends_early("its first row")
    table, _ = source.block(first, sum(1 for line in lines[first:] if line.strip()), len(columns))
    require_whole_grid(source, table[:, :2])
    quantity, unit = columns[2]
    is_field = quantity in ("e", "h") or "V" in unit
    is_gain = not is_field and not quantity.startswith(("p", "rcs"))

    def in_db(values: Floats) -> Floats:
        return values if unit.startswith("dB") else to_db(values) / (1 if is_field else 2)

    freq_hz, warnings = _named_frequency(source)
    shown = "dBi" if is_gain else "dBV" if is_field else "dB"
    fields = None
    if len(columns) >= 7:
        pairs = phasor(from_db(in_db(table[:, [3, 5]])), table[:, [4, 6]])
        fields = _spherical(pairs.T, columns[3][0], table[:, 1])
    if fields is not None:
        return solver_field(
            source, table[:, :2], freq_hz, scaled_to(fields, in_db(table[:, 2])), shown
        ).warned(*warnings)
    total = from_db(in_db(table[:, 2])).astype(complex)
    scan = assemble(
        source, table[:, :2], freq_hz, total, spherical=True, has_phase=False, unit=shown
    )
    return replace(scan, gate=Gate(on=False)).warned(*warnings)


def _named_frequency(source: Source) -> tuple[float, list[str]]:
    """CST's own name for the file, "farfield (f=2.4)", is in whatever unit the project uses."""
    stated_hz, named = frequency_in(source.path.name), _NAMED.search(source.path.name)
    if stated_hz or not named or not float(named[1]):
        return stated_hz or float("nan"), []
    unit = source.options.freq_unit or ("GHz" if float(named[1]) < 100 else "MHz")
    guess = f"The name's f={named[1]} has no unit and was taken as {unit}; see --freq-unit."
    return FREQUENCY.parse(f"{named[1]} {unit}"), [] if source.options.freq_unit else [guess]


def _spherical(pairs: Complexes, first: str, phi_deg: Floats) -> Complexes | None:
    """Eθ and Eφ, where the basis is one that the header fully names."""
    if first.startswith("theta"):
        return pairs
    if first.startswith(("left", "right")):
        return from_circular(pairs[::-1] if first.startswith("left") else pairs)
    if first.startswith("horiz"):
        return from_ludwig3(pairs[..., None], phi_deg)[..., 0]
    return None


def require_whole_grid(source: Source, angles_deg: Floats) -> None:
    """A solver's grid is regular, so a last cut that is shorter than the rest was cut short."""
    slow = int(len(angles_deg) > 1 and angles_deg[0, 0] != angles_deg[1, 0])
    counts = np.unique(angles_deg[:, slow], return_counts=True)[1]
    if np.count_nonzero(angles_deg[:, slow] == angles_deg[-1, slow]) < counts.max() - 2:
        raise source.ends_early("its last cut does")


def _read_source_file(source: Source) -> Scan:
    lines = source.lines

    def values_after(start: int, count: int, width: int) -> tuple[Floats, int]:
        while start < len(lines) and (lines[start].startswith("//") or not lines[start].strip()):
            start += 1
        return source.block(start, count, width)

    def find(words: str, start: int) -> int:
        found = next((i for i in range(start, len(lines)) if words in lines[i]), None)
        if found is None:
            raise source.ends_early(f"its {words!r} section")
        return found

    count, index = values_after(find("#Frequencies", 0), 1, 1)
    powers, index = values_after(find("Power", index), 4 * source.count(index - 1, count[0, 0]), 1)
    tables = []
    for _ in powers[3::4]:
        sizes, index = values_after(find("samples", index), 1, 2)
        table, index = values_after(index, source.count(index - 1, sizes.prod()), 6)
        tables.append(table)
    table = np.concatenate(tables)
    freq_hz = np.repeat(powers[3::4, 0], [len(t) for t in tables])
    return solver_field(source, table[:, [1, 0]], freq_hz, complex_pairs(table[:, 2:]), "dBV")
