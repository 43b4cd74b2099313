"""What receivers on a message-based bus share."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from pydantic import Field

from rangectl.core.errors import InstrumentError, InstrumentTimeout, LinkError
from rangectl.core.links import Bus, DeviceContext
from rangectl.core.receiver import CHECK_TALK, Receiver, ReceiverSettings, Sweep
from rangectl.core.schema import Span
from rangectl.core.units import TIME
from rangectl_drivers.prologix import PrologixAdapter, PrologixBus
from rangectl_drivers.replies import number
from rangectl_drivers.visa_bus import VisaBus
from rangectl_drivers.waiting import await_sweep

T = TypeVar("T")

_SETTING_UP_S = 30.0  # an 8510 can take that long to change mode or load a state
_UNKNOWN_SWEEP_S = 120.0  # allowed for a sweep whose length the analyzer will not tell


class GpibSettings(ReceiverSettings):
    resource: str = "GPIB0::16::INSTR"
    adapter: str | None = None  # a Prologix adapter's serial port, or its host:port
    visa_library: str = ""  # empty: an installed VISA if there is one, or else PyVISA-py
    timeout_s: Span = Field(default=5.0, alias="timeout")


class BusReceiver(Receiver):
    settings: GpibSettings
    ENDING = b""  # after each command, where the end of the message is not enough

    def __init__(self, settings: GpibSettings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._links: dict[str, Bus] = {}
        self._adapter: PrologixAdapter | None = None
        self._timeout_s = settings.timeout_s
        self._own_sweep_s, self._knows_sweep_time = 0.0, True

    def close(self) -> None:
        links, self._links, self._adapter = self._links, {}, None
        for link in links.values():
            link.close()

    def recover(self) -> None:
        for link in self._links.values():
            link.clear()
            link.poll()  # which fails if nothing is there

    def release(self) -> None:
        try:
            if self._links:
                super().release()
        finally:
            self._own_sweep_s = 0.0  # it was of the sweep that has just been undone
            for link in self._links.values():
                link.local()

    @contextlib.contextmanager
    def _patiently(self) -> Iterator[None]:
        before_s, self._timeout_s = self._timeout_s, max(self._timeout_s, _SETTING_UP_S)
        try:
            yield
        finally:
            self._timeout_s = before_s

    def _open(self, resource: str, name: str = "") -> Bus:
        def for_real() -> Bus:
            if self.settings.adapter is None:
                return VisaBus(resource, self.settings.visa_library, bool(self.ENDING))
            self._adapter = self._adapter or PrologixAdapter(self.settings.adapter, self.context)
            return PrologixBus(self._adapter, resource)

        self._links[name] = self.context.open_link(for_real, name)
        self._links[name].clear()  # ends whatever a crashed program left half done
        return self._links[name]

    def _identified(self, identity: str, models: tuple[str, ...]) -> str:
        if not any(model in identity for model in models):
            raise InstrumentError(
                f"{self.settings.resource} answers {identity[:60]!r}: not an HP {models[0]}.",
                "Check receiver.resource and receiver.driver in the range file.",
            )
        return identity

    @property
    def _bus(self) -> Bus:
        if "" not in self._links:
            raise InstrumentError("The analyzer is not connected.", "Connect to it first.")
        return self._links[""]

    def _write(self, command: str) -> None:
        self._bus.write(command.encode("ascii") + self.ENDING)

    def _query(self, command: str) -> str:
        self._write(command)
        return self._read_text()

    def _read_text(self) -> str:
        return self._bus.read_message(self._timeout_s).decode("ascii", "replace").strip()

    def _note_sweep_time(self, time_s: float | None) -> None:
        self._own_sweep_s, self._knows_sweep_time = time_s or 0.0, time_s is not None
        self.note_found("sweep time", time_s and TIME.show(time_s))

    def _await_sweep(self, done: Callable[[], bool], expected_s: float, cure: str) -> None:
        timeout_s = self.settings.timeout_s
        if not self._knows_sweep_time:
            timeout_s = max(timeout_s, _UNKNOWN_SWEEP_S)
        await_sweep(self.context, done, expected_s, timeout_s, cure)

    def _read_rest(self, count: int, timeout_s: float) -> bytes:
        """More of a reply that has begun."""
        try:
            return self._bus.read(count, timeout_s)
        except InstrumentTimeout:
            cause = f"The analyzer stopped short of the {count} bytes that it announced."
            raise InstrumentTimeout(cause, CHECK_TALK) from None

    def _note_sweep(self, found: Sweep, put_back: Callable[[], object] | None) -> None:
        details = (found.parameter, found.mode, found.power_dbm, found.averaging, found.corrected)
        forms = ("{}", "{}", "{:g} dBm", "averaging {}", "calibrated: {}")
        known = (f.format(d) for f, d in zip(forms, details, strict=True) if d is not None)
        self.note_found("sweep", ", ".join([str(found), *known]), put_back)

    def _optional(self, query: str, parse: Callable[[str], T]) -> T | None:
        return self.ask_optional(query, lambda: parse(self._query_if_known(query)))

    def _query_if_known(self, query: str) -> str:
        """Raises `Rejected` if the instrument has a quicker way to say no than a time-out."""
        return self._query(query)

    def _query_number(self, command: str) -> float:
        return number_in(self._query(command), command)


def number_in(reply: str, command: str) -> float:
    with contextlib.suppress(ValueError):
        return number(reply)
    raise LinkError(f"The analyzer answered {reply[:40]!r} to {command}", CHECK_TALK)
