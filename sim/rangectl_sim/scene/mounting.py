"""An antenna's table of keys, made ready for the scene."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S
from rangectl_sim.scene.antennas import (
    Antenna,
    Array,
    Designed,
    Dipole,
    FromFile,
    Horn,
    Patch,
    Radiators,
)
from rangectl_sim.scene.mounted import Mounted
from rangectl_sim.scene.panel import Panel
from rangectl_sim.scene.rays import transverse, twist
from rangectl_sim.scene.tabulated import Tabulated

_ELEMENT_SIZE = np.pi / 2  # kr of a half-wave element


@dataclass(frozen=True)
class Built:
    """An antenna ready for the scene."""

    mounted: Mounted
    radiators: Radiators | Tabulated

    @property
    def polarised(self) -> bool:
        """Whether its polarisation is its own in each direction, and so turns with it."""
        return isinstance(self.radiators, Tabulated) and self.radiators.polarised

    @property
    def mount_m(self) -> Floats:
        return np.array([self.mounted.azimuth_radius_m, 0.0, self.mounted.elevation_radius_m])

    def size(self, freq_hz: Floats) -> Floats:
        """kr of the sphere that holds it."""
        k, own = 2 * np.pi * freq_hz / LIGHT_M_PER_S, self.radiators
        if isinstance(own, Tabulated):
            return np.full(len(freq_hz), own.size)
        if isinstance(own, Horn | Patch):
            return np.asarray(k * own.aperture_m / np.sqrt(2))
        if isinstance(own, Panel):
            return k * own.radius_m + 1
        return np.asarray(k * np.linalg.norm(own.positions_m, axis=1).max() + _ELEMENT_SIZE)

    def axes(self, directions: Floats) -> Floats:
        """The up and right (..., 2, 3) that its polarisation is against, in each direction.

        An antenna with a front has Ludwig's third definition. An upright wire has θ̂ and φ̂.
        """
        own = self.radiators
        if isinstance(own, Dipole) and own.along == "y":
            return transverse(directions[..., [0, 2, 1]])[..., ::-1, :][..., [0, 2, 1]] * [
                [-1],
                [1],
            ]
        upright = isinstance(own, Dipole) or (isinstance(own, Array) and own.element != "patch")
        if self.polarised or upright:
            return transverse(directions)
        if isinstance(own, Panel):  # which has no back lobe
            return _ludwig(directions, 1)
        # Ludwig's axes spin about the point behind, so a back lobe takes those of its own axis.
        behind = np.minimum(directions[..., :1, None], 0) ** 2
        return np.asarray((1 - behind) * _ludwig(directions, 1) + behind * _ludwig(directions, -1))

    def vectors(self, directions: Floats, freq_hz: Floats) -> Complexes:
        """Its whole far field (directions, 3, f), with its phase at its centre."""
        positions_m = self.radiators.positions_m
        every = np.broadcast_to(directions, (len(positions_m), *directions.shape))
        sooner = delay_phasors(-positions_m @ directions.T / LIGHT_M_PER_S, freq_hz)
        axes = self.axes(directions)
        parts = [
            (jones @ axes)[..., None] * (pattern * sooner).sum(axis=0)[:, None]
            for pattern, jones in self.parts(every, freq_hz)
        ]
        return np.asarray(np.sum(parts, axis=0))

    def parts(
        self, directions: Floats, freq_hz: Floats, roll_deg: float = 0.0
    ) -> list[tuple[Complexes, Complexes]]:
        """Its field as a sum of patterns (radiators, ..., f), each with its polarisation."""
        turn = twist(self.mounted.tilt_deg + roll_deg)
        fields = self.radiators.fields(directions, freq_hz)
        if not isinstance(self.radiators, Tabulated):
            return [(fields, turn @ self.mounted.jones())]
        own = np.eye(2, dtype=complex) if self.polarised else [self.mounted.jones()]
        return [(part, turn @ jones) for part, jones in zip(fields, own, strict=True)]


def _ludwig(directions: Floats, way: int) -> Floats:
    """Up and right, carried round the sphere from the x axis; or, if `way` is −1, from behind."""
    ahead, on_axis = directions + np.array([way, 0, 0]), np.array([[0, 0, 1.0], [0, -1, 0]])
    lean = directions @ on_axis.T / np.maximum(way * ahead[..., :1], 1e-12)
    return np.asarray(on_axis - lean[..., None] * ahead[..., None, :])


def build(
    antenna: Antenna, folder: Path, read: Callable[[Path], Scan], exact: bool = False
) -> Built:
    if isinstance(antenna, Designed):
        # The models take longer to load than most dry runs take to start.
        from rangectl_sim.scene.designed import DesignedRadiators

        return Built(antenna, DesignedRadiators(antenna, folder, read))
    if isinstance(antenna, FromFile):
        return Built(antenna, Tabulated(read(folder / antenna.file), exact))
    return Built(antenna, antenna)
