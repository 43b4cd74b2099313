"""An HP 8510 on GPIB, with the quirks that catch programs out."""

import math
import re
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes, delay_phasors, to_db
from rangectl_sim import hp8510_traces as traces
from rangectl_sim.hp8510_state import HIGHEST_HZ, LOWEST_HZ, Panel, Segment
from rangectl_sim.world import BusEmulator, World

_VALUE = re.compile(r"([A-Z]+)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?)\s*([A-Z]*)")
_SUFFIXES = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6}
_SUFFIXES |= {"NS": 1e-9, "PS": 1e-12, "FS": 1e-15}
_IDENTITIES = {
    "A": "HP8510A.02.00: simulated",
    "B": "HP8510B.05.00: simulated",
    "C": "HP8510C.07.14: simulated",
}
_LIST_COMMANDS = ("EDITLIST", "CLEL", "SADD", "SDON", "EDITDONE", "LISFREQ", "OUTPFREL")
_SERVICE, _SYNTAX_ERROR, _SWEEP_DONE = 64, 32, 16

_STEP_S, _AVERAGE_S = 0.06, 2e-4  # for each point
_RAMP_S, _RETRACE_S = 0.166, 0.05
_REFRESH_S = 0.3  # until the display, and so OUTPDATA, shows a change of domain or gate
_PRESET_S = 3.0
_RAMP_JITTER_HZ = 1e4  # a ramp is not locked at each point
_FIRST_RAMP_ERROR = 0.02


