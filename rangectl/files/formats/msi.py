"""MSI Planet files. Values are attenuation; angles run clockwise and downwards, as a pedestal's."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan
from rangectl.files.formats.frequencies import stated_frequency
from rangectl.files.formats.planes import NOT_GAINS, Plane, peak_and_losses, planes_scan, scale_of
from rangectl.files.output import inert, write_text
from rangectl.files.source import Source, starts_a_row
from rangectl.files.tables.lab_table import DIPOLE_GAIN_DBI
from rangectl.files.understanding import understood

NAME = "MSI Planet"

_PLANE = re.compile(
    r"^[ \t]*+(horizontal|vertical)[ \t,;:=]*+(?:(\d{1,9})(?:[.,]0*)?)?[ \t,;]*+$", re.I | re.M
)
_KEY = re.compile(r"^[ \t]*+(gain|freq|[a-z_]+)[ \t,;:=_]*+(.*)", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)


@dataclass
class _Antenna:
    keys: dict[str, str] = field(default_factory=dict)
    tables: dict[str, Floats] = field(default_factory=dict)  # by plane: angle and value


def recognises(source: Source) -> bool:
    """A lab table may be titled "Horizontal" or "Vertical 90", so keywords must agree."""
    plane = _PLANE.search(source.head)
    if plane is None:
        return False
    keys = {key for key, _ in _KEY.findall(source.head[: plane.start()])}
    if plane[2] is None:
        return {"NAME", "GAIN"} <= keys
    return int(plane[2]) >= 360 or bool({"NAME", "GAIN", "FREQ"} & set(map(str.upper, keys)))


def read(source: Source) -> Scan:
    antennas, guesses = _antennas(source)
    antenna, told = source.options.choose(
        {f"{a.keys.get('NAME', '')} set {n}".strip(): a for n, a in enumerate(antennas, 1)}
    )
    keys, tables = antenna.keys, antenna.tables
    number = _NUMBER.search(keys.get("GAIN", ""))
    gain = None if number is None else float(number[0].replace(",", "."))
    dipole_db = 0.0
    if gain is not None:
        stated = re.search("db[id]", keys["GAIN"].lower())
        given = source.options.level_unit if source.options.level_unit in ("dBi", "dBd") else None
        dipole_db = (
            0.0 if (given or (stated and stated[0]) or "").lower() == "dbi" else DIPOLE_GAIN_DBI
        )
        if not stated and not given:
            guesses.append("GAIN has no unit, so it is dBd by custom; or pass --level-unit dBi.")
    values = np.concatenate([table[:, 1] for table in tables.values()])
    scale, guessed = scale_of(source, values, "losses", gain)
    sign = -1.0 if scale == "losses" else 1.0
    offset_db = dipole_db + (0.0 if scale == "gains" else gain or 0.0)
    planes = [Plane(name, t[:, 0], offset_db + sign * t[:, 1:]) for name, t in tables.items()]
    freq_hz, unitless = stated_frequency(source, keys.get("FREQ", ""))
    scan = planes_scan(planes, np.array([freq_hz]), source.path.stem, "dBi" if number else "dB")
    notes = {"antenna": keys.get("NAME"), "maker": keys.get("MAKE"), "notes": keys.get("COMMENT")}
    return understood(
        replace(scan, notes={k: v for k, v in notes.items() if v}),
        [*told, *guesses, *guessed, *unitless],
        angles="vertical ones downwards",
        unit=scale,
    )


def _antennas(source: Source) -> tuple[list[_Antenna], list[str]]:
    """There is more than one where files have been joined end to end."""
    antennas: list[_Antenna] = []
    keys: dict[str, str] = {}
    miscounted: list[str] = []
    index = 0
    while index <= source.last_line:
        line = source.lines[index]
        if match := _PLANE.match(line):
            plane, promised = match[1].lower(), int(match[2] or 0)
            table, index = _rows(source, index + 1, promised)
            if promised and promised != len(table):
                miscounted = [f"{line.strip()} is above {len(table)} rows. All were read."]
            if len(table):
                if not antennas or plane in antennas[-1].tables:
                    antennas.append(_Antenna())
                antennas[-1].keys |= keys
                antennas[-1].tables[plane], keys = table, {}
            continue
        if starts_a_row(line) and antennas and not keys:
            raise source.error(index, "this row is under neither HORIZONTAL nor VERTICAL")
        if match := _KEY.match(line):
            key = match[1].upper()  # a second GAIN line may give the unit
            keys[key] = f"{keys.get(key, '')[:1000]} {match[2]}".strip()
        index += 1
    if not antennas:
        raise source.error(None, "it holds no pattern")
    antennas[-1].keys = keys | antennas[-1].keys
    return antennas, miscounted


def _rows(source: Source, first: int, promised: int) -> tuple[Floats, int]:
    table, end = source.rows(first, 2)
    if len(table) < promised and end > source.last_line:
        raise source.ends_early(f"{promised - len(table):,} more rows that it promises")
    closes = len(table) == promised + 1 and table[-1, 0] == table[0, 0] + 360
    return table[:-1] if closes else table, end


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    single, peak_db, losses_db, warnings = peak_and_losses(scan, chosen, "An MSI file")
    warnings += [] if scan.unit == "dBi" else [NOT_GAINS]
    lines = [f"NAME {inert(scan.notes.get('antenna', scan.name))}"]
    if not np.isnan(single.freq_hz[0]):
        lines.append(f"FREQUENCY {single.freq_hz[0] / 1e6:.9g}")
    lines.append(f"GAIN {peak_db if scan.unit == 'dBi' else 0:.2f} dBi")
    lines.append(f"COMMENT {inert(' '.join(['Written by rangectl.', *warnings]))}")
    for plane, loss_db in losses_db.items():
        lines += [f"{plane.upper()} 360", *(f"{a} {db:.2f}" for a, db in enumerate(loss_db))]
    write_text(path, "\r\n".join([*lines, ""]))
    return warnings
