"""Array types, and the decibel conversions used everywhere."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

FLOOR_DB = -300.0  # stands for no field at all, so that levels stay finite


def to_db(field: ArrayLike) -> Floats:
    """20 log10 of a field's magnitude."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DB / 20))))


def from_db(level_db: ArrayLike) -> Floats:
    """The field magnitude of a level."""
    return np.asarray(10 ** (np.asarray(level_db, dtype=float) / 20))


def delay_phasors(delay_s: ArrayLike, freq_hz: ArrayLike) -> Complexes:
    """exp(−j2πfτ), with the delays' shape followed by the frequencies'."""
    return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(delay_s, freq_hz)))


def phasor(magnitude: ArrayLike, phase_deg: ArrayLike) -> Complexes:
    return np.asarray(np.multiply(magnitude, np.exp(1j * np.radians(phase_deg))))
