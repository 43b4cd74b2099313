"""A scan's readings on rings of constant θ, and what those rings can resolve."""

import functools
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices
from rangectl.core.geometry import wrap_deg
from rangectl.core.waves.harmonics import central, to_hands, turns

_SAME_DEG = 0.01
_POLE_POINTS_DEG = np.array([0.0, 90, 180, 270])  # enough for m = ±1, which is all a pole has
_OPEN_GAP = 3.5  # times a ring's usual step: a wider gap is an edge, and not a missing reading
_RIDGE = 1e-6  # keeps an uneven ring's harmonics finite


@dataclass(frozen=True, eq=False)
class Band:
    """Rings that were read at the same φ."""

    rings: Indices
    phi_deg: Floats  # ascending, within one turn
    hands: Complexes  # (2, φ, rings, frequencies)

    @functools.cached_property
    def gaps_deg(self) -> Floats:
        """After each reading."""
        return np.diff(self.phi_deg, append=self.phi_deg[0] + 360)

    @functools.cached_property
    def is_closed(self) -> bool:
        gaps_deg = self.gaps_deg
        return len(gaps_deg) > 2 and bool(gaps_deg.max() <= _OPEN_GAP * np.median(gaps_deg))

    @functools.cached_property
    def steps_deg(self) -> Floats:
        """The gaps, with the usual step in place of an edge."""
        steps_deg = self.gaps_deg.copy()
        if not self.is_closed and len(steps_deg) > 1:
            steps_deg[steps_deg.argmax()] = np.median(np.sort(steps_deg)[:-1])
        return steps_deg

    @functools.cached_property
    def shares(self) -> Floats:
        """Of the circle, that each reading stands for."""
        return (self.steps_deg + np.roll(self.steps_deg, 1)) / 720

    @property
    def highest_m(self) -> float:
        """By the mean step; but a gap may be no wider than two such steps."""
        step_deg = max(self.steps_deg.mean(), self.steps_deg.max() / 2)
        return float(360 / step_deg - 1) / 2

    def spectrum(self, order: int) -> Complexes:
        """(2, 2M + 1, rings, frequencies) of a closed ring by least squares, for M ≤ `order`."""
        basis = turns(min(order, int(self.highest_m + 1e-6)), self.phi_deg)
        inverse = basis.conj().T * self.shares
        if np.ptp(self.gaps_deg) > 1e-4:
            normal = inverse @ basis + _RIDGE * np.eye(len(inverse))
            inverse = np.asarray(np.linalg.solve(normal, inverse))
        flat = inverse @ self.hands.reshape(2, len(self.phi_deg), -1)
        return np.asarray(flat.reshape(2, len(inverse), *self.hands.shape[2:]))


