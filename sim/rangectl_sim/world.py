"""What the emulators share: the scene, the pedestal's axes, the clock and the noise."""

import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors, from_db
from rangectl.core.clock import Clock
from rangectl.core.geometry import AXES
from rangectl_sim.faults import Faults
from rangectl_sim.mechanics import Axis
from rangectl_sim.scene.propagation import Scene

_SWITCH_MARGIN_DEG = 5.0
_POSES_PER_SWEEP = 16


class World:
    def __init__(self, scene: Scene, positioner: Mapping[str, Any], clock: Clock) -> None:
        self.scene = scene
        self.clock = clock
        self.faults = Faults(scene.settings.faults, clock)
        self.lock = threading.RLock()  # held around every call into an emulator
        self.rng = np.random.default_rng(scene.settings.seed)
        self.catch_up: Callable[[], None] = lambda: None  # runs the pedestal's waiting commands
        model = scene.settings.pedestal
        self.axes = {}
        for name in AXES:
            low_deg, high_deg = positioner[f"{name}_limits"]
            beyond = [low_deg - _SWITCH_MARGIN_DEG, high_deg + _SWITCH_MARGIN_DEG]
            self.axes[name] = Axis(model, getattr(model, f"{name}_switches_deg") or beyond, clock)

    def transmission(self, freq_hz: Floats, start_s: float, end_s: float) -> Complexes:
        """S21 over a sweep, as the cables and amplifiers have drifted by then."""
        drift, hours = self.scene.settings.drift, end_s / 3600
        drifted = from_db(drift.db_per_hour * hours) * delay_phasors(
            drift.delay_per_hour_s * hours, freq_hz
        )
        return self._swept(freq_hz, start_s, end_s) * drifted

    def _swept(self, freq_hz: Floats, start_s: float, end_s: float) -> Complexes:
        """If the antenna moves meanwhile, the trace is smeared."""
        self.catch_up()
        times_s = np.linspace(start_s, end_s, _POSES_PER_SWEEP).tolist()
        poses = np.array([[axis.antenna_deg(t) for axis in self.axes.values()] for t in times_s])
        if np.ptp(poses, axis=0).max() < 1e-4:
            return np.asarray(self.scene.transmission(poses[-1:, 0], poses[-1:, 1], freq_hz)[0])
        traces = self.scene.transmission(poses[:, 0], poses[:, 1], freq_hz)
        columns = np.arange(len(freq_hz))
        return traces[columns * _POSES_PER_SWEEP // len(freq_hz), columns]

    def noise(self, count: int, power_dbm: float, averaging: int) -> Complexes:
        pairs = self.rng.standard_normal((count, 2)) / np.sqrt(2)
        return np.asarray(self.scene.noise_rms(power_dbm, averaging) * (pairs @ [1, 1j]))


class Emulator(ABC):
    """An instrument that acts when spoken to, catching up with the clock as it does."""

    role = "receiver"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        self.world = world
        self.output = bytearray()
        self.companions: Mapping[str, BusEmulator] = {}  # other instruments that its driver uses
        self._fresh = False

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Act on bytes from the computer."""

    def advance(self) -> None:  # noqa: B027
        """Do whatever has fallen due."""

    def opened(self) -> None:  # noqa: B027
        """A program has opened its port, which restarts many boards."""

    def preset(self) -> None:  # noqa: B027
        """Someone has pressed a receiver's preset key."""

    def jam(self, kind: str) -> None:  # noqa: B027
        """A positioner stalls, hits a limit switch or loses power."""

    def say(self, reply: str | bytes) -> None:
        self.output += reply.encode("ascii") if isinstance(reply, str) else reply
        self._fresh = True

    def write(self, data: bytes) -> None:
        """Raises ConnectionError if the link drops."""
        self.catch_up()
        if self.world.faults.due("dropped-link", self.role) is not None:
            raise ConnectionResetError("the simulated link dropped")
        self.receive(data)

    def catch_up(self) -> None:
        self.advance()
        faults = self.world.faults
        if not faults.waiting:
            self._fresh = False
            return
        if self.role == "receiver" and faults.due("preset") is not None:
            self.preset()
        if self.role == "positioner":
            moving = any(axis.moving for axis in self.world.axes.values())
            for kind in ("power-cycle", *(("stall", "limit-switch") if moving else ())):
                if faults.due(kind) is not None:
                    self.jam(kind)
        if self._fresh and self.output:
            faults.spoil(self.output, self.role)
        self._fresh = False

    def take(self, count: int | None = None) -> bytes:
        """Up to `count` bytes of what it has to say."""
        self.catch_up()
        data = bytes(self.output[:count])
        del self.output[:count]
        return data


class StreamEmulator(Emulator):
    """An instrument on a serial line or a TCP port."""

    baud = 9600
    address_form = "socket://{host}:{port}"


class LineEmulator(StreamEmulator):
    """One whose commands are lines of text."""

    _unfinished = b""

    @abstractmethod
    def obey(self, line: str) -> None: ...

    def receive(self, data: bytes) -> None:
        *lines, self._unfinished = re.split(rb"[\r\n]", self._unfinished[-4096:] + data)
        for line in filter(None, map(bytes.strip, lines)):
            self.obey(line.decode("ascii", "ignore"))


class BusEmulator(Emulator):
    """An instrument on GPIB."""

    remote = False  # any command locks its keys, until it is told to go to local

    def write(self, data: bytes) -> None:
        self.remote = True
        super().write(data)

    def poll(self) -> int:
        return 0

    def clear(self) -> None:
        self.output.clear()

    def transfer_s(self, byte_count: int) -> float:
        """How long the bus takes over that much of a reply."""
        return byte_count / 5400 + (0.1 if byte_count > 100 else 0.0)
