"""An HP 8753 on GPIB."""

import json
import re
from collections.abc import Mapping
from typing import Any

from rangectl_sim.emulators import hp8510_traces as traces
from rangectl_sim.emulators.analyzer import Sweeper, optional_reply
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
_SWITCHES = ("AVERO", "CORR", "TIMDTRAN")
_IGNORED = ("FORM2", "AVERREST", "SRE", "ESNB", "GATEON", "GATEOFF")
_COMMAND = re.compile(r"(S\d\d|FORM2|[A-Z]+)(\??)\s*([-+]?\d+\.?\d*(?:E[-+]?\d\d?)?)?")


class Hp8753Emulator(BusEmulator):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper = sweeper = Sweeper(world, fewest_points=3, highest_hz=6e9)
        sweeper.detector.corrected = lambda: self.switches["CORR"]
        chose = sweeper.user.chose
        sweeper.bandwidth_hz, sweeper.averaging = chose([3000.0, 300.0]), 16
        sweeper.logarithmic, self.least_sweep_s = chose([False, True]), chose([0.0, 7.0])
        self.switches = {name: chose([False, True]) for name in (*_SWITCHES, "HOLD")}
        self._errors: list[str] = chose([[], ['32,"WRITE ATTEMPTED WITHOUT SELECTING INPUT TYPE"']])
        self._learning = self._triggered = False

    def front_panel(self) -> dict[str, object]:
        panel = self.sweeper.front_panel() | self.switches
        return panel if self.switches["AVERO"] else panel | {"averaging": None}

    def preset(self) -> None:
        self.sweeper.preset()
        self.switches = dict.fromkeys(self.switches, False)

    def receive(self, data: bytes) -> None:
        self.output.clear()
        if self._learning:
            self._learn(data[4:])
            return
        commands = data.decode("ascii", "replace").upper().split(";")
        for command in filter(None, map(str.strip, commands)):
            match = _COMMAND.fullmatch(command)
            if match is None or not (
                self._query(match[1]) if match[2] else self._do(match[1], match[3])
            ):
                self._errors.append('33,"SYNTAX ERROR"')

    def poll(self) -> int:
        """The error bit stays until the queue has been read out."""
        return 64 * (self._triggered and not self.sweeper.busy) + 8 * bool(self._errors)

    def clear(self) -> None:
        self.output.clear()
        self._learning = False

    def _sweep_s(self) -> float:
        return max(0.05 + 1.2 * self.sweeper.points / self.sweeper.bandwidth_hz, self.least_sweep_s)

    def _query(self, name: str) -> bool:
        sweeper = self.sweeper
        answers = {key: getattr(sweeper, field) for key, field in _NUMBERS.items()}
        answers |= {p: p == sweeper.parameter for p in _PARAMETERS} | self.switches
        answers |= {"LINFREQ": not sweeper.logarithmic, "LOGFREQ": sweeper.logarithmic}
        answers |= {"LISFREQ": 0, "POWS": 0, "CWTIME": 0, "SWET": self._sweep_s(), "OPC": 1}
        if self.switches["TIMDTRAN"]:
            answers |= {"STAR": -2e-8, "STOP": 2e-8}
        if name not in answers:
            return False
        usual = f"{float(answers[name]):.15E}"
        required = name in ("STAR", "STOP", "POIN", "POWE")
        if reply := usual if required else optional_reply(self.world, usual):
            self.say(f"{reply}\n")
        return True

    def _do(self, name: str, number: str | None) -> bool:
        sweeper, switch = self.sweeper, re.fullmatch(r"(\w+?)(ON|OFF)", name)
        if name in _NUMBERS and number:
            self._enter(name, float(number))
        elif name in _PARAMETERS:
            sweeper.parameter = name
        elif name in ("SING", "NUMG"):
            self._trigger(float(number or 1))
        elif name in ("AVERON", "AVEROFF"):
            self.switches["AVERO"] = name == "AVERON"
        elif switch and switch[1] in _SWITCHES:
            self.switches[switch[1]] = switch[2] == "ON"
        elif name in ("LINFREQ", "LOGFREQ"):
            sweeper.logarithmic = name == "LOGFREQ"
        elif name in ("HOLD", "CONT"):
            self.switches["HOLD"] = name == "HOLD"
        elif name == "CLES":
            self._triggered = False
        elif name == "PRES":
            self.preset()
        elif name == "INPULEAS":
            self._learning = True
        else:
            return name in _IGNORED or self._output(name)
        return True

    def _enter(self, name: str, value: float) -> None:
        if name in ("STAR", "STOP") and self.switches["TIMDTRAN"]:
            return  # they are the ends of the time axis
        self.sweeper.enter(_NUMBERS[name], value)
        if name in ("STAR", "STOP", "POIN"):
            self.switches["CORR"] = False

    def _trigger(self, groups: float) -> None:
        self._triggered = self.switches["HOLD"] = True
        self.sweeper.begin(groups * self._sweep_s())
        if self.sweeper.unlocked:
            self._errors.append('8,"PHASE LOCK LOST"')

    def _output(self, name: str) -> bool:
        sweeper = self.sweeper
        if name == "OUTPIDEN":
            self.say("HEWLETT PACKARD,8753E,0,simulated\n")
        elif name == "OUTPERRO":
            self.say((self._errors.pop(0) if self._errors else '0,"NO ERRORS"') + "\n")
        elif name == "OUTPDATA":  # the gate and the transform come after this array
            self.say(traces.encode(sweeper.trace(None if self.switches["AVERO"] else 1), 2))
        elif name == "OUTPLEAS":
            state = sweeper.front_panel() | self.switches
            self.say(traces.block(json.dumps(state).encode().ljust(3000, b"\n")))
        else:
            return False
        return True

    def _learn(self, data: bytes) -> None:
        self._learning = False
        try:
            state = json.loads(data)
            for field in _NUMBERS.values():
                self.sweeper.enter(field, float(state[field]))
            self.sweeper.parameter = str(state["parameter"])
            self.sweeper.logarithmic = bool(state.get("logarithmic"))
            state.setdefault("AVERO", self.sweeper.averaging > 1)
            self.switches = {name: bool(state.get(name)) for name in self.switches}
        except (ValueError, KeyError, TypeError):
            self._errors.append('35,"BLOCK INPUT LENGTH ERROR"')
