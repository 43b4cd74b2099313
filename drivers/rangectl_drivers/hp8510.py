"""HP 8510A/B/C network analyzer over GPIB. Written from the manuals; it has not met hardware."""

import contextlib
import re
from dataclasses import replace

from pydantic import Field

from rangectl.core.arrays import Complexes
from rangectl.core.errors import InstrumentError, InstrumentTimeout, LinkError
from rangectl.core.links import DeviceContext
from rangectl.core.receiver import Sweep
from rangectl.core.schema import Span
from rangectl_drivers.gpib import CHECK_BUS, GpibSettings
from rangectl_drivers.hp_analyzer import HpAnalyzer, transfer_s
from rangectl_drivers.waiting import await_sweep

POINT_COUNTS = (51, 101, 201, 401, 801)

# Spelt from memory, not from a manual. The status byte is checked after each.
UNCONFIRMED = (
    *("GATEON", "GATEOFF", "GATECENT", "GATESPAN", "GATSNORM"),
    *("PARA?", "SWEM?", "AVER?", "CORR?"),
)

_SYNTAX_ERROR = 32
_SWEEP_DONE = 16
_PARSE_S = 0.02  # lets the analyzer reach a command before its status is read


class Hp8510Settings(GpibSettings):
    step_time_s: Span = Field(default=0.06, alias="step_time")  # for each point
    ramp_time_s: Span = Field(default=0.166, alias="ramp_time")  # for 201 points


class Rejected(InstrumentError):
    """The analyzer does not know a mnemonic."""


