"""How far the aperture stands from the azimuth axis, from a sounding's strongest angles.

A narrow or folded sweep shows the arm poorly, and a gate that misjudges it fails. So the survey
measures it once, over its widest sweep, and the plan states it.
"""

from dataclasses import replace

import numpy as np

from rangectl.analysis import delays
from rangectl.analysis.echoes import leakage
from rangectl.analysis.echoes.direct_path import DirectPath, find_direct_path
from rangectl.core.arrays import Complexes
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

_ARMS_M = np.arange(-500, 2001, 2) / 1000
_ALIKE_M = 0.04  # a gate does as well with either
NARROWEST_HZ = 300e6  # its impulse is 2 m long
_OVERSAMPLING = 32
_WEAKEST = 1e-3  # of the reference's greatest power: a frequency under this counts for little


def leakage_of(sounding: Scan, direct: DirectPath | None) -> Complexes:
    """At each frequency; zero where none is seen."""
    if direct is None or not direct.leakage:
        return np.zeros(len(sounding.freq_hz), dtype=complex)
    return leakage.fitted(sounding.freq_hz, sounding.response, np.array(direct.leak_delays_s))


def likely_arms_m(sounding: Scan, noise: float) -> list[float | None]:
    """One, where this estimate and the gate's own agree. Otherwise both, and zero.

    A sweep that is too narrow to show an arm gives None.
    """
    if np.ptp(sounding.freq_hz) < NARROWEST_HZ:
        return [None]
    direct = find_direct_path(sounding)
    rest = replace(sounding, response=sounding.response - leakage_of(sounding, direct))
    own_m, gates_m = _by_strong_angles_m(rest, noise), direct.offset_m[0] if direct else None
    arms_m = [own_m]
    if gates_m is not None and abs(gates_m - own_m) > _ALIKE_M:
        arms_m += [round(gates_m, 3)]
        arms_m += [0.0] if min(map(abs, arms_m)) > _ALIKE_M else []
    return [*arms_m]


def _by_strong_angles_m(sounding: Scan, noise: float) -> float:
    """The arm a whose track, τ = a·(cos θ₀ − cos θ)/c, gathers the most of |h(θ, τ)|².

    h is each sweep divided by the strongest, at θ₀, which takes out cables and ringing. Angles
    count by their level, so those where the direct path is lost among echoes count for little.
    """
    sweeps, aperture_m = sounding.response, sounding.geometry.aperture_m or 0.0
    row = int(np.linalg.norm(sweeps, axis=1).argmax())
    power = np.abs(sweeps[row]) ** 2
    divided = sweeps * sweeps[row].conj() / (power + _WEAKEST * power.max() + 10 * noise**2)
    delay_s, impulses = delays.impulse_response(sounding.freq_hz, divided, _OVERSAMPLING, 3.0)
    cosine = np.cos(np.radians(sounding.azimuth_deg))
    tracks_s = np.outer(cosine[row] - cosine, _ARMS_M) / LIGHT_M_PER_S
    period_s = delays.alias_period_s(sounding.freq_hz)
    # Off its beam an aperture shows as its two edges, which are blurred into one.
    edges_s = aperture_m / 2 * np.abs(np.sin(np.radians(sounding.azimuth_deg))) / LIGHT_M_PER_S
    lags_hz = np.fft.rfftfreq(len(delay_s), delay_s[1])
    blur = np.exp(-2 * (np.pi * np.outer(edges_s, lags_hz)) ** 2)
    heard = np.fft.irfft(np.fft.rfft(np.abs(impulses) ** 2) * blur, len(delay_s))
    gathered = sum(
        np.interp(track_s, delay_s, each, period=period_s)
        for track_s, each in zip(tracks_s, heard, strict=True)
    )
    return float(_ARMS_M[np.argmax(gathered)])
