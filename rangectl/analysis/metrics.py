"""Figures of one cut."""

from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, to_db
from rangectl.core.geometry import wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.units import LIGHT_M_PER_S

_RISE_DB = 0.5  # a smaller rise is taken for noise, not for the start of another lobe
_PHASE_CENTRE_DB = 10.0  # how far down the main lobe is fitted
_EDGE_DB = -3  # of the beam; a shallower dip is ripple, not a null
_ROUNDING_DB = 1e-9  # so that a sample at exactly −3 dB counts
_LEAST_PHASE_SAMPLES = 5  # the fit has three unknowns, and needs some to spare
_STEPS_IN_BEAM = 3  # fewer can miss the top of a sidelobe by over 1 dB


@dataclass(frozen=True)
class Feature:
    """A lobe or a null. Its level is relative to the peak."""

    angle_deg: float
    level_db: float


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """None stands where the cut does not show a figure."""

    peak_deg: float
    peak_db: float  # the largest sample
    beamwidth_deg: float | None = None  # between the first points 3 dB down
    beam_centre_deg: float | None = None  # midway between those points
    sidelobe_db: float | None = None  # the highest other lobe, relative to the peak
    sidelobe_deg: float | None = None
    front_to_back_db: float | None = None
    phase_centre_m: float | None = None  # from the axis, towards the cut's 0°
    phase_centre_across_m: float | None = None  # and towards its 90°
    sidelobes: tuple[Feature, ...] = ()
    nulls: tuple[Feature, ...] = ()
    warnings: tuple[str, ...] = ()


def cut_metrics(pattern: Pattern) -> Metrics:
    """Peak, beam, lobes, nulls, front-to-back ratio and phase centre. Full circles wrap."""
    angle_deg, level_db = pattern.angle_deg, pattern.level_db
    ties = np.flatnonzero(level_db == level_db.max())
    peak = int(ties[np.argmin(np.abs(wrap_deg(angle_deg[ties])))])
    peak_deg, peak_db = float(angle_deg[peak]), float(level_db[peak])
    if pattern.is_noise:
        return Metrics(peak_deg=peak_deg, peak_db=peak_db, warnings=pattern.warnings)
    if not pattern.field.any():
        empty = "The cut is zero at every angle: choose another cut, column or component."
        return Metrics(peak_deg=peak_deg, peak_db=peak_db, warnings=(*pattern.warnings, empty))
    relative_db = level_db - peak_db
    sides = [_walk(pattern, peak, direction) for direction in (-1, 1)]
    edges = [_crossing_deg(offset_deg, relative_db[rows]) for rows, offset_deg in sides]
    warnings = list(pattern.warnings)
    beamwidth_deg = centre_deg = sidelobe_db = sidelobe_deg = None
    if edges[0] is None or edges[1] is None:
        warnings.append("There is no beamwidth: the cut does not fall by 3 dB on both sides.")
    else:
        beamwidth_deg, centre_deg = edges[1] - edges[0], peak_deg + (edges[0] + edges[1]) / 2
        if centre_deg > 180 and abs(wrap_deg(centre_deg)) < beamwidth_deg / 2:
            centre_deg = float(wrap_deg(centre_deg))  # a beam on the boresight is at −1°, not 359°
    outside = np.ones(len(level_db), dtype=bool)
    lobes = [_main_lobe_samples(relative_db[rows]) for rows, _ in sides]
    for (rows, _), count in zip(sides, lobes, strict=True):
        outside[rows[:count]] = False
    if outside.any():
        highest = np.flatnonzero(outside)[np.argmax(level_db[outside])]
        sidelobe_db, sidelobe_deg = float(relative_db[highest]), float(angle_deg[highest])
    back_db = float(pattern.level_at(peak_deg + 180))
    round_trip = (
        np.append(sides[1][0], peak) if pattern.is_full_circle else np.arange(len(level_db))
    )
    maxima, minima = (round_trip[turns] for turns in _turning_points(relative_db[round_trip]))
    beam = np.concatenate([sides[0][0][1 : lobes[0]][::-1], sides[1][0][: lobes[1]]])
    along_m, across_m = _phase_centre_m(pattern, beam[relative_db[beam] > -_PHASE_CENTRE_DB])

    def features(rows: Indices) -> tuple[Feature, ...]:
        return tuple(Feature(float(angle_deg[i]), float(relative_db[i])) for i in np.sort(rows))

    return Metrics(
        peak_deg=peak_deg,
        peak_db=peak_db,
        beamwidth_deg=beamwidth_deg,
        beam_centre_deg=centre_deg,
        sidelobe_db=sidelobe_db,
        sidelobe_deg=sidelobe_deg,
        front_to_back_db=None if np.isnan(back_db) else peak_db - back_db,
        phase_centre_m=along_m,
        phase_centre_across_m=across_m,
        sidelobes=features(maxima[outside[maxima]]),
        nulls=features(minima[relative_db[minima] <= _EDGE_DB]),
        warnings=(*warnings, *coarseness(pattern, beamwidth_deg)),
    )


