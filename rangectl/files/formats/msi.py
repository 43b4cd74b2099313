"""MSI Planet files. Values are attenuation; angles run clockwise and downwards, as a pedestal's."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.core.scan import Scan
from rangectl.files.formats.planes import PLANES, Plane, planes_scan, whole_degrees
from rangectl.files.output import inert, write_text
from rangectl.files.source import Source
from rangectl.files.tables.lab_table import DIPOLE_GAIN_DBI

_PLANE = re.compile(
    r"^\s*(horizontal|vertical)[ \t,;]+(\d+)[ \t,;]*$", re.IGNORECASE | re.MULTILINE
)
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?")


def recognises(source: Source) -> bool:
    return _PLANE.search(source.head) is not None


def read(source: Source) -> Scan:
    keys: dict[str, str] = {}
    tables = {}
    index = 0
    while index < len(source.lines):
        line = source.lines[index]
        index += 1
        if match := _PLANE.match(line):
            if int(match[2]):
                count = source.count(index - 1, int(match[2]))
                tables[match[1].lower()], index = source.block(index, count, 2)
        elif re.match(r"\s*[+-]?\d", line) and tables:
            raise source.error(index - 1, "there are more rows than the count above them")
        elif words := line.split(None, 1):
            keys.setdefault(words[0].upper().rstrip(":"), " ".join(words[1:]).strip())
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
    freq_hz = np.array([_frequency_hz(keys.get("FREQUENCY", ""))])
    scan = planes_scan(planes, freq_hz, source.path.stem, "dBi" if gain else "dB")
    notes = {"antenna": keys.get("NAME"), "maker": keys.get("MAKE"), "notes": keys.get("COMMENT")}
    return replace(scan, notes={k: v for k, v in notes.items() if v}, warnings=tuple(warnings))


def _frequency_hz(text: str) -> float:
    """Megahertz, unless it says gigahertz. Of a band, the middle."""
    numbers = [abs(float(n.replace(",", "."))) for n in _NUMBER.findall(text)[:2]]
    if not numbers or not min(numbers):
        return float("nan")
    return float(np.mean(numbers)) * (1e9 if "ghz" in text.lower() else 1e6)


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
