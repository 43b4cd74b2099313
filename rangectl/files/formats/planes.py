"""What the planning tools' formats share: a horizontal and a vertical plane, and nothing else."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rangectl.core.arrays import Floats, from_db
from rangectl.core.cuts import Cut
from rangectl.core.errors import InputError
from rangectl.core.geometry import ROLLED_AXES, wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.files.source import Source

PLANES = ("horizontal", "vertical")
NOT_GAINS = "The levels are not gains, so the peak is written as 0 dBi."
Scale = Literal["losses", "relative gains", "gains"]

_AT_PEAK_DB = 0.5  # rounding, or two planes measured apart, can put a sample this far over the peak
_SCALES: dict[str | None, Scale] = {"attenuation": "losses", "dB": "relative gains"}


@dataclass(frozen=True, eq=False)
class Plane:
    name: str
    angle_deg: Floats  # as the file counts them
    level_db: Floats  # (angles, frequencies)
    sense: int = 1  # −1 where the file's angles run against the pedestal's


def scale_of(
    source: Source, values: Floats, usual: Scale, gain_db: float | None = None
) -> tuple[Scale, list[str]]:
    """What a file's decibels are, and any guess. Writers often keep to another format's custom.

    Losses have their least at zero, relative gains their greatest, and gains reach `gain_db`.
    """
    if source.options.level_unit in _SCALES:
        return _SCALES[source.options.level_unit], []
    low, high = float(values.min()), float(values.max())
    if max(-low, high) <= _AT_PEAK_DB:
        return usual, []
    scale: Scale = "gains"
    if high <= _AT_PEAK_DB:
        scale = "relative gains"
    elif low >= -_AT_PEAK_DB:
        scale = "losses"
        if low > _AT_PEAK_DB and abs(high - (np.inf if gain_db is None else gain_db)) < _AT_PEAK_DB:
            scale = "gains"
    elif usual == "losses" and gain_db is not None and -low < min(high, abs(high - gain_db)):
        return usual, [f"Some losses are negative, to {low:g} dB: levels pass the stated gain."]
    if scale == usual or (scale == "relative gains" and high >= -_AT_PEAK_DB):
        return scale, []  # a pattern never lies wholly above its own peak
    return scale, [
        f"The format holds {usual}, but these run from {low:g} to {high:g} dB and were taken as "
        f"{scale}; --level-unit attenuation or dB says otherwise."
    ]


def planes_scan(planes: list[Plane], freq_hz: Floats, name: str, unit: str) -> Scan:
    cuts, angles, first = [], [], 0
    for plane in planes:
        vertical, count = plane.name == "vertical", len(plane.angle_deg)
        axis = "elevation" if vertical else "azimuth"
        cuts.append(Cut.through(plane.name, axis, first + np.arange(count), plane.angle_deg))
        turning = [0, 1] if vertical else [1, 0]  # azimuth and elevation
        angles.append(np.outer(plane.sense * plane.angle_deg, turning) + 0.0)
        first += count
    azimuth_deg, elevation_deg = np.concatenate(angles).T
    return Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        freq_hz=freq_hz,
        response=from_db(np.concatenate([plane.level_db for plane in planes])).astype(complex),
        planes=tuple(cuts),
        name=name,
        unit=unit,
        has_phase=False,
    )


def joined_planes(horizontal: Scan, vertical: Scan) -> Scan | None:
    """Two cuts that were stored apart, as one scan. None if they are not of one kind."""
    scans = (horizontal, vertical)
    if len({(s.unit, s.has_phase, s.freq_hz.tobytes(), s.is_polarised) for s in scans}) > 1:
        return None
    rows = np.split(np.arange(len(horizontal) + len(vertical)), [len(horizontal)])
    joined = replace(
        horizontal,
        azimuth_deg=np.concatenate([scan.azimuth_deg for scan in scans]),
        elevation_deg=np.concatenate([scan.elevation_deg for scan in scans]),
        response=np.concatenate([scan.response for scan in scans]),
        components=None,
        planes=(
            Cut.through("horizontal", "azimuth", rows[0], horizontal.azimuth_deg),
            Cut.through("vertical", "elevation", rows[1], vertical.elevation_deg),
        ),
    )
    return joined.warned(*(text for text in vertical.warnings if text not in joined.warnings))


def whole_degrees(
    scan: Scan, freq_hz: float | None, chosen: dict[str, str | None]
) -> tuple[dict[str, Floats], list[str]]:
    """Each plane's level at 0° to 359° as the pedestal counts, and warnings of what was filled.

    A cut that the user has `chosen` keeps its own angles.
    """
    levels, warnings = {}, []
    for plane in PLANES:
        try:
            pattern = _plane_pattern(scan, freq_hz, plane, chosen.get(plane))
        except InputError:
            if chosen.get(plane):
                raise
            continue
        level_db = pattern.level_at(np.arange(360))
        if np.isnan(level_db).any():
            warnings.append(f"The {plane} cut is partial; the rest is written at its lowest level.")
        levels[plane] = np.nan_to_num(level_db, nan=pattern.level_db.min())
    if not levels:
        raise InputError(
            f"{scan.name} has neither a horizontal nor a vertical cut.",
            f"Name the cuts to use, as in --horizontal {scan.cuts()[0]}.",
        )
    return levels, warnings


def peak_and_losses(
    scan: Scan, chosen: dict[str, str | None], kind: str
) -> tuple[Scan, float, dict[str, Floats], list[str]]:
    """For a file of one frequency and both planes: that frequency, its peak, losses, warnings."""
    single = scan.at_frequency()
    levels, warnings = whole_degrees(single, None, chosen)
    if len(scan.freq_hz) > 1:
        warnings.append(f"{kind} holds one frequency; this is {single.band}. See --freq.")
    peak_db = max(float(level_db.max()) for level_db in levels.values())
    warnings += [
        f"The {p} cut is not known, and is written as flat." for p in PLANES if p not in levels
    ]
    losses_db = {plane: peak_db - levels.get(plane, np.full(360, peak_db)) for plane in PLANES}
    return single, peak_db, losses_db, warnings


def _plane_pattern(scan: Scan, freq_hz: float | None, plane: str, cut: str | None) -> Pattern:
    pattern = scan.pattern(freq_hz, cut or plane)
    if len(pattern.angle_deg) < 2:
        raise InputError(f"The cut {cut or plane} is a single point.", "Choose another.")
    if cut is not None:
        return pattern
    rows = scan.select(plane).rows
    field = scan.response[rows, scan.frequency_index(freq_hz)]
    rows, field = rows[~np.isnan(field)], field[~np.isnan(field)]
    toward = scan.directions.toward[rows]
    if scan.geometry.rolls:  # the formats count from the boresight, which is then z
        toward = toward @ ROLLED_AXES.T
    angle_deg = np.degrees(np.arctan2(-toward[:, 1 + PLANES.index(plane)], toward[:, 0]))
    found = Cut.through(plane, "", np.arange(len(rows)), wrap_deg(np.round(angle_deg, 6)))
    return Pattern(angle_deg=found.angle_deg, field=field[found.rows])
