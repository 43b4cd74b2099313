"""The echoes as they can be seen with no phase, or with no gate: as ripple across frequency."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan

SPAN = 0.2  # of the frequency: a pattern changes little within it
_ORDER = 2


def smooth_levels(freq_hz: Floats, level: Floats) -> Floats:
    """`level` (angles, frequencies) as g(angle)·h(f), with 1/h² a parabola, as a resonator's is."""
    place = (freq_hz - freq_hz.mean()) / np.ptp(freq_hz)
    power = np.mean(level**2, axis=0) + 1e-60
    # The weights make the misfit in 1/h² count as that in h.
    weights = (power / power.max()) ** 1.5
    inverse = np.polyval(np.polyfit(place, 1 / power, _ORDER, w=weights), place)
    shape = np.maximum(inverse, 0.5 / power.max()) ** -0.5
    return np.asarray(np.outer(level @ shape / (shape @ shape), shape))


def ripple(scan: Scan, freq_hz: float, noise: float) -> float:
    """The rms of |S21| about its smooth level, against the peak, beyond the `noise` of a reading.

    An echo too near to ripple within the span is missed. Where the direct path is weak, an echo
    raises the level more than it ripples it, so the ripple's power is doubled.
    """
    nearest = np.abs(scan.freq_hz - freq_hz) <= SPAN * freq_hz
    level = np.abs(scan.response[:, nearest])
    smooth = smooth_levels(scan.freq_hz[nearest], level)
    left = np.sum(2 * np.mean((level - smooth) ** 2, axis=0) - noise**2)
    return float(np.sqrt(max(left, 0) / np.sum(smooth.max(axis=0) ** 2)))
