"""Naming the echoes in what a gate took out: their delay, level and bearing."""

import numpy as np

from rangectl.analysis import delays
from rangectl.analysis.echoes.direct_path import DirectPath, some_rows
from rangectl.core.arrays import Complexes, delay_phasors
from rangectl.core.gate import Echo
from rangectl.core.geometry import source_direction, wrap_deg
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

_MOST_ECHOES = 8
_WEAKEST = 10 ** (-45 / 10)
_TAIL_S = 4e-9  # an echo rings as the direct path does


def list_echoes(raw: Scan, gated: Complexes, direct: DirectPath) -> tuple[Echo, ...]:
    """Strongest first, each wiped from the map along its own track before the next is sought.

    A delay compares the antenna facing the echo with the antenna facing the source, so it is
    the site's own extra path and does not depend on the arm.
    """
    freq_hz, rows = raw.freq_hz, some_rows(raw.response)
    azimuth_deg, elevation_deg = raw.azimuth_deg[rows], raw.elevation_deg[rows]
    # An uneven grid does not fold a long cable's delay into view, so that is taken out first.
    centred = gated[rows] * delay_phasors(-direct.track_s[rows], freq_hz)
    kept = np.abs(delays.impulse_response(freq_hz, centred, 4, 8)[1]).max(axis=1) ** 2
    facing = int(np.argmax(kept))
    removed = (raw.response - gated)[rows] * delay_phasors(-direct.track_s[rows[facing]], freq_hz)
    if direct.leakage:
        removed -= removed.mean(axis=0)
    delay_s, response = delays.impulse_response(freq_hz, removed, 4, 8)
    power = np.abs(response) ** 2 / kept[facing]
    weakest = max(_WEAKEST, 30 * np.median(power))
    period_s, width_s = delays.alias_period_s(freq_hz), 2.5 / (freq_hz[-1] - freq_hz[0])
    width_s += (raw.geometry.aperture_m or 0.3) / 2 / LIGHT_M_PER_S
    has_beam = len(rows) >= 6 and np.mean(kept > kept[facing] / 2) < 0.4
    arm_m = np.array([part or 0.0 for part in direct.offset_m])
    found = list(direct.leakage)
    while len(found) < _MOST_ECHOES and power.max() > weakest:
        row, column = (int(i) for i in np.unravel_index(np.argmax(power), power.shape))
        level, at_s = power[row, column], delays.peak_delay_s(delay_s, power[row], column)
        turned_deg = azimuth_deg[row] - azimuth_deg[facing]
        found.append(
            Echo(
                delay_s=at_s % period_s,
                level_db=float(10 * np.log10(level)),
                bearing_deg=float(wrap_deg(turned_deg)) if has_beam else None,
            )
        )
        nearer_m = source_direction(azimuth_deg - turned_deg, elevation_deg) @ arm_m
        track_s = at_s - (nearer_m - nearer_m[row]) / LIGHT_M_PER_S
        after_s = (delay_s - track_s[:, None] + period_s / 2) % period_s - period_s / 2
        # Where this echo can be no stronger than the antenna's pattern allows.
        pattern = np.interp(azimuth_deg - turned_deg, azimuth_deg, kept / kept[facing], period=360)
        its_own = power < level * np.maximum(10 * pattern, 0.05)[:, None]
        power[(after_s > -width_s) & (after_s < width_s + _TAIL_S) & (its_own | (not has_beam))] = 0
        power[row, np.abs(after_s[row]) < width_s] = 0
    return tuple(sorted(found, key=lambda echo: echo.delay_s))
