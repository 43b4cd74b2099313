"""The direct path at any distance, with vector fields and the source's whole pattern as the probe.

Both antennas are expanded in spherical waves. With the source at the Euler angles (θ, φ, χ),

    S21 = λ/4πR · exp(−jkR) · Σ Q±ₙμ · exp(jμχ) · a±ₙₘ · dⁿₘμ(θ) · exp(jmφ),

where Q is what the source reads of each mode when it stands on the z axis. Every harmonic μ of its
pattern counts, and not only the ±1 that the transform allows for. Nothing bounces between the two.
"""

import functools

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors
from rangectl.core.errors import InputError
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.core.waves.coupling import bends, translations
from rangectl.core.waves.harmonics import (
    Harmonics,
    frames,
    gauss_points,
    order_for,
    turns,
    wigner_d,
)
from rangectl.core.waves.modes import GaussGrid, Modes
from rangectl_sim.scene.mounting import Built

# The probe's frame has z away from the antenna and x up. Its axes, in two other frames, as columns:
_PROBE_IN_RANGE = np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]])
_PROBE_IN_SOURCE = np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]])
_FAINT_HARMONIC = 1e-8  # of the source's power
_MOST_BEND = 1e3  # beyond it, the antennas' spheres overlap for that order, and it is left out
_MOST_VALUES = 60_000_000


class NearField:
    """For one antenna and one sweep. `polar` has the axes of the modes as columns, in its frame."""

    def __init__(
        self, antenna: Built, source: Built, distance_m: float, polar: Floats, freq_hz: Floats
    ) -> None:
        self._polar, self._freq_hz = polar, freq_hz
        k, arm_m = 2 * np.pi * freq_hz / LIGHT_M_PER_S, antenna.mount_m
        reach = float(antenna.size(freq_hz).max() + k.max() * np.linalg.norm(arm_m))
        if 4 * order_for(reach) ** 2 * len(freq_hz) > _MOST_VALUES:
            raise InputError(
                "The simulated antenna has too many modes over this sweep for an exact near field.",
                "Sweep fewer points, or set simulation.near_field = false.",
            )
        self._own = _modes(antenna, polar, freq_hz, 1)
        modes = self._own
        if arm_m.any():
            grid = GaussGrid(max(order_for(reach), modes.order))
            ramp = np.exp(1j * (grid.frames[2] @ polar.T @ arm_m)[..., None] * k)
            modes = grid.modes(modes.on_grid(grid.theta_deg, grid.phi_deg) * ramp)
        probe = _modes(source, _PROBE_IN_SOURCE, freq_hz, -1)
        self._on_axis = probe.on_grid(np.zeros(1), np.zeros(1))[:, 0, 0]
        self._coefficients = modes.coefficients
        self._mu, self._responses = _responses(probe, modes.order, k * distance_m)
        self._distance_m = distance_m
        self._home_m = float(np.linalg.norm([distance_m, 0, 0] - arm_m))
        self._ring = functools.lru_cache(maxsize=400)(self._ring_at)

    def read(self, turned: Floats, source_roll_deg: float) -> Complexes:
        """S21 as (poses, frequencies), for the antenna's rotations (poses, 3, 3)."""
        theta_deg, phi_deg, chi_deg = self._euler(turned)
        round_ring = turns(self._coefficients.shape[2], phi_deg)
        round_axis = np.exp(1j * np.outer(np.radians(chi_deg + source_roll_deg), self._mu))
        read = [
            own @ (along @ self._ring(ring_deg))
            for own, along, ring_deg in zip(round_axis, round_ring, theta_deg.tolist(), strict=True)
        ]
        return np.asarray(np.array(read) * self._spreading(self._distance_m))

    def read_far(self, turned: Floats, source_roll_deg: float) -> Complexes:
        """What it would read with the aperture held at home, if both fields were far there."""
        theta_deg, phi_deg, chi_deg = self._euler(turned)
        (rings_deg, ring), (places_deg, place) = (
            np.unique(each, return_inverse=True) for each in (theta_deg, phi_deg.round(6))
        )
        along, across = self._own.on_grid(rings_deg, places_deg)[:, ring, place]
        chi = np.radians(chi_deg + source_roll_deg)[:, None]
        seen = [
            along * np.cos(chi) + across * np.sin(chi),
            across * np.cos(chi) - along * np.sin(chi),
        ]
        return np.asarray(
            (seen * self._on_axis[:, None]).sum(axis=0) * self._spreading(self._home_m)
        )

    def _spreading(self, length_m: float) -> Complexes:
        wave = delay_phasors(length_m / LIGHT_M_PER_S, self._freq_hz)
        return np.asarray(wave * LIGHT_M_PER_S / (4 * np.pi * self._freq_hz * length_m))

    def _euler(self, turned: Floats) -> tuple[Floats, Floats, Floats]:
        up, _, out = np.moveaxis(self._polar.T @ turned.swapaxes(1, 2) @ _PROBE_IN_RANGE, -1, 0)
        theta_deg = np.degrees(np.arctan2(np.hypot(out[:, 0], out[:, 1]), out[:, 2])).round(6)
        phi_deg = np.degrees(np.arctan2(out[:, 1], out[:, 0]))
        along, across = (frames(theta_deg, phi_deg)[:2] * up).sum(axis=-1)
        return theta_deg, phi_deg, np.degrees(np.arctan2(across, along))

    def _ring_at(self, theta_deg: float) -> Complexes:
        """(μ, m, frequencies): all but the two exponentials, summed over n and the hands."""
        order, theta = self._coefficients.shape[2], np.radians([theta_deg])
        parts = []
        for mu, (plus, minus) in zip(self._mu.tolist(), self._responses, strict=True):
            weighed = self._coefficients[0] * plus + self._coefficients[1] * minus
            tipped = wigner_d(order, theta, mu).swapaxes(1, 2)
            parts.append((tipped @ weighed.view(float))[:, 0].view(complex))
        return np.array(parts)


