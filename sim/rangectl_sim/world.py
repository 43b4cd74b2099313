"""What the emulators share: the scene, the pedestal's axes, the clock and the noise."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.clock import Clock
from rangectl.core.geometry import AXES
from rangectl_sim.mechanics import Axis
from rangectl_sim.scene import Scene

_SWITCH_MARGIN_DEG = 5.0
_POSES_PER_SWEEP = 16


class World:
    def __init__(self, scene: Scene, positioner: Mapping[str, Any], clock: Clock) -> None:
        self.scene = scene
        self.clock = clock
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
        """S21 over a sweep. If the antenna moves meanwhile, the trace is smeared."""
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

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        self.world = world
        self.output = bytearray()

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Receive bytes from the computer."""

    @abstractmethod
    def advance(self) -> None:
        """Do whatever has fallen due."""

    def take(self, count: int | None = None) -> bytes:
        """Up to `count` bytes of what it has to say."""
        self.advance()
        data = bytes(self.output[:count])
        del self.output[:count]
        return data


class StreamEmulator(Emulator):
    """An instrument on a serial line."""

    baud = 9600


class BusEmulator(Emulator):
    """An instrument on GPIB."""

    @abstractmethod
    def poll(self) -> int: ...

    @abstractmethod
    def clear(self) -> None: ...

    @abstractmethod
    def transfer_s(self, byte_count: int) -> float:
        """How long the bus takes over that much of a reply."""
