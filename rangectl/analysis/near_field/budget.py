"""What a transform adds to the uncertainty of a cut."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.core.waves.modes import Modes


def errors_along(
    scan: Scan, pattern: Pattern, phase_rms_deg: float
) -> dict[str, tuple[Floats, str]]:
    """By name: the standard error of the cut's magnitude, and its basis."""
    expansion = scan.expansion
    if expansion is None or expansion.doubts is None or pattern.freq_hz is None:
        return {}
    points_deg = scan.directions.theta_phi_deg[scan.select(pattern.cut).rows]
    (theta_deg, ring), (phi_deg, place) = (np.unique(a, return_inverse=True) for a in points_deg.T)
    own = Modes(expansion.modes.coefficients[..., [scan.frequency_index(pattern.freq_hz)]])
    size = np.linalg.norm(own.on_grid(theta_deg, phi_deg)[:, ring, place], axis=0)
    errors = {}
    for name, (draws, basis) in expansion.doubts(pattern.freq_hz, phase_rms_deg).items():
        changed = np.linalg.norm(draws.on_grid(theta_deg, phi_deg)[:, ring, place], axis=0)
        change = changed * np.sqrt(own.power) - size
        variance = np.mean(np.where(np.abs(change) > 1e-9 * size.max(), change, 0) ** 2, axis=1)
        # So few draws have nulls of their own, which the error need not share.
        near = np.abs(pattern.angle_deg - pattern.angle_deg[:, None]) <= 180 / own.order
        errors[name] = np.sqrt(near @ variance / near.sum(axis=1)), basis
    return errors


def near_standard_db(scan: Scan, freq_hz: float | None = None) -> float | None:
    """How low the gain standard may have read, at the distance of a transformed scan.

    It is taken as a Gaussian beam, whose gain G falls by 1 + (Gλ/8πR)² at the distance R.
    """
    if scan.calibration is None or scan.unit != "dBi" or scan.corrected_from_m is None:
        return None
    at_hz = scan.freq_hz[[scan.frequency_index(freq_hz)]]
    gain = 10 ** (scan.calibration.gain.at(at_hz)[0] / 10)
    reach_m = gain * LIGHT_M_PER_S / at_hz[0] / (8 * np.pi)
    return float(10 * np.log10(1 + (reach_m / scan.corrected_from_m) ** 2))
