"""Reasons to think that an echo is still inside the gate."""

import numpy as np

from rangectl.analysis import delays, site
from rangectl.analysis.echoes.direct_path import some_rows
from rangectl.analysis.echoes.extent import Extent
from rangectl.core.arrays import Floats, delay_phasors
from rangectl.core.gate import Echo
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S, TIME

_USUAL_FIRST_ECHO_M = 3.0
_STRONG = 10 ** (-15 / 10)
_OFF_TRACK_M = 0.1


def find_doubts(
    gated: Scan, extent: Extent, track_s: Floats, echoes: tuple[Echo, ...]
) -> list[str]:
    """A warning for each; with any, no figure is given for the error left."""
    doubts = []
    impulse_m = site.impulse_length_m(gated.freq_hz[-1] - gated.freq_hz[0])
    if impulse_m > (gated.geometry.first_echo_m or _USUAL_FIRST_ECHO_M):
        doubts.append(
            f"Echoes less than about {impulse_m / 2:.2g} m late cannot be separated in so narrow "
            "a sweep, and may remain. Widen the sweep."
        )
    elif extent.overlap > 10 ** (-20 / 10):
        doubts.append(
            "An echo overlaps the direct path and cannot be separated from it cleanly. Widen the "
            "sweep, or move the antennas away from what is nearest."
        )
    elif extent.suspect is not None:
        doubts.append(
            f"An arrival {TIME.show(extent.suspect.delay_s, 2)} late, at "
            f"{extent.suspect.level_db:+.0f} dB, cannot be separated from the antenna's own "
            "ringing, and was kept. If it is an echo, give --gate a shorter span."
        )
    elif (lobe := _stray_lobe(gated, track_s, impulse_m)) is not None:
        doubts.append(
            f"The lobe at azimuth {lobe[0]:g}° arrives {lobe[1]:+.2f} m off the direct path. It "
            "may be an echo that cannot be separated: look for a reflector near that bearing."
        )
    period_s = delays.alias_period_s(gated.freq_hz)
    late = [e for e in echoes if e.delay_s > 0.85 * period_s and e.level_db > -20 and not e.leakage]
    if late or period_s * LIGHT_M_PER_S < (gated.geometry.distance_m or 0) / 2:
        doubts.append(
            f"The site's echoes may outlast the alias-free range of {TIME.show(period_s, 3)}, and "
            "fold onto the direct path. Take more frequency points."
        )
    return doubts


def _stray_lobe(gated: Scan, track_s: Floats, impulse_m: float) -> tuple[float, float] | None:
    """A strong lobe whose power is not centred where the main beam's is: its angle and lateness."""
    rows, freq_hz = some_rows(gated.response), gated.freq_hz
    centred = gated.response[rows] * delay_phasors(-track_s[rows], freq_hz)
    centred *= np.sqrt(delays.band_window(freq_hz, 4))
    power = (np.abs(centred) ** 2).sum(axis=1)
    # The mean turn of phase from one frequency to the next is the power's mean delay.
    turns = centred[:, 1:] * centred[:, :-1].conj()
    step = turns.sum(axis=1) / np.maximum(np.abs(turns).sum(axis=1), 1e-300)
    metres = delays.alias_period_s(freq_hz) * LIGHT_M_PER_S / (2 * np.pi)
    main = int(np.argmax(power))
    late_m = -np.angle(step / step[main]) * metres * (power > _STRONG * power[main])
    # An antenna that is slow to fill, such as a series-fed array, delays its lobes unequally.
    spread_m = np.sqrt(max(-2 * np.log(abs(step[main])), 0)) * metres
    worst = int(np.argmax(np.abs(late_m)))
    if abs(late_m[worst]) < max(
        _OFF_TRACK_M, impulse_m / 8, (6 if spread_m > impulse_m / 3 else 3) * spread_m
    ):
        return None
    return float(gated.azimuth_deg[rows[worst]]), float(late_m[worst])
