"""Fitting spherical modes to readings on rings.

The coefficients minimise Σ Ω·|reading − series|² + ε·Σ|a|²/pₙ, where Ω is each reading's solid
angle, and pₙ the power that sources spread through the antenna's sphere would give order n.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.analysis.near_field.probe import Probe
from rangectl.analysis.near_field.rings import Rings
from rangectl.core.arrays import Complexes, Floats, Indices
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.core.waves.harmonics import Harmonics, central, order_for, paired, turns, unpaired
from rangectl.core.waves.modes import GaussGrid, Modes

# ε is never chosen from the misfit: an error that a whole ring shares looks like signal, and a
# smaller ε would carry it, magnified, into the gap. A whole sphere has no gap.
_EPSILON, _WHOLE_EPSILON = 2e-5, 1e-6
_MOST_ITERATIONS, _TOLERANCE = 200, 3e-6
_COLUMNS_AT_ONCE = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """Where the antenna and the probe are. With no probe, the readings are a far field."""

    radius_m: float  # of the sphere that holds the antenna
    centre_m: Floats  # of that sphere, from the crossing of the axes
    distance_m: float = np.inf
    probe: Probe | None = None
    caution: float = 1.0  # multiplies ε

    @property
    def arm_m(self) -> float:
        return float(np.linalg.norm(self.centre_m))

    @property
    def stretch(self) -> float:
        """How much faster than the pedestal the antenna sees the probe turn, at its nearest."""
        return 1 / (1 - self.arm_m / self.distance_m)

    def responses(self, order: int, freq_hz: Floats) -> Complexes:
        if self.probe is None:
            return np.multiply.outer([1, 0j], np.ones((order, len(freq_hz))))
        return self.probe.responses(order, freq_hz, self.distance_m)


@dataclass(frozen=True, eq=False)
class Fitted:
    modes: Modes  # about the antenna's centre, such that a reading from far off is their sum
    misfit: Floats  # rms over solid angle, against the largest reading, at each frequency


def wavenumber(freq_hz: Floats) -> Floats:
    return 2 * np.pi * freq_hz / LIGHT_M_PER_S


def order_powers(size: float, order: int) -> Floats:
    """pₙ ∝ ∫ jₙ₋₁(kr)²·r² dr = jₙ₋₁² − jₙ₋₂·jₙ at kr = `size`, with p₁ = 1."""
    from scipy.special import spherical_jn

    bessel = np.append(np.cos(size) / size, spherical_jn(np.arange(order + 1), size))
    power = bessel[1:-1] ** 2 - bessel[:-2] * bessel[2:]
    return np.asarray(np.maximum(power / power[0], 1e-30))


def fit(rings: Rings, freq_hz: Floats, layout: Layout) -> Fitted:
    """Frequencies at which the antenna has the same whole size, kr, are solved together."""
    sizes = np.ceil(wavenumber(freq_hz) * layout.radius_m)
    orders = np.array([order_for(size) for size in sizes])
    separable = rings.is_closed and not layout.arm_m
    if separable:
        orders = np.minimum(orders, int(rings.highest_order))
    highest = int(orders.max())
    epsilon = layout.caution * (_WHOLE_EPSILON if rings.is_whole and separable else _EPSILON)
    solver = _ByRings(rings, highest, layout) if separable else _ByIteration(rings, layout)
    coefficients = np.zeros((2, 2 * highest + 1, highest, len(freq_hz)), dtype=complex)
    misfit = np.empty(len(freq_hz))
    for columns in _alike(sizes):
        order = orders[columns[0]]
        weights = order_powers(sizes[columns[0]], order) / epsilon
        found, misfit[columns] = solver.solve(columns, freq_hz[columns], weights)
        coefficients[:, central(highest, order), :order, columns] = found
    return Fitted(Modes(coefficients), np.sqrt(misfit) / np.maximum(rings.peak, 1e-300))


def _alike(sizes: Floats) -> Iterator[Indices]:
    for size in np.unique(sizes):
        columns = np.flatnonzero(sizes == size)
        yield from np.array_split(columns, -(-len(columns) // _COLUMNS_AT_ONCE))


def as_read(coefficients: Complexes, responses: Complexes) -> Complexes:
    return np.asarray(responses[0] * coefficients + responses[1] * coefficients[::-1])


def undone(responses: Complexes) -> Complexes:
    """The α and β that reverse a probe's: it multiplies TE modes by α + β, and TM by α − β."""
    same, other = responses
    return np.asarray(np.array([same, -other]) / (same**2 - other**2))


class _ByRings:
    """Closed rings about the antenna's centre: each m is a small real problem of its own."""

    def __init__(self, rings: Rings, order: int, layout: Layout) -> None:
        self.rings, self.layout, self.solid_sr = rings, layout, rings.solid_sr
        self.harmonics, self.spectrum = Harmonics.on(order, rings.theta_deg), rings.spectrum(order)
        root = np.sqrt(self.solid_sr)
        rows = (t[max(abs(m), 1) - 1 :] * root for m, t in enumerate(self.harmonics.table, -order))
        self.grams = [each @ each.T for each in rows]

    def solve(self, columns: Indices, freq_hz: Floats, weights: Floats) -> tuple[Complexes, Floats]:
        from scipy.linalg.lapack import dposv

        order = len(weights)
        within, harmonics = central(self.harmonics.order, order), self.harmonics.up_to(order)
        spectrum = self.spectrum[:, within][..., columns]
        known = harmonics.table @ paired(spectrum * self.solid_sr[:, None])
        solved = np.zeros_like(known)
        for row, gram in enumerate(self.grams[within]):
            first = max(abs(row - order), 1) - 1
            normal = gram[: order - first, : order - first].copy()
            normal.flat[:: len(normal) + 1] += 1 / weights[first:]
            solved[row, first:] = dposv(normal.T, known[row, first:], overwrite_a=True)[1]
        read = unpaired(solved)
        series, left = harmonics.summed(read), np.zeros(len(columns))
        for band in self.rings.bands:
            missed = _along(turns(order, band.phi_deg), series[:, :, band.rings])
            missed -= band.hands[..., columns]
            left += np.einsum(
                "hprf,p,r->f", np.abs(missed) ** 2, band.shares, self.solid_sr[band.rings]
            )
        return as_read(
            read, undone(self.layout.responses(order, freq_hz))
        ), left / self.rings.covered_sr


