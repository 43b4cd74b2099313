"""Microstrip lines and resonant patches, after Alakija (1991). All arguments broadcast."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import j0, j1, sici

from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.units import LIGHT_M_PER_S

FREE_SPACE_OHMS = 376.73


@dataclass(frozen=True)
class Board:
    permittivity: float
    height_m: float
    copper_m: float

    def effective_width_m(self, width_m: ArrayLike) -> Floats:
        """With the copper's thickness and the fringing field."""
        h, t, w = self.height_m, self.copper_m, np.asarray(width_m)
        thick_m = w + t / np.pi * (1 + np.log(4 / np.hypot(t / h, 1 / (np.pi * (w / t + 1.1)))))
        shape = 6 + (2 * np.pi - 6) * np.exp(-4 * np.pi**2 / 3 * (h / thick_m) ** 0.75)
        return np.asarray(
            2 * np.pi * h / np.log(h * shape / thick_m + np.hypot(1, 2 * h / thick_m))
        )

    def effective_permittivity(self, width_m: ArrayLike) -> Floats:
        filling = 1 / np.sqrt(1 + 12 * self.height_m / np.asarray(width_m))
        return np.asarray((self.permittivity + 1 + (self.permittivity - 1) * filling) / 2)

    def impedance_ohms(self, width_m: ArrayLike) -> Floats:
        root = np.sqrt(self.effective_permittivity(width_m))
        return np.asarray(
            FREE_SPACE_OHMS * self.height_m / (self.effective_width_m(width_m) * root)
        )

    def phase_constant(self, width_m: ArrayLike, freq_hz: ArrayLike) -> Floats:
        """β, in radians a metre."""
        return np.asarray(wavenumber(freq_hz) * np.sqrt(self.effective_permittivity(width_m)))

    def end_effect_m(self, width_m: ArrayLike) -> Floats:
        """How much longer each open end looks."""
        eps, ratio = self.effective_permittivity(width_m), np.asarray(width_m) / self.height_m
        return np.asarray(
            0.412
            * self.height_m
            * (eps + 0.3)
            * (ratio + 0.262)
            / ((eps - 0.258) * (ratio + 0.813))
        )

    def resonant_length_m(self, width_m: ArrayLike, freq_hz: float) -> Floats:
        return np.asarray(
            np.pi / self.phase_constant(width_m, freq_hz) - 2 * self.end_effect_m(width_m)
        )

    def slot_conductance_s(self, width_m: ArrayLike, freq_hz: ArrayLike) -> Floats:
        """Of one radiating edge alone."""
        x = wavenumber(freq_hz) * self.effective_width_m(width_m)
        return np.asarray(
            (x * sici(x)[0] + np.cos(x) + np.sin(x) / x - 2) / (np.pi * FREE_SPACE_OHMS)
        )

    def mutual_ratio(self, length_m: ArrayLike, freq_hz: ArrayLike) -> Floats:
        """The mutual conductance of a patch's two edges over the conductance of one."""
        k = wavenumber(freq_hz)
        kl, kh2 = k * np.asarray(length_m), (k * self.height_m) ** 2
        first = j0(kl)
        second = 2 * j1(kl) / kl - first  # J₂, by a recurrence that is much quicker than jv
        return np.asarray(first + second * kh2 / (24 - kh2))

    def conductance_s(self, width_m: ArrayLike, length_m: ArrayLike, freq_hz: ArrayLike) -> Floats:
        """Of the whole patch: 2(Gs + Gm)."""
        return (
            2
            * self.slot_conductance_s(width_m, freq_hz)
            * (1 + self.mutual_ratio(length_m, freq_hz))
        )


@functools.lru_cache(maxsize=64)
def line_width_m(board: Board, ohms: float) -> float:
    narrowest_m, widest_m = 0.005 * board.height_m, 100 * board.height_m
    highest, lowest = board.impedance_ohms([narrowest_m, widest_m])
    if not lowest < ohms < highest:
        raise InputError(
            f"No line on this substrate has {ohms:g} Ω.",
            f"Choose a feed impedance from {lowest:.0f} to {highest:.0f} Ω.",
        )
    return float(
        brentq(lambda w: float(board.impedance_ohms(w)) - ohms, narrowest_m, widest_m, xtol=1e-15)
    )


def wavenumber(freq_hz: ArrayLike) -> Floats:
    return np.asarray(2 * np.pi * np.asarray(freq_hz) / LIGHT_M_PER_S)
