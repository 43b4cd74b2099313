"""TIA/EIA-804 and NSMA antenna data files. Vertical angles are positive above the horizon."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.formats.planes import NOT_GAINS, Plane, planes_scan, scale_of, whole_degrees
from rangectl.files.output import inert, write_text
from rangectl.files.source import Source, starts_a_row
from rangectl.files.tables.lab_table import DIPOLE_GAIN_DBI
from rangectl.files.understanding import understood

NAME = "TIA-804 or NSMA antenna data"

_KEY = re.compile(r"^[ \t]*+([A-Z][A-Z0-9]{5}):[ \t]*+,?(.*)$", re.MULTILINE)
_PLANES = {"H": "horizontal", "AZ": "horizontal", "V": "vertical", "EL": "vertical"}

# By polarisation, then plane, then frequency: rows of angle and level.
Tables = dict[str, dict[str, dict[float, Floats]]]


def recognises(source: Source) -> bool:
    return (
        len({"REVNUM", "PATCUT", "GUNITS", "NUPOIN"} & {k for k, _ in _KEY.findall(source.head)})
        > 1
    )


def read(source: Source) -> Scan:
    keys, tables, guesses = _parse(source)
    by_plane, told = source.options.choose(tables, next((p for p in tables if _is_co(p)), None))
    freq_hz = sorted(set.intersection(*(set(by_hz) for by_hz in by_plane.values())))
    if not freq_hz:
        raise source.error(None, "its cuts share no frequency", "Export one frequency at a time.")
    gain_unit, _, data_unit = keys.get("GUNITS", "DBI/DBR").upper().replace(" ", "").partition("/")
    dipole_db = {"DBD": DIPOLE_GAIN_DBI}
    gain = _number(keys.get("MDGAIN") or keys.get("LWGAIN") or keys.get("HGGAIN") or "")
    sign = 1.0
    if data_unit not in ("DBI", "DBD", "LIN"):
        levels = [t[:, 1] for cuts in tables.values() for hz in cuts.values() for t in hz.values()]
        scale, guessed = scale_of(source, np.concatenate(levels), "relative gains", gain)
        sign, guesses = -1.0 if scale == "losses" else 1.0, guesses + guessed
        data_unit = gain_unit if scale == "gains" else "DBR"
    relative = data_unit not in ("DBI", "DBD")
    gain_dbi = gain + dipole_db.get(gain_unit, 0.0)
    offset_db = np.nan_to_num(gain_dbi) if relative else dipole_db.get(data_unit, 0.0)
    if relative and len(freq_hz) > 1 and keys.get("LWGAIN") != keys.get("HGGAIN"):
        guesses.append(f"The gain of {gain_dbi:g} dBi was used at every frequency.")
    planes = []
    for name, by_hz in by_plane.items():
        angle_deg = np.unique(np.concatenate([by_hz[f][:, 0] for f in freq_hz]))
        if len(angle_deg) * len(freq_hz) > source.most_numbers:
            raise source.error(None, "its cuts share no angles", "Export one frequency at a time.")
        ordered = [by_hz[f][np.argsort(by_hz[f][:, 0], kind="stable")] for f in freq_hz]
        level = np.stack([np.interp(angle_deg, *table.T) for table in ordered], axis=1)
        level_db = (to_db(level) if data_unit == "LIN" else sign * level) + offset_db
        planes.append(Plane(name, angle_deg, level_db, -1 if name == "vertical" else 1))
    unit = "dB" if relative and np.isnan(gain_dbi) else "dBi"
    scan = planes_scan(planes, np.array([f or np.nan for f in freq_hz]), source.path.stem, unit)
    notes = {"antenna": keys.get("MODNUM"), "maker": keys.get("ANTMAN")}
    scan = replace(scan, notes={k: v for k, v in notes.items() if v})
    return understood(scan, told + guesses, angles="vertical ones upwards", unit=data_unit)


def _parse(source: Source) -> tuple[dict[str, str], Tables, list[str]]:
    keys: dict[str, str] = {}
    tables: Tables = defaultdict(lambda: defaultdict(dict))
    seen: Counter[tuple[str, str, float]] = Counter()
    miscounted: list[str] = []
    index = 0
    while index <= source.last_line:
        line = source.lines[index].partition("!")[0]
        if match := _KEY.match(line):
            keys[match[1]] = match[2].strip(" ,\t")
        elif starts_a_row(line) and "PATCUT" in keys:
            table, end = source.rows(index)
            promised = _number(keys.pop("NUPOIN", ""))
            if len(table) < promised and end > source.last_line:
                raise source.ends_early("its last cut does")
            if table.shape[1] < 2:
                raise source.error(index, "a row needs an angle and a level")
            if promised > 0 and promised != len(table):
                miscounted = [f"NUPOIN is {promised:g} above {len(table)} rows. All were read."]
            cut, polarisation = keys["PATCUT"].upper(), keys.get("POLARI", "")
            freq_hz = float(np.nan_to_num(_number(keys.get("PATFRE", "")))) * 1e6
            plane = _PLANES.get(cut, f"phi={_number(cut):g}" if _number(cut) < 720 else cut.lower())
            seen[polarisation, plane, freq_hz] += 1
            if (repeat := seen[polarisation, plane, freq_hz]) > 1:
                polarisation += f" set {repeat}"
            tables[polarisation][plane][max(freq_hz, 0.0)] = table[:, :2]
            index = end
            continue
        index += 1
    promised = _number(keys.get("NUMCUT", "")) * _number(keys.get("NOFREQ", "1"))
    if not seen or (seen.total() < promised and "ENDFIL" not in keys):
        raise source.ends_early("all its cuts")
    return keys, tables, miscounted


def _is_co(polarisation: str) -> bool:
    return len(set(polarisation.upper().split("/"))) == 1


def _number(text: str) -> float:
    match = re.match(r"\s*[+-]?(\d+\.?\d*|\.\d+)", text)
    return float(match[0]) if match else float("nan")


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    if np.isnan(scan.freq_hz[0]):
        raise InputError(f"{scan.name} does not state its frequency.", "Give it with --freq.")
    found = [whole_degrees(scan, freq_hz, chosen) for freq_hz in scan.freq_hz.tolist()]
    peak_db = max(float(db.max()) for levels, _ in found for db in levels.values())
    today = f"{date.today():%Y%m%d}"
    keys = {
        "REVNUM": "TIA/EIA-804-B",
        "REVDAT": today,
        "COMNT1": "Written by rangectl",
        "ANTMAN": inert(scan.notes.get("maker", "unknown").replace(",", " ").replace("!", " ")),
        "MODNUM": inert(scan.notes.get("antenna", scan.name).replace(",", " ").replace("!", " ")),
        "DTDATA": today,
        "LOWFRQ": f"{scan.freq_hz[0] / 1e6:.9g}",
        "HGHFRQ": f"{scan.freq_hz[-1] / 1e6:.9g}",
        "GUNITS": "DBI/DBR",
        "MDGAIN": f"{peak_db if scan.unit == 'dBi' else 0:.2f}",
        "PATTYP": "Typical",
        "NOFREQ": len(scan.freq_hz),
    }
    lines = [f"{key}:,{value}" for key, value in keys.items()]
    angle_deg = np.arange(-179, 181)
    for freq_hz, (levels, _) in zip(scan.freq_hz, found, strict=True):
        lines += [f"PATFRE:,{freq_hz / 1e6:.9g}", f"NUMCUT:,{len(levels)}"]
        for plane, level_db in levels.items():
            sense = -1 if plane == "vertical" and not chosen.get(plane) else 1
            relative_db = level_db[sense * angle_deg % 360] - peak_db
            lines += [
                f"PATCUT:,{plane[0].upper()}",
                "POLARI:,V/V",
                "NUPOIN:,360",
                "FSTLST:,-179,180",
            ]
            lines += [f"{a},{db:.3f}" for a, db in zip(angle_deg, relative_db, strict=True)]
    write_text(path, "\r\n".join([*lines, "ENDFIL:,EOF", ""]))
    return found[0][1] + ([] if scan.unit == "dBi" else [NOT_GAINS])