class Hp8510Emulator(BusEmulator):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self._fitted = world.scene.settings.analyzer
        self._waiting: deque[str | bytes] = deque()
        self._unfinished = b""
        self._expects_block = False
        self._halted = False
        self._segment: Segment | None = None  # the one being edited
        self._status, self._message = 0, '0,"NO ERRORS"'
        self._busy_until_s = -math.inf
        self._sweep: tuple[float, int] | None = None  # its start, and its number of groups
        self._time_s = 0.0  # when the command in hand is carried out
        self._preset()
        # It is found as an operator left it, calibrated, which a careless preset would lose.
        stimulus = Segment(start_hz=2.5e9, stop_hz=4.5e9)
        self._restimulate(stimulus=stimulus, mode="STEP", parameter="S21", corrected=True)
        self._actions = self._build_actions()

    def preset(self) -> None:
        self._preset()

    def receive(self, data: bytes) -> None:
        if self._halted:
            return
        self.output.clear()  # a new command abandons a half-read reply
        data, self._unfinished = self._unfinished + data, b""
        while data := data.lstrip(b"; \r\n"):
            if self._expects_block:
                size = 4 + int.from_bytes(data[2:4], "big") if data[:2] == b"#A" else len(data)
                if len(data) < size:
                    self._unfinished = data
                    break
                self._waiting.append(data[:size])
                data, self._expects_block = data[size:], False
            else:
                command, *rest = re.split(rb"[;\r\n]", data, maxsplit=1)
                data = b"".join(rest)
                self._waiting.append(command.decode("ascii", "replace").strip().upper())
                self._expects_block = self._waiting[-1] == "INPULEAS"
        self._time_s = self.world.clock.now()
        self.advance()

    def advance(self) -> None:
        while self._busy_until_s <= self.world.clock.now():
            self._time_s = max(self._time_s, self._busy_until_s)
            if self._sweep is not None:
                self._acquire(self._sweep[0], self._busy_until_s, self._sweep[1])
                self._sweep = None
                self._status |= _SWEEP_DONE
            if not self._waiting:
                return
            self._carry_out(self._waiting.popleft())

    def poll(self) -> int:
        self.advance()
        return self._status | (_SERVICE if self._status & self._service_mask else 0)

    def clear(self) -> None:
        self.advance()
        self._waiting.clear()
        self.output.clear()
        self._unfinished, self._expects_block, self._halted = b"", False, False
        if self._sweep is not None:
            self._sweep, self._busy_until_s = None, -math.inf

    def _carry_out(self, command: str | bytes) -> None:
        if isinstance(command, bytes):
            self._learn(command[4:])
        elif command in self._actions:
            self._actions[command]()
        elif re.fullmatch(r"SRQM\s*\d+\s*,\s*\d+", command):
            self._service_mask = int(re.findall(r"\d+", command)[0])
        elif command in self._readings():
            self._activate(command)
        elif (match := _VALUE.fullmatch(command)) and match[3] in _SUFFIXES:
            self._enter(match[1], float(match[2]) * _SUFFIXES[match[3]])
        else:
            self._halt("SYNTAX ERROR")

    def _build_actions(self) -> dict[str, Callable[[], None]]:
        change, say = self._change, self._say
        actions: dict[str, Callable[[], None]] = {
            **dict.fromkeys(("CHAN1", "INPULEAS", "LOGM", "EDITLIST"), lambda: None),
            **{p: partial(self._select, p) for p in ("S11", "S12", "S21", "S22")},
            **{m: partial(self._restimulate, mode=m) for m in ("RAMP", "STEP", "SINP", "LISFREQ")},
            **{f"FORM{n}": partial(setattr, self, "_form", n) for n in range(1, 6)},
            **dict.fromkeys(("PRES", "FACTPRES"), self._slow_preset),
            **dict.fromkeys(("SDON", "EDITDONE"), partial(setattr, self, "_segment", None)),
            "CLEL": lambda: self.panel.segments.clear(),
            "SADD": self._add_segment,
            "AVEROFF": partial(change, averaged=False),
            "CORRON": partial(change, corrected=True),
            "CORROFF": partial(change, corrected=False),
            "FREQ": partial(change, time_domain=False),
            "SING": partial(self._start, 1),
            "CONT": partial(setattr, self, "_continuous", True),
            "HOLD": self._hold,
            "WAIT": self._wait,
            "CLES": partial(setattr, self, "_status", 0),
            "OUTPIDEN": lambda: say(_IDENTITIES[self._fitted.model]),
            "OUTPACTI": lambda: say(f"{self._readings().get(self._active, 0.0):.12E}"),
            "OUTPSTAT": self._say_status,
            "OUTPERRO": self._say_message,
            "OUTPLEAS": self._say_learn_string,
            "OUTPFREL": lambda: self._put(traces.encode(self.panel.freq_hz, self._form)),
            **{n: partial(self._say_trace, n) for n in ("OUTPDATA", "OUTPRAW1", "OUTPFORM")},
        }
        if self._fitted.time_domain:
            actions["TIMB"] = partial(change, time_domain=True)
            actions["GATEON"] = partial(change, gated=True)
            actions["GATEOFF"] = partial(change, gated=False)
            for shape in ("MINI", "NORM", "WIDE", "MAXI"):
                actions[f"GATS{shape}"] = partial(change, gate_shape=shape)
            for shape in ("MINI", "NORM", "MAXI"):
                actions[f"WIND{shape}"] = partial(change, window=shape)
        if self._fitted.model == "A":
            lacking = (*_LIST_COMMANDS, "FORM5", "FACTPRES")
            return {name: action for name, action in actions.items() if name not in lacking}
        return actions | {
            "DOMA?": lambda: say('"TIME BAND PASS"' if self.panel.time_domain else '"FREQUENCY"'),
            "GROU?": lambda: say('"CONTINUAL"' if self._continuous else '"HOLD"'),
            "PARA?": lambda: say(f'"{self.panel.parameter}"'),
            "SWEM?": lambda: say(f'"{self.panel.mode}"'),
            "AVER?": lambda: say(str(int(self.panel.averaged))),
            "CORR?": lambda: say(str(int(self.panel.corrected))),
        }

    def _readings(self) -> dict[str, float]:
        """The functions that take a number, with their present values."""
        panel, stimulus = self.panel, self._segment or self.panel.stimulus
        listed = panel.mode == "LISFREQ" and self._segment is None
        start_hz, stop_hz = (
            panel.freq_hz[[0, -1]] if listed else (stimulus.start_hz, stimulus.stop_hz)
        )
        readings = {
            "STAR": start_hz,
            "STOP": stop_hz,
            "CENT": (start_hz + stop_hz) / 2,
            "CWFREQ": (start_hz + stop_hz) / 2,
            "SPAN": stop_hz - start_hz,
            "POIN": len(panel.freq_hz) if listed else stimulus.points,
            "POWE": panel.power_dbm,
            "AVERON": panel.averaging,
            "NUMG": 1,
        }
        if self._fitted.time_domain:
            readings |= {
                "GATECENT": panel.gate_centre_s,
                "GATESPAN": panel.gate_span_s,
                "GATESTAR": panel.gate_centre_s - panel.gate_span_s / 2,
                "GATESTOP": panel.gate_centre_s + panel.gate_span_s / 2,
            }
        return readings

    def _activate(self, name: str) -> None:
        self._active = name
        if name == "AVERON":
            self.panel.averaged = True

    def _enter(self, name: str, value: float) -> None:
        now = self._readings()
        if name not in now:
            self._halt("SYNTAX ERROR")
            return
        self._activate(name)
        if name == "NUMG":
            self._start(max(round(value), 1))
        elif name == "POWE":
            self.panel.power_dbm = min(max(value, -110.0), 20.0)
        elif name == "AVERON":
            self.panel.averaging = 2 ** int(math.log2(min(max(value, 1), 4096)))
        elif name.startswith("GATE"):
            start_s, stop_s = _edges(name[4:], value, now["GATESTAR"], now["GATESTOP"])
            self._change(gate_centre_s=(start_s + stop_s) / 2, gate_span_s=stop_s - start_s)
        else:
            self._enter_stimulus(name, value)

    def _enter_stimulus(self, name: str, value: float) -> None:
        stimulus = self._segment or self.panel.stimulus
        if name == "POIN" and self._segment is not None:
            stimulus.points = min(max(round(value), 1), 792)
        elif name == "POIN":
            counts = (51, 101, 201, 401, 801)[: 4 if self._fitted.model == "A" else 5]
            stimulus.points = min(counts, key=lambda count: abs(count - value))
        else:
            edges = _edges(name, value, stimulus.start_hz, stimulus.stop_hz)
            stimulus.start_hz, stimulus.stop_hz = (
                min(max(edge_hz, LOWEST_HZ), HIGHEST_HZ) for edge_hz in edges
            )
            if name == "CWFREQ" and self._segment is not None:
                stimulus.points = 1
        self._restimulate(corrected=False)  # the calibration no longer fits

    def _add_segment(self) -> None:
        if len(self.panel.segments) < 30:
            self._segment = Segment()
            self.panel.segments.append(self._segment)

    def _change(self, **settings: Any) -> None:
        for name, value in settings.items():
            setattr(self.panel, name, value)
        self._refresh_at_s = self._time_s + _REFRESH_S

    def _restimulate(self, **settings: Any) -> None:
        self._change(**settings)
        self._ramped = False
        self._forget_trace()

    def _select(self, parameter: str) -> None:
        if parameter != self.panel.parameter:
            self._change(parameter=parameter)
            self._forget_trace()

    def _forget_trace(self) -> None:
        """In hold, a trace that has not been swept again reads as zeros."""
        self._raw = self._shown = np.zeros(len(self.panel.freq_hz), dtype=complex)

    def _preset(self) -> None:
        self.panel = Panel()
        self._segment = None
        self._continuous, self._ramped = True, False
        self._form, self._active, self._service_mask = 1, "", 0
        self._refresh_at_s = -math.inf
        self._forget_trace()

    def _slow_preset(self) -> None:
        self._preset()
        self._busy_until_s = self._time_s + _PRESET_S

    def _start(self, groups: int) -> None:
        self._continuous = False
        self._sweep = (self._time_s, groups)
        self._busy_until_s = self._time_s + groups * self._sweep_s()

    def _hold(self) -> None:
        self._catch_up_display()
        self._continuous = False

    def _wait(self) -> None:
        self._busy_until_s = self._refresh_at_s

    def _sweep_s(self) -> float:
        points = len(self.panel.freq_hz)
        if self.panel.mode == "RAMP":
            return _RAMP_S * max(points / 201, 1) + _RETRACE_S
        readings = 1 if self.panel.mode == "SINP" else points
        return readings * (_STEP_S + _AVERAGE_S * self.panel.averages)

    def _acquire(self, start_s: float, end_s: float, groups: int) -> None:
        panel, world = self.panel, self.world
        freq_hz, averages = panel.freq_hz, panel.averages
        if panel.mode == "RAMP":
            averages = min(averages, max(groups - 1, 1))  # n averages need n + 1 ramps
            jitter = world.rng.standard_normal(len(freq_hz)) / math.sqrt(averages)
            freq_hz = freq_hz + _RAMP_JITTER_HZ * jitter
        if panel.parameter in ("S21", "S12"):
            trace = world.transmission(freq_hz, start_s, end_s)
        else:
            trace = world.second_input(freq_hz, start_s, end_s)
        if panel.mode == "RAMP" and not self._ramped:
            trace = trace * (1 + _FIRST_RAMP_ERROR) * delay_phasors(1e-12, freq_hz)
            self._ramped = True
        trace = trace + world.noise(len(freq_hz), panel.power_dbm, averages)
        self._raw = np.full_like(trace, trace[0]) if panel.mode == "SINP" else trace
        self._shown, self._refresh_at_s = self._processed(), -math.inf

    def _processed(self) -> Complexes:
        panel, trace = self.panel, self._raw
        if panel.gated:
            gate = (panel.gate_centre_s, panel.gate_span_s, panel.gate_shape)
            trace = traces.gate(trace, panel.freq_hz, *gate)
        return traces.time_trace(trace, panel.window) if panel.time_domain else trace

    def _catch_up_display(self) -> None:
        if self._time_s < self._refresh_at_s and self._raw.any():
            return  # too soon: the old data is still there
        if self._continuous:
            self._acquire(self._time_s - self._sweep_s(), self._time_s, 1 + self.panel.averages)
        self._shown = self._processed()

    def _say_trace(self, name: str) -> None:
        self._catch_up_display()
        trace = self._raw if name == "OUTPRAW1" else self._shown
        self._put(
            traces.encode(to_db(trace).astype(complex) if name == "OUTPFORM" else trace, self._form)
        )

    def _say_status(self) -> None:
        self._say(f"{self._status},0")
        self._status = 0

    def _say_message(self) -> None:
        self._say(self._message)
        self._message = '0,"NO ERRORS"'

    def _say_learn_string(self) -> None:
        self._form = 1
        self._put(traces.block(self.panel.learn_string(self._fitted.model)))

    def _learn(self, data: bytes) -> None:
        self._form = 1
        panel = Panel.from_learn_string(data, self._fitted.model)
        if panel is None:
            self._halt("INVALID LEARN STRING")
        else:
            self.panel = panel
            self._restimulate()

    def _say(self, text: str) -> None:
        self._put(f"{text}\n".encode("ascii"))

    def _put(self, data: bytes) -> None:
        self.output.clear()
        self.say(data)

    def _halt(self, message: str) -> None:
        """Nothing more is heard until a device clear."""
        self._halted = True
        self._status |= _SYNTAX_ERROR
        self._message = f'2,"{message}"'
        self._waiting.clear()


def _edges(name: str, value: float, start: float, stop: float) -> tuple[float, float]:
    """The ends of an interval after its start, stop, centre or span is set to `value`."""
    centre, half = (start + stop) / 2, (stop - start) / 2
    return {
        "STAR": (value, max(stop, value)),
        "STOP": (min(start, value), value),
        "CENT": (value - half, value + half),
        "SPAN": (centre - abs(value) / 2, centre + abs(value) / 2),
        "CWFREQ": (value, value),
    }[name]
