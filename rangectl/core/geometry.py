"""Geometry of a pedestal: azimuth over elevation, or roll over azimuth.

The origin is where the axes cross, x points to the source and z is up. Positive azimuth turns
the antenna anticlockwise seen from above; positive elevation tilts its boresight up.

Positive roll is anticlockwise seen from behind. A rolled antenna has axes of its own, with z on its
boresight, x to its right and y down, so that θ is the azimuth and φ is the roll. Its scans hold
the azimuth and elevation that would show the same direction in those axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rangectl.core.arrays import Floats
from rangectl.core.units import LIGHT_M_PER_S


class Angles(NamedTuple):
    """A pedestal position. Angles are not wrapped: 190° and −170° differ by a turn of cable."""

    azimuth_deg: float
    elevation_deg: float

    def __str__(self) -> str:
        azimuth, elevation = (round(angle, 3) + 0.0 for angle in self)
        return f"azimuth {azimuth:g}°, elevation {elevation:g}°"


HOME = Angles(0.0, 0.0)
AXES = ("azimuth", "elevation")
ROLL_OVER_AZIMUTH: Final = "roll-over-azimuth"
ROLLED_AXES = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])  # as columns, in the usual frame


def wrap_deg(angle_deg: ArrayLike) -> Floats:
    """Angles brought into [−180, 180)."""
    wrapped = (np.asarray(angle_deg, dtype=float) + 180) % 360 - 180
    return np.where(wrapped >= 180, -180.0, wrapped)  # % can round up to its divisor


def rotation(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Matrices (..., 3, 3) that take the antenna's coordinates to the range's."""
    az, el = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    cos_az, sin_az, cos_el, sin_el = np.cos(az), np.sin(az), np.cos(el), np.sin(el)
    rows = [
        [cos_az * cos_el, -sin_az * cos_el, -sin_el],
        [sin_az, cos_az, np.zeros_like(az)],
        [cos_az * sin_el, -sin_az * sin_el, cos_el],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def rolled_rotation(azimuth_deg: ArrayLike, roll_deg: ArrayLike) -> Floats:
    """As `rotation`, from coordinates with x on the boresight and z up, for roll over azimuth."""
    about_boresight = ROLLED_AXES @ rotation(np.negative(roll_deg), 0) @ ROLLED_AXES.T
    return np.asarray(rotation(azimuth_deg, 0) @ about_boresight)


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """What is known of a range's dimensions. None means not known."""

    distance_m: float | None = None
    azimuth_radius_m: float | None = None
    elevation_radius_m: float | None = None
    aperture_m: float | None = None
    source_aperture_m: float | None = None
    first_echo_m: float | None = None  # the least extra path of any known echo
    rolls: bool | None = None  # true if the pedestal is roll over azimuth

    @property
    def lengths_m(self) -> dict[str, float]:
        """Those that are known, by name."""
        return {k: m for k, m in vars(self).items() if k.endswith("_m") and m is not None}

    @property
    def boresight(self) -> Floats:
        """In the antenna's frame."""
        return np.array([0.0, 0, 1] if self.rolls else [1.0, 0, 0])

    @property
    def mount_m(self) -> Floats:
        """The aperture's centre, in the antenna's frame."""
        ahead_m, up_m = self.azimuth_radius_m or 0.0, self.elevation_radius_m or 0.0
        return np.array([0.0, -up_m, ahead_m] if self.rolls else [ahead_m, 0.0, up_m])

    def radii_m(self, offset_m: Sequence[float | None]) -> tuple[float | None, float | None]:
        """The azimuth and elevation radii of an aperture at that x, y and z."""
        x, y, z = offset_m
        return (z, y and -y) if self.rolls else (x, z)

    @property
    def home_path_m(self) -> float:
        """From the aperture to the source, given the distance."""
        return float(np.linalg.norm((self.distance_m or 0.0) * self.boresight - self.mount_m))

    def path_change_m(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
        """How much longer the direct path is than at home. Exact, given the distance."""
        toward = source_direction(azimuth_deg, elevation_deg)
        if self.distance_m is None:
            return np.asarray((self.boresight - toward) @ self.mount_m)
        path_m = np.linalg.norm(self.distance_m * toward - self.mount_m, axis=-1)
        return np.asarray(path_m - self.home_path_m)

    def scan_angles(self, azimuth_deg: ArrayLike, second_deg: ArrayLike) -> tuple[Floats, Floats]:
        """A scan's azimuth and elevation, for the pedestal's azimuth and its elevation or roll."""
        if self.rolls:
            return pedestal_angles(azimuth_deg, second_deg)
        return np.asarray(azimuth_deg), np.asarray(second_deg)

    def pedestal_delay_s(self, azimuth_deg: ArrayLike, second_deg: ArrayLike) -> Floats:
        """`delay_change_s` at the pedestal's own angles."""
        return self.delay_change_s(*self.scan_angles(azimuth_deg, second_deg))

    def delay_change_s(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
        """How much later the direct path arrives than at home."""
        return self.path_change_m(azimuth_deg, elevation_deg) / LIGHT_M_PER_S


def source_direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Unit vectors (..., 3) to a far source, in the antenna's frame: x boresight, z up."""
    return rotation(azimuth_deg, elevation_deg)[..., 0, :]


def pedestal_angles(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The azimuth and elevation that show the source the antenna's direction (θ, φ).

    The pedestal turns the antenna, not the observer, so azimuth is −φ and elevation is θ − 90°.
    """
    theta_deg = wrap_deg(theta_deg)
    phi_deg = np.asarray(phi_deg) + np.where((theta_deg < 0) & (theta_deg > -180), 180, 0)
    return wrap_deg(-phi_deg) + 0.0, np.abs(theta_deg) - 90


def spherical_angles(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> tuple[Floats, Floats]:
    """θ from the antenna's z axis, and φ from its boresight: the inverse of `pedestal_angles`."""
    from_top_deg = wrap_deg(np.asarray(elevation_deg) + 90)
    over_deg = np.where((from_top_deg < 0) & (from_top_deg > -180), 180, 0)
    return np.abs(from_top_deg), (over_deg - np.asarray(azimuth_deg)) % 360
