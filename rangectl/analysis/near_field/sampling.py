"""How finely a sphere must be read, for the transform and for the plans that feed it."""

import numpy as np

from rangectl.core.units import LIGHT_M_PER_S

FEWEST_RINGS = 4
# Steps that divide 180°, and are short to write.
_ROUND_STEPS_DEG = [n / 20 for n in range(600, 0, -1) if 3600 % n == 0]


def size_of(radius_m: float, freq_hz: float) -> float:
    """kr."""
    return 2 * np.pi * freq_hz / LIGHT_M_PER_S * radius_m


def least_order(size: float) -> float:
    """With fewer orders than this, a hard antenna of that size errs by over −30 dB."""
    return float(size + 0.9 * np.cbrt(size))


def sound_order(size: float) -> float:
    """With this many, it errs by about −55 dB."""
    return float(size + 2.2 * np.cbrt(size) + 1)


def is_sound(order: float, size: float) -> bool:
    """With one order to spare, since a size is seldom known better."""
    return order + 1 >= sound_order(size)


def largest_size(order: float) -> float:
    """The inverse of `least_order`, near enough."""
    return float(order - 0.9 * np.cbrt(order))


def round_step_deg(order: float) -> float:
    """The largest step that divides 180° and resolves that order."""
    fitting = (step for step in _ROUND_STEPS_DEG if step * (np.ceil(order) + 1) <= 180)
    return float(next(fitting, _ROUND_STEPS_DEG[-1]))
