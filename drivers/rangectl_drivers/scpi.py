"""SCPI network analyzers: Keysight PNA and ENA, R&S ZNB, Copper Mountain. None has been met."""

import contextlib
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Complexes
from rangectl.core.errors import InstrumentError, InstrumentTimeout, LinkError
from rangectl.core.receiver import Sweep
from rangectl.core.schema import Frequency
from rangectl_drivers.gpib import CHECK_BUS, BusReceiver, GpibSettings
from rangectl_drivers.waiting import await_sweep

_WAIT_SLICE_S = 0.25


@dataclass(frozen=True, kw_only=True)
class Dialect:
    marks: tuple[str, ...]  # in its identity
    define: tuple[str, ...]  # with {} for the parameter
    arm: tuple[str, ...]
    trigger: str
    read: str
    release: tuple[str, ...]
    binary: str = "FORM REAL,64"
    bandwidth: str = "SENS1:BWID"
    undefine: str = ""  # a trace of ours left from before, which may not be there


_ENA = Dialect(
    marks=("E50",),
    define=("CALC1:PAR1:DEF {}", "CALC1:PAR1:SEL"),
    arm=("TRIG:SOUR BUS", "INIT1:CONT 1"),
    trigger="TRIG:SING",
    read="CALC1:DATA:SDAT?",
    release=("TRIG:SOUR INT",),
    binary="FORM:DATA REAL",
)
DIALECTS = {
    "pna": Dialect(
        marks=("N52", "E83", "P50", "P93", "E5080"),
        define=("CALC1:PAR:EXT 'rangectl',{}", "CALC1:PAR:SEL 'rangectl'"),
        undefine="CALC1:PAR:DEL 'rangectl'",
        arm=("TRIG:SOUR IMM",),
        trigger="SENS1:SWE:MODE SING",
        read="CALC1:DATA? SDATA",
        release=("SENS1:SWE:MODE CONT",),
    ),
    "ena": _ENA,
    "znb": Dialect(
        marks=("ZN", "ZV"),
        define=("CALC1:PAR:SDEF 'rangectl','{}'", "CALC1:PAR:SEL 'rangectl'"),
        arm=("INIT:CONT:ALL OFF",),
        trigger="INIT1:IMM; *WAI",
        read="CALC1:DATA? SDAT",
        release=("INIT:CONT:ALL ON",),
        bandwidth="SENS1:BAND",
    ),
    "cmt": replace(_ENA, marks=("CMT", "COPPER", "PLANAR"), read="CALC1:SEL:DATA:SDAT?"),
}


class ScpiSettings(GpibSettings):
    dialect: Literal["auto", "pna", "ena", "znb", "cmt"] = "auto"
    if_bandwidth_hz: Frequency | None = Field(default=None, alias="if_bandwidth")


