"""Tables that a known program or instrument wrote, and what it leaves unsaid in them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from rangectl.core.gate import Gate
from rangectl.core.scan import Scan
from rangectl.files.tables.cells import Cells


@dataclass(frozen=True)
class Program:
    name: str
    signature: str = ""  # found in the titles and the header, joined by "|"
    header: Callable[[Cells], list[str]] = lambda cells: cells.header
    computed: bool = False

    def finished(self, scan: Scan) -> Scan:
        """A computed pattern has no echoes, and a lone reflection is gated only on request."""
        reflection = len(scan) == 1 and re.search(r"(?i)s(\d)\1", scan.notes["read_columns"])
        return replace(scan, gate=Gate(on=False)) if self.computed or reflection else scan


def recognise(cells: Cells) -> tuple[Program, Cells]:
    """The program that wrote a table, and the table with the names that the program implies."""
    text = "|".join(line[:300].strip() for line in [*cells.titles, *cells.header[:9]])
    program = next(p for p in _PROGRAMS if re.search(p.signature, text))
    return program, replace(cells, header=program.header(cells))


def _setting(cells: Cells, key: str) -> str:
    """What follows `key` in the last title that has it."""
    found = (re.search(rf"{key}[\s;,:]+([^;]*)", title[:300]) for title in reversed(cells.titles))
    return next((match[1].strip() for match in found if match), "")


def _renamed(cells: Cells, names: list[str]) -> list[str]:
    names = names[: cells.own]
    return [*names, *cells.header[len(names) :]]


def _eznec(cells: Cells) -> list[str]:
    """Its gains are in dB over the reference that it states, which is usually 0 dBi."""
    if not re.fullmatch(r"=\s*0([.,]0*)? dBi", _setting(cells, "Reference")):
        return cells.header
    return [re.sub(r"dB$", "dBi", name) for name in cells.header]


def _fieldfox(cells: Cells) -> list[str]:
    listed = _setting(cells, r"! DATA(?! UNIT)")
    frequency, *traces = listed.split(",") if listed else cells.header
    unit = _setting(cells, "! DATA UNIT")
    names = [f"{trace} ({unit})" for trace in traces]
    return _renamed(cells, [f"{frequency} ({_setting(cells, '! FREQ UNIT')})", *names])


def _ena(cells: Cells) -> list[str]:
    """Two columns share a name, and the second is zero unless the display is polar or Smith."""
    second = cells.numbers[:, 2:3]
    return _renamed(cells, ["Frequency (Hz)", *(["", ""] if second.any() else ["Level", "Index"])])


def _rohde_dat(cells: Cells) -> list[str]:
    x_unit, y_unit = _setting(cells, "x-Unit"), _setting(cells, "y-Unit")
    return _renamed(cells, [f"({x_unit})" if x_unit else "", f"Level ({y_unit})"])


def _stk(cells: Cells) -> list[str]:
    """A keyword names its angles, in their order. Further gains, as of IEEE1979, stay nameless."""
    text = "|".join(line[:300] for line in [*cells.titles, *cells.header[:9]]).lower()
    angles = next((names for key, names in _STK_ANGLES.items() if f"{key}pattern" in text), ())
    unit = "rad" if re.search(r"angleunits\W+rad", text) else "deg"
    names = [f"{angle} ({unit})" for angle in angles]
    if angles and cells.own == len(angles) + 1:
        names.append("Gain" if "linear" in text else "Gain (dBi)")
    return _renamed(cells, names + [""] * cells.own)


_STK_ANGLES = {
    "phitheta": ("Phi", "Theta"),
    "thetaphi": ("Theta", "Phi"),
    "azel": ("Azimuth", "Elevation"),
    "elaz": ("Elevation", "Azimuth"),
    "symmetric": ("Theta",),
}
_PROGRAMS = (
    Program("EZNEC or 4nec2 far-field table", r"\|Deg\|V dB\|H dB\|Tot dB", _eznec, computed=True),
    Program("MMANA-GAL far-field table", r"ZENITH\(DEG\)\|AZIMUTH\(DEG\)\|VERT", computed=True),
    Program("Keysight FieldFox trace", r"! FREQ UNIT.*! DATA UNIT", _fieldfox),
    Program("Keysight ENA trace", r"Frequency\|Formatted Data\|Formatted Data", _ena),
    Program("Keysight trace", r"BEGIN CH\d+_DATA"),
    Program("Rohde & Schwarz trace", r"freq\[Hz\]\|\w+:(Trc|Mem)"),
    Program("Rohde & Schwarz trace", r"\|y-Unit;.*\|Values;", _rohde_dat),
    Program("STK antenna pattern", r"(?i)^stk\.v\.\d", _stk, computed=True),
    Program("table"),
)
