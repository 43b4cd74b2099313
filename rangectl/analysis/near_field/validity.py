"""Where the far field from part of a sphere holds.

The far field in one direction is made by the readings in the antenna's shadow that way: a tube as
wide as the antenna. It holds if all of that tube leaves the sphere through the part that was read.
For an antenna on the axes, that is asin(r₀/R) inside each edge.
"""

import numpy as np

from rangectl.analysis.near_field.fit import Layout
from rangectl.analysis.near_field.rings import Rings
from rangectl.core.arrays import Floats, Mask
from rangectl.core.waves.expansion import Validity
from rangectl.core.waves.harmonics import frames

_ROUND_DEG = np.arange(0.0, 360, 15)
_SLACK_DEG = 1e-6


def validity(rings: Rings, layout: Layout) -> Validity | None:
    if rings.is_whole:
        return None
    (low_deg, high_deg), sector_deg = rings.span_deg, rings.sector_deg
    centre, radius = layout.centre_m / layout.distance_m, layout.radius_m / layout.distance_m
    open_poles = [way for way, edge in ((1, low_deg), (-1, 180 - high_deg)) if edge > 0]

    def through(theta_deg: Floats, phi_deg: Floats) -> Mask:
        down, across, out = frames(theta_deg[:, None], phi_deg)
        inside = np.ones(out.shape[:2], dtype=bool)
        for turn in np.radians(_ROUND_DEG):
            start = centre + radius * (np.cos(turn) * down + np.sin(turn) * across)
            ahead = (start * out).sum(axis=-1, keepdims=True)
            length = np.sqrt(ahead**2 + 1 - (start**2).sum(axis=-1, keepdims=True)) - ahead
            x, y, z = np.moveaxis(start + length * out, -1, 0)
            exit_deg = np.degrees(np.arctan2(np.hypot(x, y), z))
            inside &= (exit_deg >= low_deg - _SLACK_DEG) & (exit_deg <= high_deg + _SLACK_DEG)
            if sector_deg is not None:
                into_deg = (np.degrees(np.arctan2(y, x)) - sector_deg[0] + _SLACK_DEG) % 360
                inside &= into_deg <= sector_deg[1] + 2 * _SLACK_DEG
        for way in open_poles:  # a small hole can lie wholly within the tube
            pole = np.array([0, 0, way]) - centre
            inside &= (out @ pole < 0) | (np.linalg.norm(np.cross(out, pole), axis=-1) > radius)
        return inside

    def whole_rings(theta_deg: Floats, phi_deg: Floats) -> Mask:
        """An arm leaves a wavy edge, which would put gaps in the outer cuts."""
        return np.repeat(through(theta_deg, _ROUND_DEG).all(1, keepdims=True), len(phi_deg), axis=1)

    return whole_rings if sector_deg is None else through
