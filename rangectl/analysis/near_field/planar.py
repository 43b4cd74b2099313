"""The planar transform. Its far field is made into spherical modes, like any other.

With readings w on the plane z = z₀, and kx = k·sin θ·cos φ and so on,

    U = (jk·cos θ/2π)·exp(jk·z₀·cos θ)·Σ w·exp(j(kx·x + ky·y))·Δx·Δy,
    Fθ = (Ux·cos φ + Uy·sin φ)/A(θ),    Fφ = (Uy·cos φ − Ux·sin φ)/B(θ),

where A and B are the probe's two planes. Its level is what the probe would read from 1 m.
"""

import numpy as np

from rangectl.analysis.near_field import readings
from rangectl.analysis.near_field.doubts import Repeatable
from rangectl.analysis.near_field.fit import wavenumber
from rangectl.analysis.near_field.probe import Probe
from rangectl.core.arrays import Complexes, Floats, Mask, from_db, to_db
from rangectl.core.errors import InputError
from rangectl.core.plane import plane_places_m
from rangectl.core.polarisation import from_ludwig3
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S
from rangectl.core.waves.expansion import Expansion
from rangectl.core.waves.harmonics import MOST_ORDERS
from rangectl.core.waves.modes import GaussGrid, Modes

_WIDEST_DEG, _NARROWEST_DEG = 70.0, 5.0
_FADE_DEG = 20.0  # beyond the valid angle, so that the field has an end in modes
_FADE_ORDERS = 30
_DEAF_DB = -20.0  # where the probe's pattern is lower, dividing by it tells nothing
_LIT_DB, _EDGE_DB = -15.0, -30.0


