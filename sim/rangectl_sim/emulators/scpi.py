"""SCPI analyzers. Each dialect knows only its own maker's commands, and rejects the others'."""

import re
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes
from rangectl_sim.emulators import hp8510_traces as traces
from rangectl_sim.emulators.analyzer import Sweeper, optional_reply
from rangectl_sim.world import BusEmulator, World

_ON_OFF = ("0", "1")
# Each switch with the values that it takes. A preset gives it the first.
_SWITCHES = {
    "SENS1:AVER": _ON_OFF,
    "SENS1:CORR:STAT": _ON_OFF,
    "SENS1:SWE:TYPE": ("LIN", "LOG"),
    "FORM:BORD": ("NORM", "SWAP"),
}
_ENA_SWITCHES = {
    "TRIG:SOUR": ("INT", "BUS", "EXT"),
    "INIT1:CONT": ("1", "0"),
    "FORM:DATA": ("ASC", "REAL"),
    "CALC1:FILT:TIME:STAT": _ON_OFF,
    "CALC1:TRAN:TIME:STAT": _ON_OFF,
}
_ENA = {
    "switches": _ENA_SWITCHES,
    "armed": {"TRIG:SOUR": "BUS", "INIT1:CONT": "1"},
    "trigger": "TRIG:SING",
    "bandwidth": "SENS1:BWID",
}
_DIALECTS: dict[str, dict[str, Any]] = {
    "pna": {
        "identity": "Keysight Technologies,N5227A",
        "switches": {
            "TRIG:SOUR": ("IMM", "EXT", "MAN"),
            "SENS1:SWE:MODE": ("CONT", "HOLD"),
            "FORM": ("ASC,0", "REAL,64"),
        },
        "armed": {"TRIG:SOUR": "IMM"},
        "define": r"CALC1:PAR:EXT '(\w+)',(S\d\d)",
        "catalog": "CALC1:PAR:CAT:EXT?",
        "trigger": "SENS1:SWE:MODE SING",
        "read": "CALC1:DATA? SDATA",
        "bandwidth": "SENS1:BWID",
        "unlocked": 2,
    },
    "ena": _ENA | {"identity": "Agilent Technologies,E5071C", "read": "CALC1:DATA:SDAT?"},
    "znb": {
        "identity": "Rohde-Schwarz,ZNB8-2Port",
        "switches": {
            "TRIG:SOUR": ("IMM", "EXT"),
            "INIT1:CONT": ("1", "0"),
            "SENS1:SWE:COUN": ("1", "16"),
            "FORM": ("ASC,0", "REAL,64"),
        },
        "armed": {"TRIG:SOUR": "IMM", "INIT1:CONT": "0"},
        "define": r"CALC1:PAR:SDEF '(\w+)','(S\d\d)'",
        "catalog": "CALC1:PAR:CAT?",
        "trigger": "INIT1:IMM",
        "read": "CALC1:DATA? SDAT",
        "bandwidth": "SENS1:BAND",
        "unlocked": 32,
    },
    "cmt": _ENA | {"identity": "CMT,C1209", "read": "CALC1:SEL:DATA:SDAT?"},
}
_NUMBER = r"[-+]?\d+\.?\d*(E[-+]?\d{1,3})?"
_HARDWARE = "STAT:QUES:INT:HARD"
_REQUIRED = ("SENS1:FREQ", "SENS1:SWE:POIN", "*IDN", "SYST:ERR")  # other queries are optional


