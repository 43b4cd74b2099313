"""Absolute gain by Friis's formula, from two like antennas or from three in pairs."""

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.units import LIGHT_M_PER_S

# From the sums A+B, A+C and B+C to A, B and C.
_THREE = np.array([[1, 1, -1], [1, -1, 1], [-1, 1, 1]]) / 2


def realised_gains_dbi(transfers_db: Floats, freq_hz: Floats, distance_m: float) -> Floats:
    """(antennas, frequencies) from one transfer, or from three: AB, AC and BC.

    In dB, G_A + G_B = S21 + 20·log₁₀(4πRf/c). `transfers_db` is (1 or 3, frequencies).
    """
    sums_db = transfers_db + 20 * np.log10(4 * np.pi * distance_m * freq_hz / LIGHT_M_PER_S)
    return np.asarray(sums_db / 2 if len(sums_db) == 1 else _THREE @ sums_db)


def mismatch_loss_db(reflection: Complexes | Floats) -> Floats:
    """What gain exceeds realised gain by: −10·log₁₀(1 − |Γ|²)."""
    return np.asarray(-10 * np.log10(1 - np.abs(reflection) ** 2))
