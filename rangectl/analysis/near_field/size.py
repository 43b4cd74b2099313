"""The antenna's size as the readings show it: too small a sphere does not explain them."""

from dataclasses import replace

import numpy as np

from rangectl.analysis.near_field.fit import Layout, fit, wavenumber
from rangectl.analysis.near_field.rings import Rings
from rangectl.analysis.near_field.sampling import largest_size
from rangectl.core.arrays import Floats, from_db

EXPLAINED = float(from_db(-42))  # a misfit under this, against the rms reading, is let be
_CLEARLY_WORSE, _AS_GOOD = 1.5, 1.1  # than the misfit of the largest sphere


def radius_seen_m(rings: Rings, freq_hz: Floats, layout: Layout) -> float | None:
    """The least radius that fits as well as any, if that clearly beats the layout's. One frequency.

    Noise and echoes are left over at every radius alike, and so do not enlarge it. It is None too
    if the misfit is still falling at the largest radius that the steps resolve.
    """
    k = float(wavenumber(freq_hz)[0])
    room_m = 0.9 * layout.distance_m - layout.arm_m
    low, high = int(np.ceil(k * layout.radius_m)), largest_size(rings.highest_order)
    high = limit = int(min(high / layout.stretch, k * room_m))

    def noise(size: int) -> float:
        misfit = fit(rings, freq_hz, replace(layout, radius_m=(size - 0.5) / k)).misfit[0]
        # The share of white noise that so many modes take up themselves.
        fitted = 0.7 * min(((size * layout.stretch + 2) / (rings.highest_order + 1)) ** 2, 1)
        return float(misfit * rings.peak[0] / rings.rms[0] / np.sqrt(1 - fitted))

    if high <= low:
        return None
    best = noise(high)
    if noise(low) <= _CLEARLY_WORSE * best:
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if noise(middle) <= max(_AS_GOOD * best, EXPLAINED) else (middle, high)
        )
    # The fit reaches a little past its sphere, so the antenna does too.
    return None if high == limit else float(min(high + 1.5 * np.cbrt(high), limit) / k)
