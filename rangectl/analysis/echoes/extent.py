"""Choosing how much of a learned profile belongs to the direct path."""

import math
from dataclasses import dataclass

import numpy as np

from rangectl.analysis import delays
from rangectl.analysis.echoes.profile import Profile
from rangectl.core.arrays import Complexes, Floats, Mask
from rangectl.core.gate import Echo
from rangectl.core.geometry import Geometry
from rangectl.core.units import LIGHT_M_PER_S

_RINGING_STEP_S = 3.0e-9  # the longest round trip inside an antenna
_HALF_APERTURE_S = 2.5e-9  # the most that is taken for granted
_SILENT, _SILENCE_S = 0.01, 1e-9  # a gap so deep and so long is no ripple in a tail
_BROAD = 9  # columns to either side that the profile's outline is smoothed over
_STRONG = 0.05  # an arrival that is kept at this level casts doubt on the gate
_RISE = 10 ** (6 / 10)  # out of the valley before it, for a peak to be an arrival of its own


@dataclass(frozen=True, kw_only=True, eq=False)
class Extent:
    inside: Mask  # for each delay of the profile
    start_s: float
    stop_s: float
    overlap: float  # the power at the gate's edges, against the direct path's
    suspect: Echo | None  # a strong arrival that was kept, since it could be ringing


@dataclass(frozen=True)
class _Arrival:
    column: int
    level: float  # at its strongest angle, against the direct path at its strongest
    alike: bool  # it is strong where the direct path is, as ringing would be


def choose_extent(
    profile: Profile, sweeps: Complexes, direct_s: float, geometry: Geometry
) -> Extent:
    """The widest stretch round `direct_s` that leaves out every echo.

    The gate closes in the deepest valley before the first echo on either side. A later arrival
    is ringing, and stays in, if it has the direct path's pattern and carries on its decay.
    """
    delay_s = profile.model.delay_s
    count, step_s = len(delay_s), float(delay_s[1])
    floor = 3 * profile.noise / len(profile.model.freq_hz) + 1e-9 * profile.power.max()
    smooth, broad = (_smoothed(profile.power, half) + floor for half in (2, _BROAD))
    near = round(direct_s / step_s) + np.arange(-3, 4)
    centre = int(near[np.argmax(smooth[near % count])])
    arrivals = _arrivals(profile, sweeps, smooth, centre, floor)
    half_aperture_s = (geometry.aperture_m or 0) / 2 / LIGHT_M_PER_S
    # An antenna's edges arrive as early as late, and the early side is free of echoes.
    early = broad[(centre - np.arange(count // 4)) % count] > max(
        1e-4 * broad[centre % count], 10 * floor
    )
    half_aperture_s = max(half_aperture_s, min(int(np.argmin(early)) * step_s, _HALF_APERTURE_S))
    known_s = (geometry.first_echo_m or np.inf) / LIGHT_M_PER_S
    # A real antenna's tail is uneven in angle, but only a sharp outline shows that it is a tail.
    ripple = 0.003 if 2 * _BROAD * step_s < _RINGING_STEP_S else 0.001
    edges, kept, overlap = [], [], 0.0
    for way in (-1, 1):
        reach = count // 4 - 1 if way < 0 else count // 2
        path, outline = (p[(centre + way * np.arange(reach)) % count] for p in (smooth, broad))
        last, end = 0, reach - 1
        for distance in range(1, reach):
            arrival = arrivals.get((centre + way * distance) % count)
            if arrival is None:
                continue
            # In dense clutter there are no deep valleys, but it comes from other directions.
            clutter = not arrival.alike and arrival.level > 0.006 and way > 0
            if path[distance] < (1.5 if clutter else _RISE) * path[last:distance].min():
                continue
            # In a narrow band the outline is too blunt to show even a long silence.
            silent_s = np.count_nonzero(path[last:distance] < path[distance] * _SILENT) * step_s
            apart = outline[distance] > _RISE * outline[:distance].min() or silent_s > (
                _RINGING_STEP_S if arrival.alike else _SILENCE_S
            )
            if not apart and arrival.level < (0.01 if arrival.alike else ripple):
                continue  # one ripple in a tail that is dying away
            within = distance * step_s <= half_aperture_s + step_s and arrival.level < 0.1
            rings = (
                way > 0
                and arrival.alike
                and (distance - last) * step_s <= _RINGING_STEP_S
                and path[distance] < path[last] / 2
                and distance * step_s < 0.8 * known_s
            )
            if not (within or rings):
                end = distance
                break
            last = distance
            kept += [arrival] * bool(apart)
        # A long tail has gaps by chance, so there the broad outline says where it ends.
        valley = (outline if end - last > 40 else path)[last : end + 1]
        low = np.flatnonzero(valley <= 1.5 * valley.min())
        # With nothing beyond it, the whole stretch is kept: on clean data a gate must do no harm.
        clear = end == reach - 1 and path[-1] * _SILENT < path[last:].min()
        edges.append(end if clear else last + int(low[len(low) // 2]))
        overlap = max(overlap, (path[edges[-1]] - floor) / path[0] * (not clear))
    inside = np.zeros(count, dtype=bool)
    inside[np.arange(centre - edges[0], centre + edges[1] + 1) % count] = True
    suspects = [(a.column - centre, a.level) for a in kept if a.level > _STRONG]
    soonest = math.ceil(max(_RINGING_STEP_S, half_aperture_s + step_s) / step_s)
    suspects += _close_peaks(np.roll(profile.power, -centre), soonest, edges[1])
    return Extent(
        inside=inside,
        start_s=(centre - edges[0]) * step_s - direct_s,
        stop_s=(centre + edges[1]) * step_s - direct_s,
        overlap=float(overlap),
        suspect=Echo(
            delay_s=suspects[0][0] % count * step_s,
            level_db=float(10 * np.log10(suspects[0][1])),
            bearing_deg=None,
        )
        if suspects
        else None,
    )


def _close_peaks(power: Floats, first: int, last: int) -> list[tuple[int, float]]:
    """Strong arrivals that only the unsmoothed profile resolves: their columns and levels."""
    summed = power + np.roll(power, 1) + np.roll(power, -1)
    direct = summed[[-1, 0, 1]].max()
    return [
        (column, float(summed[column] / direct))
        for column in sorted(delays.local_peaks(power).tolist())
        if max(first, 2) <= column < last
        and summed[column] > _STRONG * direct
        and power[1:column].min() < _SILENT * power[column]
    ]


def _smoothed(power: Floats, half: int) -> Floats:
    kernel = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(power, half, mode="wrap"), kernel, mode="valid")


def _arrivals(
    profile: Profile, sweeps: Complexes, smooth: Floats, centre: int, floor: float
) -> dict[int, _Arrival]:
    """The profile's peaks, by column."""
    model, count = profile.model, len(smooth)
    amplitudes = model.project(sweeps @ profile.inverse().T) * profile.power
    lags = np.arange(-3, 4)
    mid_band = np.exp(
        -1j * np.pi * (model.freq_hz[-1] - model.freq_hz[0]) * model.delay_s[1] * lags
    )

    def pattern(column: int) -> Floats:
        return np.asarray(np.abs(amplitudes[:, (column + lags) % count] @ mid_band) ** 2)

    direct = pattern(centre)
    top = direct.max()
    found = {}
    for column in delays.local_peaks(smooth)[:100].tolist():
        if smooth[column] > _RISE * floor:
            own = pattern(column)
            row = int(np.argmax(own))
            found[column] = _Arrival(column, float(own[row] / top) + 1e-30, direct[row] > top / 4)
    return found
