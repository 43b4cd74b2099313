"""Planar near-field scans as text: a row for each x and y, with complex readings.

A long table has a column for each part of one or two components, and perhaps one of frequency.
A wide one names each frequency twice, over its real and imaginary parts.
"""

import re
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, from_db
from rangectl.core.plane import planar_scan
from rangectl.core.scan import Scan
from rangectl.files.source import Source
from rangectl.files.understanding import understood

NAME = "planar near field"

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_PLACE = re.compile(
    r"(?:pos(?:ition)?[ _]?)?([xyz])(?:[ _]?pos(?:ition)?)?[ _/(\[]*(mm|cm|m|in)?[)\]]?"
)
_ANGLE = re.compile(r"theta|phi|azim|elev|^(az|el|angle)\b")
_PARTS = {"re": r"real|re", "im": r"imag(?:inary)?|im", "phase": r"phase|arg|pha?"}
_PARTS["size"] = r"mag(?:nitude)?|amp(?:litude)?|abs|level|db"
_LABEL = re.compile(r"^\s*point\s*\d+\s*[,;\t]", re.IGNORECASE)
_STAND_OFF = re.compile(r"(?im)^\W*distance[^(:=\n]{0,40}\((mm|cm|m)\)\s*[:=]\s*(\d+\.?\d*)")
_FREQUENCY = re.compile(r"(?i)freq\w*\W{1,4}(\d+\.?\d*(?:e[+-]?\d+)?)\s*([kmg]?hz)")
_LONGEST_SIDE_M = 5.0  # a plane that is longer in its own units is in millimetres
_HEAD_LINES = 100


@dataclass(frozen=True)
class _Header:
    index: int
    cells: list[str]

    @property
    def places(self) -> dict[str, int]:
        matches = ((_PLACE.fullmatch(cell), n) for n, cell in enumerate(self.cells))
        return {match[1]: n for match, n in matches if match}

    @property
    def parts(self) -> dict[str, dict[str, int]]:
        """The columns of each component that has two parts, such as {"ex": {"re": 3, "im": 4}}."""
        found: dict[str, dict[str, int]] = {}
        for column, cell in enumerate(self.cells):
            name = re.sub(r"\[.*\]|\((db\w*|deg\w*|rad\w*|v/m|°)\)|_(deg|rad)$", "", cell)
            for part, words in _PARTS.items():
                at_an_end = rf"^\W*(?:{words})(?![a-z]{{3}})|(?:{words})(?:_db)?\W*$"
                if re.search(at_an_end, name):
                    found.setdefault(re.sub(rf"{at_an_end}|[\W_]|db", "", name), {})[part] = column
                    break
        whole = ({"re", "im"}, {"size", "phase"})
        return {name: parts for name, parts in found.items() if any(w <= set(parts) for w in whole)}

    @property
    def swept_hz(self) -> Floats:
        """The frequencies of a wide table; empty for a long one."""
        try:
            twice = np.array(self.cells[max(self.places.values()) + 1 :], float).reshape(-1, 2)
        except ValueError:
            return np.empty(0)
        return twice[:, 0] if (twice[:, 0] == twice[:, 1]).all() else np.empty(0)


def _header(source: Source) -> _Header | None:
    """The last line above the numbers that names x and y, and readings with phase."""
    found = None
    for index, line in enumerate(source.head.lower().split("\n")[:_HEAD_LINES]):
        if "x" in line and "y" in line:
            line = line.strip("#%! \t,;")
            marks = r"\s*[,;\t]\s*" if re.search("[,;\t]", line) else r"\s+(?![\s(\[])"
            header = _Header(index, [cell.strip('" ') for cell in re.split(marks, line)])
            planar = {"x", "y"} <= set(header.places) and not any(map(_ANGLE.search, header.cells))
            if planar and (len(header.swept_hz) or header.parts):
                found = header
    return found


def recognises(source: Source) -> bool:
    return _header(source) is not None


