"""Sweeps seen in delay. Delays are known only modulo the alias period, 1/(frequency step)."""

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, delay_phasors


def is_even(freq_hz: Floats) -> bool:
    even_hz = np.linspace(freq_hz[0], freq_hz[-1], len(freq_hz))
    return bool(np.abs(freq_hz - even_hz).max() <= 1e-4 * (even_hz[1] - even_hz[0]))


def alias_period_s(freq_hz: Floats) -> float:
    """On an uneven grid, the period of its typical step."""
    if is_even(freq_hz):
        return float((len(freq_hz) - 1) / (freq_hz[-1] - freq_hz[0]))
    return float(1 / np.median(np.diff(freq_hz)))


def band_window(freq_hz: Floats, beta: float) -> Floats:
    """Kaiser weights that sum to 1. Where the grid is dense, each point counts for less."""
    step_hz = np.gradient(freq_hz)
    width_hz = freq_hz[-1] - freq_hz[0] + step_hz[0] + step_hz[-1]
    place = 2 * (freq_hz - freq_hz[0] + step_hz[0]) / width_hz - 1
    weights = np.i0(beta * np.sqrt(1 - place**2)) * np.minimum(step_hz, 2 * np.median(step_hz))
    return np.asarray(weights / weights.sum())


def delay_grid_s(freq_hz: Floats, oversampling: int) -> Floats:
    """One alias period, `oversampling` times finer than 1/span."""
    period_s = alias_period_s(freq_hz)
    cells = min(round((freq_hz[-1] - freq_hz[0]) * period_s), 4 * len(freq_hz))
    return np.arange(oversampling * cells) * period_s / (oversampling * cells)


def to_delay(freq_hz: Floats, sweeps: Complexes, delay_s: Floats) -> Complexes:
    """Σ sweep·exp(+j2π(f − f₀)τ) along the last axis, on a grid from `delay_grid_s`."""
    if is_even(freq_hz):
        return np.fft.ifft(sweeps, len(delay_s), norm="forward")
    return sweeps @ delay_phasors(-delay_s, freq_hz - freq_hz[0]).T


def impulse_response(
    freq_hz: Floats, sweeps: Complexes, oversampling: int = 8, beta: float = 6.0
) -> tuple[Floats, Complexes]:
    """Delays over one alias period, and the windowed response along the last axis.

    A path whose |S21| is flat at x dB peaks at x dB. Sidelobes are −44 dB for a `beta` of 6,
    and −90 dB for 12.
    """
    delay_s = delay_grid_s(freq_hz, oversampling)
    return delay_s, to_delay(freq_hz, sweeps * band_window(freq_hz, beta), delay_s)


def local_peaks(power: Floats) -> Indices:
    """The maxima of a periodic profile, strongest first."""
    peaks = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    return peaks[np.argsort(-power[peaks])]


def peak_delay_s(delay_s: Floats, power: Floats, index: int | None = None) -> float:
    """The delay of the peak at `index`, or of the highest, refined by a parabola."""
    index = int(np.argmax(power)) if index is None else index
    before, at, after = np.log(power[np.arange(index - 1, index + 2) % len(power)] + 1e-300)
    curvature = before - 2 * at + after
    shift = np.clip((before - after) / (2 * curvature), -1, 1) if curvature < 0 else 0.0
    return float(delay_s[index] + shift * (delay_s[1] - delay_s[0]))


def strongest_delay_s(freq_hz: Floats, sweeps: Complexes) -> float:
    """The delay that holds the most power, over one sweep or many."""
    delay_s, response = impulse_response(freq_hz, np.atleast_2d(sweeps))
    return peak_delay_s(delay_s, np.mean(np.abs(response) ** 2, axis=0))
