"""A far field as spherical modes, and the grid on which it is turned into them exactly."""

from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.waves.harmonics import (
    Harmonics,
    frames,
    from_hands,
    gauss_points,
    to_hands,
    turns,
)

_TABLE_VALUES = 12_000_000  # 96 MB: more rings than fit in it are taken a block at a time


@dataclass(frozen=True, eq=False)
class Modes:
    coefficients: Complexes  # (2, 2N + 1, N, frequencies), as in `harmonics`

    @property
    def order(self) -> int:
        return int(self.coefficients.shape[2])

    @property
    def power(self) -> Floats:
        """∮|F|² dΩ at each frequency."""
        return np.asarray((np.abs(self.coefficients) ** 2).sum(axis=(0, 1, 2)))

    def on_grid(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """Fθ and Fφ as (2, θ, φ, frequencies)."""
        round_ring = turns(self.order, phi_deg)
        fields = np.empty((2, len(theta_deg), len(phi_deg), self.coefficients.shape[3]), complex)
        for rings in _blocks(self.order, len(theta_deg)):
            spectrum = from_hands(
                Harmonics.on(self.order, theta_deg[rings]).summed(self.coefficients)
            )
            fields[:, rings] = np.moveaxis(np.tensordot(round_ring, spectrum, (1, 1)), 0, 2)
        return fields


class GaussGrid:
    """Directions whose weighted sum is exact for the product of two fields of that order."""

    def __init__(self, order: int) -> None:
        from scipy.fft import next_fast_len

        cosines, weights = gauss_points(order + 1)
        count = next_fast_len(2 * order + 1)
        self.order = order
        self.theta_deg = np.degrees(np.arccos(cosines))
        self.phi_deg = np.linspace(0, 360, count, endpoint=False)
        self.ring_sr = 2 * np.pi * weights

    @property
    def frames(self) -> Floats:
        """θ̂, φ̂ and r̂ as (3, θ, φ, 3)."""
        return frames(self.theta_deg[:, None], self.phi_deg)

    def spectrum(self, values: Complexes, order: int) -> Complexes:
        """(2, 2N + 1, θ, columns): the harmonics round each ring of (2, φ, θ, columns)."""
        from scipy.fft import fft

        return np.asarray(fft(values, axis=1, norm="forward")[:, np.arange(-order, order + 1)])

    def values(self, spectrum: Complexes) -> Complexes:
        """The inverse of `spectrum`."""
        from scipy.fft import ifft

        order = spectrum.shape[1] // 2
        padded = np.zeros((2, len(self.phi_deg), *spectrum.shape[2:]), dtype=complex)
        padded[:, np.arange(-order, order + 1)] = spectrum
        return np.asarray(ifft(padded, axis=1, norm="forward", overwrite_x=True))

    def modes(self, fields: Complexes) -> Modes:
        """Of Fθ and Fφ on the grid, (2, θ, φ, frequencies)."""
        spectrum = (
            self.spectrum(to_hands(fields).swapaxes(1, 2), self.order) * self.ring_sr[:, None]
        )
        parts = (
            Harmonics.on(self.order, self.theta_deg[rings]).projected(spectrum[:, :, rings])
            for rings in _blocks(self.order, len(self.theta_deg))
        )
        return Modes(np.asarray(sum(parts)))


def _blocks(order: int, rings: int) -> list[slice]:
    size = max(_TABLE_VALUES // (order * (2 * order + 1)), 1)
    return [slice(first, first + size) for first in range(0, rings, size)]