def _modes(antenna: Built, axes: Floats, freq_hz: Floats, way: int) -> Modes:
    """Its pattern about its own centre, in the frame with those `axes`.

    With `way` = −1, it is that of receiving a wave that travels in each direction.
    """
    sizes = antenna.size(freq_hz)
    orders = np.ceil(sizes + 2.5 * np.cbrt(sizes) + 2)
    grid = GaussGrid(int(orders.max()))
    fields = [
        np.einsum("kpc,pcf->kpf", ring[:2], antenna.vectors(way * ring[2], freq_hz))
        for ring in (grid.frames @ axes.T).swapaxes(0, 1)
    ]
    coefficients = grid.modes(np.stack(fields, axis=1)).coefficients
    # A formula's pattern has kinks that no antenna of its size could radiate.
    return Modes(coefficients * (np.arange(1, grid.order + 1)[:, None] <= orders))


def _responses(probe: Modes, order: int, kr: Floats) -> tuple[np.ndarray, Complexes]:
    """The harmonics μ that matter, and Q as (μ, hand, n, frequencies).

    Q± = ½∫ Y±ₙμ(ψ)·G∓(−μ, ψ)·Tₙ(ψ)·sin ψ dψ, with G the probe's spectrum.
    """
    cosines, weights = gauss_points(order + probe.order + 1)
    psi = np.arccos(cosines)
    spectrum = Harmonics.on(probe.order, np.degrees(psi)).summed(probe.coefficients)
    power = (np.abs(probe.coefficients) ** 2).sum(axis=(0, 2, 3))
    mu = probe.order - np.flatnonzero(power > _FAINT_HARMONIC * power.sum())
    mu = mu[np.abs(mu) <= order]
    with np.errstate(over="ignore", invalid="ignore"):
        bend = bends(order + probe.order, kr)
    moved = translations(order, np.where(np.abs(bend) < _MOST_BEND, bend, 0), cosines)
    scale = np.sqrt((2 * np.arange(1, order + 1) + 1) / (4 * np.pi))[:, None] * weights / 2
    hands = [wigner_d(order, psi, hand)[order + mu] * scale for hand in (1, -1)]
    facing = spectrum[::-1, probe.order - mu]
    return mu, np.einsum("hunp,hupf,npf->uhnf", hands, facing, moved)
