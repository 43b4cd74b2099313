"""The physics of the site: what arrives at the analyzer for a given pedestal position."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors, from_db
from rangectl.core.geometry import rotation
from rangectl.core.units import LENGTH, LIGHT_M_PER_S
from rangectl_sim.antennas import Built, Horn, build
from rangectl_sim.settings import DEFAULT_HEIGHT_M, SceneSettings, Site

_FACING_BACK = np.array([-1.0, -1.0, 1.0])  # between the range's frame and the source's
_BLOCK_VALUES = 200_000


@dataclass(frozen=True)
class _Path:
    """One way from the source to the test antenna."""

    factor: complex
    via_m: Floats | None = None  # a scatterer
    mirror_z_m: float | None = None  # the ground
    twist_deg: float = 0.0


class Scene:
    """Ray optics with exact path lengths, from every source radiator to every test radiator."""

    def __init__(self, settings: SceneSettings, site: Site, folder: Path) -> None:
        self.settings = settings
        horn = Horn.parse({"aperture": LENGTH.exact(site.source_aperture_m)})
        self._source = build(settings.source or horn, folder)
        self._test = build(settings.antenna, folder)
        self._standard = build(settings.standard, folder)
        self.standard_mounted = False
        self.source_roll_deg = 0.0
        self.second_channel = False  # the S11 input is wired to the source, not to a coupler
        offsets_m = self._source.radiators.positions_m * _FACING_BACK
        self._source_m = np.array([site.distance_m, 0.0, 0.0]) + offsets_m
        self._paths = [_Path(1.0)]
        if settings.ground.present:
            # A level ground at the heights' geometric mean gives the bounce the same extra
            # path, √(d² + 4·h₁·h₂) − d, as the real one does.
            heights = [h for h in (site.source_height_m, site.antenna_height_m) if h is not None]
            height_m = float(np.sqrt(heights[0] * heights[-1])) if heights else DEFAULT_HEIGHT_M
            self._paths.append(_Path(-float(from_db(settings.ground.level_db)), None, -height_m))
        for s in settings.scatterers:
            factor = complex(from_db(s.level_db) * np.exp(1j * np.radians(s.phase_deg)))
            self._paths.append(_Path(factor, np.array([s.x_m, s.y_m, s.z_m]), None, s.twist_deg))

    def truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        """S21 by the direct path alone: (angles, frequencies)."""
        return self._sum(self._paths[:1], azimuth_deg, elevation_deg, freq_hz)

    def transmission(
        self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats
    ) -> Complexes:
        """S21 by every path, without noise: (angles, frequencies)."""
        total = self._sum(self._paths, azimuth_deg, elevation_deg, freq_hz)
        if leak := self.settings.leakage:
            total += from_db(leak.level_db) * delay_phasors(leak.delay_s, freq_hz)
        return total

    def reflection(self, freq_hz: Floats) -> Complexes:
        """S11: the test antenna's own reflection, at its connector."""
        return self._antenna.mounted.reflection(freq_hz)

    def noise_rms(self, power_dbm: float, averaging: int) -> float:
        return float(from_db(self.settings.noise_dbm - power_dbm) / np.sqrt(averaging))

    @property
    def _antenna(self) -> Built:
        return self._standard if self.standard_mounted else self._test

    def _sum(
        self, paths: list[_Path], azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats
    ) -> Complexes:
        total = np.zeros((len(azimuth_deg), len(freq_hz)), dtype=complex)
        values = len(freq_hz) * len(self._antenna.radiators.positions_m) * len(paths)
        block = max(_BLOCK_VALUES // values, 1)
        for first in range(0, len(total), block):
            rows = slice(first, first + block)
            turned = rotation(azimuth_deg[rows], elevation_deg[rows])
            for index in range(len(self._source_m)):
                total[rows] += self._from_radiator(index, paths, turned, freq_hz)
        return total * self._chain(freq_hz)

    def _from_radiator(
        self, index: int, paths: list[_Path], turned: Floats, freq_hz: Floats
    ) -> Complexes:
        mounted, radiators = self._antenna.mounted, self._antenna.radiators
        own_m = radiators.positions_m + np.array(
            [mounted.azimuth_radius_m, 0.0, mounted.elevation_radius_m]
        )
        here_m = np.einsum("aij,rj->rai", turned, own_m)
        rays = [_ray(path, self._source_m[index], here_m) for path in paths]
        # Each is (radiators, paths, angles, ...).
        length_m, leaving, arriving = (np.stack(part, axis=1) for part in zip(*rays, strict=True))
        received = radiators.fields(np.einsum("aji,rpaj->rpai", turned, arriving), freq_hz)
        every = np.broadcast_to(leaving * _FACING_BACK, (len(self._source_m), *leaving.shape))
        sent = self._source.radiators.fields(every, freq_hz)[index]
        factors = np.array([path.factor * self._match(path) for path in paths])[:, None]
        spread = (factors / (4 * np.pi * length_m))[..., None] * (LIGHT_M_PER_S / freq_hz)
        waves = sent * received * spread * delay_phasors(length_m / LIGHT_M_PER_S, freq_hz)
        return np.asarray(waves.sum(axis=(0, 1)))

    def _match(self, path: _Path) -> complex:
        """The polarisations' agreement. The two face each other, so right is the other's left."""
        sent = self._source.mounted.jones(path.twist_deg - self.source_roll_deg) * [1, -1]
        if path.mirror_z_m is not None:
            sent = sent * [1, 0.9]  # the ground treats the two a little differently
        return complex(sent @ self._antenna.mounted.jones())

    def _chain(self, freq_hz: Floats) -> Complexes:
        """All that is the same at every angle: antenna responses, cables and amplifiers."""
        cable, amplifiers = self.settings.cable, self.settings.amplifiers
        gain_db = sum(a.gain_db for a in amplifiers) - cable.loss_db * np.sqrt(freq_hz / 1e9)
        delay_s = cable.delay_s + sum(a.delay_s for a in amplifiers)
        antennas = self._source.mounted.transfer(freq_hz) * self._antenna.mounted.transfer(freq_hz)
        return np.asarray(antennas * from_db(gain_db) * delay_phasors(delay_s, freq_hz))


def _ray(path: _Path, source_m: Floats, here_m: Floats) -> tuple[Floats, Floats, Floats]:
    """A path's length, the way it leaves the source, and where it seems to come from."""
    seen_m, before_m = source_m, 0.0
    if path.via_m is not None:
        seen_m = path.via_m
        before_m = float(np.linalg.norm(seen_m - source_m))
    elif path.mirror_z_m is not None:
        seen_m = source_m * [1, 1, -1] + [0, 0, 2 * path.mirror_z_m]
    last_m = np.maximum(np.linalg.norm(seen_m - here_m, axis=-1), 1e-3)
    arriving = (seen_m - here_m) / last_m[..., None]
    if path.via_m is not None:
        leaving = np.broadcast_to((seen_m - source_m) / max(before_m, 1e-3), arriving.shape)
    else:
        leaving = -arriving if path.mirror_z_m is None else arriving * [-1, -1, 1]
    return before_m + last_m, leaving, arriving
