"""The ways from the source to the test antenna, with what each does to the polarisation.

A wave's two components are those of an upright observer who looks along the ray, away from the
antenna: up, and to the right. So a direct ray reverses the second.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rangectl.core.arrays import Complexes, Floats

FACING = np.diag([1.0 + 0j, -1.0])
_NEAREST_M = 1e-3


@dataclass(frozen=True, eq=False)
class Rays:
    """Each field is (radiators, paths, angles, ...)."""

    length_m: Floats
    leaving: Floats  # unit vectors from the source
    arriving: Floats  # unit vectors from the test antenna, to where the wave seems to come from


class Paths(Protocol):
    @property
    def jones(self) -> Complexes:
        """(paths, 2, 2): what arrives for what was sent, against free space."""

    def rays(self, source_m: Floats, here_m: Floats) -> Rays:
        """From one point (3,) to the test antenna's radiators (radiators, angles, 3)."""


@dataclass(frozen=True, eq=False)
class Images:
    """The source as mirrored in planes that are square to the axes: at sign·source + offset."""

    signs: Floats  # (paths, 3)
    offsets_m: Floats
    jones: Complexes

    def rays(self, source_m: Floats, here_m: Floats) -> Rays:
        length_m, arriving = _towards(self.signs * source_m + self.offsets_m, here_m)
        return Rays(length_m, -arriving * self.signs[:, None], arriving)


@dataclass(frozen=True, eq=False)
class Points:
    """Small scatterers."""

    places_m: Floats  # (paths, 3)
    jones: Complexes

    def rays(self, source_m: Floats, here_m: Floats) -> Rays:
        before_m, leaving = _towards(self.places_m, source_m[None, None])
        after_m, arriving = _towards(self.places_m, here_m)
        return Rays(before_m + after_m, np.broadcast_to(leaving, arriving.shape), arriving)


DIRECT = Images(np.ones((1, 3)), np.zeros((1, 3)), FACING[None])


def transverse(directions: Floats) -> Floats:
    """Up and right, (..., 2, 3), for unit vectors (..., 3). They are −θ̂ and −φ̂."""
    phi = np.arctan2(directions[..., 1], directions[..., 0])
    right = np.stack([np.sin(phi), -np.cos(phi), np.zeros_like(phi)], axis=-1)
    return np.stack([np.cross(right, directions), right], axis=-2)


def twist(angle_deg: float) -> Floats:
    """Turns a polarisation clockwise, as seen from behind the antenna."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cos, -sin], [sin, cos]])


def even_directions(count: int) -> Floats:
    """A Fibonacci spiral."""
    up = 1 - (2 * np.arange(count) + 1) / count
    phi = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.stack([np.sqrt(1 - up**2) * np.cos(phi), np.sqrt(1 - up**2) * np.sin(phi), up], 1)


def _towards(seen_m: Floats, here_m: Floats) -> tuple[Floats, Floats]:
    apart_m = seen_m[:, None] - here_m[:, None]
    length_m = np.maximum(np.linalg.norm(apart_m, axis=-1), _NEAREST_M)
    return length_m, apart_m / length_m[..., None]