class _ByIteration:
    """A sector, or an antenna on an arm, where the orders m mix. LSQR solves it.

    The arm is a phase ramp on the far field, after which that takes more orders to describe.
    """

    def __init__(self, rings: Rings, layout: Layout) -> None:
        self.rings, self.layout = rings, layout
        self.roots = [
            np.sqrt(np.outer(band.shares, rings.solid_sr[band.rings]))[..., None]
            for band in rings.bands
        ]

    def solve(self, columns: Indices, freq_hz: Floats, weights: Floats) -> tuple[Complexes, Floats]:
        from scipy.sparse.linalg import LinearOperator, lsqr

        rings, order, count = self.rings.with_frequencies(columns), len(weights), len(columns)
        arm = _Arm(order, freq_hz, self.layout)
        harmonics, shape = (
            Harmonics.on(arm.order, rings.theta_deg),
            (2, 2 * order + 1, order, count),
        )
        responses, prior = self.layout.responses(arm.order, freq_hz), np.sqrt(weights)[:, None]
        bands = [
            (b, turns(arm.order, b.phi_deg), r)
            for b, r in zip(rings.bands, self.roots, strict=True)
        ]
        ends = np.cumsum([band.hands.size for band in rings.bands])[:-1]

        def forward(unknown: Complexes) -> Complexes:
            spectrum = harmonics.summed(as_read(arm.out(unknown.reshape(shape) * prior), responses))
            parts = [
                _along(basis, spectrum[:, :, band.rings]) * root for band, basis, root in bands
            ]
            return np.concatenate([part.ravel() for part in parts])

        def adjoint(readings: Complexes) -> Complexes:
            spectrum = np.empty((2, 2 * arm.order + 1, len(rings.theta_deg), count), dtype=complex)
            for (band, basis, root), part in zip(bands, np.split(readings, ends), strict=True):
                spectrum[:, :, band.rings] = _along(
                    basis.conj().T, part.reshape(band.hands.shape) * root
                )
            return (
                arm.back(as_read(harmonics.projected(spectrum), responses.conj())) * prior
            ).ravel()

        # Each frequency is brought to one level, so that all converge alike.
        peak = np.maximum(rings.peak, 1e-300)
        wanted = np.concatenate([(band.hands / peak * root).ravel() for band, _, root in bands])
        # Its stubs allow only real numbers, though it solves complex problems.
        solver: Callable[..., tuple[Complexes, ...]] = lsqr  # type: ignore[assignment]
        operator = LinearOperator((len(wanted), np.prod(shape)), forward, adjoint, dtype=complex)
        unknown = solver(
            operator, wanted, damp=1.0, atol=_TOLERANCE, btol=0, iter_lim=_MOST_ITERATIONS
        )[0]
        left = (np.abs(forward(unknown) - wanted).reshape(-1, count) ** 2).sum(axis=0)
        return unknown.reshape(shape) * prior * peak, left * peak**2 / rings.covered_sr


def _along(matrix: Complexes, values: Complexes) -> Complexes:
    """`matrix` applied to the second axis of (2, ·, rings, frequencies)."""
    flat = matrix @ values.reshape(2, values.shape[1], -1)
    return flat.reshape(2, len(matrix), *values.shape[2:])


class _Arm:
    """From modes about the antenna's centre to modes about the axes, and the adjoint."""

    def __init__(self, order: int, freq_hz: Floats, layout: Layout) -> None:
        self.order, self.ramp = order, None
        if layout.arm_m:
            k = wavenumber(freq_hz)
            self.order = max(order, order_for(k.max() * (layout.radius_m + layout.arm_m)))
            self.grid = GaussGrid(self.order)
            self.outer = Harmonics.on(self.order, self.grid.theta_deg)
            self.inner = self.outer.up_to(order)
            ahead_m = (self.grid.frames[2] @ layout.centre_m).T
            self.ramp = np.exp(1j * ahead_m[..., None] * k) * self.grid.ring_sr[:, None]

    def out(self, modes: Complexes) -> Complexes:
        return modes if self.ramp is None else self._moved(modes, self.ramp, self.inner, self.outer)

    def back(self, modes: Complexes) -> Complexes:
        if self.ramp is None:
            return modes
        return self._moved(modes, self.ramp.conj(), self.outer, self.inner)

    def _moved(
        self, modes: Complexes, ramp: Complexes, own: Harmonics, new: Harmonics
    ) -> Complexes:
        values = self.grid.values(own.summed(modes))
        values *= ramp
        return new.projected(self.grid.spectrum(values, new.order))
