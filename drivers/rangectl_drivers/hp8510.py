"""HP 8510A/B/C network analyzer over GPIB. Written from the manuals; it has not met hardware."""

import contextlib
import math

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Complexes
from rangectl.core.clock import Deadline
from rangectl.core.errors import InputError, InstrumentError, InstrumentTimeout
from rangectl.core.links import Bus, DeviceContext
from rangectl.core.receiver import Receiver, ReceiverSettings, Sweep
from rangectl.core.schema import Span
from rangectl_drivers.visa_bus import VisaBus

POINT_COUNTS = (51, 101, 201, 401, 801)

# Spelt from memory, not from a manual. The status byte is checked after each.
UNCONFIRMED = (
    *("GATEON", "GATEOFF", "GATECENT", "GATESPAN", "GATSNORM"),
    *("PARA?", "SWEM?", "AVER?", "CORR?"),
)

_SYNTAX_ERROR = 32
_SWEEP_DONE = 16
_POLL_S = 0.1
_PARSE_S = 0.02  # lets the analyzer reach a command before its status is read
_LEARN_PAUSE_S = 1.5  # a shorter pause before a learn string is known to fail
_SWEEP_TRIES = 2


class Hp8510Settings(ReceiverSettings):
    resource: str = "GPIB0::16::INSTR"
    visa_library: str = ""  # empty: an installed VISA if there is one, or else PyVISA-py
    timeout_s: Span = Field(default=5.0, alias="timeout")
    step_time_s: Span = Field(default=0.06, alias="step_time")  # for each point
    ramp_time_s: Span = Field(default=0.166, alias="ramp_time")  # for 201 points


class Rejected(InstrumentError):
    """The analyzer does not know a mnemonic."""


