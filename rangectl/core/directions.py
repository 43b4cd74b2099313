"""Where each point of a scan looks, whichever of its three ways the scan holds its angles."""

from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.geometry import AXES, source_direction, spherical_angles


@dataclass(frozen=True, eq=False)
class Directions:
    """Each array is (points, 2), unless it says otherwise."""

    read_deg: Floats  # azimuth and elevation, as read back
    planned_deg: Floats  # as commanded, which is free of jitter; or as read, if that is all
    given_theta_phi_deg: Floats | None

    @property
    def is_spherical(self) -> bool:
        """Whether the source laid its points out in θ and φ."""
        return self.given_theta_phi_deg is not None

    @property
    def theta_phi_deg(self) -> Floats:
        """The source's own, where θ may be negative. Eθ and Eφ are against these."""
        if self.given_theta_phi_deg is not None:
            return self.given_theta_phi_deg
        return np.column_stack(spherical_angles(*self.read_deg.T))

    @property
    def toward(self) -> Floats:
        """(points, 3): unit vectors to the source, in the antenna's frame."""
        return source_direction(*self.read_deg.T)

    def pedestal_deg(self, planned: bool = False) -> Floats:
        """`own_deg` as (points, 2), which for a run is the pedestal's two angles."""
        return np.column_stack([*self.own_deg(planned).values()])

    def own_deg(self, planned: bool = False) -> dict[str, Floats]:
        """The two angles that the points were laid out in, by name, each (points,)."""
        if self.given_theta_phi_deg is not None:
            return dict(zip(("theta", "phi"), self.given_theta_phi_deg.T, strict=True))
        return dict(zip(AXES, (self.planned_deg if planned else self.read_deg).T, strict=True))
