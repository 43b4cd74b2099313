"""Filling a fast scan out to its plan's angles and frequencies.

Once the arm's phase is off, a cut holds no harmonic of angle much above the wavenumber times the
antenna's radius, and a gated sweep is smooth. So both can be interpolated.
"""

from dataclasses import replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, delay_phasors, to_db
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

_LARGEST_ERROR_DB = -40.0
_RADIUS_PER_APERTURE = 0.55  # a little over half, since an antenna has depth too


def highest_harmonic(aperture_m: float, freq_hz: float) -> float:
    """Above this, the harmonics of a cut are negligible."""
    size = 2 * np.pi * freq_hz / LIGHT_M_PER_S * _RADIUS_PER_APERTURE * aperture_m
    return float(size + 2.5 * size ** (1 / 3) + 2)


def filled(scan: Scan) -> Scan:
    """`scan` on its plan's grid, with `interpolated` marking what was not measured."""
    fill = scan.fill
    if fill is None:
        return scan
    if scan.gate.on and scan.gated_by is None:
        return replace(scan, fill=None).warned(
            "Echoes cannot be interpolated, so without its gate a fast scan shows only the "
            "points that were measured."
        )
    axis, read_deg = [*scan.directions.own_deg()].index(scan.axis), scan.directions.pedestal_deg()
    angles_deg = fill.angles_deg.copy()
    angles_deg[fill.rows] = read_deg
    track_s = _track_s(scan, angles_deg, fill.rows)
    centred = scan.channels * delay_phasors(-track_s[fill.rows], scan.freq_hz)
    harmonic = highest_harmonic(scan.geometry.aperture_m or 0.0, scan.freq_hz[-1])
    whole = np.empty((len(centred), len(angles_deg), len(scan.freq_hz)), dtype=complex)
    missed = np.zeros(len(scan.freq_hz))
    cut_of = fill.angles_deg[:, 1 - axis]
    for held_deg in np.unique(cut_of):
        rows, known = cut_of == held_deg, cut_of[fill.rows] == held_deg
        along_deg = read_deg[:, axis]
        whole[:, rows] = (
            _weights(along_deg[known], angles_deg[rows, axis], harmonic) @ centred[:, known]
        )
        basis, trial = known & ~fill.verifying, known & fill.verifying
        guessed = _weights(along_deg[basis], along_deg[trial], harmonic) @ centred[:, basis]
        missed = np.maximum(missed, np.abs(guessed - centred[:, trial]).max(axis=(0, 1), initial=0))
    whole[:, fill.rows] = centred
    error = float(np.quantile(missed / np.abs(centred).max(axis=(0, 1)), 0.95))
    interpolated = np.ones((len(angles_deg), len(fill.freq_hz)), dtype=bool)
    stride = (len(fill.freq_hz) - 1) // max(len(scan.freq_hz) - 1, 1) or 1
    interpolated[fill.rows, ::stride] = False
    channels = _along_frequency(whole, scan.freq_hz, fill.freq_hz) * delay_phasors(
        track_s, fill.freq_hz
    )
    measured = " ".join(f"{angle:g}" for angle in np.unique(fill.angles_deg[fill.rows, axis]))
    some = "every frequency" if stride == 1 else f"1 frequency in {stride}, from the first,"
    note = f"measured were {some} at {scan.axis} {measured}; the rest is interpolated"
    if fill.verifying.any():
        note += f"; verified to {to_db(error):.0f} dB"
    gating = scan.gating
    if gating is not None:
        noise, echo, lost = (
            part if part is None else np.interp(fill.freq_hz, scan.freq_hz, part)
            for part in (gating.noise_left, gating.echo_left, gating.lost)
        )
        gating = replace(
            gating,
            track_s=track_s,
            freq_hz=fill.freq_hz,
            noise_left=noise,
            echo_left=None if echo is None else np.hypot(echo, error),
            lost=lost,
        )
    scan = replace(
        replace(scan, freq_hz=fill.freq_hz, response=channels[0, fill.rows]).at_angles(
            angles_deg, fill.angles_deg, channels[0]
        ),
        crossed=channels[1] if len(channels) > 1 else None,
        interpolated=interpolated,
        gating=gating,
        notes={**scan.notes, "interpolated": note},
        fill=None,
        time_s=None,
        boresight=None,
    )
    if to_db(error) <= _LARGEST_ERROR_DB:
        return scan
    return scan.warned(
        f"Interpolation missed the verifying angles by {to_db(error):.0f} dB. The antenna is "
        "larger than antenna.aperture, or echo or noise remains: measure without --fast."
    )


def _track_s(scan: Scan, angles_deg: Floats, rows: np.ndarray) -> Floats:
    """The direct path's delay at every angle of the plan."""
    geometry = scan.geometry
    if scan.gating is None:
        return geometry.pedestal_delay_s(*angles_deg.T)
    if geometry.azimuth_radius_m is not None:
        change_s = geometry.pedestal_delay_s(*angles_deg.T)
        return np.asarray(change_s + np.median(scan.gating.track_s - change_s[rows]))
    # The gate found the arm; its track is a few harmonics of each angle.
    azimuth, elevation = np.radians(angles_deg.T)
    turning = [f(n * azimuth) for n in range(3) for f in (np.cos, np.sin)]
    terms = np.stack([t * e for t in turning for e in (1, np.cos(elevation), np.sin(elevation))], 1)
    return np.asarray(terms @ np.linalg.lstsq(terms[rows], scan.gating.track_s, rcond=1e-9)[0])


def _weights(known_deg: Floats, wanted_deg: Floats, harmonic: float) -> Floats:
    """The least-squares interpolator for a spectrum that dies away by `harmonic`."""
    orders = np.arange(-int(2 * harmonic), int(2 * harmonic) + 1)
    power = 1 / (1 + (orders / (0.65 * harmonic)) ** 16)
    return harmonic_weights(known_deg, wanted_deg, orders, power, 1e-8)


def harmonic_weights(
    known_deg: Floats, wanted_deg: Floats, orders: Indices, power: Floats, noise: float
) -> Floats:
    """(wanted, known): the least-squares interpolator K_wk·(K_kk + σ²I)⁻¹.

    K is the covariance over angle of harmonics of those `orders` and `power`, and `noise` is σ²
    against their sum.
    """
    known, wanted = (np.exp(1j * np.outer(np.radians(a), orders)) for a in (known_deg, wanted_deg))
    among, across = (((each * power) @ known.conj().T).real for each in (known, wanted))
    return np.linalg.solve(among + noise * power.sum() * np.eye(len(among)), across.T).T


def _along_frequency(sweeps: Complexes, known_hz: Floats, wanted_hz: Floats) -> Complexes:
    if len(known_hz) == len(wanted_hz):
        return sweeps
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(known_hz, sweeps, k=5, axis=-1)(wanted_hz))
