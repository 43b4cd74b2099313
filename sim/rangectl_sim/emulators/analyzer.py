"""What the analyzer emulators share: the detector, the sweep, and ways of being awkward."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl_sim.world import World

T = TypeVar("T")

_THROUGH = ("S21", "S12", "USER1", "USER3", "PARA1", "PARA3")  # the rest read a reflection
_TRACE_NOISE = 1e-6  # of the signal: however quiet the scene, no two sweeps are quite alike


class Detector:
    """Reads the scene, except while the settings have it unlocked or frozen."""

    def __init__(self, world: World) -> None:
        self._world, self._fitted = world, world.scene.settings.analyzer
        self.corrected: Callable[[], bool] = lambda: False  # whether its own calibration is on
        self._last: Complexes = np.zeros(0, dtype=complex)

    def clean(self, parameter: str, freq_hz: Floats, start_s: float, end_s: float) -> Complexes:
        scene = self._world.scene
        if parameter in _THROUGH or scene.second_channel:
            return self._world.transmission(freq_hz, start_s, end_s)
        return scene.reflection_at(int(parameter[-1]), freq_hz, self.corrected())

    def unlocked(self, start_s: float, end_s: float) -> bool:
        return _overlaps(self._fitted.unlocked_s, start_s, end_s)

    def detected(
        self, clean: Complexes, start_s: float, end_s: float, power_dbm: float, averaging: int
    ) -> Complexes:
        if _overlaps(self._fitted.frozen_s, start_s, end_s) and len(self._last) == len(clean):
            return self._last
        world = self._world
        if self.unlocked(start_s, end_s):
            clean = clean * world.rng.random(len(clean))
        rms = world.scene.noise_rms(power_dbm, averaging)
        raised = np.maximum(_TRACE_NOISE * np.abs(clean) / rms, 1.0)
        self._last = clean + raised * world.noise(len(clean), power_dbm, averaging)
        return self._last


def _overlaps(spell_s: list[float] | None, start_s: float, end_s: float) -> bool:
    return spell_s is not None and start_s < spell_s[1] and end_s > spell_s[0]


class LastUser:
    """Whoever left the front panel. With no `panel_seed`, they took each first choice."""

    def __init__(self, world: World) -> None:
        seed = world.scene.settings.analyzer.panel_seed
        self._rng = None if seed is None else np.random.default_rng(seed)

    def chose(self, choices: Sequence[T]) -> T:
        return choices[0 if self._rng is None else int(self._rng.integers(len(choices)))]


def optional_reply(world: World, usual: str, odd: str = "n/a") -> str | None:
    """The answer to a query that a program should be able to do without. None is silence."""
    manner = world.scene.settings.analyzer.optional_queries
    return {"answered": usual, "odd": odd, "ignored": None}[manner]


class Sweeper:
    """Its first state is one that an operator left; `preset` is the factory's."""

    def __init__(self, world: World, fewest_points: int = 1, highest_hz: float = 4e10) -> None:
        self._world, self._fewest_points, self._highest_hz = world, fewest_points, highest_hz
        self.detector, self.user = Detector(world), LastUser(world)
        self.preset()
        self.start_hz, self.stop_hz = self.user.chose([(2.5e9, 4.5e9), (3e8, 6e8), (5e9, 6e9)])
        self.points = self.user.chose([201, 51, 401])
        self.parameter = self.user.chose(["S21", "S11", "S12", "S22"])

    def preset(self) -> None:
        self.start_hz, self.stop_hz, self.points, self.parameter = 3e5, 6e9, 201, "S11"
        self.power_dbm, self.bandwidth_hz, self.averaging = 0.0, 1000.0, 1
        self.logarithmic = False
        self.start_s = self.end_s = -math.inf
        self._unread = False
        self._trace: Complexes = np.zeros(0, dtype=complex)

    @property
    def freq_hz(self) -> Floats:
        spaced = np.geomspace if self.logarithmic else np.linspace
        return np.asarray(spaced(self.start_hz, self.stop_hz, self.points))

    @property
    def busy(self) -> bool:
        return self._world.clock.now() < self.end_s

    @property
    def unlocked(self) -> bool:
        """Whether the last sweep that was begun lost lock."""
        return self.detector.unlocked(self.start_s, self.end_s)

    def front_panel(self) -> dict[str, object]:
        names = "start_hz stop_hz points parameter power_dbm bandwidth_hz averaging logarithmic"
        return {name: getattr(self, name) for name in names.split()}

    def enter(self, name: str, value: float) -> None:
        """Set a number as an instrument does: within its range, and pushing the other end along."""
        if name in ("start_hz", "stop_hz"):
            value = min(max(value, 1e4), self._highest_hz)
            self.start_hz = value if name == "start_hz" else min(self.start_hz, value)
            self.stop_hz = value if name == "stop_hz" else max(self.stop_hz, value)
        elif name in ("points", "averaging"):
            fewest = self._fewest_points if name == "points" else 1
            setattr(self, name, min(max(round(value), fewest), 20001))
        else:
            setattr(self, name, min(max(value, -60), 20) if name == "power_dbm" else max(value, 1))

    def begin(self, duration_s: float) -> None:
        self.start_s, self._unread = self._world.clock.now(), True
        self.end_s = self.start_s + duration_s

    def trace(self, averaging: int | None = None) -> Complexes:
        """The last sweep that was begun."""
        if self._unread:
            when_s, self._unread = (self.start_s, self.end_s), False
            clean = self.detector.clean(self.parameter, self.freq_hz, *when_s)
            self._trace = self.detector.detected(
                clean, *when_s, self.power_dbm, averaging or self.averaging
            )
        return (
            self._trace if len(self._trace) == self.points else np.zeros(self.points, dtype=complex)
        )
