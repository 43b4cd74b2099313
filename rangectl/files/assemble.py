"""From readings in any order to a scan: jitter, repeats, gaps and polarised fields."""

from dataclasses import replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, from_db, to_db
from rangectl.core.gate import Gate
from rangectl.core.geometry import pedestal_angles
from rangectl.core.polarisation import total_field
from rangectl.core.scan import Scan
from rangectl.files.source import MOST_READINGS, Source

_WIDEST_JITTER_DEG = 1.0
_ALIKE_DB, _STRONG_DB = 3.0, 15.0  # repeats should agree so well, this near the peak


def assemble(
    source: Source,
    angles_deg: Floats,
    freq_hz: Floats | float,
    values: Complexes,
    *,
    spherical: bool = False,
    has_phase: bool = True,
    unit: str = "dB",
    has_gaps: bool = False,
) -> Scan:
    """One reading for each row of `angles_deg`: (azimuth, elevation), or (θ, φ) if `spherical`.

    `values` may be (2, readings), for Eθ and Eφ. Repeated readings are averaged. `has_gaps` says
    that the file leaves cells empty, so that readings missing at its end are no sign of damage.
    """
    if not len(angles_deg):
        raise source.error(None, "it holds no readings")
    freq_hz = np.broadcast_to(freq_hz, len(angles_deg))
    if (freq_hz <= 0).any() or np.abs(angles_deg).max() > 1e4:
        raise source.error(
            None, "it has an impossible frequency or angle", "Say what is where with --columns."
        )
    frequencies_hz = np.unique(freq_hz)
    column = np.searchsorted(frequencies_hz, freq_hz)
    axes = [_Axis(np.round(angles, 6) + 0.0) for angles in angles_deg.T]
    inner = int(len(axes[1].values) > len(axes[0].values))
    axes[1 - inner] = _without_jitter(axes[1 - inner])
    row, first = _rows(axes)
    if len(first) * len(frequencies_hz) > 1.5 * len(row):  # each reading has an angle of its own
        axes[inner] = _without_jitter(axes[inner])
        row, first = _rows(axes)
    shape = (len(first), len(frequencies_hz))
    if shape[0] * shape[1] > min(MOST_READINGS, 50 * len(row)):
        raise source.error(
            None,
            f"its {len(row):,} readings do not form a grid of angles and frequencies",
            f"Check the columns with --columns. The limit is {MOST_READINGS:,} readings.",
        )
    cell = row * shape[1] + column
    counts = np.bincount(cell, minlength=shape[0] * shape[1])
    if not has_gaps:
        _refuse_if_cut_short(source, counts.reshape(shape), row, column)
    grids = np.array([_averaged(v, cell, counts, has_phase) for v in np.atleast_2d(values)])
    grids = grids.reshape(-1, *shape)
    points_deg = np.stack([axis.angle_deg[first] for axis in axes], axis=1)
    azimuth_deg, elevation_deg = pedestal_angles(*points_deg.T) if spherical else points_deg.T
    scan = Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        theta_phi_deg=points_deg if spherical else None,
        freq_hz=frequencies_hz,
        response=grids[0],
        name=source.path.stem,
        unit=unit,
        has_phase=has_phase,
    )
    if len(grids) == 2:
        total = total_field(grids, scan.directions.theta_phi_deg[:, 1])
        scan = replace(scan, response=total, components=grids)
    elif (apart_db := _disagreement_db(values, cell, counts)) > _ALIKE_DB:
        scan = scan.warned(
            f"{source.path.name} repeats angles with levels up to {apart_db:.1f} dB apart, which "
            "were averaged. If they are different patterns, name the column that tells them apart."
        )
    if missing := int(np.isnan(scan.response).sum()):
        return scan.warned(f"{source.path.name} lacks {missing:,} of {counts.size:,} readings.")
    return scan


def solver_field(
    source: Source, theta_phi_deg: Floats, freq_hz: Floats | float, fields: Complexes, unit: str
) -> Scan:
    """A computed far field. It has no echoes, so it is not gated unless asked."""
    scan = assemble(source, theta_phi_deg, freq_hz, fields, spherical=True, unit=unit)
    return replace(scan, gate=Gate(on=False))


def scaled_to(fields: Complexes, total_db: Floats) -> Complexes:
    """Eθ and Eφ, rescaled so that together they have the level `total_db`."""
    norm = np.linalg.norm(fields, axis=0)
    shares = np.where(norm > 0, fields / np.where(norm > 0, norm, 1), [[1], [0]])
    return np.asarray(shares * from_db(total_db))


