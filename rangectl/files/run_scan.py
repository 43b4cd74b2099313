"""Between a run file and a `Scan`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.core.arrays import Indices
from rangectl.core.cuts import Cut
from rangectl.core.errors import InputError
from rangectl.core.geometry import Angles
from rangectl.core.scan import Fill, Returns, Scan
from rangectl.files.calibration import calibration_from_dict, calibration_to_dict
from rangectl.files.output import is_database
from rangectl.files.run_header import Description, FullGrid, Header
from rangectl.files.run_reflection import read_reflection, reflection_blobs, with_reflection
from rangectl.files.run_store import Point, RunFile
from rangectl.files.run_warnings import summaries

_ARRAYS = {"theta_phi_deg": "<f8", "components": "<c16", "crossed": "<c16"}


def describe(scan: Scan) -> Description:
    return Description(
        unit=scan.unit,
        has_phase=scan.has_phase,
        inner_axis=scan.inner_axis,
        reference_db=scan.reference_db,
        gated_by=scan.gated_by,
        source_polarisation=scan.source_polarisation,
        geometry=scan.geometry,
        gate=scan.gate,
        plotted_hz=scan.plotted_hz,
        notes=dict(scan.notes),
        calibration=calibration_to_dict(scan.calibration) if scan.calibration else None,
    )


def _described(scan: Scan, stored: Description, source: str) -> Scan:
    calibration = calibration_from_dict(stored.calibration, source) if stored.calibration else None
    fields: dict[str, Any] = {**vars(stored), "calibration": calibration}
    return replace(scan, **fields)


def write_run(scan: Scan, path: Path, overwrite: bool = False) -> None:
    """Store a scan from elsewhere as a run."""
    read_deg = np.stack([scan.azimuth_deg, scan.elevation_deg], axis=1)
    commanded_deg = read_deg if scan.commanded_deg is None else scan.commanded_deg
    points = (
        Point(number=n, commanded=Angles(*to), read_back=Angles(*at), sweep=sweep, kind="imported")
        for n, (to, at, sweep) in enumerate(
            zip(commanded_deg.tolist(), read_deg.tolist(), scan.response, strict=True)
        )
    )
    header = Header(
        status="complete",
        planned_points=len(scan),
        scan=describe(scan),
        setup=scan.setup,
        planes=[(c.name, c.axis, c.rows.tolist(), c.angle_deg.tolist()) for c in scan.planes],
    )
    arrays = {name: getattr(scan, name) for name in _ARRAYS}
    blobs = {n: a.astype(_ARRAYS[n]).tobytes() for n, a in arrays.items() if a is not None}
    header = with_reflection(header, scan.reflection)
    blobs |= reflection_blobs(scan.reflection)
    RunFile.create(path, scan.freq_hz, header, blobs=blobs, points=points, overwrite=overwrite)


def import_run(source: Path, scan: Scan, path: Path, overwrite: bool = False) -> None:
    """Store `scan`, read from `source`. A run keeps its plan, log and extra sweeps."""
    scan = replace(scan, notes={**scan.notes, "imported_from": source.name})
    if not is_database(source):
        write_run(scan, path, overwrite)
        return
    with RunFile(source) as run:
        run.copy(path, describe(scan), overwrite)


def read_run(path: Path, interleave: bool = True) -> Scan:
    """The raw sweeps stored so far. The run may still be being written.

    Without `interleave`, a staggered run's sweeps all stand as if they were on its first comb.
    """
    with RunFile(path) as run:
        try:
            return _read(run, interleave)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is damaged ({type(error).__name__}: {error}).", "Use a backup of it."
            ) from error


def _read(run: RunFile, interleave: bool) -> Scan:
    header, freq_hz, numbers = run.header(), run.freq_hz(), np.array(run.numbers(), dtype=int)
    count = len(numbers)
    response = np.empty((count, len(freq_hz)), dtype=complex)
    angles_deg = np.empty((count, 5))
    for row, point in zip(range(count), run.points(), strict=False):
        response[row] = point.sweep
        angles_deg[row] = *point.commanded, *point.read_back, point.time_s or 0.0
    warnings = summaries(header.instrument_warnings)
    if count < header.planned_points:
        warnings.append(f"{run.path.name} has {count} of its {header.planned_points} points.")
    # The second polarisation's points follow the first's, and count once they are all there.
    whole, crossed, time_s = count == header.planned_points, None, angles_deg[None, :, 4]
    if second := header.second_pass_from:
        count = int((numbers < second).sum())
        crossed, time_s = (
            (response[count:], time_s.reshape(2, -1)) if whole else (None, time_s[:, :count])
        )
        response, angles_deg, numbers = response[:count], angles_deg[:count], numbers[:count]
    scan = Scan(
        crossed=crossed,
        time_s=time_s,
        fill=_fill(header.fill, numbers) if whole and header.fill else None,
        azimuth_deg=angles_deg[:, 2],
        elevation_deg=angles_deg[:, 3],
        commanded_deg=angles_deg[:, :2],
        freq_hz=freq_hz,
        response=response,
        name=run.path.stem,
        setup=header.fill.sweep if header.fill else header.setup,  # as it was planned
        reflection=read_reflection(run),
        warnings=tuple(warnings),
    )
    shapes = {
        "theta_phi_deg": (count, 2),
        "components": (2, *response.shape),
        "crossed": response.shape,
    }
    stored: dict[str, Any] = {
        name: np.frombuffer(data, _ARRAYS[name]).reshape(shape)
        for name, shape in shapes.items()
        if (data := run.blob(name))
    }
    planes = (Cut(n, a, np.array(r), np.array(d)) for n, a, r, d in header.planes)
    scan = replace(scan, planes=tuple(planes), **stored)
    returns = [p for p in run.points(extra=True) if p.kind in ("boresight", "return")]
    boresight = returns[0] if returns else None
    if any(p.kind == "return" for p in returns):
        times_s, sweeps = zip(*((p.time_s, p.sweep) for p in returns), strict=True)
        scan = replace(scan, returns=Returns(np.array(times_s), np.array(sweeps)))
    if boresight is not None:
        scan = replace(scan, boresight=boresight.sweep, boresight_deg=boresight.read_back)
    if interleave and (stagger := header.stagger):
        scan = _interleaved(scan, numbers % stagger.cut_length, stagger.combs)
    scan = _described(scan, header.scan, str(run.path))
    if scan.geometry.rolls and not scan.directions.is_spherical:  # its points are the pedestal's
        azimuth_deg, elevation_deg = scan.geometry.scan_angles(*scan.boresight_deg)
        scan = replace(scan, boresight_deg=(float(azimuth_deg), float(elevation_deg)))
        return scan.at_angles(angles_deg[:, 2:4], angles_deg[:, :2], scan.response)
    return scan


def _interleaved(scan: Scan, places: Indices, combs: int) -> Scan:
    """On the grid of all the combs together, with NaN where a row's comb has no tooth."""
    channels, count = scan.channels, len(scan.freq_hz)
    fine = np.full((len(channels), len(scan), count * combs), np.nan, dtype=complex)
    for comb in range(combs):
        rows = places % combs == comb
        fine[:, rows, comb::combs] = channels[:, rows]
    fine = fine[..., : (count - 1) * combs + 1]  # a raised comb's last point is beyond the stop
    return replace(
        scan,
        freq_hz=np.linspace(scan.freq_hz[0], scan.freq_hz[-1], fine.shape[-1]),
        response=fine[0],
        crossed=None if scan.crossed is None else fine[1],
        boresight=None,
    )


def _fill(grid: FullGrid, numbers: Indices) -> Fill:
    return Fill(
        angles_deg=np.array(grid.angles_deg, dtype=float),
        freq_hz=grid.sweep.freq_hz,
        rows=numbers,
        verifying=np.isin(numbers, grid.verifying),
    )
