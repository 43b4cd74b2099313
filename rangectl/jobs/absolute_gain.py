"""The two-antenna and three-antenna methods, from files to gains."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rangectl.analysis.gain import mismatch_loss_db, realised_gains_dbi
from rangectl.analysis.processing import process
from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.geometry import wrap_deg
from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.output import write_table
from rangectl.files.registry import read_scan
from rangectl.jobs.match import own_match
from rangectl.jobs.result import Result

_NAMES = "ABC"
_OFF_BORESIGHT_DEG = 1.0


def gain(
    paths: Sequence[Path],
    distance_m: float,
    freq_hz: float | None = None,
    *,
    gate: str | None = None,
    through: Path | None = None,
    reflections: Sequence[Path] = (),
    options: ReadOptions | None = None,
    out: Path | None = None,
) -> Result:
    """Gains from one transfer between like antennas, or from three: AB, AC and BC.

    `through` is a sweep with the two cables joined. `reflections` hold each antenna's S11; without
    them, a two-port file's own are used, or a run's.
    """
    if len(paths) not in (1, 3) or len(reflections) not in (0, len(paths)):
        raise InputError(
            f"There are {len(paths)} transfers and {len(reflections)} reflections.",
            "Give one transfer between like antennas, or three (AB, AC, BC); and a reflection for "
            "each antenna or for none.",
        )
    if distance_m <= 0:
        raise InputError("The distance is not positive.", "Give it from aperture to aperture.")
    scans = [process(read_scan(path, options), gate, calibrate=False) for path in paths]
    if np.isnan(scans[0].freq_hz[0]):
        raise InputError(f"{paths[0]} states no frequency.", "Give a sweep, such as a .s2p file.")
    shown = scans[0].at_frequency(freq_hz)
    warnings = [
        *shown.warnings,
        *(w for scan in scans for w in (*scan.warnings, *_doubts(scan, distance_m))),
    ]
    all_hz, column = scans[0].freq_hz, scans[0].frequency_index(freq_hz)
    transfers_db = np.array([_on(all_hz, scan, to_db(_boresight(scan))) for scan in scans])
    if through is not None:
        cables = read_scan(through)
        transfers_db -= _on(all_hz, cables, to_db(_boresight(cables)))
    realised = realised_gains_dbi(transfers_db, all_hz, distance_m)
    if np.isnan(realised[:, column]).any():
        raise InputError(
            f"Not every file has a reading at {shown.band}.",
            "Choose a frequency that all of them cover.",
        )
    loss_db = _mismatch_db(paths, reflections, all_hz, warnings)
    known = not np.isnan(loss_db[:, column]).any()
    if not known:
        warnings.append("No usable S11 is known, so these are realised gains: mismatch is in them.")
    gains = realised + loss_db if known else realised
    names = _NAMES[: len(gains)]
    if out is not None:
        _write(
            out,
            all_hz,
            {f"realised_gain_{n}_dbi": g for n, g in zip(names, realised, strict=True)}
            | {f"gain_{n}_dbi": g for n, g in zip(names, gains, strict=True) if known},
        )
    values = {
        "gains_dbi": gains[:, column].tolist(),
        "realised_gains_dbi": realised[:, column].tolist(),
        "mismatch_corrected": known,
        "frequency_hz": float(all_hz[column]),
        "gated": all(scan.gated_by is not None for scan in scans),
        "by_frequency": {
            "frequency_hz": all_hz.tolist(),
            "gains_dbi": gains.tolist(),
            "realised_gains_dbi": realised.tolist(),
        },
    }
    rows = [
        (
            "Frequency",
            FREQUENCY.show(all_hz[column], 6) + (", gated" if values["gated"] else ", not gated"),
        )
    ]
    for name, own, whole in zip(names, realised[:, column], gains[:, column], strict=True):
        rows.append(
            (
                f"Antenna {name}",
                (f"gain {whole:.2f} dBi, " if known else "") + f"realised gain {own:.2f} dBi",
            )
        )
    return Result(values, rows, tuple(dict.fromkeys(warnings)))


def _off_boresight_deg(scan: Scan) -> Floats:
    if not len(scan):
        raise InputError(f"{scan.name} holds no points.", "Give a finished run.")
    return np.asarray(np.hypot(wrap_deg(scan.azimuth_deg), scan.elevation_deg))


def _boresight(scan: Scan) -> Complexes:
    return np.asarray(scan.response[np.argmin(_off_boresight_deg(scan))])


def _on(freq_hz: Floats, scan: Scan, values: Floats) -> Floats:
    """At `freq_hz`, and NaN outside the scan's band."""
    inside = (freq_hz > scan.freq_hz[0] - 1) & (freq_hz < scan.freq_hz[-1] + 1)
    return np.where(inside, np.interp(freq_hz, scan.freq_hz, values), np.nan)