def coarseness(pattern: Pattern, beamwidth_deg: float | None) -> list[str]:
    """A warning, if the samples lie too far apart for the figures that are read off them."""
    if beamwidth_deg is None:
        return []
    step_deg = np.median(np.diff(pattern.angle_deg))
    if beamwidth_deg >= _STEPS_IN_BEAM * step_deg:
        return []
    return [
        f"{pattern.name or 'The cut'} has steps of {step_deg:.3g}° for a beam {beamwidth_deg:.3g}° "
        "wide. Peaks can lie between them, so levels may read low and the beamwidth wrong."
    ]


def pattern_error_db(measured: Complexes, truth: Complexes) -> Floats:
    """20·log₁₀(rms(|measured| − |truth|) / max|truth|), over angle, which is axis 0."""
    rms = np.sqrt(np.mean((np.abs(measured) - np.abs(truth)) ** 2, axis=0))
    return to_db(rms / np.abs(truth).max(axis=0))


def _walk(pattern: Pattern, peak: int, direction: int) -> tuple[Indices, Floats]:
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
    """Where the level first falls to the beam's edge, interpolated linearly in dB."""
    below = np.flatnonzero(relative_db <= _EDGE_DB + _ROUNDING_DB)
    if not len(below):
        return None
    pair = [below[0], below[0] - 1]
    return float(np.interp(_EDGE_DB, relative_db[pair], offset_deg[pair]))


def _main_lobe_samples(relative_db: Floats) -> int:
    """How many samples lie before the first null that is at least 3 dB down."""
    lowest_db = np.minimum.accumulate(relative_db)
    risen = np.flatnonzero((lowest_db <= _EDGE_DB) & (relative_db >= lowest_db + _RISE_DB))
    return int(np.argmin(relative_db[: risen[0]])) + 1 if len(risen) else len(relative_db)


def _turning_points(level_db: Floats) -> tuple[Indices, Indices]:
    """The maxima and minima that stand out from both their neighbours."""
    turns: dict[int, list[int]] = {1: [], -1: []}
    levels = level_db.tolist()
    heading, extreme = 0, 0
    for index, level in enumerate(levels):
        change = level - levels[extreme]
        if heading * change > 0:
            extreme = index
        elif abs(change) >= _RISE_DB:
            if heading:
                turns[heading].append(extreme)
            heading, extreme = (1 if change > 0 else -1), index
    return np.array(turns[1], dtype=np.intp), np.array(turns[-1], dtype=np.intp)


def _phase_centre_m(pattern: Pattern, rows: Indices) -> tuple[float | None, float | None]:
    """The point (x, y) whose spherical wave best fits the main lobe's phase.

    arg F(α) = k·(x cos α + y sin α) + constant, by least squares with each row weighted by |F|.
    """
    if not (pattern.has_phase and pattern.freq_hz) or len(rows) < _LEAST_PHASE_SAMPLES:
        return None, None
    angle, field = np.radians(pattern.angle_deg[rows]), pattern.field[rows]
    # Unwrapping the steps as well copes with an arm so long that a step exceeds half a turn.
    steps = np.unwrap(np.angle(field[1:] * np.conj(field[:-1])))
    at_peak = steps[min(int(np.argmax(np.abs(field))), len(steps) - 1)]
    steps -= 2 * np.pi * np.round(at_peak / (2 * np.pi))
    phase = np.append(0, np.cumsum(steps))
    design = np.stack([np.cos(angle), np.sin(angle), np.ones(len(rows))], axis=1)
    weight = np.abs(field) / np.abs(field).max()
    fitted = np.linalg.lstsq(design * weight[:, None], phase * weight)[0]
    along_m, across_m = fitted[:2] * LIGHT_M_PER_S / (2 * np.pi * pattern.freq_hz)
    return float(along_m), float(across_m)
