"""Sweeps seen in delay. Delays are known only modulo the alias period, 1/(frequency step)."""

import functools
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, delay_phasors

_EVEN_WITHIN = 1e-4  # of a step: at most 0.04° of phase, a whole alias period away
_WIDEST_STEP = 2  # in median steps, so that a point beside a gap does not stand for the gap
_MOST_CELLS_PER_POINT = 4  # bounds the delay grid where a sweep has wide gaps


def is_even(freq_hz: Floats) -> bool:
    even_hz = np.linspace(freq_hz[0], freq_hz[-1], len(freq_hz))
    return bool(np.abs(freq_hz - even_hz).max() <= _EVEN_WITHIN * (even_hz[1] - even_hz[0]))


def alias_period_s(freq_hz: Floats) -> float:
    """On an uneven grid, the period of its typical step."""
    if is_even(freq_hz):
        return float((len(freq_hz) - 1) / (freq_hz[-1] - freq_hz[0]))
    return float(1 / np.median(np.diff(freq_hz)))


def band_window(freq_hz: Floats, beta: float) -> Floats:
    """Kaiser weights, I₀(β√(1 − x²)) for x across the band from −1 to 1, scaled to sum to 1.

    Where the grid is dense, each point counts for less.
    """
    step_hz = np.gradient(freq_hz)
    width_hz = freq_hz[-1] - freq_hz[0] + step_hz[0] + step_hz[-1]
    place = 2 * (freq_hz - freq_hz[0] + step_hz[0]) / width_hz - 1
    weights = np.i0(beta * np.sqrt(1 - place**2)) * np.minimum(
        step_hz, _WIDEST_STEP * np.median(step_hz)
    )
    return np.asarray(weights / weights.sum())


def delay_grid_s(freq_hz: Floats, oversampling: int) -> Floats:
    """One alias period, `oversampling` times finer than 1/span."""
    period_s = alias_period_s(freq_hz)
    cells = min(round((freq_hz[-1] - freq_hz[0]) * period_s), _MOST_CELLS_PER_POINT * len(freq_hz))
    return np.arange(oversampling * cells) * period_s / (oversampling * cells)


@dataclass(frozen=True, eq=False)
class DelayGrid:
    """Arithmetic between a frequency grid and a delay grid: by FFT where the first is even.

    eᵢ = exp(−j2π(f − f₀)τᵢ) is the sweep of a unit arrival at delay τᵢ. Rows are
    (..., frequencies), amplitudes (..., delays), and matrices (frequencies, frequencies).
    """

    freq_hz: Floats
    delay_s: Floats

    @functools.cached_property
    def _steering(self) -> Complexes | None:
        if is_even(self.freq_hz):
            return None
        return delay_phasors(self.delay_s, self.freq_hz - self.freq_hz[0]).T

    @functools.cached_property
    def _lags(self) -> np.ndarray:
        index = np.arange(len(self.freq_hz))
        return np.asarray((index[:, None] - index) % len(self.delay_s))

    def covariance(self, power: Floats) -> Complexes:
        """Σ pᵢ eᵢ eᵢᴴ."""
        if self._steering is None:
            return np.asarray(np.fft.fft(power)[self._lags])
        return (self._steering * power) @ self._steering.conj().T

    def invert(self, covariance: Complexes) -> Complexes:
        """The inverse of a matrix that `covariance` made, with any constant on its diagonal."""
        if self._steering is not None:
            return np.asarray(np.linalg.inv(covariance))
        # (I + jJ)/√2, with J the reversal, makes a Hermitian Toeplitz matrix real, and so quick.
        real = _positive_inverse(covariance.real - covariance.imag[:, ::-1]) / 2
        inverse = np.empty_like(covariance)
        inverse.real, inverse.imag = real + real[::-1, ::-1], real[::-1] - real[:, ::-1]
        return inverse

    def quadratic(self, matrix: Complexes) -> Floats:
        """eᵢᴴ M eᵢ for every delay, for a Hermitian M."""
        if self._steering is not None:
            return np.asarray((self._steering.conj() * (matrix @ self._steering)).sum(axis=0).real)
        lags, count = self._lags.ravel(), len(self.delay_s)
        real, imaginary = (
            np.bincount(lags, part.ravel(), count) for part in (matrix.real, matrix.imag)
        )
        return np.asarray(np.fft.ifft(real + 1j * imaginary, norm="forward").real)

    def project(self, rows: Complexes) -> Complexes:
        """eᵢᴴ x for every row x and every delay."""
        if self._steering is None:
            return np.fft.ifft(rows, len(self.delay_s), norm="forward")
        return rows @ self._steering.conj()

    def gather(self, amplitudes: Complexes) -> Complexes:
        """Σ aᵢ eᵢ for every row of amplitudes: the adjoint of `project`."""
        if self._steering is None:
            return np.fft.fft(amplitudes)[..., : len(self.freq_hz)]
        return amplitudes @ self._steering.T


def _positive_inverse(symmetric: Floats) -> Floats:
    """By Cholesky's factor, in a third of the work; unless rounding has left it indefinite."""
    from scipy.linalg import lapack

    factor, failed = lapack.dpotrf(symmetric.T)  # in the order that LAPACK keeps it
    if failed:
        return np.asarray(np.linalg.inv(symmetric))
    upper = lapack.dpotri(factor, overwrite_c=True)[0]
    whole = upper + upper.T
    np.fill_diagonal(whole, upper.diagonal())
    return np.asarray(whole.T)


def impulse_response(
    freq_hz: Floats, sweeps: Complexes, oversampling: int = 8, beta: float = 6.0
) -> tuple[Floats, Complexes]:
    """Delays over one alias period, and the windowed response along the last axis.

    h(τ) = Σ w(f)·S(f)·exp(j2π(f − f₀)τ). A path whose |S21| is flat at x dB peaks at x dB.
    Sidelobes are −44 dB for a `beta` of 6, and −90 dB for 12.
    """
    delay_s = delay_grid_s(freq_hz, oversampling)
    return delay_s, DelayGrid(freq_hz, delay_s).project(sweeps * band_window(freq_hz, beta))


def local_peaks(power: Floats) -> Indices:
    """The maxima of a periodic profile, strongest first."""
    peaks = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    return peaks[np.argsort(-power[peaks])]


def peak_delay_s(delay_s: Floats, power: Floats, index: int | None = None) -> float:
    """The delay of the peak at `index`, or of the highest, refined by a parabola.

    With y the log of the power, the peak lies (y₋ − y₊) / 2(y₋ − 2y₀ + y₊) cells further on.
    """
    index = int(np.argmax(power)) if index is None else index
    before, at, after = np.log(power[np.arange(index - 1, index + 2) % len(power)] + 1e-300)
    curvature = before - 2 * at + after
    shift = np.clip((before - after) / (2 * curvature), -1, 1) if curvature < 0 else 0.0
    return float(delay_s[index] + shift * (delay_s[1] - delay_s[0]))


def strongest_delay_s(freq_hz: Floats, sweeps: Complexes) -> float:
    """The delay that holds the most power, over one sweep or many."""
    delay_s, response = impulse_response(freq_hz, np.atleast_2d(sweeps))
    return peak_delay_s(delay_s, np.mean(np.abs(response) ** 2, axis=0))