def _doubts(scan: Scan, distance_m: float) -> list[str]:
    geometry, found = scan.geometry, []
    if scan.setup is None and not scan.gate.on:
        found.append(f"{scan.name} calls itself a reflection; it is taken as a transfer.")
    if (off_deg := _off_boresight_deg(scan).min()) > _OFF_BORESIGHT_DEG:
        found.append(f"{scan.name} has no point at boresight; the nearest is {off_deg:.0f}° off.")
    if geometry.distance_m is not None:
        apart_m = geometry.distance_m - (geometry.azimuth_radius_m or 0.0)
        if abs(apart_m / distance_m - 1) > 0.005:
            found.append(
                f"{scan.name} has its apertures {apart_m:g} m apart, not {distance_m:g} m."
            )
    return found


def _mismatch_db(
    paths: Sequence[Path], reflections: Sequence[Path], freq_hz: Floats, warnings: list[str]
) -> Floats:
    """(antennas, frequencies), NaN where it is not known. Doubts are added to `warnings`."""

    def of_run(scan: Scan) -> Floats:
        if len(paths) == 3 and not reflections:
            warnings.append("A run does not say if its match is A's, B's or C's: use --reflection.")
            return freq_hz * np.nan
        try:
            match = own_match(scan)
        except InputError as error:
            warnings.append(f"{scan.name}: {error}")
            return freq_hz * np.nan
        warnings.extend(match.warnings)
        size = match.size_at(freq_hz)
        return mismatch_loss_db(np.where(size < 1, size, np.nan))

    def loss_db(path: Path, column: str | None) -> Floats:
        try:
            scan = read_scan(path, ReadOptions(column=column))
        except InputError:
            if reflections:
                raise
            return freq_hz * np.nan
        if scan.reflection is not None and scan.reflection.port is not None:
            return of_run(scan)
        reflection = _boresight(scan)
        # Some analyzers fill a file's unmeasured columns with zeros, or with copies of S21.
        if not reflections and (
            not reflection.any() or np.allclose(reflection, _boresight(read_scan(path)))
        ):
            return freq_hz * np.nan
        passive = np.where(np.abs(reflection) < 1, reflection, np.nan)
        return _on(freq_hz, scan, mismatch_loss_db(passive))

    if reflections:
        return np.array(
            [loss_db(p, "S11" if p.suffix.lower() == ".s2p" else None) for p in reflections]
        )
    if len(paths) == 3:
        return np.array(
            [loss_db(paths[0], "S11"), loss_db(paths[0], "S22"), loss_db(paths[1], "S22")]
        )
    first, second = loss_db(paths[0], "S11"), loss_db(paths[0], "S22")
    return np.where(np.isnan(second), first, (first + second) / 2)[None]


def _write(out: Path, freq_hz: Floats, curves: dict[str, Floats]) -> None:
    if out.suffix.lower() == ".csv":
        write_table(
            out, ["frequency_hz", *curves], np.array([freq_hz, *curves.values()]).T.tolist()
        )
    else:
        from rangectl.plots.gains import plot_gains

        plot_gains(freq_hz, curves, out)
