"""A spherical near-field scan among MATLAB variables: `dataCoords`, `dataMeas` and `freq`.

A row of `dataCoords` is a kind, a place in metres, two unit vectors and a weight. A row of
`dataMeas` is the real and imaginary reading along each of those vectors.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rangectl.core.geometry import Geometry
from rangectl.core.scan import Scan
from rangectl.core.waves.harmonics import frames
from rangectl.files.assemble import assemble, complex_pairs
from rangectl.files.source import Source
from rangectl.files.understanding import understood

_ROUNDNESS = 1e-3


def near_sphere(source: Source, values: Mapping[str, Any]) -> Scan | None:
    """None if the variables are others."""
    places, readings, freq_hz = (values.get(name) for name in ("dataCoords", "dataMeas", "freq"))
    if not (isinstance(places, np.ndarray) and isinstance(readings, np.ndarray)):
        return None
    if places.shape[1:] != (11,) or readings.shape != (len(places), 4) or not len(places):
        return None
    places, lengths_m = places.real, np.linalg.norm(places.real[:, 1:4], axis=1)
    if not np.ptp(lengths_m) < _ROUNDNESS * lengths_m.mean():
        raise source.error(None, "its readings do not lie on a sphere", "Give a spherical scan.")
    x, y, z = places[:, 1:4].T
    at_pole = np.hypot(x, y) < 1e-9 * lengths_m
    # A pole has no φ of its own, so its readings keep apart by the way that the probe lay.
    phi = np.where(at_pole, np.arctan2(places[:, 5], places[:, 4]), np.arctan2(y, x))
    angles_deg = np.degrees([np.arctan2(np.hypot(x, y), z), phi]).round(3) % 360
    vectors = np.einsum(
        "kp,pkc->pc", complex_pairs(readings.real), places[:, 4:10].reshape(-1, 2, 3)
    )
    fields = (frames(*angles_deg)[:2] * vectors).sum(axis=-1)
    order = np.lexsort(angles_deg)
    at_hz = freq_hz.real.item() if isinstance(freq_hz, np.ndarray) and freq_hz.size == 1 else np.nan
    scan = assemble(source, angles_deg.T[order], at_hz, fields[:, order], spherical=True)
    scan = replace(scan, geometry=Geometry(distance_m=float(lengths_m.mean())))
    return understood(scan, format="MATLAB, a spherical near field")
