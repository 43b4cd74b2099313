"""A measured element pattern as the Fourier series that a ring's model uses."""

import numpy as np

from rangectl.core.arrays import Complexes
from rangectl.core.errors import InputError
from rangectl.core.pattern import Pattern
from rangectl.models.microstrip import wavenumber


def element_modes(
    pattern: Pattern, arm_m: float | None, radius_m: float, freq_hz: float
) -> Complexes:
    """The element must face 0°.

    With its `arm_m` known, or with no phase, it is moved to the cylinder's surface. Otherwise it
    is taken to have been measured in place, on a cylinder turning about its own axis.
    """
    if not pattern.is_full_circle or len(pattern.angle_deg) < 24:
        raise InputError(
            f"{pattern.name} is not a full circle of 24 angles or more.",
            "Measure the element all round.",
        )
    k, even = float(wavenumber(freq_hz)), np.linspace(0, 2 * np.pi, 1440, endpoint=False)
    angle = np.radians(pattern.angle_deg)
    measured_at_m = 0.0 if not pattern.has_phase else radius_m if arm_m is None else arm_m
    own = pattern.field * np.exp(-1j * k * measured_at_m * np.cos(angle))
    placed = np.interp(even, angle, own, period=2 * np.pi) * np.exp(
        1j * k * radius_m * np.cos(even)
    )
    order = int(k * radius_m + 15)
    return np.asarray(
        np.fft.fft(placed)[np.arange(-order, order + 1)] / (len(even) * np.abs(placed).max())
    )