def read(source: Source) -> Scan:
    header = _header(source)
    assert header is not None
    above = "\n".join(source.lines[: header.index + 1])
    first = header.index + 1
    while first < source.last_line and not source.lines[first].strip("- \t"):
        first += 1
    if first <= source.last_line and _LABEL.match(source.lines[first]):  # under the first heading
        lines, source = source.lines, Source(source.path, source.options)
        source.use_text("\n".join(_LABEL.sub("0,", line) for line in lines))
    table, end = source.rows(first, len(header.cells))
    if not len(table) or end <= source.last_line:
        raise source.error(min(end, source.last_line), "expected a row of the plane's readings")
    places = {name: table[:, column] for name, column in header.places.items()}
    stated, guesses = re.search(r"(?i)\bx[ _/(\[]+(mm|cm|m|in)\b", above), []
    unit = stated[1].lower() if stated else "mm" if np.ptp(places["x"]) > _LONGEST_SIDE_M else "m"
    if not stated:
        guesses.append(f"x and y are taken to be in {unit}; head them x_mm or x_m to say.")
    z_m = places.get("z", np.zeros(1)) * _METRES[unit]
    if np.ptp(z_m) > 1e-3:
        raise source.error(None, "it holds more than one z", "Give one plane of x and y to a file.")
    stand_off = _STAND_OFF.search(above)
    distance_m = z_m.mean() + (float(stand_off[2]) * _METRES[stand_off[1]] if stand_off else 0)
    places_m = np.column_stack([places["x"], places["y"]]) * _METRES[unit]
    if len(freq_hz := header.swept_hz):
        order, pairs = np.argsort(freq_hz), table[:, -2 * len(freq_hz) :]
        freq_hz, channels = freq_hz[order], (pairs[:, ::2] + 1j * pairs[:, 1::2])[None, :, order]
    else:
        places_m, freq_hz, channels = _long(source, header, table, places_m, above)
    if (freq_hz <= 0).any() or np.abs(places_m).max() > 100:
        raise source.error(None, "it has an impossible frequency or place", "Check their units.")
    scan = planar_scan(
        source.path.stem, places_m, freq_hz, channels, float(distance_m) if distance_m > 0 else None
    )
    return understood(scan, guesses, lines=f"{first + 1}-{end}", unit=f"x and y in {unit}")


def _long(
    source: Source, header: _Header, table: Floats, places_m: Floats, above: str
) -> tuple[Floats, Floats, Complexes]:
    named = {name: parts for name, parts in header.parts.items() if not name.endswith("z")}
    if not named or (len(named) > 1 and {name[-1:] for name in named} != {"x", "y"}):
        raise source.error(
            header.index,
            "its readings are not one component, or one along x and one along y",
            "Head them ex_re, ex_im, ey_re and ey_im.",
        )
    values = [_complex(header, table, named[name]) for name in sorted(named, key=lambda n: n[-1:])]
    column = next((n for n, cell in enumerate(header.cells) if cell.startswith("freq")), None)
    if column is None:
        said = _FREQUENCY.search(above)
        each_hz = np.full(len(table), float(said[1]) * _HERTZ[said[2].lower()] if said else np.nan)
    else:
        unit = re.search("[kmg]?hz", f"{header.cells[column]} {source.options.freq_unit}".lower())
        if unit is None:
            raise source.error(header.index, "its frequencies have no unit", "Give --freq-unit.")
        each_hz = table[:, column] * _HERTZ[unit[0]]
    freq_hz, columns = np.unique(each_hz, return_inverse=True)
    places_m, rows = np.unique(places_m, axis=0, return_inverse=True)
    if len(places_m) * len(freq_hz) != len(table):
        raise source.error(
            None, "its rows do not give each place once at each frequency", "Export the whole scan."
        )
    channels = np.full((len(values), len(places_m), len(freq_hz)), np.nan, dtype=complex)
    channels[:, rows.ravel(), columns] = values
    return places_m, freq_hz, channels


def _complex(header: _Header, table: Floats, parts: dict[str, int]) -> Complexes:
    if {"re", "im"} <= set(parts):
        return np.asarray(table[:, parts["re"]] + 1j * table[:, parts["im"]])
    size, phase = table[:, parts["size"]], table[:, parts["phase"]]
    in_db = "db" in header.cells[parts["size"]] or size.min() < 0
    in_radians = "rad" in header.cells[parts["phase"]]
    turn = np.exp(1j * (phase if in_radians else np.radians(phase)))
    return np.asarray((from_db(size) if in_db else size) * turn)
