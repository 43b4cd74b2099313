"""The field on a plane through the antenna, from its far field. Its resolution is about λ/2.

E(r) = (−jk/2π)·∫ F(r̂)·exp(−jk·r̂·r) dΩ, over the hemisphere in front.
"""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.near_field.readings import beam_axis
from rangectl.analysis.near_field.sampling import size_of
from rangectl.analysis.near_field.transform import with_modes
from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.core.waves.modes import GaussGrid, Modes

LIT_DB = -15.0  # the aperture is where the field is within this of its full level
_MOST = 0.8  # of the power
_NEARLY_ALL = 0.999
_MARGIN = 1.25  # of the antenna's radius, that is pictured
_PIXELS_PER_WAVELENGTH, _MOST_PIXELS, _FEWEST_PIXELS = 14, 201, 61
_HOLE_WAVELENGTHS = 1.0  # the widest dark spot that counts as a hole, and not as outside
_HOLE_DB = 4.0  # a sound array's ripple is under 1 dB, and a dead element over 5 dB
_BLOCK = 8192


@dataclass(frozen=True)
class Hole:
    across_m: float
    up_m: float
    depth_db: float  # under the field around it


@dataclass(frozen=True, kw_only=True, eq=False)
class Aperture:
    """As seen from in front. `field` is its stronger linear component, as (up, across)."""

    place_m: Floats  # along each of the two
    field: Complexes
    names: tuple[str, str]  # of the antenna's axes that run across and up
    freq_hz: float
    warnings: tuple[str, ...]

    @property
    def level_db(self) -> Floats:
        """Against the level under which most of its power lies, since a feed can outshine it."""
        sizes = np.sort(np.abs(self.field), axis=None)
        power = np.cumsum(sizes**2)
        return to_db(self.field) - to_db(sizes[np.searchsorted(power, _MOST * power[-1])])

    @property
    def size_m(self) -> tuple[float, float]:
        """Its width and height along the lines through its centre, from edge to edge."""
        middle, level_db = len(self.place_m) // 2, self.level_db
        return self._extent_m(level_db[middle]), self._extent_m(level_db[:, middle])

    def _extent_m(self, level_db: Floats) -> float:
        fine_m = np.linspace(self.place_m[0], self.place_m[-1], 10 * len(level_db))
        lit_m = fine_m[np.interp(fine_m, self.place_m, level_db) > LIT_DB]
        return float(np.ptp(lit_m)) if len(lit_m) else 0.0

    @property
    def hole(self) -> Hole | None:
        """The deepest small dark spot among bright surroundings, such as a dead element."""
        from scipy.ndimage import grey_closing, grey_opening

        pixel_m, level_db = self.place_m[1] - self.place_m[0], self.level_db
        width = int(_HOLE_WAVELENGTHS * LIGHT_M_PER_S / self.freq_hz / pixel_m) | 1
        filled_db = grey_closing(level_db, size=(width, width))
        within = grey_opening(filled_db, size=(width, width)) > LIT_DB
        depth_db = np.where(within, filled_db - level_db, 0)
        # By field and not by level, since any faint null is deep.
        lost = np.where(depth_db > _HOLE_DB, 10 ** (filled_db / 20) - 10 ** (level_db / 20), 0)
        up, across = np.unravel_index(lost.argmax(), lost.shape)
        if not lost.any():
            return None
        return Hole(
            float(self.place_m[across]), float(self.place_m[up]), float(depth_db[up, across])
        )


def aperture_field(scan: Scan, freq_hz: float | None = None, ahead_m: float = 0.0) -> Aperture:
    """On the plane square to the beam's axis, `ahead_m` in front of the antenna's centre."""
    scan = with_modes(scan.at_frequency(freq_hz))
    expansion, at_hz = scan.expansion, float(scan.freq_hz[0])
    assert expansion is not None
    k, axis = size_of(1.0, at_hz), beam_axis(scan)
    up = np.eye(3)[1 if axis[2] else 2] * (-1 if scan.geometry.rolls else 1)
    across = np.cross(up, axis)
    centre_m = scan.geometry.mount_m  # a far field's phase refers to the axes
    radius_m = (expansion.radius_m or _radius_m(expansion.modes, k)) - float(
        np.linalg.norm(centre_m)
    )
    half_m = max(_MARGIN * radius_m, 2 * np.pi / k) + abs(ahead_m)
    pixels = int(2 * half_m * k / (2 * np.pi) * _PIXELS_PER_WAVELENGTH)
    place_m = np.linspace(-half_m, half_m, np.clip(pixels, _FEWEST_PIXELS, _MOST_PIXELS) | 1)
    grid = GaussGrid(int(max(expansion.modes.order, k * half_m * np.sqrt(2))) + 10)
    frames, far = grid.frames, expansion.modes.on_grid(grid.theta_deg, grid.phi_deg)[..., 0]
    front = frames[2] @ axis > 1e-9
    solid_sr = np.broadcast_to(grid.ring_sr[:, None] / len(grid.phi_deg), front.shape)[front]
    vectors, toward = np.einsum("kp,kpc->pc", far[:, front], frames[:2, front]), frames[2, front]
    tangent = np.array([vectors @ across, vectors @ up])
    # The linear polarisation that carries the most power.
    best = np.linalg.eigh(((tangent * solid_sr) @ tangent.conj().T).real)[1][:, -1]
    waves = best @ tangent * solid_sr * np.exp(-1j * k * (toward @ (centre_m + ahead_m * axis)))
    field = np.zeros((len(place_m), len(place_m)), dtype=complex)
    for first in range(0, len(waves), _BLOCK):
        part = slice(first, first + _BLOCK)
        rows, columns = (
            np.exp(-1j * k * np.outer(place_m, toward[part] @ u)) for u in (up, across)
        )
        field += (rows * waves[part]) @ columns.T
    warnings = scan.warnings
    if expansion.valid is not None:
        held = expansion.valid(grid.theta_deg, grid.phi_deg)[front]
        if not held.all():
            warnings += (
                f"The far field holds for {solid_sr[held].sum() / solid_sr.sum():.0%} of the "
                "hemisphere in front, so the aperture's finest detail is blurred.",
            )
    return Aperture(
        place_m=place_m,
        field=np.asarray(-1j * k / (2 * np.pi) * field),
        names=(_name(across), _name(up)),
        freq_hz=at_hz,
        warnings=warnings,
    )


def _radius_m(modes: Modes, k: float) -> float:
    """Of the antenna, for modes that came without one: where their power has all but ended."""
    power = np.cumsum((np.abs(modes.coefficients) ** 2).sum(axis=(0, 1, 3)))
    return float(np.searchsorted(power, _NEARLY_ALL * power[-1]) + 1) / k


def _name(axis: Floats) -> str:
    along = int(np.argmax(np.abs(axis)))
    return ("−" if axis[along] < 0 else "") + "xyz"[along]
