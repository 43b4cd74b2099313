"""Woodward's method, the baseline: a sum of uniform beams, which ignores efficiency."""

import numpy as np

from rangectl.core.arrays import Floats, from_db
from rangectl.models.microstrip import wavenumber
from rangectl.synthesis.travelling.realise import realise
from rangectl.synthesis.travelling.spec import TravellingWaveSpec


def synthesise(spec: TravellingWaveSpec) -> tuple[Floats, Floats]:
    count, k, limits = spec.patches, float(wavenumber(spec.freq_hz)), spec.limits()
    length_m = spec.max_length_m or count * 50 / 27.2 * spec.half_wave_m
    place_m = (np.arange(count) - (count - 1) / 2) * length_m / count
    target = from_db(np.where(limits.shaped, limits.target_db, limits.lower_db))
    # One beam lies on the middle of the shape's top, and the rest are orthogonal to it.
    top_deg = limits.angle_deg[target >= target.max() * (1 - 1e-9)].mean()
    u = np.sin(np.radians(top_deg)) + 2 * np.pi * (np.arange(count) - count // 2) / (k * length_m)
    u = u[np.abs(u) <= 1]
    heights = np.interp(np.degrees(np.arcsin(u)), limits.angle_deg, target)
    wanted = np.exp(-1j * k * np.outer(place_m, u)) @ (
        heights / np.cos(k * spec.half_wave_m * u / 2)
    )
    # The gaps must give the phases, so the patches do not end up on the grid assumed above.
    beta = spec.feed_phase_constant
    low_m = spec.gaps_m[0]
    lag = (
        -np.angle(wanted[1:] / wanted[:-1])
        - np.pi
        - spec.insertion_phase_rad(np.mean(spec.widths_m))
    )
    gaps_m = (lag / beta - low_m) % (2 * np.pi / beta) + low_m
    return realise(spec, wanted, gaps_m, (low_m, spec.max_gap_m or low_m + 2 * np.pi / beta))
