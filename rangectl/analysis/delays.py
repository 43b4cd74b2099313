"""Sweeps seen in delay. Delays are known only modulo the alias period, 1/(frequency step)."""

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors

_OVERSAMPLING = 8


def is_even(freq_hz: Floats) -> bool:
    even_hz = np.linspace(freq_hz[0], freq_hz[-1], len(freq_hz))
    return bool(np.abs(freq_hz - even_hz).max() <= 1e-4 * (even_hz[1] - even_hz[0]))


def alias_period_s(freq_hz: Floats) -> float:
    """On an uneven grid, the period of its typical step."""
    if is_even(freq_hz):
        return float((len(freq_hz) - 1) / (freq_hz[-1] - freq_hz[0]))
    return float(1 / np.median(np.diff(freq_hz)))


def impulse_response(
    freq_hz: Floats, sweeps: Complexes, oversampling: int = _OVERSAMPLING
) -> tuple[Floats, Complexes]:
    """Delays over one alias period, and the Hann-windowed response along the last axis.

    A path whose |S21| is flat at x dB peaks at x dB.
    """
    period_s, band_hz = alias_period_s(freq_hz), freq_hz[-1] - freq_hz[0]
    step_hz = np.gradient(freq_hz)
    place = (freq_hz - freq_hz[0] + step_hz[0]) / (band_hz + step_hz[0] + step_hz[-1])
    window = np.sin(np.pi * place) ** 2 * np.minimum(step_hz, 2 / period_s)
    count = oversampling * min(round(band_hz * period_s), 4 * len(freq_hz))
    delay_s = np.arange(count) * period_s / count
    weighted = sweeps * (window / window.sum())
    if is_even(freq_hz):
        return delay_s, np.fft.ifft(weighted, count, norm="forward")
    return delay_s, weighted @ delay_phasors(-delay_s, freq_hz - freq_hz[0]).T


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
