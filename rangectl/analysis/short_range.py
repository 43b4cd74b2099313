"""Corrections for a range that is too short: parallax, spreading, and the near field."""

from dataclasses import replace

import numpy as np

from rangectl.analysis.echoes.modes import highest_mode
from rangectl.analysis.near_field.transform import NearField, transformed
from rangectl.core.arrays import Floats, delay_phasors
from rangectl.core.errors import InputError
from rangectl.core.geometry import wrap_deg
from rangectl.core.plane import is_planar
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

CORRECTIONS = ("none", "parallax", "near-field", "spherical", "planar")
_LEVEL_DEG = 1  # a cut further than this from elevation 0 is a cone, not the modes' plane
_ADVISED_SHARE = 0.9  # of the largest step, since parallax stretches some steps


def corrected(scan: Scan, how: str, near_field: NearField | None = None) -> Scan:
    if how not in CORRECTIONS:
        raise InputError(f"There is no correction {how!r}.", f"Use {', '.join(CORRECTIONS)}.")
    if is_planar(scan) and how not in ("none", "planar"):
        raise InputError(f"{scan.name} was read on a plane.", "Use --correct planar.")
    if how == "planar" and not is_planar(scan):
        raise InputError(f"{scan.name} was not read on a plane.", "Use --correct spherical.")
    if how == "spherical" or is_planar(scan):  # whose readings are no pattern until transformed
        return transformed(scan, near_field or NearField())
    if near_field is not None and near_field.names_a_probe:
        raise InputError("A probe is described, but nothing uses it.", "Give --correct spherical.")
    if how == "none" and scan.notes.get("surface") == "sphere":
        return scan.warned(
            "These are readings of a near field. --correct spherical gives the pattern."
        )
    if how == "none":
        return scan
    if scan.geometry.distance_m is None or scan.directions.is_spherical or scan.planes:
        raise InputError(
            f"{scan.name} is not a scan in azimuth and elevation with a known distance.",
            "Give --distance, and any radii. For a scan in θ and φ, use --correct spherical.",
        )
    done = _without_parallax(scan) if how == "parallax" else _far_field(scan)
    # Its phase now refers to the aperture, and no distance is left to allow for.
    geometry = replace(scan.geometry, distance_m=None, azimuth_radius_m=0.0, elevation_radius_m=0.0)
    return replace(
        done,
        geometry=geometry,
        corrected_from_m=scan.geometry.distance_m,
        boresight=None,
        notes={**scan.notes, "range_correction": how},
    )


def _seen_from_aperture(scan: Scan) -> tuple[Floats, Floats, Floats, float]:
    """The source's azimuth, elevation and distance from the aperture; and that distance at home.

    In the antenna's frame the source is at R·r̂ − (a, 0, b), where a and b are the two radii.
    """
    geometry = scan.geometry
    x, y, z = ((geometry.distance_m or 0.0) * scan.directions.toward - geometry.mount_m).T
    turned_deg = wrap_deg(np.degrees(np.arctan2(-y, x)) - scan.azimuth_deg)
    tilted_deg = np.degrees(np.arctan2(-z, np.hypot(x, y)))
    # Past the zenith the pedestal's own angles name the same direction the other way round.
    over = np.abs(turned_deg) > 90
    turned_deg = wrap_deg(np.where(over, turned_deg + 180, turned_deg))
    tilted_deg = np.where(over, 180 - tilted_deg, tilted_deg)
    return (
        scan.azimuth_deg + turned_deg,
        scan.elevation_deg + wrap_deg(tilted_deg - scan.elevation_deg),
        np.sqrt(x**2 + y**2 + z**2),
        geometry.home_path_m,
    )


def _without_parallax(scan: Scan) -> Scan:
    """Angles as the aperture saw them, and levels as if it had stayed where it is at home.

    Each reading is multiplied by (r/r₀)·exp(jk(r − r₀)): r is its path, and r₀ the path at home.
    """
    azimuth_deg, elevation_deg, length_m, home_m = _seen_from_aperture(scan)
    factor: np.ndarray = (length_m / home_m)[:, None]
    if scan.has_phase and not np.isnan(scan.freq_hz[0]):
        factor = factor * delay_phasors((home_m - length_m) / LIGHT_M_PER_S, scan.freq_hz)
    return replace(
        scan.mapped(lambda readings: readings * factor),
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        commanded_deg=scan.directions.planned_deg,
    )


def _far_field(scan: Scan) -> Scan:
    """Fit outgoing cylindrical modes about the aperture's centre, and let them run to infinity.

    A reading from distance r at angle φ is Σ aₘ·Bₘ(kr)·(r₀/r)·exp(−jk(r − r₀))·exp(jmφ), |m| ≤ M,
    where Bₘ(x) = H⁽²⁾ₘ(x)·√(πx/2)·exp(j(x − mπ/2 − π/4)) tends to 1. The aₘ are fitted by least
    squares at each frequency, which takes 2M + 1 angles, and the far field is Σ aₘ·exp(jmφ).
    """
    from scipy.special import hankel2e

    aperture_m, cut = scan.geometry.aperture_m, scan.select()
    whole = scan.has_phase and len(cut.rows) == len(scan) and scan.pattern().is_full_circle
    if (
        not whole
        or cut.axis != "azimuth"
        or np.abs(scan.elevation_deg).max() > _LEVEL_DEG
        or np.isnan(scan.response).any()
    ):
        raise InputError(
            f"{scan.name} is not one full azimuth circle at elevation 0, with phase.",
            "Measure one, or use --correct parallax; for a sphere or a belt, --correct spherical.",
        )
    if aperture_m is None or np.isnan(scan.freq_hz[0]):
        raise InputError(
            "The transform needs the antenna's size and the frequency.", "Give --aperture."
        )
    azimuth_deg, _, length_m, home_m = _seen_from_aperture(scan)
    orders = np.ceil(highest_mode(aperture_m / 2, scan.freq_hz)).astype(int)
    largest_deg = 360 / (2 * orders.max() + 1)
    if np.diff(np.sort(azimuth_deg)).max() > largest_deg or length_m.min() < aperture_m:
        advised_deg = _ADVISED_SHARE * largest_deg
        raise InputError(
            "The cut is too coarse, or the source too close, for an antenna of that size.",
            f"Step by {advised_deg:.2g}° or less, from over {aperture_m:g} m away.",
        )
    components = scan.components  # processing has by now combined any two channels
    fields = np.array([scan.response, *([] if components is None else components)])
    far = np.empty_like(fields)
    for column, (freq_hz, order) in enumerate(zip(scan.freq_hz, orders, strict=True)):
        m = np.arange(-order, order + 1)
        kr = 2 * np.pi * freq_hz / LIGHT_M_PER_S * length_m[:, None]
        # Each mode against its own far-field form, which it tends to as the distance grows.
        bend = (
            hankel2e(np.abs(m), kr)
            * np.sqrt(np.pi * kr / 2)
            * np.exp(-0.5j * np.pi * (np.abs(m) + 0.5))
        )
        spread = home_m / length_m[:, None] * np.exp(-1j * kr * (1 - home_m / length_m[:, None]))
        seen = bend * spread * np.exp(1j * np.outer(np.radians(azimuth_deg), m))
        modes = np.linalg.solve(seen.conj().T @ seen, seen.conj().T @ fields[:, :, column].T)
        far[:, :, column] = (np.exp(1j * np.outer(np.radians(scan.azimuth_deg), m)) @ modes).T
    return replace(scan, response=far[0], components=None if components is None else far[1:])
