"""Mishaps that the emulators act out, each once, when its time has come."""

from typing import Literal

from pydantic import Field

from rangectl.core.clock import Clock
from rangectl.core.schema import Duration, Table

WIRE_KINDS = ("timeout", "short-block", "garbled-block", "stray-prompt", "dropped-link")
KINDS = (*WIRE_KINDS, "preset", "stall", "limit-switch", "power-cycle", "full-disk")
_BLOCK_BYTES = 100


class Mishap(Table):
    kind: Literal[KINDS]  # type: ignore[valid-type]
    at_s: Duration = Field(alias="at")  # on the range's clock
    on: Literal["receiver", "positioner"] = "receiver"  # whose wire, for those that strike one


class Faults:
    def __init__(self, mishaps: list[Mishap], clock: Clock) -> None:
        self.waiting, self._clock = list(mishaps), clock

    def due(self, kind: str, role: str | None = None) -> float | None:
        """The time that such a mishap was due, if one is. It then counts as done."""
        for mishap in self.waiting:
            if (
                mishap.kind == kind
                and mishap.at_s <= self._clock.now()
                and role in (None, mishap.on)
            ):
                self.waiting.remove(mishap)
                return mishap.at_s
        return None

    def spoil(self, reply: bytearray, role: str) -> None:
        """Do to a fresh reply whatever is due."""
        if self.due("timeout", role) is not None:
            reply.clear()
        elif self.due("stray-prompt", role) is not None:
            reply[:0] = b"?>\r\n"
        elif len(reply) > _BLOCK_BYTES or role == "positioner":
            middle = len(reply) // 2
            if self.due("short-block", role) is not None:
                del reply[middle:]
            elif self.due("garbled-block", role) is not None:
                reply[middle : middle + 40] = b"\xff" * len(reply[middle : middle + 40])
