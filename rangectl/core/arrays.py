"""Array types, and the decibel conversions used everywhere."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

FLOOR_DB = -300.0  # stands for no field at all, so that levels stay finite
_FEWEST_FACTORED, _WORTH_FACTORING = 25, 1000  # frequencies and phasors, below which it is slower
_ROUNDING = 1e-15  # relative: a few of a float's last bits


def to_db(field: ArrayLike) -> Floats:
    """20 log10 of a field's magnitude."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DB / 20))))


def from_db(level_db: ArrayLike) -> Floats:
    """The field magnitude of a level."""
    return np.asarray(10 ** (np.asarray(level_db, dtype=float) / 20))


def delay_phasors(delay_s: ArrayLike, freq_hz: ArrayLike) -> Complexes:
    """exp(−j2πfτ), with the delays' shape followed by the frequencies'.

    On an even grid, f = f₀ + (a·n + b)·Δ, so N phasors are the products of two sets of √N. That is
    several times quicker, and as exact.
    """
    freq_hz = np.asarray(freq_hz)
    count = freq_hz.size
    if freq_hz.ndim != 1 or count < _FEWEST_FACTORED or np.size(delay_s) * count < _WORTH_FACTORING:
        return _phasors(delay_s, freq_hz)
    offsets_hz = np.arange(count) * ((freq_hz[-1] - freq_hz[0]) / (count - 1))
    if not np.abs(freq_hz - freq_hz[0] - offsets_hz).max() <= _ROUNDING * np.abs(freq_hz).max():
        return _phasors(delay_s, freq_hz)
    n = math.isqrt(count) + 1
    coarse, fine = _phasors(delay_s, freq_hz[::n]), _phasors(delay_s, offsets_hz[:n])
    return (coarse[..., None] * fine[..., None, :]).reshape(*np.shape(delay_s), -1)[..., :count]


def _phasors(delay_s: ArrayLike, freq_hz: Floats) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(delay_s, freq_hz)))


def phasor(magnitude: ArrayLike, phase_deg: ArrayLike) -> Complexes:
    return np.asarray(np.multiply(magnitude, np.exp(1j * np.radians(phase_deg))))
