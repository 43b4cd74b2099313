"""TICRA GRASP spherical cuts (.cut). The fields' squared magnitude is gain."""

import re

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.polarisation import from_circular, from_ludwig3
from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs, solver_field
from rangectl.files.source import Source
from rangectl.files.tables.headings import frequency_in


def recognises(source: Source) -> bool:
    lines = source.head.split("\n", 3)[:3]
    sizes = [len(line.split()) for line in lines[1:]]
    return (
        sizes in ([7, 4], [7, 6])
        and re.fullmatch(r"[-+\d.eE\s]+ [12]\s+[23]\s*", lines[1]) is not None
    )


def read(source: Source) -> Scan:
    # The file names no frequency: a cut that comes round again starts the next set.
    sets: list[dict[tuple[float, float], tuple[Floats, Complexes]]] = [{}]
    index, near, end = 0, False, source.text.rstrip().count("\n")
    while index <= end:
        start, step, count, held, basis, kind, parts = source.numbers(index + 1, 7)
        if abs(basis) not in (1, 2, 3):
            raise source.error(
                index + 1,
                f"polarisation {basis:g} holds ratios or axes, not two field components",
                "Export it as theta-phi, circular or linear components.",
            )
        count, near = source.count(index + 1, count), near or parts == 3
        table, index = source.block(index + 2, count, 6 if parts == 3 else 4)
        angles_deg = np.stack([start + step * np.arange(count), np.full(count, held)], axis=1)
        angles_deg = angles_deg if kind == 1 else angles_deg[:, ::-1]
        fields = complex_pairs(table[:, :4])[..., None]
        if abs(basis) != 1:
            linear = from_circular(fields) if abs(basis) == 2 else fields
            fields = from_ludwig3(linear, angles_deg[:, 1])
        if (kind, held) in sets[-1]:
            sets.append({})
        sets[-1][kind, held] = (angles_deg, fields[..., 0])
    cuts, warnings = source.options.choose({f"set {n}": s for n, s in enumerate(sets, 1)})
    angles_deg = np.concatenate([angles for angles, _ in cuts.values()])
    fields = np.concatenate([values for _, values in cuts.values()], axis=1)
    freq_hz = (len(sets) == 1 and frequency_in(source.lines[0])) or float("nan")
    if near:
        warnings.append(
            "Three components mean a near field: its levels are not gains, and the third is left "
            "out. If the cuts are planar, theta stands for distance."
        )
    return solver_field(source, angles_deg, freq_hz, fields, "dB" if near else "dBi").warned(
        *warnings
    )