class ScpiAnalyzer(BusReceiver):
    """Averaging is done here, over whole sweeps, since each maker triggers its own differently."""

    Settings = ScpiSettings
    settings: ScpiSettings
    ENDING = b"\n"
    _bandwidth_hz = 1000.0
    _armed = False

    def connect(self) -> str:
        self._open(self.settings.resource)
        identity = self._query("*IDN?")
        model = ",".join(identity.upper().split(",")[:2])
        known = (name for name, d in DIALECTS.items() if any(mark in model for mark in d.marks))
        name = next(known, None) if self.settings.dialect == "auto" else self.settings.dialect
        if name is None:
            raise InstrumentError(
                f"{identity[:60]!r} is not an analyzer that rangectl knows.",
                f"Set receiver.dialect to the nearest of {', '.join(DIALECTS)}.",
            )
        self._dialect = DIALECTS[name]
        return identity

    def durations_s(self, sweep: Sweep) -> tuple[float, float]:
        count, transfer_s = sweep.averaging or 1, 0.01 + 16 * sweep.points / 1e6
        each_s = 0.02 + 1.1 * sweep.points / (self.settings.if_bandwidth_hz or self._bandwidth_hz)
        return count * each_s + (count - 1) * transfer_s, transfer_s

    def read_setup(self) -> Sweep:
        return Sweep(
            start_hz=self._query_number("SENS1:FREQ:STAR?"),
            stop_hz=self._query_number("SENS1:FREQ:STOP?"),
            points=round(self._query_number("SENS1:SWE:POIN?")),
            power_dbm=self._query_number("SOUR1:POW?"),
        )

    def send_setup(self, wanted: Sweep | None) -> None:
        dialect, commands = self._dialect, []
        if wanted is not None:
            now = self.read_setup()
            keys = {
                "SENS1:FREQ:STAR": "start_hz",
                "SENS1:FREQ:STOP": "stop_hz",
                "SENS1:SWE:POIN": "points",
                "SOUR1:POW": "power_dbm",
            }
            asked = {
                c: getattr(wanted, key)
                for c, key in keys.items()
                if getattr(wanted, key) != getattr(now, key)
            }
            asked[dialect.bandwidth] = self.settings.if_bandwidth_hz
            commands = [
                f"{command} {value:.12g}" for command, value in asked.items() if value is not None
            ]
        if dialect.undefine:
            self._write(dialect.undefine)
        self._write("*CLS")
        commands += [line.format((wanted and wanted.parameter) or "S21") for line in dialect.define]
        self._armed = True
        for command in (*commands, *dialect.arm, "FORM:BORD SWAP", dialect.binary):
            self._write(command)
            if (reply := self._query("SYST:ERR?")).split(",")[0].strip("+ ") != "0":
                raise (InstrumentError if reply[:1] in "-+123456789" else LinkError)(
                    f"The analyzer rejected {command} ({reply[:80]}).",
                    "Check the sweep, and receiver.dialect.",
                )
        if not self._query("SENS1:SWE:TYPE?").upper().startswith("LIN"):
            raise InstrumentError(
                "The analyzer is not in a linear frequency sweep.", "Select one on it."
            )
        self._bandwidth_hz = self._query_number(f"{dialect.bandwidth}?")

    def acquire(self, setup: Sweep) -> None:
        self._earlier: list[Complexes] = []
        for left in reversed(range(setup.averaging or 1)):
            self._write(self._dialect.trigger)
            self._write("*OPC?")
            expected_s = self.durations_s(replace(setup, averaging=1))[0]
            await_sweep(
                self.context,
                self._complete,
                expected_s,
                self.settings.timeout_s,
                "raise receiver.timeout",
            )
            if left:
                self._earlier.append(self._read_block(setup))

    def read_trace(self, setup: Sweep) -> Complexes:
        return np.asarray(np.mean([*self._earlier, self._read_block(setup)], axis=0))

    def release(self) -> None:
        if self._armed:
            self._armed = False
            self._bus.clear()
            for command in self._dialect.release:
                self._write(command)

    def _complete(self) -> bool:
        """The reply is awaited in slices, so that a halt is noticed."""
        with contextlib.suppress(InstrumentTimeout):
            if self._bus.read_message(_WAIT_SLICE_S).strip(b"+ \r\n") != b"1":
                raise LinkError("The analyzer's reply to *OPC? was garbled.", CHECK_BUS)
            return True
        return False

    def _read_block(self, setup: Sweep) -> Complexes:
        """#, a count of digits, a count of bytes, the data, and a line feed."""
        self._write(self._dialect.read)
        timeout_s = self.settings.timeout_s
        header = self._bus.read(2, timeout_s)
        count = (
            self._bus.read(int(header[1:]), timeout_s)
            if header[:1] == b"#" and header[1:] in b"123456789"
            else b""
        )
        if not count.isdigit() or int(count) != 16 * setup.points:
            raise LinkError(
                f"The analyzer sent {header + count!r} where its trace should start.", CHECK_BUS
            )
        return np.frombuffer(self._bus.read(int(count) + 1, timeout_s)[:-1], dtype="<c16")
