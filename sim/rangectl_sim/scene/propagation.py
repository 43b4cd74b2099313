"""The physics of the site: what arrives at the analyzer for a given pedestal position."""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors, from_db, phasor
from rangectl.core.geometry import ROLLED_AXES, rolled_rotation, rotation
from rangectl.core.reflection import STANDARDS
from rangectl.core.scan import Scan
from rangectl.core.units import LENGTH, LIGHT_M_PER_S
from rangectl_sim.scene.antennas import Horn
from rangectl_sim.scene.mounting import Built, build
from rangectl_sim.scene.near_field import NearField
from rangectl_sim.scene.rays import DIRECT, FACING, Images, Paths, Points, transverse, twist
from rangectl_sim.scene.room import RoomEchoes
from rangectl_sim.settings import DEFAULT_HEIGHT_M, SceneSettings, Site

_FACING_BACK = np.array([-1.0, -1.0, 1.0])  # between the range's frame and the source's
_BLOCK_VALUES = 200_000
_GROUND_RIGHT = 0.9  # the ground treats the two polarisations a little differently


class Scene:
    """Ray optics with exact path lengths, from every source radiator to every test radiator.

    In a near field the direct path is worked out in full instead. Poses are the pedestal's two
    angles: azimuth, and elevation or roll.
    """

    def __init__(
        self, settings: SceneSettings, site: Site, folder: Path, read: Callable[[Path], Scan]
    ) -> None:
        self.settings = settings
        horn = Horn.parse({"aperture": LENGTH.exact(site.source_aperture_m)})
        self._source, self._test, self._standard = (
            build(antenna, folder, read, bool(settings.near_field))
            for antenna in (settings.source or horn, settings.antenna, settings.standard)
        )
        self._rolls, self._distance_m = site.rolls, site.distance_m
        self._near_field = functools.lru_cache(maxsize=8)(self._new_near_field)
        self.standard_mounted = False
        self.termination: str | None = None
        self._antenna_port = site.match and site.match["port"]
        self.source_roll_deg = 0.0
        self.second_channel = False  # the S11 input is wired to the source, not to a coupler
        offsets_m = self._source.radiators.positions_m * _FACING_BACK
        self._source_m = np.array([site.distance_m, 0.0, 0.0]) + offsets_m
        self._paths: list[Paths] = []  # of the echoes
        self._reverberant: RoomEchoes | None = None
        if settings.room is not None:
            room = RoomEchoes(settings.room, site.distance_m, site.height_m, settings.seed)
            self._paths.append(room.images)
            self._reverberant = room if settings.room.diffuse else None
        elif settings.ground.present:
            jones = phasor(-from_db(settings.ground.level_db), 0) * FACING * [1, _GROUND_RIGHT]
            below_m = np.array([[0, 0, -2 * (site.height_m or DEFAULT_HEIGHT_M)]])
            self._paths.append(Images(np.array([[1.0, 1, -1]]), below_m, jones[None]))
        if scatterers := settings.scatterers:
            turns = [
                phasor(from_db(s.level_db), s.phase_deg) * FACING @ twist(s.twist_deg)
                for s in scatterers
            ]
            places_m = np.array([[s.x_m, s.y_m, s.z_m] for s in scatterers])
            self._paths.append(Points(places_m, np.array(turns)))
        self._source_rms: dict[bytes, Floats] = {}

    def truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        """S21 by the direct path alone: (angles, frequencies)."""
        return self._direct(self._turned(azimuth_deg, elevation_deg), freq_hz) * self._chain(
            freq_hz
        )

    def far_truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        """The same for an antenna whose field is far, at its distance when it is at home."""
        near_field = self._near_field(self.standard_mounted, freq_hz.tobytes())
        turned = self._turned(azimuth_deg, elevation_deg)
        return near_field.read_far(turned, self.source_roll_deg) * self._chain(freq_hz)

    def transmission(
        self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats
    ) -> Complexes:
        """S21 by every path, without noise: (angles, frequencies)."""
        turned = self._turned(azimuth_deg, elevation_deg)
        total = self._direct(turned, freq_hz)
        for paths in self._paths:
            total += self._by_paths(paths, turned, freq_hz)
        if self._reverberant is not None:
            total += self._by_tail(self._reverberant, turned, freq_hz)
        total *= self._chain(freq_hz)
        if leak := self.settings.leakage:
            total += from_db(leak.level_db) * delay_phasors(leak.delay_s, freq_hz)
        return np.asarray(total)

    def reflection(self, freq_hz: Floats) -> Complexes:
        """That of the test antenna, or of whatever stands in its place, at its connector."""
        if self.termination is not None:
            return np.full(len(freq_hz), STANDARDS[self.termination], dtype=complex)
        return self._antenna.mounted.reflection(freq_hz)

    def reflection_at(self, port: int, freq_hz: Floats, corrected: bool) -> Complexes:
        """What a port of the analyzer reads, with its own calibration on or off.

        Each antenna has half of the cable. Where the range file does not say which port the test
        antenna is on, every port reads it as if calibrated there.
        """
        if self._antenna_port is None:
            return self.reflection(freq_hz)
        cable, analyzer = self.settings.cable, self.settings.analyzer
        ours = port == self._antenna_port
        seen = self.reflection(freq_hz) if ours else self._source.mounted.reflection(freq_hz)
        if corrected and analyzer.calibrated_at == "antenna":
            return seen
        seen = seen * from_db(-cable.loss_db * np.sqrt(freq_hz / 1e9))
        seen *= delay_phasors(cable.delay_s, freq_hz)
        if corrected:
            return seen
        leak, mismatch, tracking = (
            from_db(-loss_db) * delay_phasors(delay_s, freq_hz)
            for loss_db, delay_s in (
                (analyzer.directivity_db, 0.3e-9),
                (analyzer.source_match_db, 0.5e-9),
                (1.0, 0.8e-9),
            )
        )
        return np.asarray(leak + tracking * seen / (1 - mismatch * seen))

    def noise_rms(self, power_dbm: float, averaging: int) -> float:
        return float(from_db(self.settings.noise_dbm - power_dbm) / np.sqrt(averaging))

    @property
    def _antenna(self) -> Built:
        return self._standard if self.standard_mounted else self._test

    def _turned(self, azimuth_deg: Floats, second_deg: Floats) -> Floats:
        return (rolled_rotation if self._rolls else rotation)(azimuth_deg, second_deg)

    def _direct(self, turned: Floats, freq_hz: Floats) -> Complexes:
        if not self.settings.near_field:
            return self._by_paths(DIRECT, turned, freq_hz)
        near_field = self._near_field(self.standard_mounted, freq_hz.tobytes())
        return near_field.read(turned, self.source_roll_deg)

    def _new_near_field(self, standard: bool, packed_hz: bytes) -> NearField:
        antenna, polar = self._standard if standard else self._test, np.eye(3)
        polar = ROLLED_AXES if self._rolls else polar  # so that each ring is one angle of an axis
        return NearField(antenna, self._source, self._distance_m, polar, np.frombuffer(packed_hz))

    def _by_paths(self, paths: Paths, turned: Floats, freq_hz: Floats) -> Complexes:
        total = np.zeros((len(turned), len(freq_hz)), dtype=complex)
        for rows in self._blocks(len(turned), len(paths.jones) * len(freq_hz)):
            for index, source_m in enumerate(self._source_m):
                rays = paths.rays(source_m, self._radiators_m(turned[rows]))
                leaving = rays.leaving * _FACING_BACK
                every = np.broadcast_to(leaving, (len(self._source_m), *leaving.shape))
                waves = delay_phasors(rays.length_m / LIGHT_M_PER_S, freq_hz)
                received = self._received(rays.arriving, turned[rows], freq_hz)
                for sent, jones in self._source.parts(every, freq_hz, -self.source_roll_deg):
                    arrived = (paths.jones @ jones)[:, None] / rays.length_m[..., None]
                    for pattern, takes in received:
                        match = (takes * arrived).sum(axis=-1)
                        total[rows] += np.einsum(
                            "rpa,rpaf->af", match, sent[index] * pattern * waves
                        )
        total *= LIGHT_M_PER_S / (4 * np.pi * freq_hz)
        return total

    def _by_tail(self, room: RoomEchoes, turned: Floats, freq_hz: Floats) -> Complexes:
        """The tail has forgotten which way it left the source, and keeps only its power."""
        directions, spectra = room.tail(freq_hz)
        mounted = self._source.mounted
        sent = twist(mounted.tilt_deg - self.source_roll_deg) @ mounted.jones()
        waves = np.tensordot(sent, spectra, 1)
        total = np.zeros((len(turned), len(freq_hz)), dtype=complex)
        for rows in self._blocks(len(turned), waves[0].size):
            nearer_m = np.einsum("rai,pi->rpa", self._radiators_m(turned[rows]), directions)
            sooner = delay_phasors(-nearer_m / LIGHT_M_PER_S, freq_hz)
            arriving = np.broadcast_to(directions[:, None], (*nearer_m.shape, 3))
            for pattern, takes in self._received(arriving, turned[rows], freq_hz):
                taken = takes[0] @ waves.transpose(1, 0, 2)  # (waves, angles, f)
                total[rows] += ((pattern * sooner).sum(axis=0) * taken).sum(axis=0)
        total *= self._radiated(directions, freq_hz)
        return total

    def _radiated(self, directions: Floats, freq_hz: Floats) -> Floats:
        """The root of the source's mean gain over the sphere."""
        key = freq_hz.tobytes()
        if key not in self._source_rms:
            offsets_m = self._source.radiators.positions_m
            sooner = delay_phasors(-offsets_m @ directions.T / LIGHT_M_PER_S, freq_hz)
            every = np.broadcast_to(directions, (len(offsets_m), *directions.shape))
            fields = [(part * sooner).sum(axis=0) for part, _ in self._source.parts(every, freq_hz)]
            self._source_rms[key] = np.sqrt((np.abs(fields) ** 2).sum(axis=0).mean(axis=0))
        return self._source_rms[key]

    def _received(
        self, arriving: Floats, turned: Floats, freq_hz: Floats
    ) -> list[tuple[Complexes, Complexes]]:
        """The test antenna's patterns, each with its polarisation in the range's up and right."""
        own = np.einsum("aji,rpaj->rpai", turned, arriving)
        bases = np.broadcast_to(np.eye(2), (*own.shape[:-1], 2, 2))
        if self._antenna.polarised or self._rolls or self.settings.near_field:
            bases = transverse(arriving) @ turned @ np.swapaxes(self._antenna.axes(own), -1, -2)
        return [(part, bases @ jones) for part, jones in self._antenna.parts(own, freq_hz)]

    def _radiators_m(self, turned: Floats) -> Floats:
        """(radiators, angles, 3), in the range's frame."""
        places_m = self._antenna.radiators.positions_m + self._antenna.mount_m
        return np.asarray(np.einsum("aij,rj->rai", turned, places_m))

    def _blocks(self, angles: int, values: int) -> list[slice]:
        """Few enough angles at a time to stay in the processor's cache."""
        block = max(_BLOCK_VALUES // (values * len(self._antenna.radiators.positions_m)), 1)
        return [slice(first, first + block) for first in range(0, angles, block)]

    def _chain(self, freq_hz: Floats) -> Complexes:
        """All that is the same at every angle: antenna responses, cables and amplifiers."""
        cable, amplifiers = self.settings.cable, self.settings.amplifiers
        gain_db = sum(a.gain_db for a in amplifiers) - cable.loss_db * np.sqrt(freq_hz / 1e9)
        delay_s = cable.delay_s + sum(a.delay_s for a in amplifiers)
        antennas = self._source.mounted.transfer(freq_hz) * self._antenna.mounted.transfer(freq_hz)
        return np.asarray(antennas * from_db(gain_db) * delay_phasors(delay_s, freq_hz))