class Hp8510(Receiver):
    Settings = Hp8510Settings
    settings: Hp8510Settings
    has_gate = True

    def __init__(self, settings: Hp8510Settings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._link: Bus | None = None
        self._setup: Sweep | None = None
        self._gate_span_s: float | None = None
        self._unknown: set[str] = set()
        self._held = False

    def connect(self) -> str:
        self._link = self.context.open_link(
            lambda: VisaBus(self.settings.resource, self.settings.visa_library)
        )
        self._bus.clear()  # ends whatever a crashed program left half done; no setting changes
        identity = self._query("CLES;OUTPIDEN;")
        if "8510" not in identity:
            raise InstrumentError(
                f"{self.settings.resource} answers {identity[:60]!r}, which is not an HP 8510.",
                "Check receiver.resource and receiver.driver in the range file.",
            )
        return identity

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
            self._link = None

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

    def sweep_duration_s(self, sweep: Sweep) -> float:
        return self._sweeping_s(sweep) + _POLL_S / 2 + _transfer_s(8 * sweep.points)

    def narrowest_gate_s(self, sweep: Sweep) -> float:
        return 2.8 / (sweep.stop_hz - sweep.start_hz)

    def read_setup(self) -> Sweep:
        mode = (self._ask("SWEM?") or "").lower() or None
        averaged, corrected = (_is_on(self._ask(query)) for query in ("AVER?", "CORR?"))
        averaging = None
        if averaged is not None:
            # Naming AVERON switches averaging on, so its factor is read only when it is on.
            averaging = round(self._number("AVERON")) if averaged else 1
        return Sweep(
            start_hz=self._number("STAR"),
            stop_hz=self._number("STOP"),
            points=round(self._number("POIN")),
            power_dbm=self._number("POWE"),
            parameter=self._ask("PARA?"),
            mode=mode,
            averaging=averaging,
            corrected=corrected,
        )

    def configure(self, wanted: Sweep | None) -> Sweep:
        if wanted is not None:
            if problems := self.problems(wanted):
                raise InputError(" ".join(problems))
            self._send_changes(self.read_setup(), wanted)
        self._send("FREQ;")  # in the time domain, OUTPDATA would be the time trace
        actual = self.read_setup()
        if wanted is not None:
            if missed := wanted.differences(actual):
                raise InstrumentError(
                    f"The analyzer did not take the sweep: {'; '.join(missed)}.",
                    "Keep the sweep within what this analyzer, source and test set can do.",
                )
            unread = {k: v for k, v in vars(wanted).items() if getattr(actual, k) is None}
            actual = Sweep(**{**vars(actual), **unread})
        if actual.mode not in (None, "step", "ramp"):
            raise InstrumentError(
                f"The analyzer is in {actual.mode} mode.", "Select a step or ramp sweep on it."
            )
        self._setup = actual
        if actual.mode == "ramp":
            self._trigger(actual, "SING;")  # the first ramp after a change differs from the rest
        return actual

    def sweep(self) -> Complexes:
        setup = self._setup or self.configure(None)
        for _ in range(_SWEEP_TRIES - 1):
            try:
                return self._take(setup)
            except InstrumentError:
                self.context.check_halt()
                self._recover()  # sweeping again is always safe
        return self._take(setup)

    def release(self) -> None:
        if self._held or self._gate_span_s is not None:
            self._bus.clear()  # abandons a sweep that a halt interrupted
            if self._gate_span_s is not None:
                self.clear_gate()
            self._write("CONT;")
            self._held = False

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

    def save_state(self) -> bytes:
        self._write("OUTPLEAS;")
        self.context.wait(_LEARN_PAUSE_S)
        return self._read_block()

    def restore_state(self, state: bytes) -> None:
        if state[:2] != b"#A" or int.from_bytes(state[2:4], "big") != len(state) - 4:
            raise InputError(
                "That is not a whole 8510 learn string.", "Use a .hps file saved from an 8510."
            )
        self._setup = self._gate_span_s = None
        self._write("CLES;INPULEAS;")
        self.context.clock.sleep(_LEARN_PAUSE_S)  # no halt here: the analyzer awaits its block
        self._bus.write(state)
        self.context.wait(_LEARN_PAUSE_S)
        if self._bus.poll() & _SYNTAX_ERROR:
            raise InstrumentError(
                f"The analyzer refused the learn string ({self._recover()}).",
                "A learn string fits only the firmware that wrote it. Set the analyzer up by "
                "hand and save the set-up again.",
            )

    @property
    def _bus(self) -> Bus:
        if self._link is None:
            raise InstrumentError("The analyzer is not connected.", "Connect to it first.")
        return self._link

    def _send_changes(self, now: Sweep, wanted: Sweep) -> None:
        """Send only what differs, because a change of stimulus can switch correction off."""
        averaging = "AVEROFF" if wanted.averaging == 1 else f"AVERON {wanted.averaging}"
        commands = {
            "parameter": f"{wanted.parameter};",
            "mode": f"{wanted.mode};".upper(),
            "start_hz": f"STAR {wanted.start_hz:.0f};",
            "stop_hz": f"STOP {wanted.stop_hz:.0f};",
            "points": f"POIN {wanted.points};",
            "power_dbm": f"POWE {wanted.power_dbm or 0:.2f};",
            "averaging": f"{averaging};",
        }
        for name, command in commands.items():
            if getattr(wanted, name) not in (None, getattr(now, name)):
                self._send(command)

    def _sweeping_s(self, sweep: Sweep) -> float:
        if sweep.mode == "ramp":
            ramp_s = self.settings.ramp_time_s * max(sweep.points / 201, 1) + 0.05
            return _groups(sweep) * ramp_s
        return sweep.points * (self.settings.step_time_s + 2e-4 * (sweep.averaging or 1))

    def _trigger(self, setup: Sweep, command: str) -> None:
        self._held = True
        self._write(f"CLES;{command}")
        self._bus.poll()  # the first poll can still show the sweep before
        expected_s = self._sweeping_s(setup)
        deadline = Deadline(self.context.clock, 3 * expected_s, self.settings.timeout_s)
        while True:
            self.context.wait(_POLL_S)
            status = self._bus.poll()
            if status & _SYNTAX_ERROR:
                self._reject(command)
            if status & _SWEEP_DONE:
                return
            if deadline.passed:
                raise InstrumentTimeout(
                    f"The analyzer did not finish a sweep that should take {expected_s:.1f} s.",
                    "Look at its screen for a message. If it is merely slow, raise "
                    "receiver.step_time or receiver.ramp_time in the range file.",
                )

    def _take(self, setup: Sweep) -> Complexes:
        groups = _groups(setup)
        self._trigger(setup, "SING;" if groups == 1 else f"NUMG {groups};")
        # The format goes every time, because a learn string resets it. WAIT lets the gate act.
        self._write("FORM2;OUTPDATA;" if self._gate_span_s is None else "FORM2;WAIT;OUTPDATA;")
        data = self._read_block()[4:]
        if len(data) != 8 * setup.points:
            raise InstrumentError(
                f"The analyzer sent {len(data) // 8} points, not {setup.points}.",
                "Its settings were changed during the run. Put them back and resume.",
            )
        values = np.frombuffer(data, dtype=">c8")
        if not np.isfinite(values).all() or not values.any():
            raise InstrumentError(
                "The analyzer sent an empty or garbled trace.",
                "Check that it shows a trace, and check the GPIB cable.",
            )
        return values.astype(np.complex128)

    def _read_block(self) -> bytes:
        """An #A block with its header. It is read by count, since data may hold line feeds."""
        header = self._bus.read(4, self.settings.timeout_s)
        if header[:2] != b"#A":
            raise InstrumentError(
                f"The analyzer sent {header!r} where a binary block should start.",
                "Check the GPIB cable, and that nothing else is using the bus.",
            )
        count = int.from_bytes(header[2:], "big")
        return header + self._bus.read(count, self.settings.timeout_s + 3 * _transfer_s(count))

    def _write(self, command: str) -> None:
        self._bus.write(command.encode("ascii"))

    def _send(self, command: str) -> None:
        """Write, then make sure that the analyzer understood."""
        self._write(f"CLES;{command}")
        self.context.clock.sleep(_PARSE_S)
        if self._bus.poll() & _SYNTAX_ERROR:
            self._reject(command)

    def _reject(self, command: str) -> None:
        raise Rejected(
            f"The analyzer rejected {command.rstrip(';')} ({self._recover()}).",
            "This model or firmware lacks that command.",
        )

    def _recover(self) -> str:
        """Free the bus, which an unknown mnemonic halts, and return the analyzer's message."""
        self._bus.clear()
        return self._query("CLES;OUTPERRO;")

    def _query(self, command: str) -> str:
        self._write(command)
        return self._read_text()

    def _read_text(self) -> str:
        return self._bus.read_message(self.settings.timeout_s).decode("ascii", "replace").strip()

    def _ask(self, query: str) -> str | None:
        """The answer to an unconfirmed query, or None where this analyzer lacks it."""
        if query in self._unknown:
            return None
        try:
            self._send(f"{query};")
            return self._read_text().strip('"')
        except Rejected:
            pass
        except InstrumentTimeout:  # it took longer than the pause to object
            self._recover()
        self._unknown.add(query)
        return None

    def _number(self, mnemonic: str) -> float:
        reply = self._query(f"{mnemonic};OUTPACTI;")
        with contextlib.suppress(ValueError):
            if math.isfinite(value := float(reply)):
                return value
        raise InstrumentError(
            f"The analyzer answered {reply[:40]!r} when asked for {mnemonic}.",
            "Check the GPIB cable, and that nothing else is using the bus.",
        )


def _groups(sweep: Sweep) -> int:
    """Sweeps needed for one trace. A step sweep averages at each point; a ramp, across sweeps."""
    averaging = sweep.averaging or 1
    return averaging + 1 if sweep.mode == "ramp" and averaging > 1 else 1


def _transfer_s(byte_count: int) -> float:
    return 0.1 + byte_count / 5400


def _is_on(reply: str | None) -> bool | None:
    return {"1": True, "ON": True, "0": False, "OFF": False}.get(reply or "")