@dataclass(frozen=True, eq=False)
class Rings:
    theta_deg: Floats  # ascending, from 0° to 180°
    bands: list[Band]
    wander_deg: float = 0.0  # rms, of the readings' θ about their ring's

    @property
    def step_deg(self) -> float:
        """The widest between two rings."""
        return float(np.diff(self.theta_deg).max(initial=0)) or 180.0

    @property
    def is_closed(self) -> bool:
        return all(band.is_closed for band in self.bands)

    @property
    def span_deg(self) -> tuple[float, float]:
        """In θ. A ring within a step of a pole closes it."""
        first, last, reach = self.theta_deg[0], self.theta_deg[-1], self.step_deg + _SAME_DEG
        return 0.0 if first <= reach else first, 180.0 if last >= 180 - reach else last

    @property
    def is_whole(self) -> bool:
        return self.is_closed and self.span_deg == (0, 180)

    @property
    def sector_deg(self) -> tuple[float, float] | None:
        """The first φ and the width that all rings cover; None if they go all round."""
        arcs = [
            (band.phi_deg[(band.gaps_deg.argmax() + 1) % len(band.phi_deg)], band.gaps_deg.max())
            for band in self.bands
            if not band.is_closed
        ]
        if not arcs:
            return None
        firsts_deg, gaps_deg = np.transpose(arcs)
        firsts_deg = firsts_deg[0] + wrap_deg(firsts_deg - firsts_deg[0])
        return firsts_deg.max(), (firsts_deg + 360 - gaps_deg).min() - firsts_deg.max()

    @property
    def highest_order(self) -> float:
        """The most that the steps resolve. At θ, order n has |m| up to about n·sin θ."""
        sines = np.maximum(np.sin(np.radians(self.theta_deg)), 1e-9)
        round_rings = min(band.highest_m / sines[band.rings].max() for band in self.bands)
        return float(min(180 / self.step_deg - 1, round_rings) + 1e-6)

    @functools.cached_property
    def solid_sr(self) -> Floats:
        """The solid angle that each ring stands for, were it closed."""
        theta_deg, half_deg = self.theta_deg, self.step_deg / 2
        middles_deg = (theta_deg[1:] + theta_deg[:-1]) / 2
        edges_deg = np.clip(
            [theta_deg[0] - half_deg, *middles_deg, theta_deg[-1] + half_deg], 0, 180
        )
        return np.asarray(-2 * np.pi * np.diff(np.cos(np.radians(edges_deg))))

    @property
    def peak(self) -> Floats:
        """The largest reading at each frequency."""
        powers = [(np.abs(band.hands) ** 2).sum(axis=0).max(axis=(0, 1)) for band in self.bands]
        return np.asarray(np.sqrt(np.max(powers, axis=0)))

    def peak_place(self, column: int) -> tuple[int, float]:
        """The ring and φ of the largest reading at that frequency."""
        powers = [(np.abs(band.hands[..., column]) ** 2).sum(axis=0) for band in self.bands]
        band, power = max(zip(self.bands, powers, strict=True), key=lambda each: each[1].max())
        along, ring = np.unravel_index(power.argmax(), power.shape)
        return int(band.rings[ring]), float(band.phi_deg[along])

    @property
    def covered_sr(self) -> float:
        return float(sum(b.shares.sum() * self.solid_sr[b.rings].sum() for b in self.bands))

    @functools.cached_property
    def rms(self) -> Floats:
        """Of the readings at each frequency, over solid angle."""
        solid_sr = self.solid_sr
        powers = (
            np.einsum("hprf,p,r->f", np.abs(band.hands) ** 2, band.shares, solid_sr[band.rings])
            for band in self.bands
        )
        return np.asarray(np.sqrt(sum(powers) / self.covered_sr))

    def spectrum(self, order: int) -> Complexes:
        """(2, 2N + 1, rings, frequencies), where all are closed."""
        shape = (2, 2 * order + 1, len(self.theta_deg), self.bands[0].hands.shape[3])
        spectrum = np.zeros(shape, dtype=complex)
        for band in self.bands:
            part = band.spectrum(order)
            spectrum[:, central(order, part.shape[1] // 2), band.rings] = part
        return spectrum

    def with_frequencies(self, columns: Indices) -> "Rings":
        bands = [Band(b.rings, b.phi_deg, b.hands[..., columns]) for b in self.bands]
        return Rings(self.theta_deg, bands, self.wander_deg)


def on_rings(read_deg: Floats, planned_theta_deg: Floats, fields: Complexes) -> Rings:
    """From θ and φ (points, 2), and the θ̂ and φ̂ readings (2, points, frequencies) against them.

    A reading at (−θ, φ) is one at (θ, φ + 180°) with both signs changed. Repeats are averaged.
    """
    planned_deg = wrap_deg(planned_theta_deg)
    theta_deg = planned_deg + wrap_deg(read_deg[:, 0] - planned_deg)
    way = np.where((planned_deg < 0) & (planned_deg > -180), -1.0, 1.0)
    theta_deg = np.where(planned_deg == -180, theta_deg + 360, way * theta_deg)
    phi_deg = (read_deg[:, 1] + 90 * (1 - way)).round(5) % 360
    hands, ring_of = to_hands(fields) * way[:, None], _ring_numbers(np.abs(planned_deg))
    rings_deg = np.bincount(ring_of, theta_deg) / np.bincount(ring_of)
    wander_deg = float(np.sqrt(np.mean((theta_deg - rings_deg[ring_of]) ** 2)))
    order = np.lexsort((phi_deg, ring_of))
    alike: dict[bytes, list[tuple[int, Complexes]]] = {}
    for ring, rows in enumerate(np.split(order, np.flatnonzero(np.diff(ring_of[order])) + 1)):
        if min(rings_deg[ring], 180 - rings_deg[ring]) < _SAME_DEG:
            at_deg, values = _pole(phi_deg[rows], hands[:, rows], rings_deg[ring] > 90)
        else:
            at_deg, values = _without_repeats(phi_deg[rows], hands[:, rows])
        alike.setdefault(at_deg.tobytes(), []).append((ring, values))
    bands = [
        Band(np.array([n for n, _ in same]), np.frombuffer(key), np.stack([v for _, v in same], 2))
        for key, same in alike.items()
    ]
    return Rings(np.clip(rings_deg, 0, 180).round(6), bands, wander_deg)


def _ring_numbers(theta_deg: Floats) -> Indices:
    """Angles far closer than the usual step between rings are one ring, with jitter."""
    values, inverse = np.unique(theta_deg.round(4), return_inverse=True)
    gaps_deg = np.diff(values)
    if not len(gaps_deg):
        return np.zeros(len(theta_deg), dtype=np.intp)
    # The gap that a direction taken at random would lie in, as a median.
    ranked = np.sort(gaps_deg)
    usual_deg = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)]
    return np.asarray(np.append(0, np.cumsum(gaps_deg > usual_deg / 8))[inverse])


def _without_repeats(phi_deg: Floats, hands: Complexes) -> tuple[Floats, Complexes]:
    apart = phi_deg[1:] - phi_deg[:-1] > _SAME_DEG
    if apart.all():
        return phi_deg, hands
    starts = np.flatnonzero(np.append(True, apart))
    counts = np.diff(starts, append=len(phi_deg))[:, None]
    return phi_deg[starts], np.asarray(np.add.reduceat(hands, starts, axis=1) / counts)


def _pole(phi_deg: Floats, hands: Complexes, south: bool) -> tuple[Floats, Complexes]:
    """All readings at a pole are of one vector, whose hands turn as exp(±jφ)."""
    m = np.array([-1, 1] if south else [1, -1])[:, None, None]
    vector = (hands * np.exp(-1j * m * np.radians(phi_deg)[:, None])).mean(axis=1, keepdims=True)
    return _POLE_POINTS_DEG, vector * np.exp(1j * m * np.radians(_POLE_POINTS_DEG)[:, None])
