"""Which angle is which: azimuth and elevation, or θ and φ."""

import numpy as np

from rangectl.files.tables.headings import ANGLE_ROLES
from rangectl.files.tables.traits import Column
from rangectl.files.tables.weighing import CUSTOM, FAINT, NAMED, PLAINLY_RUNS, RUNS

PARTNER = {"azimuth": "elevation", "elevation": "azimuth", "theta": "phi", "phi": "theta"}
_KIN = {"theta": "elevation", "phi": "azimuth"}
_SLACK_DEG = 0.5
_FLAT = 0.1  # a ring is a pole if its level varies by less than this much of the equator's

Naming = tuple[dict[int, str], float, bool]  # roles by column, weight, and whether it is a guess


def angle_names(angles: list[Column], level: Column, wide_axes: set[str]) -> list[Naming]:
    """The ways to name one or two columns of angles. The best has a weight of zero."""
    names = [str(c.heading.role) if c.heading.role in ANGLE_ROLES else None for c in angles]
    if len(angles) < 2:
        usual = next((PARTNER[axis] for axis in ANGLE_ROLES if axis in wide_axes), "azimuth")
        return [({c.place: name or usual for c, name in zip(angles, names, strict=True)}, 0, False)]
    if names[0] == names[1]:
        names = [None, None]
    for order in (0, 1):
        name, other, first, second = (
            names[order],
            names[1 - order],
            angles[order],
            angles[1 - order],
        )
        # Beside θ, an azimuth is φ, as in "zenith, azimuth".
        if name == "theta" or (name == "phi" and other not in ("elevation", "theta")):
            return [({first.place: name, second.place: PARTNER[name]}, 0, other == "elevation")]
    names = ["azimuth" if name == "phi" else name for name in names]
    namings = []
    for order in (0, 1):
        round_, up = angles[order], angles[1 - order]
        for pair in (("azimuth", "elevation"), ("phi", "theta")):
            weight = _agreement(names[order], pair[0]) + _agreement(names[1 - order], pair[1])
            weight += _fit(pair[1], up, round_, level)
            if names == [None, None] and order == 0 and pair[0] == "azimuth":
                weight += CUSTOM  # the usual order
            namings.append(({round_.place: pair[0], up.place: pair[1]}, weight))
    best = max(weight for _, weight in namings)
    return [(roles, weight - best, names == [None, None]) for roles, weight in namings]


def _agreement(name: str | None, role: str) -> int:
    if name is None:
        return 0
    return 2 * RUNS if name == role else RUNS if name == _KIN.get(role) else -PLAINLY_RUNS


def _fit(
    role: str,
    up: Column,
    round_: Column,
    level: Column,
) -> int:
    """How well a column's range suits an elevation or a θ, and where its poles are."""
    named, round_named = up.heading.role == "elevation", round_.heading.role == "azimuth"
    low, high = up.traits.low + _SLACK_DEG, up.traits.high - _SLACK_DEG
    ringed = low >= 0 and round_.traits.span > 180 + _SLACK_DEG
    polar = ringed and high <= 180
    if role == "theta":
        weight = (CUSTOM if high > 90 else FAINT) if polar else -RUNS
    elif low >= -90 and high <= 90:
        weight = CUSTOM
    else:  # a pedestal may tip an antenna past its pole, if the headings say so
        weight = -FAINT if named or (round_named and not polar) else -RUNS
    if not ringed or up.traits.span == 0:
        return weight
    at_0, at_90 = (
        _variation(up, round_, level, angle_deg) for angle_deg in (0, min(up.traits.high, 90))
    )
    pole, equator = (at_0, at_90) if role == "theta" else (at_90, at_0)
    shown = pole < _FLAT * equator and equator > _FLAT**2 * level.traits.span  # not both flat
    return weight + NAMED * (shown and (role == "theta" or high >= 89))


def _variation(up: Column, round_: Column, level: Column, angle_deg: float) -> float:
    """Of the level round the ring at this angle; NaN if there is no such ring."""
    rows = np.flatnonzero(np.abs(up.traits.column - angle_deg) < _SLACK_DEG)
    _, first = np.unique(round_.traits.column[rows], return_index=True)  # at one frequency
    ring = level.traits.column[rows[first]]
    ring = ring[np.isfinite(ring)]
    return float(np.ptp(ring)) if len(ring) >= 4 else np.nan
