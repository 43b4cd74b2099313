"""Figures of a whole scan, beyond any one cut."""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.quadrature import Quadrature, quadrature
from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.geometry import spherical_angles
from rangectl.core.scan import Scan
from rangectl.core.waves.expansion import Expansion

_LEAST_COVERAGE, _LEAST_REACH_DEG = 0.41, 80  # a hemisphere, less a step; a narrow belt is not one
_WHOLE = 0.999  # what is missing from so much is a sliver
_GAP_STEPS = 4.0  # a gap of more steps is remarked on; points at random leave three
_SAME_WAY_RAD = np.radians(1.0)
_ALIKE_DB, _STRONG_DB = 3.0, 10.0  # two readings of one direction agree so well, this near the peak


@dataclass(frozen=True, kw_only=True)
class SphereMetrics:
    peak_db: float
    azimuth_deg: float
    elevation_deg: float
    theta_deg: float
    phi_deg: float
    directivity_dbi: float | None  # None unless about a hemisphere is covered
    warnings: tuple[str, ...]
    # ∫|F|² dΩ / 4π in the scan's unit, with no field where it does not reach. None for lone cuts.
    average_db: float | None = None
    coverage: float = 0.0  # the share of the sphere that the integral is over


def sphere_metrics(scan: Scan, freq_hz: float | None = None) -> SphereMetrics:
    """The peak over every direction, and the directivity D = 4π |F_peak|² / ∫|F|² dΩ."""
    field = scan.response[:, scan.frequency_index(freq_hz)]
    if np.isnan(field).all():
        raise InputError(f"{scan.name} has no readings at that frequency.", "Choose another.")
    peak = int(np.nanargmax(np.abs(field)))
    peak_db = float(to_db(field[peak]))
    theta_deg, phi_deg = spherical_angles(scan.azimuth_deg, scan.elevation_deg)
    if scan.expansion is None:
        average_db, coverage, warnings = _integrated(scan, field, phi_deg)
    else:
        average_db, coverage, warnings = _of_modes(scan.expansion, scan.frequency_index(freq_hz))
    directivity_dbi = None if average_db is None or warnings is None else peak_db - average_db
    return SphereMetrics(
        peak_db=peak_db,
        azimuth_deg=float(scan.azimuth_deg[peak]),
        elevation_deg=float(scan.elevation_deg[peak]),
        theta_deg=float(theta_deg[peak]),
        phi_deg=float(phi_deg[peak]),
        directivity_dbi=directivity_dbi,
        warnings=tuple(warnings or ()),
        average_db=average_db,
        coverage=coverage,
    )


# The mean level, the share of the sphere, and warnings; or None for those if it is too little.
_Average = tuple[float | None, float, list[str] | None]


def _integrated(scan: Scan, field: Complexes, phi_deg: Floats) -> _Average:
    present = ~np.isnan(field)
    ring_deg = spherical_angles(*scan.directions.planned_deg.T)[0][present]
    rule = quadrature(ring_deg, phi_deg[present])
    if scan.planes or not rule.coverage:
        return None, 0.0, None
    power = rule.solid_angle_sr @ np.abs(field[present]) ** 2 / (4 * np.pi)
    warnings, level_db = None, to_db(field)
    if rule.coverage >= _LEAST_COVERAGE and np.ptp(ring_deg) >= _LEAST_REACH_DEG:
        warnings = _gaps(rule, ring_deg) + _folds(scan, level_db - np.nanmax(level_db))
    return float(to_db(np.sqrt(power))), rule.coverage, warnings


def _of_modes(expansion: Expansion, column: int) -> _Average:
    """They are orthonormal. They also hold what was read outside the valid region."""
    average_db = float(to_db(np.sqrt(expansion.modes.power[column] / (4 * np.pi))))
    if expansion.valid is None:
        return average_db, 1.0, []
    warning = (
        f"The directivity counts only the {expansion.coverage:.0%} of the sphere that was read, "
        "so it is too high by whatever the antenna radiates elsewhere."
    )
    return average_db, expansion.coverage, [warning]


def _gaps(rule: Quadrature, theta_deg: Floats) -> list[str]:
    warnings = []
    if rule.coverage < _WHOLE:
        warnings.append(
            f"The directivity takes the field as zero outside the {rule.coverage:.1%} of the "
            f"sphere that is covered, within θ = {theta_deg.min():.4g}° to {theta_deg.max():.4g}°."
        )
    if rule.widest_deg > _GAP_STEPS * rule.step_deg:
        warnings.append(
            f"The directivity bridges a gap of {rule.widest_deg:.0f}°, "
            f"among steps of {rule.step_deg:.2g}°."
        )
    return warnings


def _folds(scan: Scan, relative_db: Floats) -> list[str]:
    """Past 90° of elevation a pedestal shows the same directions again, so they must agree."""
    tipped = np.cos(np.radians(scan.elevation_deg))
    over = (tipped < -_SAME_WAY_RAD) & ~np.isnan(relative_db)
    under = (tipped > _SAME_WAY_RAD) & ~np.isnan(relative_db)
    if not (over.any() and under.any()):
        return []
    from scipy.spatial import KDTree

    toward = scan.directions.toward
    apart_rad, twin = KDTree(toward[under]).query(toward[over])
    pairs_db = np.array([relative_db[over], relative_db[under][twin]])
    strong = (apart_rad < _SAME_WAY_RAD) & (pairs_db.max(axis=0) > -_STRONG_DB)
    if not strong.any():
        return []
    differ_db = float(np.median(np.ptp(pairs_db[:, strong], axis=0)))
    if differ_db <= _ALIKE_DB:
        return []
    return [
        f"Readings past 90° of elevation are typically {differ_db:.0f} dB from those of the same "
        "direction below it; the directivity averages their power. If the angles are not azimuth "
        "over elevation, it is wrong: name them as theta and phi with --columns."
    ]
