"""On which turn of the pedestal a plan's angles are taken.

Angles a whole turn apart are one pose, so 0° to 360° can be measured between −180° and 180°. The
pedestal is sent only to angles inside its limits, and never the short way round.
"""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.route import Router

TURN_DEG = 360.0
_DIGITS = 9  # as a plan's angles have, so that a turn added and taken off leaves no trace


def on_pedestal_deg(asked_deg: Floats, pedestal: Router) -> Floats:
    """(points, axes): where to send it for all of a plan's angles. See `fitted_deg`."""
    limits = zip(pedestal.settings.limits_deg, pedestal.own_limits_deg, strict=True)
    return np.column_stack(
        [
            fitted_deg(column_deg, max(soft[0], own[0]), min(soft[1], own[1]))
            for column_deg, (soft, own) in zip(asked_deg.T, limits, strict=True)
        ]
    )


def fitted_deg(asked_deg: Floats, low_deg: float, high_deg: float) -> Floats:
    """One axis's angles, each moved by whole turns so as to fit the limits in the least travel.

    Angles that fit as they are stay so, and so does a plan of more than a turn, which must mean
    its overlap. An angle that no turn brings inside is left for the limits to refuse.
    """
    fits = low_deg <= asked_deg.min() and asked_deg.max() <= high_deg
    if fits or np.round(np.ptp(asked_deg), _DIGITS) > TURN_DEG:
        return asked_deg
    lowest_deg = _from(low_deg, asked_deg)
    if (lowest_deg > high_deg).any():
        return np.where(lowest_deg > high_deg, asked_deg, lowest_deg)
    # The scan is a run of neighbours among the poses, repeated over the turns nearest home.
    poses_deg = np.unique(_from(max(low_deg, min(high_deg, 0) - TURN_DEG), asked_deg))
    places_deg = np.round(np.concatenate([poses_deg, poses_deg + TURN_DEG]), _DIGITS)
    first_deg, last_deg = places_deg[: len(poses_deg) + 1], places_deg[len(poses_deg) - 1 :]
    travel_deg = last_deg - first_deg + np.minimum(np.abs(first_deg), np.abs(last_deg))
    travel_deg = np.where(last_deg <= high_deg, np.round(travel_deg, _DIGITS), np.inf)
    # Of equals, the highest leaves room below to take up backlash.
    return _from(first_deg[travel_deg == travel_deg.min()].max(), asked_deg)


def _from(first_deg: float, angles_deg: Floats) -> Floats:
    """Each angle on the lowest turn that is not below `first_deg`."""
    turns = np.ceil(np.round(first_deg - angles_deg, _DIGITS) / TURN_DEG)
    return np.asarray(np.round(angles_deg + TURN_DEG * turns, _DIGITS) + 0.0)
