"""An HP 8510 on GPIB, with the quirks that catch programs out."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes, to_db
from rangectl_sim.emulators import hp8510_traces as traces
from rangectl_sim.emulators.analyzer import Detector, LastUser, optional_reply
from rangectl_sim.emulators.hp8510_bus import Hp8510Bus
from rangectl_sim.emulators.hp8510_state import HIGHEST_HZ, LOWEST_HZ, Panel, Segment, edges
from rangectl_sim.world import World

_VALUE = re.compile(r"([A-Z]+)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?)\s*([A-Z]*)")
_SUFFIXES = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6}
_SUFFIXES |= {"NS": 1e-9, "PS": 1e-12, "FS": 1e-15}
_IDENTITIES = {
    "A": "HP8510A.02.00: simulated",
    "B": "HP8510B.05.00: simulated",
    "C": "HP8510C.07.14: simulated",
    "8530A": "HP8530A.01.64: simulated",
}
_MODE_NAMES = {"SINP": "SINGLE POINT", "LISFREQ": "FREQUENCY  LIST"}
_PARAMETERS = ("S11", "S12", "S21", "S22", "USER1", "USER2", "USER3", "USER4")
_LIST_COMMANDS = ("EDITLIST", "CLEL", "SADD", "SDON", "EDITDONE", "LISFREQ", "OUTPFREL")


_REFRESH_S = 0.3  # until the display, and so OUTPDATA, shows a change of domain or gate
_PRESET_S, _LEARN_S = 3.0, 8.0


class Hp8510Emulator(Hp8510Bus):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self._fitted = world.scene.settings.analyzer
        self._segment: Segment | None = None  # the one being edited
        self._detector, user = Detector(world), LastUser(world)
        self._detector.corrected = lambda: self.panel.corrected
        self._preset()
        self.panel = Panel.as_left_by(user, self._fitted)
        self._restimulate()
        self._continuous = user.chose([True, False])
        if user.chose([False, True]):
            self._caution("IF OVERLOAD")  # long ago, but it stays until it is cleared
        self._actions = self._build_actions()

    def front_panel(self) -> dict[str, object]:
        """What the screen shows of the set-up."""
        panel = self.panel
        shown = panel.model_dump(exclude={"stimulus", "segments", "averaging"})
        along = {"freq_hz": np.unique(panel.freq_hz).tolist(), "averages": panel.averages}
        return shown | along | {"continuous": self._continuous}

    def preset(self) -> None:
        self._preset()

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
            **{p: partial(self._select, p) for p in _PARAMETERS},
            **{m: partial(self._select_mode, m) for m in ("RAMP", "STEP", "SINP", "LISFREQ")},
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
        option: dict[str, dict[str, Any]] = {
            "TIMB": {"time_domain": True},
            "GATEON": {"gated": True},
            "GATEOFF": {"gated": False},
            **{f"GATS{s}": {"gate_shape": s} for s in ("MINI", "NORM", "WIDE", "MAXI")},
            **{f"WIND{s}": {"window": s} for s in ("MINI", "NORM", "MAXI")},
        }
        actions |= {name: partial(self._use_option, **to) for name, to in option.items()}
        if self._fitted.model == "8530A":
            actions |= {f"PARA{n}": partial(self._select, f"PARA{n}") for n in range(1, 5)}
        if self._fitted.model == "A":
            lacking = (*_LIST_COMMANDS, "FORM5", "FACTPRES")
            return {name: action for name, action in actions.items() if name not in lacking}
        return actions | {query: partial(self._answer, query) for query in self._answers()}

    def _answers(self) -> dict[str, tuple[str, str]]:
        """To each query, the usual answer and an odd one."""
        panel = self.panel
        return {
            "DOMA?": ('"TIME BAND PASS"' if panel.time_domain else '"FREQUENCY"', "3"),
            "GROU?": ('"CONTINUAL"' if self._continuous else '"HOLD"', "?"),
            "PARA?": (f'"{panel.parameter}"', '"b2/a1"'),
            "SWEM?": (f'"{_MODE_NAMES.get(panel.mode, panel.mode)}"', "2"),
            "AVER?": (str(int(panel.averaged)), f"{panel.averaged:+.12E}"),
            "CORR?": (str(int(panel.corrected)), '"CAL SET 1"'),
            "CALS?": (str(int(panel.corrected)), "NONE"),
            "GATE?": (str(int(panel.gated)), '"NORMAL"'),
        }

    def _answer(self, query: str) -> None:
        if reply := optional_reply(self.world, *self._answers()[query]):
            self._say(reply)

    def _use_option(self, **settings: Any) -> None:
        """Without the time-domain option its commands parse, and only show a message."""
        if self._fitted.time_domain:
            self._change(**settings)
        else:
            self._caution("FUNCTION NOT IMPLEMENTED")

    def _select_mode(self, mode: str) -> None:
        if mode in ("STEP", "LISFREQ") and not self._fitted.synthesizer:
            self._caution("NOT AVAILABLE WITH THIS SOURCE")
        else:
            self._restimulate(mode=mode)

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
            "CALS": 1,
            "SWET": panel.ramp_s,
            "DWET": panel.dwell_s,
            "GATECENT": panel.gate_centre_s,
            "GATESPAN": panel.gate_span_s,
            "GATESTAR": panel.gate_centre_s - panel.gate_span_s / 2,
            "GATESTOP": panel.gate_centre_s + panel.gate_span_s / 2,
        }
        return readings | ({"STAR": -1e-9, "STOP": 1e-7} if panel.time_domain else {})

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
            start_s, stop_s = edges(name[4:], value, now["GATESTAR"], now["GATESTOP"])
            self._use_option(gate_centre_s=(start_s + stop_s) / 2, gate_span_s=stop_s - start_s)
        elif name == "SWET":
            self.panel.sweep_time_s = min(max(value, 0.1), 100.0)
        elif name == "DWET":
            self.panel.dwell_s = min(max(value, 0.0), 10.0)
        elif name != "CALS" and not self.panel.time_domain:  # where STAR and STOP are times
            self._enter_stimulus(name, value)

    def _enter_stimulus(self, name: str, value: float) -> None:
        stimulus = self._segment or self.panel.stimulus
        if name == "POIN" and self._segment is not None:
            stimulus.points = min(max(round(value), 1), 792)
        elif name == "POIN":
            counts = (51, 101, 201, 401, 801)[: 4 if self._fitted.model == "A" else 5]
            stimulus.points = min(counts, key=lambda count: abs(count - value))
        else:
            ends_hz = edges(name, value, stimulus.start_hz, stimulus.stop_hz)
            stimulus.start_hz, stimulus.stop_hz = (
                min(max(edge_hz, LOWEST_HZ), HIGHEST_HZ) for edge_hz in ends_hz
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
        self._busy_until_s = self._time_s + groups * self.panel.sweep_s

    def _hold(self) -> None:
        self._catch_up_display()
        self._continuous = False

    def _wait(self) -> None:
        self._busy_until_s = self._refresh_at_s

    def _acquire(self, start_s: float, end_s: float, groups: int) -> None:
        panel, detector = self.panel, self._detector
        freq_hz, averages = panel.freq_hz, panel.averages
        read = partial(detector.clean, panel.parameter, start_s=start_s, end_s=end_s)
        if panel.mode == "RAMP":
            averages = min(averages, max(groups - 1, 1))  # n averages need n + 1 ramps
            jitter = self.world.rng.standard_normal(len(freq_hz)) / math.sqrt(averages)
            trace = traces.ramped(read, freq_hz, jitter, panel.ramp_s, first=not self._ramped)
            self._ramped = True
        else:
            trace = read(freq_hz)
        if detector.unlocked(start_s, end_s):
            self._caution("PHASE LOCK LOST")
        trace = detector.detected(trace, start_s, end_s, panel.power_dbm, averages)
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
            self._acquire(self._time_s - self.panel.sweep_s, self._time_s, 1 + self.panel.averages)
        self._shown = self._processed()

    def _say_trace(self, name: str) -> None:
        self._catch_up_display()
        trace = self._raw if name == "OUTPRAW1" else self._shown
        self._put(
            traces.encode(to_db(trace).astype(complex) if name == "OUTPFORM" else trace, self._form)
        )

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
            self._busy_until_s = self._time_s + _LEARN_S