class Hp8510(HpAnalyzer):
    Settings = Hp8510Settings
    settings: Hp8510Settings
    has_gate = True
    MODELS = ("8510",)

    def __init__(self, settings: Hp8510Settings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._gate_span_s: float | None = None
        self._unknown: set[str] = set()

    def problems(self, sweep: Sweep) -> list[str]:
        found = []
        if sweep.points not in POINT_COUNTS:
            found.append(
                f"An 8510 cannot sweep {sweep.points} points. Set sweep.points to 51, 101, 201, "
                "401 or 801 (an 8510A stops at 401)."
            )
        if sweep.averaging not in (None, *(2**n for n in range(13))):
            found.append(
                f"An 8510 cannot average {sweep.averaging} readings. Set sweep.averaging to a "
                "power of two, up to 4096."
            )
        if sweep.start_hz < 45e6 or sweep.stop_hz > 110e9:
            found.append("An 8510 covers 45 MHz to 110 GHz at most. Change sweep.start or stop.")
        return found

    def durations_s(self, sweep: Sweep) -> tuple[float, float]:
        return self._sweeping_s(sweep), transfer_s(8 * sweep.points) + 0.05

    def narrowest_gate_s(self, sweep: Sweep) -> float:
        return 2.8 / (sweep.stop_hz - sweep.start_hz)

    def read_setup(self) -> Sweep:
        mode = (self._ask("SWEM?") or "").lower() or None
        averaged, corrected = (_is_on(self._ask(query)) for query in ("AVER?", "CORR?"))
        averaging = None
        if averaged is not None:
            # Naming AVERON switches averaging on, so its factor is read only when it is on.
            averaging = round(self._number("AVERON")) if averaged else 1
        return replace(self.read_essentials(), mode=mode, averaging=averaging, corrected=corrected)

    def read_essentials(self) -> Sweep:
        return replace(super().read_essentials(), parameter=self._ask("PARA?"))

    def send_setup(self, wanted: Sweep | None) -> None:
        if wanted is not None:
            averaging = "AVEROFF" if wanted.averaging == 1 else f"AVERON {wanted.averaging}"
            for command in self._changes(
                wanted, mode=f"{wanted.mode}".upper(), averaging=averaging
            ):
                self._send(command)
        self._send("FREQ;")  # in the time domain, OUTPDATA would be the time trace

    def configure(self, wanted: Sweep | None) -> Sweep:
        setup = super().configure(wanted)
        if setup.mode not in (None, "step", "ramp"):
            raise InstrumentError(
                f"The analyzer is in {setup.mode} mode.", "Select a step or ramp sweep on it."
            )
        if setup.mode == "ramp":
            self.acquire(replace(setup, averaging=1))  # the first ramp differs from the rest
        return setup

    def acquire(self, setup: Sweep) -> None:
        groups = _groups(setup)
        command = "SING;" if groups == 1 else f"NUMG {groups};"
        self._held = True
        self._write(f"CLES;{command}")
        self._bus.poll()  # the first poll can still show the sweep before

        def done() -> bool:
            status = self._bus.poll()
            if status & _SYNTAX_ERROR:
                raise LinkError(
                    f"The analyzer did not hear {command} ({self._message()}).", CHECK_BUS
                )
            return bool(status & _SWEEP_DONE)

        cure = "raise receiver.step_time or receiver.ramp_time"
        await_sweep(self.context, done, self._sweeping_s(setup), self.settings.timeout_s, cure)

    def read_trace(self, setup: Sweep) -> Complexes:
        # The format goes every time, because a learn string resets it. WAIT lets the gate act.
        return self._read_form2("" if self._gate_span_s is None else "WAIT;")

    def release(self) -> None:
        if self._gate_span_s is not None:
            self._bus.clear()
            self.clear_gate()
        super().release()

    def set_gate(self, centre_s: float, span_s: float) -> None:
        try:
            if span_s != self._gate_span_s:
                for command in ("GATSNORM;", f"GATESPAN {span_s:.6E};", "GATEON;"):
                    self._send(command)
                self._gate_span_s = span_s
            self._send(f"GATECENT {centre_s:.8E};")
        except Rejected as error:
            raise Rejected(
                error.cause,
                'Its gate needs the time-domain option 010. Set gate.mode = "software".',
            ) from error

    def clear_gate(self) -> None:
        with contextlib.suppress(Rejected):  # without the time-domain option there is no gate
            self._send("GATEOFF;")
        self._gate_span_s = None

    def restore_state(self, state: bytes) -> None:
        self._gate_span_s = None
        super().restore_state(state)

    def _refused(self) -> bool:
        return bool(self._bus.poll() & _SYNTAX_ERROR)

    def _sweeping_s(self, sweep: Sweep) -> float:
        if sweep.mode == "ramp":
            ramp_s = self.settings.ramp_time_s * max(sweep.points / 201, 1) + 0.05
            return _groups(sweep) * ramp_s
        return sweep.points * (self.settings.step_time_s + 2e-4 * (sweep.averaging or 1))

    def _send(self, command: str) -> None:
        """Write, then make sure that the analyzer understood."""
        self._write(f"CLES;{command}")
        self.context.clock.sleep(_PARSE_S)
        if self._refused():
            raise Rejected(
                f"The analyzer rejected {command.rstrip(';')} ({self._message()}).",
                "This model or firmware lacks that command.",
            )

    def _ask(self, query: str) -> str | None:
        """The answer to an unconfirmed query, or None where this analyzer lacks it."""
        if query in self._unknown:
            return None
        try:
            self._send(f"{query};")
            reply = self._read_text()
            if not re.fullmatch(r'"[\w ]+"|[01]|ON|OFF|S\d\d|STEP|RAMP', reply):
                raise LinkError(f"The analyzer answered {reply[:40]!r} to {query}.", CHECK_BUS)
            return reply.strip('"')
        except InstrumentTimeout:
            if not self._refused():  # or it merely took longer than the pause to object
                raise
            self.recover()
        except Rejected:
            pass
        self._unknown.add(query)
        return None


def _groups(sweep: Sweep) -> int:
    """Sweeps needed for one trace. A step sweep averages at each point; a ramp, across sweeps."""
    averaging = sweep.averaging or 1
    return averaging + 1 if sweep.mode == "ramp" and averaging > 1 else 1


def _is_on(reply: str | None) -> bool | None:
    return {"1": True, "ON": True, "0": False, "OFF": False}.get(reply or "")
