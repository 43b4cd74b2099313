"""A box-shaped room: images of the source in its six faces, and a diffuse tail.

The two share one energy balance. A pulse's energy fills the volume V and dies as exp(−t/T), so
between antennas of unit gain the power per second of delay is ½·(λ/4π)²·(4πc/V)·exp(−t/T), where
½ is for polarisation. The images carry what the faces reflect as mirrors; the tail is the rest.
"""

import functools
import itertools

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Complexes, Floats, delay_phasors
from rangectl.core.errors import InputError
from rangectl.core.schema import Length, Span, Table
from rangectl.core.units import LIGHT_M_PER_S
from rangectl_sim.scene.rays import Images, even_directions, transverse

_PERMITTIVITY = 5.3 - 0.4j  # concrete, at a few gigahertz
_MIRRORED_SHARE = 0.8  # the most of a face's reflected power that is not scattered
_HIGHEST_ORDER = 4  # later images are some 30 dB under the tail
_DIRECTIONS, _TAPS = 160, 1200
_DECAYS = 14  # the tail is followed for this many 1/e times: 60 dB
_SPHERE = even_directions(_DIRECTIONS)
USUAL_HEIGHT_M = 1.2


class Room(Table):
    """The [simulation.room] table."""

    size_m: list[Length] = Field(alias="size", min_length=3, max_length=3)  # along, across, up
    pedestal_m: list[Length] | None = Field(None, alias="pedestal", min_length=2, max_length=2)
    reverberation_s: Span = Field(default=20e-9, alias="reverberation")  # 1/e time of power
    diffuse: bool = True


class RoomEchoes:
    """A room in the range's coordinates, whose origin is on the pedestal."""

    def __init__(self, room: Room, distance_m: float, height_m: float | None, seed: int) -> None:
        self._room, self._seed, self._distance_m = room, seed, distance_m
        self._size_m = size_m = np.array(room.size_m)
        # A little off the middle, where the two side walls' echoes would coincide.
        along_m, across_m = room.pedestal_m or ((size_m[0] - distance_m) / 2, 0.45 * size_m[1])
        self._place_m = np.array(
            [along_m, across_m, height_m or min(USUAL_HEIGHT_M, size_m[2] / 2)]
        )
        if along_m <= 0 or (self._place_m + np.array([distance_m, 0, 0]) >= size_m).any():
            raise InputError(
                f"The simulated room, {' × '.join(f'{m:g}' for m in size_m)} m, does not hold the "
                f"pedestal and a source {distance_m:g} m along from it, {self._place_m[2]:g} m up.",
                "Change distance, the heights, or size and pedestal under [simulation.room].",
            )
        faces_m2 = 2 * size_m @ np.roll(size_m, 1)
        self._free_s = float(4 * size_m.prod() / faces_m2 / LIGHT_M_PER_S)  # between bounces
        kept = np.exp(-self._free_s / room.reverberation_s)  # at each bounce, by Eyring's formula
        cosines = np.sqrt((np.arange(50) + 0.5) / 50)  # of incidence, in a diffuse field
        mirrored = float(np.mean(np.abs(_fresnel(cosines)) ** 2))
        self._smoothness = min(1.0, _MIRRORED_SHARE * kept / mirrored)
        self._unscattered = self._smoothness * mirrored / kept if kept else _MIRRORED_SHARE
        self.images = self._images()
        self._spectra = functools.lru_cache(maxsize=32)(self._tail_spectra)

    def _images(self) -> Images:
        every = itertools.product(range(-_HIGHEST_ORDER, _HIGHEST_ORDER + 1), repeat=3)
        cells = np.array([cell for cell in every if 0 < sum(map(abs, cell)) <= _HIGHEST_ORDER])
        odd = cells % 2 == 1
        signs = np.where(odd, -1.0, 1.0)
        offsets_m = (cells + odd) * self._size_m - 2 * odd * self._place_m
        seen_m = signs * [self._distance_m, 0, 0] + offsets_m
        jones = [self._bounced(cell, image_m) for cell, image_m in zip(cells, seen_m, strict=True)]
        return Images(signs, offsets_m, np.array(jones))

    def _bounced(self, cell: np.ndarray, image_m: Floats) -> Complexes:
        """The Jones matrix of one image's ray, followed from face to face."""
        crossings = []  # how far along the unfolded ray from the pedestal, and the face's axis
        for axis, count in enumerate(cell):
            for face in range(min(count + 1, 1), max(count + 1, 1)):
                face_m = face * self._size_m[axis] - self._place_m[axis]
                crossings.append((face_m / image_m[axis], axis))
        arriving = image_m / np.linalg.norm(image_m)
        heading = -arriving * (-1.0) ** np.abs(cell)
        field = transverse(heading).astype(complex)
        for _, axis in sorted(crossings, reverse=True):
            normal = np.eye(3)[axis]
            square = np.cross(heading, normal)  # to the plane of incidence
            if np.linalg.norm(square) < 1e-9:
                square = np.roll(normal, 1)
            square /= np.linalg.norm(square)
            onward = heading * (1 - 2 * normal)
            across, within = _fresnel(abs(heading[axis])) * np.sqrt(self._smoothness)
            field = across * np.outer(field @ square, square) + within * np.outer(
                field @ np.cross(square, heading), np.cross(square, onward)
            )
            heading = onward
        return np.asarray(transverse(arriving) @ field.T)

    def tail(self, freq_hz: Floats) -> tuple[Floats, Complexes]:
        """Plane waves at the origin, for a source of unit gain.

        Returns where they come from (waves, 3), and S21 as (sent, arriving, waves, frequencies).
        """
        return _SPHERE, self._spectra(freq_hz.tobytes())

    def _tail_spectra(self, packed_hz: bytes) -> Complexes:
        freq_hz, reverberation_s = np.frombuffer(packed_hz), self._room.reverberation_s
        rng = np.random.default_rng([self._seed, 1])
        first_m = self.images.rays(np.array([self._distance_m, 0, 0]), np.zeros((1, 1, 3))).length_m
        # The waves belong to the room, so a pedestal that is moved meets other sums of them.
        reach_s = float(np.linalg.norm(self._size_m)) / LIGHT_M_PER_S
        step_s = (_DECAYS * reverberation_s + 3 * reach_s) / _TAPS
        delay_s = (np.arange(_TAPS) + rng.random(_TAPS)) * step_s - reach_s  # at the room's corner
        sooner_s = _SPHERE @ self._place_m / LIGHT_M_PER_S
        first_s = first_m.min() / LIGHT_M_PER_S
        since_s = np.maximum(delay_s - sooner_s[:, None] - first_s, 0)
        density = np.exp(-(first_s + since_s) / reverberation_s) / self._size_m.prod()
        density *= 2 * np.pi * LIGHT_M_PER_S * (1 - self._unscattered ** (since_s / self._free_s))
        taps = rng.standard_normal((2, 2, _DIRECTIONS, _TAPS, 2)).view(complex)[..., 0]
        taps *= np.sqrt(density * step_s / (2 * _DIRECTIONS))
        moved = delay_phasors(-sooner_s, freq_hz)
        spread = LIGHT_M_PER_S / (4 * np.pi * freq_hz)
        return np.asarray(taps @ delay_phasors(delay_s, freq_hz) * moved * spread)


def _fresnel(cosine: Floats | float) -> Complexes:
    """Reflection of the field square to the plane of incidence, and of that within it."""
    root = np.sqrt(_PERMITTIVITY - 1 + cosine**2)
    within = _PERMITTIVITY * cosine
    return np.array([(cosine - root) / (cosine + root), (within - root) / (within + root)])
