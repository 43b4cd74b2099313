"""MSI Planet files. Values are attenuation; angles run clockwise and downwards, as a pedestal's."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.formats.planes import PLANES, Plane, planes_scan, whole_degrees
from rangectl.files.output import inert, write_text
from rangectl.files.source import Source
from rangectl.files.tables.lab_table import DIPOLE_GAIN_DBI

_PLANE = re.compile(
    r"^[ \t]*(horizontal|vertical)[ \t,;:=]*(?:(\d+)(?:\.0*)?)?[ \t,;]*$", re.I | re.MULTILINE
)
_KEY = re.compile(r"^[ \t]*(gain|[a-z_]+)[ \t,;:=_]*(.*)", re.IGNORECASE | re.MULTILINE)
_ROW = re.compile(r"\s*[+-]?\d")
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?")


def recognises(source: Source) -> bool:
    """Without a count, "Horizontal" may only be a lab table's title, so keywords must agree."""
    plane = _PLANE.search(source.head)
    if plane is None or plane[2]:
        return plane is not None
    return {"NAME", "GAIN"} <= {key for key, _ in _KEY.findall(source.head[: plane.start()])}


def read(source: Source) -> Scan:
    keys: dict[str, str] = {}
    tables = {}
    index = 0
    while index < len(source.lines):
        line = source.lines[index]
        index += 1
        if match := _PLANE.match(line):
            count = int(match[2] or sum(1 for _ in takewhile(_ROW.match, source.lines[index:])))
            if count:
                count = source.count(index - 1, count)
                tables[match[1].lower()], index = source.block(index, count, 2)
        elif _ROW.match(line) and tables:
            if source.numbers(index - 1, 2)[0] != [*tables.values()][-1][0, 0] + 360:
                raise source.error(index - 1, "there are more rows than the count above them")
        elif match := _KEY.match(line):
            key = match[1].upper()  # a second GAIN line may give the unit
            keys[key] = f"{keys.get(key, '')} {match[2]}".strip()
    if not tables:
        raise source.error(None, "it holds no pattern")
    warnings = []
    gain, gain_dbi = _NUMBER.search(keys.get("GAIN", "")), 0.0
    if gain is not None:
        in_dbi = "dbi" in keys["GAIN"].lower() or source.options.level_unit == "dBi"
        gain_dbi = float(gain[0].replace(",", ".")) + (0.0 if in_dbi else DIPOLE_GAIN_DBI)
        if "db" not in keys["GAIN"].lower() and source.options.level_unit is None:
            warnings.append("GAIN has no unit, so it is dBd by custom; or pass --level-unit dBi.")
    sign = -1.0
    if all(table[:, 1].max() <= 0 for table in tables.values()):
        sign = 1.0  # some writers give relative gain where attenuation belongs
    planes = [Plane(n, t[:, 0], gain_dbi + sign * t[:, 1:]) for n, t in tables.items()]
    freq_hz = _frequency_hz(keys.get("FREQUENCY", ""), source.options.freq_unit, warnings)
    scan = planes_scan(planes, np.array([freq_hz]), source.path.stem, "dBi" if gain else "dB")
    notes = {"antenna": keys.get("NAME"), "maker": keys.get("MAKE"), "notes": keys.get("COMMENT")}
    return replace(scan, notes={k: v for k, v in notes.items() if v}, warnings=tuple(warnings))


def _frequency_hz(text: str, unit: str | None, warnings: list[str]) -> float:
    """Megahertz, unless it says otherwise. Of a band, the middle."""
    numbers = [abs(float(n.replace(",", "."))) for n in _NUMBER.findall(text)[:2]]
    if not numbers or not min(numbers):
        return float("nan")
    middle, stated = float(np.mean(numbers)), re.search("[kmg]?hz", text.lower())
    unit = unit or (stated and stated[0]) or ("Hz" if middle >= 1e6 else None)
    if unit is None and middle < 30:
        warnings.append(f"FREQUENCY {middle:g} is in MHz by custom; or pass --freq-unit GHz.")
    return FREQUENCY.parse(f"{middle!r} {unit or 'MHz'}")


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    single = scan.at_frequency()
    levels, warnings = whole_degrees(single, None, chosen)
    if len(scan.freq_hz) > 1:
        warnings.append(f"An MSI file holds one frequency; this is {single.band}. See --freq.")
    peak_db = max(float(level_db.max()) for level_db in levels.values())
    missing = [
        f"The {p} cut is not known, and is written as flat." for p in PLANES if p not in levels
    ]
    lines = [f"NAME {inert(scan.notes.get('antenna', scan.name))}"]
    if not np.isnan(single.freq_hz[0]):
        lines.append(f"FREQUENCY {single.freq_hz[0] / 1e6:.9g}")
    lines.append(f"GAIN {peak_db if scan.unit == 'dBi' else 0:.2f} dBi")
    lines.append(f"COMMENT {inert(' '.join(['Written by rangectl.', *warnings, *missing]))}")
    for plane in PLANES:
        loss_db = peak_db - levels.get(plane, np.full(360, peak_db))
        lines += [f"{plane.upper()} 360", *(f"{a} {db:.2f}" for a, db in enumerate(loss_db))]
    write_text(path, "\r\n".join([*lines, ""]))
    return warnings + missing
