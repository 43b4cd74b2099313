"""What receivers on a message-based bus share."""

import contextlib
import math

from pydantic import Field

from rangectl.core.errors import InstrumentError, LinkError
from rangectl.core.links import Bus, DeviceContext
from rangectl.core.receiver import Receiver, ReceiverSettings
from rangectl.core.schema import Span
from rangectl_drivers.prologix import PrologixAdapter, PrologixBus
from rangectl_drivers.visa_bus import VisaBus

CHECK_BUS = "Check the cable, and that nothing else is using the bus."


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

    def close(self) -> None:
        links, self._links, self._adapter = self._links, {}, None
        for link in links.values():
            link.close()

    def recover(self) -> None:
        for link in self._links.values():
            link.clear()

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
        return self._bus.read_message(self.settings.timeout_s).decode("ascii", "replace").strip()

    def _query_number(self, command: str) -> float:
        return number_in(self._query(command), command)


def number_in(reply: str, command: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(reply)):
            return value
    raise LinkError(f"The analyzer answered {reply[:40]!r} to {command}", CHECK_BUS)
