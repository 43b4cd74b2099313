"""A row of patches as it is etched, and what it does when it is fed."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices
from rangectl.models.cascade import Cells, Solution, solve
from rangectl.models.law import Law
from rangectl.models.microstrip import Board, wavenumber
from rangectl.models.patches import Patches
from rangectl.models.technology import Technology


@dataclass(frozen=True, eq=False)
class Driven(Solution):
    """The circuit's solution, and what radiates from it."""

    excitations: Complexes  # of each patch as a whole
    sources: Complexes  # of each step in the copper's width, at `Strip.places_m`


@dataclass(frozen=True, kw_only=True, eq=False)
class Strip:
    """Arrays are (..., patches). Each patch has a gap after it; the last gap is zero."""

    technology: Technology
    board: Board
    law: Law
    feed_width_m: float
    widths_m: Floats
    lengths_m: Floats
    gaps_m: Floats
    lead_m: float  # from each end of the array to the board's edge
    ratios: Floats | float = 1.0  # of each conductance, on top of the law
    stray: Complexes | float = 0.0  # added to each source, for a volt on its patch

    @classmethod
    def of(cls, technology: Technology, widths_m: Floats, gaps_m: Floats) -> Self:
        """`gaps_m` is one shorter. The lengths are the thesis's under either model."""
        return cls(
            technology=technology,
            board=technology.board,
            law=technology.law,
            feed_width_m=technology.feed_width_m,
            widths_m=widths_m,
            lengths_m=technology.board.resonant_length_m(widths_m, technology.freq_hz),
            gaps_m=np.concatenate([gaps_m, np.zeros((*gaps_m.shape[:-1], 1))], axis=-1),
            lead_m=technology.half_wave_m / 2,
        )

    @property
    def length_m(self) -> Floats:
        return np.asarray((self.lengths_m + self.gaps_m).sum(axis=-1))

    @property
    def centres_m(self) -> Floats:
        return np.cumsum(self.lengths_m + self.gaps_m, axis=-1) - self.gaps_m - self.lengths_m / 2

    @property
    def places_m(self) -> Floats:
        """Of the sources: the board's end, both edges of each patch, and its other end."""
        near_m, far_m = (self.centres_m + sign * self.lengths_m / 2 for sign in (-1, 1))
        return _in_order(
            near_m[..., :1] - self.lead_m, near_m, far_m, far_m[..., -1:] + self.lead_m
        )

    @property
    def owners(self) -> Indices:
        """The patch that each source belongs to, or is nearest."""
        count = self.widths_m.shape[-1]
        return np.concatenate([[0], np.arange(2 * count) // 2, [count - 1]])

    def patches(self, freq_hz: Floats | float | None = None) -> Patches:
        """Frequencies, if an array, go before the patches."""
        at_hz = np.asarray(self.technology.freq_hz if freq_hz is None else freq_hz)[..., None]
        return self.technology.modelled(
            self.board, self.feed_width_m, self.widths_m, self.lengths_m, at_hz
        )

    def cells(self, freq_hz: Floats | float | None = None) -> Cells:
        return self._cells(self.patches(freq_hz))

    def _cells(self, patches: Patches) -> Cells:
        tech, law, gamma = self.technology, self.law, self._gamma(patches)
        lag_rad, refined = law.lag_rad(patches.lag_rad), tech.model == "refined"
        if refined:  # the lag is half on each side, and is as lossy as that much line
            before = lag_rad / 2 * gamma / gamma.imag
            after = before + np.concatenate([before[..., 1:], 0 * before[..., :1]], axis=-1)
        else:
            before, after = np.zeros(1, dtype=complex), np.asarray(1j * lag_rad)
        return Cells(
            conductance=patches.conductance_s * self._ratios * tech.feed_ohms,
            patch_ohms=patches.ohms / tech.feed_ohms,
            patch_phase=patches.phase_rad * (1 + law.detuning),
            patch_loss=tech.loss_np_per_m * law.loss_scale * self.lengths_m,
            line=gamma * self.gaps_m + after,
            lead=before[..., :1],
            standing_wave_loss=refined or tech.standing_wave_loss,
        )

    def solve(self, freq_hz: Floats | float | None = None) -> Driven:
        return self.driven(self.patches(freq_hz))

    def driven(self, patches: Patches) -> Driven:
        """For a unit wave at the first patch's near edge."""
        return self.radiating(patches, solve(self._cells(patches)))

    def radiating(self, patches: Patches, solved: Solution) -> Driven:
        """Each step in width radiates as a slot, with the voltage that the circuit has there."""
        root_ohms = np.sqrt(self.technology.feed_ohms)
        field = root_ohms * patches.field * np.sqrt(self._ratios)
        excitations, skew = field * solved.volts, 1j * field * patches.tilt * solved.amps
        lead, end = np.exp(self._gamma(patches) * self.lead_m), root_ohms * patches.end_field
        sources = _in_order(
            end * (lead + solved.s11[..., None] / lead),
            (excitations - skew) / 2,
            (excitations + skew) / 2,
            -end * solved.s21[..., None] / lead,
        )
        sources = sources + self.stray * solved.volts[..., self.owners]
        return Driven(**vars(solved) | {"excitations": excitations, "sources": sources})

    def steering(self, angle_deg: Floats) -> Complexes:
        """(angles, sources): each one's far field in the plane of the array, for one board."""
        ku = wavenumber(self.technology.freq_hz) * np.sin(np.radians(angle_deg))
        return np.asarray(np.exp(1j * np.outer(ku, self.places_m)))

    @functools.cached_property
    def _ratios(self) -> Floats:
        return self.law.ratio(self.widths_m) * self.ratios

    def _gamma(self, patches: Patches) -> Complexes:
        """The feed line's α + jβ."""
        alpha = self.technology.loss_np_per_m * self.law.loss_scale
        return np.asarray(alpha + 1j * patches.feed_beta * self.law.line_phase_scale)


def _in_order(first: np.ndarray, near: np.ndarray, far: np.ndarray, last: np.ndarray) -> np.ndarray:
    edges = np.stack([near, far], axis=-1).reshape(*near.shape[:-1], -1)
    return np.concatenate([first, edges, last], axis=-1)
