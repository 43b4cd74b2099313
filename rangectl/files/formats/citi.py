"""CITIfile, as HP analyzers and simulators write it. An angle may be a VAR or a CONSTANT."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Floats, from_db, phasor, to_db
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate
from rangectl.core.reflection import Reflection
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble, complex_pairs
from rangectl.files.output import inert, write_text
from rangectl.files.parameters import parameters, with_parameters
from rangectl.files.source import Source
from rangectl.files.tables.headings import ANGLE_ROLES, read_heading
from rangectl.files.understanding import understood

NAME = "CITIfile"

_OWN = "COMMENT rangectl"
_WIDTHS = {"RI": 2, "MAGANGLE": 2, "MA": 2, "DBANGLE": 2, "MAG": 1, "DB": 1}
_MOST_VARIABLES = 8


@dataclass
class _Package:
    sizes: dict[str, int] = field(default_factory=dict)
    # For each variable, rows of start, stop and count. A few lines can claim millions of values,
    # so they are not laid out until the readings have been found.
    segments: list[Floats] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    declared: list[tuple[str, str]] = field(default_factory=list)  # each array's name and form
    arrays: list[Complexes] = field(default_factory=list)

    def places(self) -> dict[str, Floats | float]:
        """Where each reading is. The last variable varies fastest."""
        axes = [_laid_out(segments) for segments in self.segments]
        axes += [np.full(size, np.nan) for size in list(self.sizes.values())[len(axes) :]]
        grids = [grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")]
        return {**self.constants, **dict(zip(self.sizes, grids, strict=True))}


def _laid_out(segments: Floats) -> Floats:
    if (segments[:, 2] == 1).all():
        return segments[:, 0]
    return np.concatenate([np.linspace(start, stop, int(count)) for start, stop, count in segments])


def recognises(source: Source) -> bool:
    return re.search(r"^[ \t]*CITIFILE\b", source.head[:2000], re.MULTILINE) is not None


def _axis(name: str) -> str:
    role = read_heading(name[:100]).role
    return "azimuth" if role == "angle" else role if role in (*ANGLE_ROLES, "frequency") else name


def read(source: Source) -> Scan:
    offered: dict[str, list[tuple[_Package, Complexes, str]]] = defaultdict(list)
    for package in _packages(source):
        if len(package.arrays) < len(package.declared):
            raise source.ends_early("all its DATA arrays")
        for (name, form), values in zip(package.declared, package.arrays, strict=True):
            offered[re.sub(r"[\[\],]", "", name)].append((package, values, form))
    if not offered:
        raise source.ends_early("any data")
    name, told = source.options.choose({n: n for n in offered}, "S21" if "S21" in offered else None)
    parts = offered[name]
    places = [package.places() for package, _, _ in parts]
    strange = [
        n
        for n, size in parts[0][0].sizes.items()
        if size > 1 and n not in (*ANGLE_ROLES, "frequency")
    ]
    if strange:
        raise source.error(
            None, f"it sweeps {strange[0]}", "Export it against frequency and angle only."
        )

    def column(axis: str, usual: float) -> Floats:
        pairs = zip(places, parts, strict=True)
        return np.concatenate(
            [np.broadcast_to(p.get(axis, usual), len(v)) for p, (_, v, _) in pairs]
        )

    freq_hz = column("frequency", np.nan)
    if np.isnan(freq_hz).any() and len(parts[0][1]) > 1 and "frequency" in parts[0][0].sizes:
        raise source.error(
            None, "it lists no frequencies", "Save the data with its frequency list."
        )
    spherical = bool({"theta", "phi"} & set(places[0]))
    pair = {"theta": 90.0, "phi": 0.0} if spherical else {"azimuth": 0.0, "elevation": 0.0}
    angles_deg = np.stack([column(axis, usual) for axis, usual in pair.items()], axis=1)
    if np.isnan(angles_deg).any():
        raise source.error(None, "it lists no angles", "Save the data with its list of angles.")
    scan = assemble(
        source,
        angles_deg,
        freq_hz,
        np.concatenate([values for _, values, _ in parts]),
        spherical=spherical,
        has_phase=_WIDTHS[parts[0][2]] == 2,
    )
    stored = dict(re.findall(rf"^{_OWN} (\w+): (.*?)\r?$", source.head, re.MULTILINE))
    scan = with_parameters(scan, stored)
    if re.fullmatch(r"S(\d)\1", name) and len(scan) == 1 and scan.has_phase:
        reflection = Reflection(freq_hz=scan.freq_hz, reading=scan.response[0])
        scan = replace(scan, reflection=reflection, gate=Gate(on=False))  # it has no direct path
    return understood(scan, [] if "S21" in offered else told, columns=name)


def _packages(source: Source) -> list[_Package]:
    packages, lines = [_Package()], source.lines
    index = 0
    while index < len(lines):
        keyword, *words = lines[index].split() or [""]
        package, keyword = packages[-1], keyword.upper()
        index += 1
        if keyword == "CITIFILE":
            packages.append(_Package())
        elif keyword == "VAR" and words:
            size = source.numbers(index - 1, 1, words[-1])[0]
            if package.arrays or _axis(words[0]) in package.sizes:
                raise source.error(index - 1, "this VAR is a repeat, or comes after the data")
            if len(package.sizes) == _MOST_VARIABLES:
                raise source.error(index - 1, f"there are over {_MOST_VARIABLES} variables")
            package.sizes[_axis(words[0])] = source.count(index - 1, size)
        elif keyword == "CONSTANT" and len(words) == 2 and _axis(words[0]) in ANGLE_ROLES:
            package.constants[_axis(words[0])] = source.numbers(index - 1, 1, words[1])[0]
        elif keyword == "DATA":
            if len(words) < 2 or words[-1].upper() not in _WIDTHS:
                raise source.error(index - 1, f"DATA must end in one of {', '.join(_WIDTHS)}")
            package.declared.append((words[0], words[-1].upper()))
        elif keyword in ("SEG_LIST_BEGIN", "VAR_LIST_BEGIN"):
            index = _read_axis(source, index, package, keyword)
        elif keyword == "BEGIN":
            index = _read_array(source, index, package)
    return packages


def _read_axis(source: Source, index: int, package: _Package, keyword: str) -> int:
    sizes = list(package.sizes.values())[len(package.segments) :]
    if not sizes:
        raise source.error(index - 1, "this list belongs to no VAR")
    if keyword == "VAR_LIST_BEGIN":
        table, index = source.block(index, sizes[0], 1)
        package.segments.append(np.column_stack([table, table, np.ones(len(table))]))
        return index
    segments = []
    while index < len(source.lines) and source.lines[index].split()[:1] in (["SEG"], []):
        if source.lines[index].strip():
            start, stop, count = source.numbers(index, 3, source.lines[index].strip()[3:])
            segments.append((start, stop, source.count(index, count)))
        index += 1
    if (total := sum(count for _, _, count in segments)) != sizes[0]:
        raise source.error(index - 1, f"the segments give {total:,} values, not {sizes[0]:,}")
    package.segments.append(np.array(segments))
    return index


def _read_array(source: Source, index: int, package: _Package) -> int:
    if len(package.arrays) >= len(package.declared) or not package.sizes:
        raise source.error(index - 1, "this array has no VAR or no DATA line")
    form = package.declared[len(package.arrays)][1]
    count = source.count(index - 1, float(np.prod(list(package.sizes.values()), dtype=float)))
    table, index = source.block(index, count, _WIDTHS[form])
    magnitude = from_db(table[:, 0]) if form.startswith("DB") else table[:, 0]
    if form == "RI":
        package.arrays.append(complex_pairs(table)[0])
    else:
        package.arrays.append(phasor(magnitude, table[:, 1:].sum(axis=1)))
    return index


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    """One package for each angle."""
    if np.isnan(scan.freq_hz[0]):
        raise InputError(f"{scan.name} does not state its frequency.", "Give it with --freq.")
    own_deg = scan.directions.own_deg()
    names, angles_deg = [name.upper() for name in own_deg], np.column_stack(list(own_deg.values()))
    lines: list[str] = []
    comments = [f"{_OWN} {inert(f'{k}: {v}')}" for k, v in parameters(scan).items()]
    for angles, sweep in zip(angles_deg, scan.response, strict=True):
        present = ~np.isnan(sweep)
        lines += ["CITIFILE A.01.01", *([] if lines else comments), "NAME DATA"]
        lines += [f"CONSTANT {name} {angle:.9g}" for name, angle in zip(names, angles, strict=True)]
        lines += [
            f"VAR FREQ MAG {present.sum()}",
            f"DATA S[2,1] {'RI' if scan.has_phase else 'DB'}",
        ]
        lines += [
            "VAR_LIST_BEGIN",
            *(f"{f:.12g}" for f in scan.freq_hz[present]),
            "VAR_LIST_END",
            "BEGIN",
        ]
        if scan.has_phase:
            lines += [f"{v.real:.10E},{v.imag:.10E}" for v in sweep[present].tolist()]
        else:
            lines += [f"{level:.6f}" for level in to_db(sweep[present])]
        lines.append("END")
    write_text(path, "\n".join([*lines, ""]))
    return []
