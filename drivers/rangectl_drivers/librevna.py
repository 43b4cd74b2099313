"""LibreVNA, through the SCPI server of its own program. It has not met hardware."""

import re

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Complexes
from rangectl.core.errors import InstrumentError, LinkError
from rangectl.core.links import DeviceContext
from rangectl.core.receiver import Receiver, ReceiverSettings, Sweep
from rangectl.core.schema import Frequency, Span
from rangectl_drivers.line import Line
from rangectl_drivers.waiting import await_sweep

_NUMBER = re.compile(r"[-+]?\d[-+.\de]*|ERROR", re.IGNORECASE)


class LibreVnaSettings(ReceiverSettings):
    port: str = "localhost:19542"
    if_bandwidth_hz: Frequency = Field(default=1000.0, alias="if_bandwidth")
    timeout_s: Span = Field(default=5.0, alias="timeout")


class LibreVna(Receiver):
    Settings = LibreVnaSettings
    settings: LibreVnaSettings
    has_second_input = False

    def __init__(self, settings: LibreVnaSettings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._line = Line(context, "LibreVNA program", b"\n")

    def connect(self) -> str:
        self._line.open(self.settings.port)
        identity = self._ask("*IDN?", ".*LibreVNA.*")
        if self._ask("DEV:CONN?", ".+") == "Not connected":
            self._line.send("DEV:CONN")
            if self._ask("DEV:CONN?", ".+") == "Not connected":
                raise InstrumentError(
                    "The LibreVNA program has no device.", "Plug it in, and connect to it there."
                )
        return identity

    def close(self) -> None:
        self._line.close()

    def recover(self) -> None:
        self._line.drain()

    def durations_s(self, sweep: Sweep) -> tuple[float, float]:
        each_s = 0.02 + sweep.points * (
            1e-4 + 2 / self.settings.if_bandwidth_hz
        )  # it drives both ports
        return (sweep.averaging or 1) * each_s, 0.02

    def read_setup(self) -> Sweep:
        names = ("FREQ:START", "FREQ:STOP", "ACQ:POINTS", "STIM:LVL", "ACQ:AVG")
        try:
            start, stop, points, power, averaging = (
                float(self._ask(f"VNA:{n}?", _NUMBER.pattern)) for n in names
            )
        except ValueError:
            raise InstrumentError(
                "The LibreVNA program would not give its sweep.", "Put it in VNA mode."
            ) from None
        return Sweep(
            start_hz=start,
            stop_hz=stop,
            points=round(points),
            power_dbm=power,
            averaging=round(averaging),
        )

    def send_setup(self, wanted: Sweep | None) -> None:
        self._line.send("DEV:MODE VNA")
        if wanted is not None:
            values = {
                "FREQ:START": wanted.start_hz,
                "FREQ:STOP": wanted.stop_hz,
                "ACQ:POINTS": wanted.points,
                "ACQ:IFBW": self.settings.if_bandwidth_hz,
                "ACQ:AVG": wanted.averaging,
                "STIM:LVL": wanted.power_dbm,
            }
            self._line.send(
                *(f"VNA:{name} {v:.12g}" for name, v in values.items() if v is not None)
            )

    def acquire(self, setup: Sweep) -> None:
        self._line.send("VNA:ACQ:SINGLE TRUE")  # always starts afresh
        expected_s, timeout_s = self.durations_s(setup)[0], self.settings.timeout_s
        await_sweep(
            self.context,
            lambda: self._ask("VNA:ACQ:FIN?", "TRUE|FALSE") == "TRUE",
            expected_s,
            timeout_s,
            "raise receiver.timeout",
        )

    def read_trace(self, setup: Sweep) -> Complexes:
        reply = self._ask(f"VNA:TRAC:DATA? {setup.parameter or 'S21'}", r".*\[.*|ERROR")
        try:
            table = np.array(re.sub(r"[\[\]]", "", reply).split(","), dtype=float).reshape(
                setup.points, 3
            )
            if reply.endswith("]") and np.allclose(table[:, 0], setup.freq_hz, rtol=1e-5):
                return np.asarray(table[:, 1:] @ [1, 1j])
        except ValueError:
            pass
        raise LinkError(
            "The LibreVNA program's trace is not this sweep.",
            "Keep a trace of that name, on a linear sweep.",
        )

    def release(self) -> None:
        if self.setup is not None:
            self._line.send("VNA:ACQ:SINGLE FALSE")

    def _ask(self, query: str, shape: str) -> str:
        return self._line.ask(query, re.compile(shape), self.settings.timeout_s)[0]
