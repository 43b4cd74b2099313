"""How long a scan should take, from the drivers' own timings."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.geometry import HOME, Angles
from rangectl.core.receiver import Sweep
from rangectl.measure.bench import Bench

_SETTING_UP_S = 3.0


def point_durations_s(angles_deg: Floats, start: Angles, bench: Bench, sweep: Sweep) -> Floats:
    """The time to reach and measure each of `angles_deg` in turn."""
    path_deg = np.vstack([start, angles_deg])
    # A scan has few different moves, however many points.
    steps = np.round(np.diff(path_deg, axis=0), 6) @ [1, 1j]
    _, first, kind = np.unique(steps, return_index=True, return_inverse=True)
    moves_s = [
        bench.positioner.move_duration_s(Angles(*path_deg[i]), Angles(*path_deg[i + 1]))
        for i in first
    ]
    return np.asarray(np.array(moves_s)[kind] + bench.receiver.sweep_duration_s(sweep))


def scan_duration_s(angles_deg: Floats, bench: Bench, sweep: Sweep, boresight: bool) -> float:
    """A whole run, starting from home."""
    first_s = _SETTING_UP_S + boresight * bench.receiver.sweep_duration_s(sweep)
    return first_s + float(point_durations_s(angles_deg, HOME, bench, sweep).sum())
