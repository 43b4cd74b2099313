"""TIA/EIA-804 and NSMA antenna data files. Vertical angles are positive above the horizon."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.formats.planes import Plane, planes_scan, whole_degrees
from rangectl.files.output import inert, write_text
from rangectl.files.source import Source
from rangectl.files.tables.lab_table import DIPOLE_GAIN_DBI

_KEY = re.compile(r"^\s*([A-Z][A-Z0-9]{5}):\s*,?(.*)$", re.MULTILINE)
_PLANES = {"H": "horizontal", "AZ": "horizontal", "V": "vertical", "EL": "vertical"}

# By polarisation, then plane, then frequency: rows of angle and level.
Tables = dict[str, dict[str, dict[float, Floats]]]


def recognises(source: Source) -> bool:
    return (
        len({"REVNUM", "PATCUT", "GUNITS", "NUPOIN"} & {k for k, _ in _KEY.findall(source.head)})
        > 1
    )


def read(source: Source) -> Scan:
    keys, tables = _parse(source)
    planes_by_name, warnings = source.options.choose(
        tables, next((p for p in tables if _is_co(p)), None)
    )
    freq_hz = sorted(set.intersection(*(set(by_hz) for by_hz in planes_by_name.values())))
    if not freq_hz:
        raise source.error(None, "its cuts share no frequency")
    gain_unit, _, data_unit = keys.get("GUNITS", "DBI/DBR").upper().replace(" ", "").partition("/")
    dipole_db = {"DBD": DIPOLE_GAIN_DBI}
    gain = keys.get("MDGAIN") or keys.get("LWGAIN") or keys.get("HGGAIN") or ""
    gain_dbi = _number(gain) + dipole_db.get(gain_unit, 0.0)
    highest = max(t[:, 1].max() for by_hz in planes_by_name.values() for t in by_hz.values())
    if data_unit == "DBR" and highest > 0.5:
        data_unit = gain_unit
        warnings.append(f"GUNITS says relative, but the levels reach {highest:g}: taken as gains.")
    relative = data_unit not in ("DBI", "DBD")
    offset_db = np.nan_to_num(gain_dbi) if relative else dipole_db.get(data_unit, 0.0)
    planes = []
    for name, by_hz in planes_by_name.items():
        angle_deg = np.unique(np.concatenate([by_hz[f][:, 0] for f in freq_hz]))
        ordered = [by_hz[f][np.argsort(by_hz[f][:, 0], kind="stable")] for f in freq_hz]
        level = np.stack([np.interp(angle_deg, *table.T) for table in ordered], axis=1)
        level_db = (to_db(level) if data_unit == "LIN" else level) + offset_db
        planes.append(Plane(name, angle_deg, level_db, -1 if name == "vertical" else 1))
    unit = "dB" if relative and np.isnan(gain_dbi) else "dBi"
    scan = planes_scan(planes, np.array([f or np.nan for f in freq_hz]), source.path.stem, unit)
    notes = {"antenna": keys.get("MODNUM"), "maker": keys.get("ANTMAN")}
    return replace(scan, notes={k: v for k, v in notes.items() if v}, warnings=tuple(warnings))


def _parse(source: Source) -> tuple[dict[str, str], Tables]:
    keys: dict[str, str] = {}
    tables: Tables = defaultdict(lambda: defaultdict(dict))
    index = 0
    while index < len(source.lines):
        line = source.lines[index].partition("!")[0]
        if match := _KEY.match(line):
            keys[match[1]] = match[2].strip(" ,\t")
        elif re.match(r"\s*[+-]?\.?\d", line):
            if "NUPOIN" not in keys:
                raise source.error(index, "there are more rows than NUPOIN gives")
            count = source.count(index, _number(keys.pop("NUPOIN")))
            width = len(re.split(r"[\s,;]+", line.strip(" \t,;")))
            table, index = source.block(index, count, max(width, 2))
            cut = keys.get("PATCUT", "H").upper()
            freq_hz = float(np.nan_to_num(_number(keys.get("PATFRE", "")))) * 1e6
            plane = _PLANES.get(cut, f"phi={_number(cut):g}")
            tables[keys.get("POLARI", "")][plane][freq_hz] = table[:, :2]
            continue
        index += 1
    promised = _number(keys.get("NUMCUT", "")) * _number(keys.get("NOFREQ", "1"))
    found = sum(len(by_hz) for planes in tables.values() for by_hz in planes.values())
    if not found or (found < promised and "ENDFIL" not in keys):
        raise source.ends_early("all its cuts")
    return keys, tables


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
    return found[0][1]
