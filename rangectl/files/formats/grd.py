"""TICRA GRASP spherical grids (.grd), in θ and φ, u and v, or azimuth and elevation."""

import re

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.cuts import SAME_CUT_DEG
from rangectl.core.gate import Gate
from rangectl.core.geometry import spherical_angles
from rangectl.core.polarisation import total_field
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY, LENGTH, LIGHT_M_PER_S
from rangectl.files.formats.grasp import NEAR_FIELD, spherical_fields
from rangectl.files.formats.solvers import Block, solver_scan
from rangectl.files.source import Source, split_numbers
from rangectl.files.tables.headings import frequency_in
from rangectl.files.understanding import understood

NAME = "GRASP grid"

_END_OF_HEADER = re.compile(r"^\+\+\+\+.*+\s++1[ \t]*\n", re.MULTILINE)  # and KTYPE, always 1
_FREQUENCIES = re.compile(r"FREQUENCIES *\[([kMG]?Hz)\]:([-+\d.eE\s]*\d)")
_WAVELENGTHS = re.compile(r"WAVELENGTHS *\[([cm]?m)\]:([-+\d.eE\s]*\d)")
_UV, _THETA_PHI = 1, 7
_GRIDS = {  # by IGRID
    _UV: "u and v",
    4: "elevation over azimuth",
    5: "elevation and azimuth",
    6: "azimuth over elevation",
    _THETA_PHI: "φ and θ",
    9: "azimuth over elevation (EDX)",
    10: "elevation over azimuth (EDX)",
}


def recognises(source: Source) -> bool:
    return _END_OF_HEADER.search(source.head) is not None


def read(source: Source) -> Scan:
    end = _END_OF_HEADER.search(source.head)
    assert end is not None
    top = source.head.count("\n", 0, end.end())
    sets, basis, parts, kind = source.numbers(top, 4)
    if kind not in _GRIDS or parts not in (2, 3):
        raise source.error(
            top,
            "this GRASP grid lies on a plane, a cylinder or a surface, and is no pattern",
            "Export a spherical grid or spherical cuts.",
        )
    centres, index = source.block(top + 1, source.count(top, sets), 2)
    blocks = []
    for centre, freq_hz in zip(
        centres, _frequencies_hz(source.head[: end.start()], len(centres)), strict=True
    ):
        x_y, table, index = _grid(source, index, centre, 2 * int(parts))
        theta_phi_deg = _theta_phi_deg(x_y[:, 0], x_y[:, 1], int(kind))
        real = ~np.isnan(theta_phi_deg[:, 0])  # u and v may reach beyond the unit circle
        fields = spherical_fields(source, top, basis, table[real], theta_phi_deg[real, 1])
        unit = "dB" if parts == 3 else "dBi"
        blocks.append(Block(theta_phi_deg[real], fields, freq_hz, unit, fields.ndim == 2))
    scan = solver_scan(source, blocks) if kind == _THETA_PHI else _raster(source, blocks)
    turned = "" if kind == _THETA_PHI else ", with z as the boresight and y up"
    scan = understood(scan, angles=_GRIDS[int(kind)] + turned)
    return scan.warned(NEAR_FIELD) if parts == 3 else scan


def _frequencies_hz(header: str, sets: int) -> list[float]:
    """One for each set, where the header says as much."""
    if listed := _FREQUENCIES.search(header):
        numbers = split_numbers(listed[2])
        found = [round(number * float(FREQUENCY.factors[listed[1]]), 3) for number in numbers]
    elif listed := _WAVELENGTHS.search(header):
        metres = np.array(split_numbers(listed[2])) * float(LENGTH.factors[listed[1]])
        found = np.round(LIGHT_M_PER_S / metres).tolist()
    else:
        found = [frequency_in(header[:2000]) or np.nan]
    if len(found) == 1:
        return found * sets
    return found if len(found) == sets else [np.nan] * sets


