"""A planar near-field scan as a `Scan`, which knows only directions.

Each reading's direction is that of the point (x, y, 1 m), so its place can be had back exactly.
`response` is read along x, and `crossed` along y. The plane's own distance is in the geometry.
"""

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.gate import Gate
from rangectl.core.geometry import Geometry, pedestal_angles
from rangectl.core.scan import Scan


def planar_scan(
    name: str, places_m: Floats, freq_hz: Floats, channels: Complexes, distance_m: float | None
) -> Scan:
    """From x and y (points, 2), and readings (one or two, points, frequencies)."""
    x_m, y_m = places_m.T
    theta_phi_deg = np.degrees([np.arctan(np.hypot(x_m, y_m)), np.arctan2(y_m, x_m)])
    azimuth_deg, elevation_deg = pedestal_angles(*theta_phi_deg)
    return Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        theta_phi_deg=theta_phi_deg.T,
        freq_hz=freq_hz,
        response=channels[0],
        crossed=channels[1] if len(channels) > 1 else None,
        name=name,
        geometry=Geometry(distance_m=distance_m),
        gate=Gate(on=False, follow=False),  # so close in, the direct path has no one delay
        notes={"surface": "plane"},
    )


def is_planar(scan: Scan) -> bool:
    return scan.notes.get("surface") == "plane"


def plane_places_m(scan: Scan) -> Floats:
    toward = scan.directions.toward
    return toward[:, :2] / toward[:, 2:]
