"""The SCPI server of the LibreVNA program, as it is from version 1.6.2."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes
from rangectl_sim.emulators.analyzer import Sweeper, optional_reply
from rangectl_sim.world import LineEmulator, World

_NUMBERS = {
    "VNA:FREQ:START": "start_hz",
    "VNA:FREQ:STOP": "stop_hz",
    "VNA:ACQ:POINTS": "points",
    "VNA:ACQ:IFBW": "bandwidth_hz",
    "VNA:ACQ:AVG": "averaging",
    "VNA:STIM:LVL": "power_dbm",
}
_SWITCHES = {
    "DEV:MODE": ("VNA", "SA"),
    "VNA:SWEEP": ("FREQUENCY", "POWER"),
    "VNA:SWEEPTYPE": ("LIN", "LOG"),
    "VNA:ACQ:SINGLE": ("FALSE", "TRUE"),
}
_HIGHEST_HZ = 6e9


@dataclass
class _Trace:
    parameter: str
    paused: bool = False
    kind: str = "OVERWRITE"


class LibreVnaEmulator(LineEmulator):
    baud = 10_000_000
    address_form = "{host}:{port}"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper, self._connected = Sweeper(world, 2, _HIGHEST_HZ), False
        chose = self.sweeper.user.chose
        self.sweeper.averaging, self.sweeper.bandwidth_hz = chose([1, 8]), chose([1000.0, 100.0])
        self.switches = {name: chose(choices) for name, choices in _SWITCHES.items()}
        self.traces = {
            name: _Trace(name, chose([False, True]), chose(["OVERWRITE", "MAXHOLD"]))
            for name in ("S11", "S12", "S21", "S22")
        }
        self.makes_traces = True
        self._calibration = chose(["None", "SOLT_12"])
        self.sweeper.detector.corrected = lambda: self._calibration != "None"
        self._shown: dict[str, Complexes] = {}
        self._free_running = self.switches["VNA:ACQ:SINGLE"] == "FALSE"
        self._single_until_s = 0.0

    def front_panel(self) -> dict[str, object]:
        panel = self.sweeper.front_panel() | self.switches | {"running": self._free_running}
        return panel | {"traces": repr(self.traces), "parameter": None, "logarithmic": None}

    def preset(self) -> None:
        self.sweeper.preset()

    def obey(self, line: str) -> None:
        name, *words = line.upper().split() or [""]
        if name.startswith("VNA:TRAC:"):
            self._manage_traces(name.removeprefix("VNA:TRAC:"), words)
        elif name.endswith("?"):
            self._answer(name[:-1])
        else:
            self._set(name, "".join(words))

    def _answer(self, name: str) -> None:
        """A query that it refuses gets no reply at all."""
        sweeper = self.sweeper
        required = {
            "*IDN": "LibreVNA,LibreVNA-GUI,0,simulated",
            "DEV:CONN": "0" if self._connected else "Not connected",
            "VNA:ACQ:FIN": _truth(not sweeper.busy),
            **{key: f"{getattr(sweeper, field):.12g}" for key, field in _NUMBERS.items()},
        }
        optional = {
            **self.switches,
            "VNA:ACQ:RUN": _truth(self._free_running or sweeper.busy),
            "VNA:CAL:ACTIVE": self._calibration,
            "DEV:STA:UNLO": _truth(sweeper.unlocked),
            "DEV:STA:ADCOVER": "FALSE",
            "DEV:STA:UNLEV": "FALSE",
            "DEV:INF:LIM:MAXF": f"{_HIGHEST_HZ:.0f}",
            "DEV:INF:LIM:MAXP": "4501",
        }
        if name in required:
            self.say(f"{required[name]}\n")
        elif name in optional:
            self._say_optional(optional[name])

    def _say_optional(self, usual: str) -> None:
        if reply := optional_reply(self.world, usual):
            self.say(f"{reply}\n")

    def _set(self, name: str, value: str) -> None:
        if name in _NUMBERS and re.fullmatch(r"-?\d+\.?\d*(E[-+]?\d\d?)?", value):
            self.sweeper.enter(_NUMBERS[name], float(value))
        elif value in _SWITCHES.get(name, ()):
            self.switches[name] = value
            if (name, value) == ("VNA:ACQ:SINGLE", "TRUE"):
                self._take_single()
        elif name == "DEV:CONN":
            self._connected = True
        elif name == "VNA:ACQ:STOP":
            self._free_running, self._single_until_s = False, 0.0
        elif name == "VNA:ACQ:RUN":
            self._free_running = self.switches["VNA:ACQ:SINGLE"] == "FALSE"

    def _take_single(self) -> None:
        """Ignored while a single sweep runs, which it does until a point after FIN? turns true."""
        sweeper, self._free_running = self.sweeper, False
        if self.world.clock.now() < self._single_until_s or self.switches["DEV:MODE"] != "VNA":
            return
        point_s = 1e-4 + 2 / sweeper.bandwidth_hz
        sweeper.logarithmic = self.switches["VNA:SWEEPTYPE"] == "LOG"
        sweeper.begin(sweeper.averaging * (0.02 + sweeper.points * point_s))
        self._single_until_s = sweeper.end_s + point_s

    def _manage_traces(self, action: str, words: list[str]) -> None:
        name, value = "".join(words[:1]), "".join(words[1:])
        trace = self.traces.get(name)
        if action == "LIST?":
            self._say_optional(",".join(self.traces))
        elif action == "NEW" and self.makes_traces:
            self.traces[name] = _Trace("S11")
        elif trace is None:
            return
        elif action == "DATA?":
            self._send_trace(name, trace)
        elif action == "DEL":
            del self.traces[name]
        elif action in ("PAUSE", "RESUME"):
            trace.paused = action == "PAUSE"
        elif action in ("PARAM", "TYPE"):
            setattr(trace, "parameter" if action == "PARAM" else "kind", value)
        elif action in ("PAUSED?", "TYPE?"):
            self._say_optional(trace.kind if action == "TYPE?" else _truth(trace.paused))

    def _send_trace(self, name: str, trace: _Trace) -> None:
        sweeper = self.sweeper
        sweeper.parameter = trace.parameter
        values, before = sweeper.trace(), self._shown.get(name)
        if before is not None and len(before) == len(values):
            if trace.paused:
                values = before
            elif trace.kind == "MAXHOLD":
                values = np.where(abs(before) > abs(values), before, values)
        self._shown[name] = values
        along = sweeper.freq_hz
        if self.switches["VNA:SWEEP"] == "POWER" or sweeper.start_hz == sweeper.stop_hz:
            along = np.arange(sweeper.points) / sweeper.bandwidth_hz  # power or time
        rows = (f"[{x:.6g},{v.real:.9g},{v.imag:.9g}]" for x, v in zip(along, values, strict=True))
        self.say(",".join(rows) + "\n")


def _truth(value: bool) -> str:
    return str(value).upper()
