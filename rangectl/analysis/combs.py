"""Staggered combs: each angle reads every Kth frequency, starting one further on than the last.

A pattern varies slowly with angle, so each comb is interpolated to the angles between. A short
sweep then has the alias-free range of one K times as long, for K times the fewest angles.
"""

from dataclasses import replace

import numpy as np

from rangectl.analysis.echoes import leakage
from rangectl.analysis.echoes.direct_path import DirectPath, find_direct_path
from rangectl.analysis.interpolation import harmonic_weights
from rangectl.core.arrays import Complexes, Floats, Indices, delay_phasors, to_db
from rangectl.core.cuts import PARTNER
from rangectl.core.scan import Scan

_INNER_BAND = 0.8  # a pattern that needs harmonics beyond this share of the comb's has too few
_BEYOND_RMS = 6  # times its rms harmonic, a pattern has nothing left
_LARGEST_ERROR_DB = -40.0


def comb_of_rows(scan: Scan) -> Indices | None:
    """Which comb each angle read; None unless the readings that are missing form such combs."""
    read = ~np.isnan(scan.response)
    if read.all() or not read.any(axis=1).all() or not scan.has_phase:
        return None
    first = read.argmax(axis=1)
    combs = int(first.max()) + 1
    if combs < 2 or (read != (np.arange(read.shape[1]) % combs == first[:, None])).any():
        return None
    return first if all(len(set(first[rows])) == combs for rows in _cuts(scan)) else None


def interleaved(scan: Scan) -> Scan:
    """`scan` with every frequency at every angle, if it was read as staggered combs."""
    comb = comb_of_rows(scan)
    if comb is None:
        return scan
    combs = int(comb.max()) + 1
    first = comb == 0
    coarse = Scan(
        azimuth_deg=scan.azimuth_deg[first],
        elevation_deg=scan.elevation_deg[first],
        freq_hz=scan.freq_hz[::combs],
        response=scan.response[first, ::combs],
        geometry=scan.geometry,
    )
    # One comb shows the track only roughly, through the folded tail; all together show it well.
    rough = _interpolated(scan, comb, find_direct_path(coarse))
    note = f"each angle was measured at 1 frequency in {combs}; the rest is interpolated over angle"
    return replace(
        _interpolated(scan, comb, find_direct_path(rough)),
        interpolated=np.isnan(scan.response),
        notes={**scan.notes, "interpolated": note},
    )


def _interpolated(scan: Scan, comb: Indices, direct: DirectPath | None) -> Scan:
    """With the arm's phase out, the direct path is as smooth as the antenna is small."""
    combs, along_deg = int(comb.max()) + 1, scan.directions.own_deg()[scan.axis]
    arm, steady = np.ones((len(scan), 1), dtype=complex), np.zeros_like(scan.channels[:, :1])
    if direct is not None:
        arm = delay_phasors(direct.at(scan.azimuth_deg, scan.elevation_deg), scan.freq_hz)
    if direct is not None and direct.leak_delays_s:  # which does not swing with the arm
        for channel, each in np.ndindex(len(steady), combs):
            own = scan.channels[channel, comb == each, each::combs]
            leak = leakage.fitted(scan.freq_hz[each::combs], own, np.array(direct.leak_delays_s))
            steady[channel, 0, each::combs] = leak
    centred = (scan.channels - steady) / arm
    for rows in _cuts(scan):
        for each in range(combs):
            known, wanted = rows[comb[rows] == each], rows[comb[rows] != each]
            read = centred[:, known, each::combs]
            centred[:, wanted, each::combs] = _between(along_deg[known], read, along_deg[wanted])
    return scan.with_channels(centred * arm + steady)


def verified(gated: Scan, comb: Indices) -> Scan:
    """`gated` with the interpolation's error in its figure: what it holds near the combs' limit."""
    gating = gated.gating
    if gating is None:
        return gated
    centred = gated.response / delay_phasors(gating.track_s, gated.freq_hz)
    along_deg = gated.directions.own_deg()[gated.axis]
    missed: Complexes = np.zeros(centred.shape, dtype=complex)
    for rows in _cuts(gated):
        known = rows[comb[rows] == 0]
        smooth = _between(along_deg[known], centred[known], along_deg[rows], _INNER_BAND)
        missed[rows] = smooth - centred[rows]
    error = np.sqrt(np.mean(np.abs(missed) ** 2, axis=0)) / np.abs(centred).max(axis=0)
    if to_db(np.median(error)) <= _LARGEST_ERROR_DB:
        left = None if gating.echo_left is None else np.hypot(gating.echo_left, error)
        return replace(gated, gating=replace(gating, echo_left=left))
    return replace(gated, gating=replace(gating, noise_left=None, echo_left=None)).warned(
        f"The angles are too far apart for staggered combs: interpolating leaves "
        f"{to_db(np.median(error)):.0f} dB or more. Lower the step or sweep.stagger."
    )


def _cuts(scan: Scan) -> list[Indices]:
    held_deg = scan.directions.own_deg(planned=True)[PARTNER[scan.axis]].round(1)
    return [np.flatnonzero(held_deg == each) for each in np.unique(held_deg)]


def _between(
    known_deg: Floats, read: Complexes, wanted_deg: Floats, band: float = 1.0
) -> Complexes:
    """Least-squares interpolation of `read` (..., angles, frequencies) over angle.

    It allows harmonics up to `band` times what the samples can hold, or fewer where the readings
    vary slowly, which steadies the ends of a sector.
    """
    order = np.argsort(known_deg)
    step_deg = np.median(np.diff(known_deg[order])) if len(order) > 1 else 360.0
    change = np.linalg.norm(np.diff(read[..., order, :], axis=-2)) / (np.linalg.norm(read) + 1e-300)
    highest = min(band * 180 / step_deg, _BEYOND_RMS * (change / np.radians(step_deg) + 1))
    orders = np.arange(-int(highest), int(highest) + 1)
    # A falling spectrum keeps the ends of a sector from ringing.
    power = 1 / (1 + (orders / (0.6 * highest)) ** 12)
    return np.asarray(harmonic_weights(known_deg, wanted_deg, orders, power, 1e-7) @ read)
