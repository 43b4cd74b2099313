"""Learning where the power lies in delay, from all angles together.

The sweeps' covariance is modelled as R = Σ pᵢ eᵢ eᵢᴴ + σ²I, where eᵢ = exp(−j2πf·τᵢ), and each
pᵢ is updated by the square root of (wᴴ C w)/(eᴴ w) with w = R⁻¹e, which raises the likelihood.
"""

import functools
from dataclasses import dataclass

import numpy as np

from rangectl.analysis import delays
from rangectl.core.arrays import Complexes, Floats, delay_phasors

OVERSAMPLING = 4
_ITERATIONS = 30
_LEAST_NOISE = 1e-11  # of the mean power; keeps R invertible for noise-free data


@dataclass(frozen=True, eq=False)
class DelayModel:
    """Arithmetic between a frequency grid and a delay grid: by FFT where the first is even."""

    freq_hz: Floats
    delay_s: Floats

    @functools.cached_property
    def _steering(self) -> Complexes | None:
        if delays.is_even(self.freq_hz):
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
        if self._steering is not None:
            return np.asarray(np.linalg.inv(covariance))
        # (I + jJ)/√2, with J the reversal, makes a Hermitian Toeplitz matrix real, and so quick.
        real = np.linalg.inv(covariance.real - covariance.imag[:, ::-1]) / 2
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


@dataclass(frozen=True, eq=False)
class Profile:
    model: DelayModel
    power: Floats  # at each delay of the model
    noise: float  # the variance of one reading

    def inverse(self) -> Complexes:
        """R⁻¹."""
        covariance = self.model.covariance(self.power)
        covariance[np.diag_indices_from(covariance)] += self.noise
        return self.model.invert(covariance)


def learn_profile(freq_hz: Floats, sweeps: Complexes) -> Profile:
    """`sweeps` (angles, frequencies) have had the aperture's motion taken out."""
    model = DelayModel(freq_hz, delays.delay_grid_s(freq_hz, OVERSAMPLING))
    # Fewer rows with the same covariance.
    rows = np.linalg.qr(sweeps, mode="r") if len(sweeps) > len(freq_hz) else sweeps
    rows = rows / np.sqrt(len(sweeps))
    mean_power = float(np.mean(np.abs(sweeps) ** 2))
    noise = max(_noise_variance(model, rows, len(sweeps)), _LEAST_NOISE * mean_power)
    # Starting from a taper with low sidelobes saves the iterations that would wear them down.
    power = _periodogram(model, rows, 8.0) + 1e-3 * _periodogram(model, rows, 0.0)
    profile = Profile(model, power * mean_power / power.sum(), noise)
    for _ in range(_ITERATIONS):
        inverse = profile.inverse()
        seen = (np.abs(model.project(rows @ inverse.T)) ** 2).sum(axis=0)
        expected = np.maximum(model.quadratic(inverse), 1e-3 / profile.power.sum())
        profile = Profile(model, profile.power * np.sqrt(seen / expected), noise)
    return profile


def _periodogram(model: DelayModel, rows: Complexes, beta: float) -> Floats:
    windowed = rows * delays.band_window(model.freq_hz, beta)
    return np.asarray((np.abs(model.project(windowed)) ** 2).sum(axis=0))


def _noise_variance(model: DelayModel, rows: Complexes, count: int) -> float:
    """From the quietest stretch of delay, or from what is left beyond the signals' rank."""
    window = delays.band_window(model.freq_hz, 14.0)
    quiet = np.quantile(_periodogram(model, rows, 14.0), 0.25) / (window**2).sum()
    # The lower quartile of a mean of `count` exponentials, by Wilson and Hilferty's cube.
    estimate = quiet / (1 - 1 / (9 * count) - 0.6745 / np.sqrt(9 * count)) ** 3
    singular = np.linalg.svd(rows, compute_uv=False)
    if len(singular) >= 16:
        by_rank = 1.5 * np.median(singular**2) * count / max(count, rows.shape[1])
        estimate = min(estimate, by_rank)
    return float(estimate)
