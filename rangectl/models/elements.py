"""Patterns of single elements."""

import numpy as np
from scipy.special import h2vp, hankel2, jv

from rangectl.core.arrays import Complexes, Floats
from rangectl.models.microstrip import wavenumber

_PATCH_GAIN = 5.0


def in_front(forward: Floats) -> Floats:
    """1 before a ground plane. Behind it the model says nothing, and the field fades out."""
    return np.asarray(np.exp(-((np.minimum(forward, 0) / 0.15) ** 2)))


def flat_patch(
    directions: Floats, freq_hz: Floats, width_m: Floats | float, length_m: Floats | float
) -> Complexes:
    """Two slots. Directions are (..., 3): forward, along the resonant length, and across it."""
    forward, along, across = (directions[..., i, None] for i in range(3))
    k = wavenumber(freq_hz)
    slot = np.sqrt(np.abs(1 - across**2)) * np.sinc(k * width_m * across / (2 * np.pi))
    pair = np.cos(k * length_m * along / 2)
    return np.asarray(np.sqrt(_PATCH_GAIN) * slot * pair * in_front(forward), dtype=complex)


def ring_modes(element: str, kr: float, half_angle_rad: float) -> Complexes:
    """cₚ for p = −P…P, where f(φ) = Σ cₚ exp(jpφ) has its phase referred to the axis.

    A dipole is in free space; a patch, subtending twice `half_angle_rad`, is on an endless
    conducting cylinder. They are scaled so that |f(0)| is 1.
    """
    order = np.arange(-int(kr + 15), int(kr + 15) + 1)
    radial: np.ndarray
    if element == "dipole":
        radial = jv(order, kr)
    elif element == "axial-patch":
        radial = np.sinc(order * half_angle_rad / np.pi) / hankel2(order, kr)
    else:
        radial = np.cos(order * half_angle_rad) / h2vp(order, kr)
    modes = 1j ** (order % 4) * radial
    return np.asarray(modes / abs(modes.sum()))


def sum_modes(modes: Complexes, angle_rad: Floats, derivative: int = 0) -> Complexes:
    order = np.arange(len(modes)) - len(modes) // 2
    return np.asarray(
        np.exp(1j * np.multiply.outer(angle_rad, order)) @ (modes * (1j * order) ** derivative)
    )