def _grid(source: Source, index: int, centre: Floats, width: int) -> tuple[Floats, Floats, int]:
    """X and Y of each point, its numbers, and the index of the next line.

    X = XS + DX·(IX + i), where IX is the set's centre and i counts from 0. X varies fastest.
    """
    limits = np.reshape(source.numbers(index, 4), (2, 2))
    *sizes, ragged = source.numbers(index + 1, 3)
    columns, rows = (source.count(index + 1, size) for size in sizes)
    index += 2
    if ragged:  # each row says where it starts, and how many points it has
        tables, places = [np.empty((0, width))], [np.empty((0, 2))]
        for row in range(rows):
            start, count = source.numbers(index, 2)
            index += 1
            if count:
                table, index = source.block(index, source.count(index - 1, count), width)
                tables.append(table)
                places.append(np.column_stack([start - 1 + np.arange(count), [row] * len(table)]))
        table, place = np.concatenate(tables), np.concatenate(places)
    else:
        table, index = source.block(index, columns * rows, width)
        place = np.column_stack(np.divmod(np.arange(len(table)), columns)[::-1])
    step = (limits[1] - limits[0]) / np.maximum([columns - 1, rows - 1], 1)
    return np.round(limits[0] + step * (centre + place), 9), table, index


def _theta_phi_deg(x: Floats, y: Floats, kind: int) -> Floats:
    """The direction of each point, by TICRA's definition of each kind of grid."""
    if kind == _THETA_PHI:
        return np.column_stack([y, x])
    if kind == 5:  # Az = −θ cos φ, El = θ sin φ
        return np.column_stack([np.hypot(x, y), np.degrees(np.arctan2(y, -x))])
    if kind == _UV:
        u, v, w = x, y, np.sqrt(np.round(1 - x**2 - y**2, 9))
    else:
        az, el = np.radians(x), np.radians(y)
        u = np.sin(az) * (np.cos(el) if kind in (4, 9) else 1) * (-1 if kind in (4, 6) else 1)
        v = np.sin(el) * (1 if kind in (4, 9) else np.cos(az))
        w = np.cos(az) * np.cos(el)
    return np.column_stack(
        [np.degrees(np.arctan2(np.hypot(u, v), w)), np.degrees(np.arctan2(v, u))]
    )


def _raster(source: Source, blocks: list[Block]) -> Scan:
    """A grid about the z axis has no cuts in θ and φ. Mounted to face the source, it has rows."""
    first = blocks[0]
    told: list[str] = []
    one_grid = all(np.array_equal(b.theta_phi_deg, first.theta_phi_deg) for b in blocks)
    if not one_grid or len({b.freq_hz for b in blocks if b.freq_hz > 0}) < len(blocks):
        first, told = source.options.choose({f"set {n}": b for n, b in enumerate(blocks, 1)})
        blocks = [first]
    if not len(first.theta_phi_deg):
        raise source.error(None, "it holds no readings")
    blocks = sorted(blocks, key=lambda block: block.freq_hz)
    # GRASP's z, x and y become the pedestal's x, y and z.
    toward, *across = (np.roll(vector, 1, axis=0) for vector in _unit_vectors(first.theta_phi_deg))
    azimuth_deg = np.round(np.degrees(np.arctan2(-toward[1], toward[0])), 6) + 0.0
    elevation_deg = np.round(np.degrees(np.arcsin(np.clip(-toward[2], -1, 1))), 6) + 0.0
    fields = np.stack([block.fields for block in blocks], axis=-1)
    components: Complexes | None = None
    if first.has_phase:
        _, *ours = _unit_vectors(np.column_stack(spherical_angles(azimuth_deg, elevation_deg)))
        components = np.einsum("axp,bxp,bpf->apf", ours, across, fields)
        fields = total_field(fields, first.theta_phi_deg[:, 1])
    # The first cut is the default, so the peak's row goes first and not the grid's edge.
    peak_deg = elevation_deg[np.abs(fields).max(axis=1).argmax()]
    order = np.argsort(elevation_deg != peak_deg, kind="stable")
    scan = Scan(
        azimuth_deg=azimuth_deg[order],
        elevation_deg=elevation_deg[order],
        freq_hz=np.array([block.freq_hz for block in blocks]),
        response=fields[order],
        components=None if components is None else components[:, order],
        inner_axis="azimuth",
        name=source.path.stem,
        unit=first.unit,
        has_phase=first.has_phase,
        gate=Gate(on=False),
    )
    if 0 < np.ptp(elevation_deg) <= SAME_CUT_DEG * np.sqrt(len(scan)):  # as if it were square
        scan = scan.warned(f"Rows within {SAME_CUT_DEG}° of each other are read as one cut.")
    return understood(scan, told, unit=scan.unit)


def _unit_vectors(theta_phi_deg: Floats) -> Floats:
    """r̂, θ̂ and φ̂: (3, 3, points)."""
    theta, phi = np.radians(theta_phi_deg.T)
    return np.array(
        [
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)],
            [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)],
            [-np.sin(phi), np.cos(phi), 0 * phi],
        ]
    )