class ScpiEmulator(BusEmulator):
    """Over a raw socket, replies queue up and nothing clears them."""

    block_ending = b"\n"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self._own = _DIALECTS.get(settings["dialect"], _DIALECTS["pna"])
        self._socket = settings["resource"].upper().endswith("::SOCKET")
        self._text_only = self._socket and settings["dialect"] == "cmt"
        self._numbers = {
            "SENS1:FREQ:STAR": "start_hz",
            "SENS1:FREQ:STOP": "stop_hz",
            "SENS1:SWE:POIN": "points",
            "SOUR1:POW": "power_dbm",
            "SENS1:AVER:COUN": "averaging",
            self._own["bandwidth"]: "bandwidth_hz",
        }
        self._choices: dict[str, tuple[str, ...]] = _SWITCHES | self._own["switches"]
        self.sweeper = sweeper = Sweeper(world, fewest_points=2)
        self.switches = {name: sweeper.user.chose(each) for name, each in self._choices.items()}
        sweeper.detector.corrected = lambda: self.switches["SENS1:CORR:STAT"] == "1"
        sweeper.averaging, self.least_sweep_s = 16, sweeper.user.chose([0.0, 7.0])
        self._traces, self._selected = {"TRC1": sweeper.parameter}, "TRC1"
        self._errors: list[str] = []
        self._waiting: deque[str] = deque()
        self._averaged: deque[Complexes] = deque()
        self._unread = self._lost_lock = False

    def front_panel(self) -> dict[str, object]:
        traces = {"traces": dict(self._traces), "parameter": self._traces.get(self._selected)}
        return self.sweeper.front_panel() | self.switches | traces | {"logarithmic": None}

    def preset(self) -> None:
        self.sweeper.preset()
        self.switches = {name: choices[0] for name, choices in self._choices.items()}
        self._traces, self._selected = {"TRC1": "S11"}, "TRC1"

    def receive(self, data: bytes) -> None:
        self.clear()  # a new command interrupts an unread query
        commands = re.split("[;\n]", data.decode("ascii", "replace").upper())
        self._waiting += filter(None, map(str.strip, commands))
        self.advance()

    def advance(self) -> None:
        while self._waiting and not (self._waiting[0] in ("*OPC?", "*WAI") and self.sweeper.busy):
            command = self._waiting.popleft()
            if not (self._answer(command) if "?" in command else self._obey(command)):
                self._errors.append('-113,"Undefined header"')

    def clear(self) -> None:
        if not self._socket:
            self.output.clear()
            self._waiting.clear()

    def transfer_s(self, byte_count: int) -> float:
        return byte_count / 1e6

    def _sweep_s(self) -> float:
        return max(0.02 + 1.1 * self.sweeper.points / self.sweeper.bandwidth_hz, self.least_sweep_s)

    def _answer(self, query: str) -> bool:
        own, sweeper = self._own, self.sweeper
        if query == own["read"]:
            self._send_trace()
            return True
        answers = {
            "*IDN?": f"{own['identity']},0,simulated",
            "*OPC?": "+1",
            "SYST:ERR?": self._errors[0] if self._errors else '+0,"No error"',
            "OUTP?": "1",
            "SENS1:SWE:TIME?": f"{self._sweep_s():+.11E}",
            **{f"{name}?": value for name, value in self.switches.items()},
            **{f"{name}?": f"{getattr(sweeper, f):+.11E}" for name, f in self._numbers.items()},
        }
        if "catalog" in own:
            answers[f"{_HARDWARE}?"] = f"+{own['unlocked'] * self._lost_lock}"
            answers[f"{_HARDWARE}:COND?"] = f"+{own['unlocked'] * sweeper.unlocked}"
            answers[own["catalog"]] = f'"{",".join(map(",".join, self._traces.items()))}"'
            answers["CALC1:PAR:SEL?"] = f'"{self._selected}"'
        else:
            answers["CALC1:PAR1:DEF?"] = self._traces["TRC1"]
        if query not in answers:
            return False
        if query == "SYST:ERR?":
            del self._errors[:1]
        elif query == f"{_HARDWARE}?":
            self._lost_lock = False  # an event is kept until it is read
        required = query.startswith((*_REQUIRED, "*OPC"))
        if reply := answers[query] if required else optional_reply(self.world, answers[query]):
            self.say(f"{reply}\n")
        return True

    def _obey(self, command: str) -> bool:
        name, _, value = command.partition(" ")
        value = {"ON": "1", "OFF": "0"}.get(value, value)
        if command == self._own["trigger"]:
            self._trigger()
        elif name in self._numbers and re.fullmatch(_NUMBER, value):
            self.sweeper.enter(self._numbers[name], float(value))
            self._averaged.clear()
        elif value in self._choices.get(name, ()):
            self.switches[name] = value
        elif command == "*CLS":
            self._errors.clear()
        else:
            return command == "*WAI" or self._manage_traces(name, value)
        return True

    def _manage_traces(self, name: str, value: str) -> bool:
        if "catalog" not in self._own:
            if name == "CALC1:PAR1:DEF" and re.fullmatch(r"S\d\d", value):
                self._traces["TRC1"] = value
                return True
            return name == "CALC1:PAR1:SEL"
        trace = value.strip("'")
        if defined := re.fullmatch(self._own["define"], f"{name} {value}"):
            fresh = defined[1] not in self._traces
            self._traces.setdefault(defined[1], defined[2])
            return fresh
        if name == "CALC1:PAR:SEL" and trace in self._traces:
            self._selected = trace
            return True
        return name == "CALC1:PAR:DEL" and self._traces.pop(trace, None) is not None

    def _trigger(self) -> None:
        sweeper, switches = self.sweeper, self.switches
        if any(switches[name] != value for name, value in self._own["armed"].items()):
            self._errors.append('-211,"Trigger ignored"')
            return
        if "SENS1:SWE:MODE" in switches:
            switches["SENS1:SWE:MODE"] = "HOLD"
        sweeper.parameter = self._traces.get(self._selected, "S11")
        sweeper.logarithmic = switches["SENS1:SWE:TYPE"] == "LOG"
        sweeper.begin(int(switches.get("SENS1:SWE:COUN", 1)) * self._sweep_s())
        self._unread, self._lost_lock = True, self._lost_lock or sweeper.unlocked
        if sweeper.unlocked and "unlocked" not in self._own:
            self._errors.append('+220,"Phase lock loop unlocked"')

    def _send_trace(self) -> None:
        sweeper, switches = self.sweeper, self.switches
        trace = sweeper.trace(averaging=1)
        if switches["SENS1:AVER"] == "1":  # a trigger adds one sweep to a running mean
            if self._unread or not self._averaged:
                self._averaged = deque([*self._averaged, trace], maxlen=sweeper.averaging)
            trace = np.mean(self._averaged, axis=0)
        self._unread = False
        if switches.get("CALC1:FILT:TIME:STAT") == "1":
            trace = traces.gate(trace, sweeper.freq_hz, 0.0, 1e-8, "NORM")
        if switches.get("CALC1:TRAN:TIME:STAT") == "1":
            trace = traces.time_trace(trace, "NORM")
        if self._text_only or switches.get("FORM", switches.get("FORM:DATA", "")).startswith("ASC"):
            self.say(",".join(f"{v.real:+.9E},{v.imag:+.9E}" for v in trace) + "\n")
            return
        data = trace.astype("<c16" if switches["FORM:BORD"] == "SWAP" else ">c16").tobytes()
        self.say(f"#{len(str(len(data)))}{len(data)}".encode() + data + self.block_ending)
