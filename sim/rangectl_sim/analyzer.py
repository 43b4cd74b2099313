"""The sweeping that the simpler analyzer emulators share."""

import math

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl_sim.world import World


class Sweeper:
    """Its first state is one that an operator left; `preset` is the factory's."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.preset()
        self.start_hz, self.stop_hz, self.parameter = 2.5e9, 4.5e9, "S21"

    def preset(self) -> None:
        self.start_hz, self.stop_hz, self.points, self.parameter = 3e5, 6e9, 201, "S11"
        self.power_dbm, self.bandwidth_hz, self.averaging = 0.0, 1000.0, 1
        self.end_s = -math.inf
        self._start_s: float | None = None
        self._trace: Complexes = np.zeros(0, dtype=complex)

    @property
    def freq_hz(self) -> Floats:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def busy(self) -> bool:
        return self._world.clock.now() < self.end_s

    def enter(self, name: str, value: float) -> None:
        """Set a number as an instrument does: within its range, and pushing the other end along."""
        if name in ("start_hz", "stop_hz"):
            value = min(max(value, 1e4), 4e10)
            self.start_hz = value if name == "start_hz" else min(self.start_hz, value)
            self.stop_hz = value if name == "stop_hz" else max(self.stop_hz, value)
        elif name in ("points", "averaging"):
            setattr(self, name, min(max(round(value), 1), 20001))
        else:
            setattr(self, name, min(max(value, -60), 20) if name == "power_dbm" else max(value, 1))

    def begin(self, duration_s: float) -> None:
        self._start_s = self._world.clock.now()
        self.end_s = self._start_s + duration_s

    def trace(self) -> Complexes:
        """The last sweep that was begun."""
        if self._start_s is not None:
            world, freq_hz = self._world, self.freq_hz
            if self.parameter in ("S21", "S12"):
                clean = world.transmission(freq_hz, self._start_s, self.end_s)
            else:
                clean = world.second_input(freq_hz, self._start_s, self.end_s)
            self._trace = clean + world.noise(len(freq_hz), self.power_dbm, self.averaging)
            self._start_s = None
        return (
            self._trace if len(self._trace) == self.points else np.zeros(self.points, dtype=complex)
        )
