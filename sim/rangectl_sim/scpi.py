"""SCPI analyzers. Each dialect knows only its own maker's commands, and rejects the others'."""

import re
from collections.abc import Mapping
from typing import Any

from rangectl_sim.analyzer import Sweeper
from rangectl_sim.world import BusEmulator, World

_ENA = {
    "define": r"CALC1:PAR1:DEF (S\d\d)",
    "arm": "TRIG:SOUR BUS",
    "other": r"CALC1:PAR1:SEL|INIT1:CONT 1|TRIG:SOUR INT",
    "trigger": "TRIG:SING",
    "binary": "FORM:DATA REAL",
    "bandwidth": "SENS1:BWID",
}
_DIALECTS = {
    "pna": {
        "identity": "Keysight Technologies,N5227A",
        "define": r"CALC1:PAR:EXT '\w+',(S\d\d)",
        "arm": "TRIG:SOUR IMM",
        "other": r"CALC1:PAR:(SEL|DEL) '\w+'|SENS1:SWE:MODE CONT",
        "trigger": "SENS1:SWE:MODE SING",
        "read": "CALC1:DATA? SDATA",
        "binary": "FORM REAL,64",
        "bandwidth": "SENS1:BWID",
    },
    "ena": _ENA | {"identity": "Agilent Technologies,E5071C", "read": "CALC1:DATA:SDAT?"},
    "znb": {
        "identity": "Rohde-Schwarz,ZNB8-2Port",
        "define": r"CALC1:PAR:SDEF '\w+','(S\d\d)'",
        "arm": "INIT:CONT:ALL OFF",
        "other": r"CALC1:PAR:SEL '\w+'|INIT:CONT:ALL ON|\*WAI",
        "trigger": "INIT1:IMM",
        "read": "CALC1:DATA? SDAT",
        "binary": "FORM REAL,64",
        "bandwidth": "SENS1:BAND",
    },
    "cmt": _ENA | {"identity": "CMT,C1209", "read": "CALC1:SEL:DATA:SDAT?"},
}


class ScpiEmulator(BusEmulator):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self._own = _DIALECTS.get(settings["dialect"], _DIALECTS["pna"])
        self._numbers = {
            "SENS1:FREQ:STAR": "start_hz",
            "SENS1:FREQ:STOP": "stop_hz",
            "SENS1:SWE:POIN": "points",
            "SOUR1:POW": "power_dbm",
            self._own["bandwidth"]: "bandwidth_hz",
        }
        self.sweeper = Sweeper(world)
        self._errors: list[str] = []
        self._set: set[str] = set()  # of "arm", "binary" and "swap"
        self._asked_complete = False

    def preset(self) -> None:
        self.sweeper.preset()
        self._set.clear()

    def receive(self, data: bytes) -> None:
        self.clear()  # a new command interrupts an unread query
        for command in filter(
            None, map(str.strip, re.split("[;\n]", data.decode("ascii", "replace").upper()))
        ):
            self._do(command)

    def advance(self) -> None:
        if self._asked_complete and not self.sweeper.busy:
            self._asked_complete = False
            self.say("+1\n")

    def clear(self) -> None:
        self.output.clear()
        self._asked_complete = False

    def transfer_s(self, byte_count: int) -> float:
        return byte_count / 1e6

    def _do(self, command: str) -> None:
        own, sweeper = self._own, self.sweeper
        name, _, value = command.partition(" ")
        modes = {own["arm"]: "arm", own["binary"]: "binary", "FORM:BORD SWAP": "swap"}
        if command == "*IDN?":
            self.say(f"{own['identity']},0,simulated\n")
        elif command == "*OPC?":
            self._asked_complete = True
        elif command == "*CLS":
            self._errors.clear()
        elif command == "SYST:ERR?":
            self.say(f"{self._errors.pop(0)}\n" if self._errors else '+0,"No error"\n')
        elif command == "SENS1:SWE:TYPE?":
            self.say("LIN\n")
        elif command[:-1] in self._numbers and command.endswith("?"):
            self.say(f"{getattr(sweeper, self._numbers[command[:-1]]):+.11E}\n")
        elif name in self._numbers and re.fullmatch(r"-?\d+\.?\d*(E[-+]?\d\d?)?", value):
            sweeper.enter(self._numbers[name], float(value))
        elif command in modes:
            self._set.add(modes[command])
        elif defined := re.fullmatch(own["define"], command):
            sweeper.parameter = defined[1]
        elif command == own["trigger"] and "arm" in self._set:
            sweeper.begin(0.02 + 1.1 * sweeper.points / sweeper.bandwidth_hz)
        elif command == own["read"]:
            self._send_trace()
        elif not re.fullmatch(own["other"], command):
            self._errors.append('-113,"Undefined header"')

    def _send_trace(self) -> None:
        trace = self.sweeper.trace()
        if "binary" not in self._set:
            self.say(",".join(f"{v.real:+.9E},{v.imag:+.9E}" for v in trace) + "\n")
            return
        data = trace.astype("<c16" if "swap" in self._set else ">c16").tobytes()
        self.say(f"#{len(str(len(data)))}{len(data)}".encode() + data + b"\n")