def expanded(scan: Scan, probe: Probe) -> tuple[Expansion, list[str]]:
    readings.require_phase(scan)
    distance_m, places_m = scan.geometry.distance_m, plane_places_m(scan)
    if distance_m is None:
        raise InputError(
            f"{scan.name} does not say how far its plane is from the antenna.", "Give --distance."
        )
    places_m = places_m - (places_m.max(axis=0) + places_m.min(axis=0)) / 2
    (x_m, column), (y_m, row) = (np.unique(m.round(7), return_inverse=True) for m in places_m.T)
    fields = np.array([scan.response, 0 * scan.response if scan.crossed is None else scan.crossed])
    if min(len(x_m), len(y_m)) < 4 or len(x_m) * len(y_m) != len(scan) or np.isnan(fields).any():
        raise InputError(
            f"The readings of {scan.name} do not fill a grid of x and y.",
            "Give every point of a rectangle, at every frequency.",
        )
    warnings = [] if scan.is_polarised else [readings.ONE_POLARISATION]
    level = np.linalg.norm(fields, axis=(0, 2))
    aperture_m = scan.geometry.aperture_m
    if aperture_m is None:
        aperture_m = float(np.ptp(places_m[level > from_db(_LIT_DB) * level.max()], axis=0).max())
        warnings.append(
            f"The antenna is taken as {aperture_m:.2g} m wide, like the field on the plane; "
            "--aperture would say, and so settle the valid angle."
        )
    valid_deg = _valid_deg(scan, (x_m, y_m), aperture_m, distance_m, probe)
    order = int(wavenumber(scan.freq_hz)[-1] * np.hypot(np.hypot(x_m[0], y_m[0]), distance_m))
    if order > MOST_ORDERS:
        raise InputError(
            f"The plane has modes beyond order {MOST_ORDERS}, which is the limit.",
            "Choose a lower --freq, or leave out its outer points.",
        )
    grid = GaussGrid(order + _FADE_ORDERS)
    fade = np.clip((grid.theta_deg - valid_deg) / _FADE_DEG, 0, 1)
    front, areas_m2 = fade < 1, np.outer(np.gradient(x_m), np.gradient(y_m))
    toward, psi = grid.frames[2][front].reshape(-1, 3), np.radians(grid.theta_deg[front])
    inner = (column % (len(x_m) - 1) > 0) & (row % (len(y_m) - 1) > 0)

    def solve(
        fields: Complexes, freq_hz: Floats, probe: Probe, moved_m: float, wary: bool
    ) -> Modes:
        far = np.zeros((2, len(grid.theta_deg), len(grid.phi_deg), len(freq_hz)), dtype=complex)
        for index, k in enumerate(wavenumber(freq_hz)):
            plane = np.zeros((2, len(x_m), len(y_m)), dtype=complex)
            plane[:, column, row] = fields[..., index] * (inner | (not wary))
            along_x, along_y = (
                np.exp(1j * k * np.outer(u, m)) for u, m in zip(toward.T, (x_m, y_m), strict=False)
            )
            sums = ((along_x @ (plane * areas_m2)) * along_y).sum(axis=-1).reshape(2, len(psi), -1)
            turned = from_ludwig3(sums.swapaxes(1, 2), grid.phi_deg).swapaxes(1, 2)
            cuts = probe.cuts(float(freq_hz[index]), psi)
            ahead = np.exp(1j * k * (distance_m * np.cos(psi) + moved_m * (np.cos(psi) - 1)))
            factor = (
                1j * k / (2 * np.pi) * np.cos(psi) * ahead * np.cos(fade[front] * np.pi / 2) ** 2
            )
            inverse = cuts.conj() / np.maximum(np.abs(cuts), from_db(_DEAF_DB - 3)) ** 2
            far[..., index][:, front] = turned * (factor * inverse)[..., None]
        return grid.modes(far)

    if (edge_db := to_db(level[~inner].max() / level.max())) > _EDGE_DB:
        warnings.append(
            f"The field at the plane's edge is only {-edge_db:.0f} dB down, so even within "
            f"{valid_deg:.0f}° the far field has a ripple. Scan a larger plane."
        )
    repeatable = Repeatable(
        solve=solve, fields=fields, freq_hz=scan.freq_hz, probe=probe, cut_of=row, is_whole=False
    )

    def valid(theta_deg: Floats, phi_deg: Floats) -> Mask:
        return np.repeat((np.abs(theta_deg) <= valid_deg)[:, None], len(phi_deg), axis=1)

    return Expansion(
        modes=solve(fields, scan.freq_hz, probe, 0.0, False),
        radius_m=aperture_m / np.sqrt(2),
        valid=valid,
        coverage=float(1 - np.cos(np.radians(valid_deg))) / 2,
        probe=probe.words,
        doubts=repeatable.doubts,
    ), warnings


def _valid_deg(
    scan: Scan, axes_m: tuple[Floats, Floats], aperture_m: float, distance_m: float, probe: Probe
) -> float:
    """Within the rays from edge to edge, and clear of aliases and of the probe's null."""
    side_m, step_m = min(np.ptp(m) for m in axes_m), max(np.diff(m).max() for m in axes_m)
    top_hz = float(scan.freq_hz[-1])
    wavelength_m = LIGHT_M_PER_S / top_hz
    reached_deg = np.degrees(np.arctan2(side_m - aperture_m, 2 * distance_m))
    clear_deg = np.degrees(np.arcsin(np.clip(wavelength_m / step_m - 1, -1, 1)))
    if clear_deg < _NARROWEST_DEG:
        raise InputError(
            f"Steps of {step_m * 1e3:.3g} mm are too coarse for {FREQUENCY.show(top_hz, 4)}.",
            f"Step by {wavelength_m * 500:.3g} mm or less, or choose a lower --freq.",
        )
    if reached_deg < _NARROWEST_DEG:
        raise InputError(
            f"A plane {side_m:.3g} m wide is too small for an antenna of {aperture_m:.3g} m.",
            "Scan a plane wider than the antenna by twice their distance, or check --aperture.",
        )
    psi_deg = np.arange(0, _WIDEST_DEG + 0.1, 0.5)
    heard = np.abs(probe.cuts(top_hz, np.radians(psi_deg))).min(axis=0) > from_db(_DEAF_DB)
    return float(min(reached_deg, clear_deg, psi_deg[np.cumprod(heard).sum() - 1]))
