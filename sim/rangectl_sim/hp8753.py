"""An HP 8753 on GPIB."""

import json
import re
from collections.abc import Mapping
from typing import Any

from rangectl_sim import hp8510_traces as traces
from rangectl_sim.analyzer import Sweeper
from rangectl_sim.world import BusEmulator, World

_NUMBERS = {
    "STAR": "start_hz",
    "STOP": "stop_hz",
    "POIN": "points",
    "POWE": "power_dbm",
    "IFBW": "bandwidth_hz",
    "AVERFACT": "averaging",
}
_PARAMETERS = ("S11", "S21", "S12", "S22")
_IGNORED = (
    "FORM2",
    "CONT",
    "HOLD",
    "AVERREST",
    "SRE",
    "ESNB",
    "AVERON",
    "LINFREQ",
    "GATEON",
    "GATEOFF",
)


class Hp8753Emulator(BusEmulator):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper = Sweeper(world)
        self.sweeper.bandwidth_hz = 3000.0
        self._error = self._learning = self._triggered = False

    def preset(self) -> None:
        self.sweeper.preset()

    def receive(self, data: bytes) -> None:
        self.output.clear()
        if self._learning:
            self._learn(data[4:])
            return
        for command in filter(
            None, map(str.strip, data.decode("ascii", "replace").upper().split(";"))
        ):
            match = re.fullmatch(
                r"(S\d\d|FORM2|[A-Z]+)(\??)\s*([-+]?\d+\.?\d*(?:E[-+]?\d\d?)?)?", command
            )
            if match is None or not (
                self._query(match[1]) if match[2] else self._do(match[1], match[3])
            ):
                self._error = True

    def poll(self) -> int:
        return 64 * (self._triggered and not self.sweeper.busy) + 8 * self._error

    def clear(self) -> None:
        self.output.clear()
        self._learning = False

    def _query(self, name: str) -> bool:
        sweeper = self.sweeper
        answers = {key: getattr(sweeper, field) for key, field in _NUMBERS.items()}
        answers |= {p: p == sweeper.parameter for p in _PARAMETERS}
        answers |= {"AVERO": sweeper.averaging > 1, "CORR": 0, "LINFREQ": 1, "OPC": 1}
        if name in answers:
            self.say(f"{float(answers[name]):.15E}\n")
        return name in answers

    def _do(self, name: str, number: str | None) -> bool:
        sweeper = self.sweeper
        if name in _NUMBERS and number:
            sweeper.enter(_NUMBERS[name], float(number))
        elif name in _PARAMETERS:
            sweeper.parameter = name
        elif name in ("SING", "NUMG"):
            self._triggered = True
            sweeper.begin(float(number or 1) * (0.05 + 1.2 * sweeper.points / sweeper.bandwidth_hz))
        elif name == "AVEROFF":
            sweeper.averaging = 1
        elif name == "CLES":
            self._error = self._triggered = False
        elif name == "PRES":
            self.preset()
        elif name == "INPULEAS":
            self._learning = True
        elif name == "OUTPIDEN":
            self.say("HEWLETT PACKARD,8753E,0,simulated\n")
        elif name == "OUTPERRO":
            self.say('0,"NO ERRORS"\n')
        elif name == "OUTPDATA":  # the gate comes after this array, so it is never gated
            self.say(traces.encode(sweeper.trace(), 2))
        elif name == "OUTPLEAS":
            state = {field: getattr(sweeper, field) for field in (*_NUMBERS.values(), "parameter")}
            self.say(traces.block(json.dumps(state).encode().ljust(3000, b"\n")))
        else:
            return name in _IGNORED
        return True

    def _learn(self, data: bytes) -> None:
        self._learning = False
        try:
            state = json.loads(data)
            for field in _NUMBERS.values():
                self.sweeper.enter(field, float(state[field]))
            self.sweeper.parameter = str(state["parameter"])
        except (ValueError, KeyError, TypeError):
            self._error = True
