"""An HP 8902A measuring receiver, and the HP 8341B that feeds the range."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rangectl.core.arrays import to_db
from rangectl_sim.analyzer import Sweeper
from rangectl_sim.world import BusEmulator, World

_READING_S = 1.0
_CAPTURE_HZ = 1e4


class _Source(BusEmulator):
    freq_hz, power_dbm, on = 1e9, 0.0, True

    def receive(self, data: bytes) -> None:
        self.output.clear()
        for code, number in re.findall(
            r"(CW|PL|RF|OI)(-?\d+\.?\d*)?", data.decode("ascii", "replace").upper()
        ):
            if code == "OI":
                self.say("08341B REV simulated\r\n")
            elif number:
                setattr(self, {"CW": "freq_hz", "PL": "power_dbm", "RF": "on"}[code], float(number))


class Hp8902Emulator(BusEmulator):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self._source = _Source(world, settings)
        self.companions = {"source": self._source}
        self._sweeper = Sweeper(world)
        self.preset()

    def preset(self) -> None:
        self._tuned_hz = self._offset_hz = 0.0
        self._modes: set[str] = set()
        self._code_error = self._measuring = self._entering_offset = False

    def receive(self, data: bytes) -> None:
        self.output.clear()
        self._code_error = False
        for code in re.findall(
            r"[A-Z]\d|\d+\.?\d*[A-Z]{2}|[A-Z]{2}|\S", data.decode("ascii", "replace").upper()
        ):
            if code == "ID":
                self.say("HP8902A simulated\r\n")
            elif code.endswith("SP") and len(code) > 2:
                self._entering_offset = code == "27.3SP"
                self._offset_hz *= code != "27.0SP"
            elif code.endswith("MZ") and len(code) > 2:
                setattr(
                    self,
                    "_offset_hz" if self._entering_offset else "_tuned_hz",
                    float(code[:-2]) * 1e6,
                )
                self._entering_offset = False
            elif code == "T3":
                self._trigger()
            elif code in ("S4", "LG", "T0", "T1"):
                self._modes.add(code)
            else:
                self._code_error = True

    def _trigger(self) -> None:
        sweeper, source = self._sweeper, self._source
        sweeper.start_hz = sweeper.stop_hz = source.freq_hz
        sweeper.points, sweeper.power_dbm, self._measuring = 1, source.power_dbm, True
        sweeper.begin(_READING_S)

    def advance(self) -> None:
        if self._measuring and not self._sweeper.busy:
            self._measuring, source = False, self._source
            heard = source.on and abs(self._tuned_hz - source.freq_hz) < _CAPTURE_HZ
            heard = (
                heard
                and abs(source.freq_hz - self._offset_hz) <= 1.3e9
                and {"S4", "LG"} <= self._modes
            )
            level_dbm = float(np.squeeze(to_db(self._sweeper.trace()))) + source.power_dbm
            self.say(f"{round(level_dbm * 1000):+011d}E-03\r\n" if heard else "+9000096000E+00\r\n")

    def poll(self) -> int:
        self.advance()
        return bool(self.output) + 2 * self._code_error