def complex_pairs(table: Floats) -> Complexes:
    """Columns re, im, re, im… as rows of complex numbers."""
    return np.asarray(table[:, ::2] + 1j * table[:, 1::2]).T


class _Axis:
    """One angle of every reading, as its distinct values and a code for each reading."""

    def __init__(self, angle_deg: Floats) -> None:
        self.angle_deg = angle_deg
        self.values, self.counts = np.unique(angle_deg, return_counts=True)
        self.codes = np.searchsorted(self.values, angle_deg)


def _rows(axes: list[_Axis]) -> tuple[Indices, Indices]:
    """Each reading's point, numbered in order of appearance; and each point's first reading."""
    key = axes[0].codes * len(axes[1].values) + axes[1].codes
    if len(axes[0].values) * len(axes[1].values) <= 4 * len(key) and np.bincount(key).max() == 1:
        return np.arange(len(key)), np.arange(len(key))
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[inverse], first[order]


def _without_jitter(axis: _Axis) -> _Axis:
    """Angles that fall into tight groups, far apart, are each given their group's median."""
    angle_deg, values, counts = axis.angle_deg, axis.values, axis.counts
    gaps = np.diff(values)
    if not len(gaps):
        return axis
    ordered = np.unique(gaps)
    jumps = np.flatnonzero(ordered[1:] > 2.5 * ordered[:-1])
    # One group alone is jitter only if the angle wanders, and does not step through it.
    wanders = np.count_nonzero(np.diff(angle_deg)) > 2 * len(values) or (
        np.ptp(np.sign(np.diff(angle_deg))) == 2 and len(values) > len(angle_deg) / 4
    )
    limits = [*ordered[jumps], *([np.inf] if wanders and np.ptp(values) <= 0.5 else [])]
    for limit in reversed(limits):
        starts = np.append(0, np.flatnonzero(gaps > limit) + 1)
        ends = np.append(starts[1:], len(values)) - 1
        width = (values[ends] - values[starts]).max()
        if width <= _WIDEST_JITTER_DEG and (2 * width <= gaps[starts[1:] - 1]).all():
            total = np.cumsum(counts)
            middle = np.searchsorted(total, (total[starts] - counts[starts] + total[ends]) / 2)
            centres = values[middle]
            if len(values) > 3 * len(starts):  # noise, round which the set angle is a round one
                rounded = np.round(centres * 2) / 2
                centres = np.where(np.abs(rounded - centres) <= width / 2, rounded, centres)
            return _Axis(np.repeat(centres + 0.0, ends - starts + 1)[axis.codes])
    return axis


def _refuse_if_cut_short(source: Source, counts: Indices, row: Indices, column: Indices) -> None:
    """Gaps that all come after the last reading mean a truncated file."""
    rows, columns = np.nonzero(counts == 0)
    if len(rows) and min(counts.shape) > 1:
        last_angle = (
            (rows == row[-1]).all() and row[-1] == len(counts) - 1 and column[-2] != column[-1]
        )
        last_frequency = (columns == column[-1]).all() and rows.min() > row[-1]
        in_order = (columns > column[-1]).all() or (columns < column[-1]).all()
        if (last_angle and in_order) or last_frequency:
            raise source.ends_early(f"the last {len(rows):,} readings of its grid")


def _disagreement_db(values: Complexes, cell: Indices, counts: Indices) -> float:
    if counts.max() < 2:
        return 0.0
    level_db, high_db, low_db = to_db(values), *np.full((2, len(counts)), np.nan)
    np.fmax.at(high_db, cell, level_db)
    np.fmin.at(low_db, cell, level_db)
    return float(
        np.fmax.reduce((high_db - low_db)[high_db > level_db.max() - _STRONG_DB], initial=0)
    )


def _averaged(values: Complexes, cell: Indices, counts: Indices, has_phase: bool) -> Complexes:
    """Repeats are averaged in dB; with phase, they take the phase of their sum."""
    grid = np.full(len(counts), np.nan, dtype=complex)
    grid[cell] = values
    repeated = counts > 1
    if repeated.any():
        level_db = np.bincount(cell, to_db(values), len(counts))[repeated] / counts[repeated]
        total = np.zeros(len(counts), dtype=complex)
        np.add.at(total, cell, values)
        grid[repeated] = from_db(level_db) * np.exp(1j * np.angle(total[repeated]) * has_phase)
    return grid
