"""GPIB through a Prologix adapter, by USB or Ethernet.

This speaks the adapter's few commands itself. PyVISA-py's session for it cuts binary blocks at a
line feed, gives up on a reply after 50 ms, ignores the instrument's time-out, and makes the
instrument talk at every serial poll, which loses the reply.
"""

import re

from rangectl.core.clock import Deadline
from rangectl.core.errors import InputError, InstrumentTimeout, LinkError
from rangectl.core.links import DeviceContext
from rangectl_drivers.line import Line

_ADAPTER_TIMEOUT_S = 3.0  # the longest that it allows
_SET_UP = (
    "++savecfg 0",
    "++mode 1",
    "++auto 0",
    "++eos 3",
    "++eoi 1",
    "++eot_enable 0",
    "++read_tmo_ms 3000",
)


def adapter_port(adapter: str) -> str:
    """A serial port or host:port, from either or from PyVISA's name for the adapter."""
    if match := re.fullmatch(r"PRLGX-TCPIP\d*::([^:]+)(?:::(\d+))?::INTFC", adapter, re.IGNORECASE):
        return f"{match[1]}:{match[2] or 1234}"
    match = re.fullmatch(r"PRLGX-ASRL\d*::(.+)::INTFC", adapter, re.IGNORECASE)
    return match[1] if match else adapter


class PrologixAdapter:
    """One adapter, which several instruments may share."""

    def __init__(self, port: str, context: DeviceContext) -> None:
        self.line = Line(DeviceContext(context.clock, context.halt), "Prologix adapter", b"\n")
        self.line.open(adapter_port(port), 115200)
        self.line.send(*_SET_UP)
        self.clock, self.address = context.clock, -1


class PrologixBus:
    def __init__(self, adapter: PrologixAdapter, resource: str) -> None:
        match = re.fullmatch(r"GPIB\d*::(\d+)(?:::INSTR)?", resource, re.IGNORECASE)
        if match is None:
            raise InputError(
                f"{resource} is no address for a Prologix adapter.", "Use GPIB0::16::INSTR."
            )
        self._adapter, self._line, self._address = adapter, adapter.line, int(match[1])

    def write(self, data: bytes) -> None:
        self._select()
        self._line.received = b""
        self._line.write(re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data) + b"\n")

    def read(self, count: int, timeout_s: float) -> bytes:
        return self._take(re.compile(rb".{%d}" % count, re.DOTALL), timeout_s)

    def read_message(self, timeout_s: float) -> bytes:
        return self._take(re.compile(rb"[^\n]*\n"), timeout_s)

    def poll(self) -> int:
        self._select()
        self._line.received = b""
        reply = self._take(re.compile(rb"[^\n]*\n"), _ADAPTER_TIMEOUT_S + 1, "++spoll").strip()
        if not reply.isdigit():
            raise LinkError(f"A serial poll gave {reply[:40]!r}.", "Check the adapter's cables.")
        return int(reply)

    def clear(self) -> None:
        self._select()
        self._line.send("++clr")
        self._line.drain()

    def close(self) -> None:
        self._line.close()

    def _select(self) -> None:
        if self._adapter.address != self._address:
            self._line.send(f"++addr {self._address}")
            self._adapter.address = self._address

    def _take(self, wanted: re.Pattern[bytes], timeout_s: float, ask: str = "++read eoi") -> bytes:
        """The adapter gives up silently after three seconds, so a slow reply is asked for again."""
        line, deadline = self._line, Deadline(self._adapter.clock, 0, timeout_s)
        while not deadline.passed:
            if not line.received:
                line.send(ask)
            try:
                for _ in line.listen("++read", min(timeout_s, _ADAPTER_TIMEOUT_S + 0.2)):
                    if match := wanted.match(line.received):
                        line.received = line.received[match.end() :]
                        return match[0]
            except InstrumentTimeout:
                if line.received and deadline.passed:
                    raise LinkError(
                        "A reply through the Prologix adapter was cut short.", "Check the cables."
                    ) from None
        raise InstrumentTimeout(
            f"GPIB address {self._address} did not answer within {timeout_s:.0f} s.",
            "Check the instrument's power, address and cable.",
        )
