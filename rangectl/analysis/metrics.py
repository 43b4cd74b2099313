"""Figures of one cut."""

from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.pattern import Pattern

_RISE_DB = 0.5  # a smaller rise is taken for noise, not for the start of another lobe


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """None stands where the cut does not show a figure."""

    peak_deg: float
    peak_db: float  # the largest sample
    beamwidth_deg: float | None  # between the first points 3 dB down
    beam_centre_deg: float | None  # midway between those points
    sidelobe_db: float | None  # the highest other lobe, relative to the peak
    sidelobe_deg: float | None
    front_to_back_db: float | None
    warnings: tuple[str, ...]


def cut_metrics(pattern: Pattern) -> Metrics:
    """Peak, beamwidth, sidelobe level and front-to-back ratio. Full circles wrap."""
    angle_deg, level_db = pattern.angle_deg, pattern.level_db
    peak = int(np.argmax(level_db))
    peak_deg, peak_db = float(angle_deg[peak]), float(level_db[peak])
    sides = [_walk(pattern, peak, direction) for direction in (-1, 1)]
    edges = [_crossing_deg(offset_deg, level_db[rows] - peak_db) for rows, offset_deg in sides]
    warnings = list(pattern.warnings)
    beamwidth_deg = centre_deg = sidelobe_db = sidelobe_deg = None
    if edges[0] is None or edges[1] is None:
        warnings.append("There is no beamwidth: the cut does not fall by 3 dB on both sides.")
    else:
        beamwidth_deg, centre_deg = edges[1] - edges[0], peak_deg + (edges[0] + edges[1]) / 2
    outside = np.ones(len(level_db), dtype=bool)
    for rows, _ in sides:
        outside[rows[: _main_lobe_samples(level_db[rows] - peak_db)]] = False
    if outside.any():
        highest = np.flatnonzero(outside)[np.argmax(level_db[outside])]
        sidelobe_db, sidelobe_deg = float(level_db[highest] - peak_db), float(angle_deg[highest])
    back_db = float(pattern.level_at(peak_deg + 180))
    return Metrics(
        peak_deg=peak_deg,
        peak_db=peak_db,
        beamwidth_deg=beamwidth_deg,
        beam_centre_deg=centre_deg,
        sidelobe_db=sidelobe_db,
        sidelobe_deg=sidelobe_deg,
        front_to_back_db=None if np.isnan(back_db) else peak_db - back_db,
        warnings=tuple(warnings),
    )


def pattern_error_db(measured: Complexes, truth: Complexes) -> Floats:
    """The rms over angle (axis 0) of the error in field magnitude, relative to the true peak."""
    rms = np.sqrt(np.mean((np.abs(measured) - np.abs(truth)) ** 2, axis=0))
    return to_db(rms / np.abs(truth).max(axis=0))


def _walk(pattern: Pattern, peak: int, direction: int) -> tuple[np.ndarray, Floats]:
    """Samples outwards from the peak, with their signed angles from it."""
    angle_deg, count = pattern.angle_deg, len(pattern.angle_deg)
    rows = peak + direction * np.arange(count)
    if not pattern.is_full_circle:
        rows = rows[(rows >= 0) & (rows < count)]
        return rows, angle_deg[rows] - angle_deg[peak]
    rows %= count
    offset_deg = (direction * (angle_deg[rows] - angle_deg[peak])) % 360
    order = np.argsort(offset_deg, kind="stable")  # matters where the cut overlaps itself
    return rows[order], direction * offset_deg[order]


def _crossing_deg(offset_deg: Floats, relative_db: Floats) -> float | None:
    below = np.flatnonzero(relative_db <= -3 + 1e-9)
    if not len(below):
        return None
    pair = [below[0], below[0] - 1]
    return float(np.interp(-3, relative_db[pair], offset_deg[pair]))


def _main_lobe_samples(relative_db: Floats) -> int:
    """How many samples lie before the first null that is at least 3 dB down."""
    lowest_db = np.minimum.accumulate(relative_db)
    risen = np.flatnonzero((lowest_db <= -3) & (relative_db >= lowest_db + _RISE_DB))
    return int(np.argmin(relative_db[: risen[0]])) + 1 if len(risen) else len(relative_db)
