"""What a driver needs from its surroundings: a link, a clock and the operator's halt."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar, cast

from rangectl.core.clock import Clock, WallClock
from rangectl.core.errors import Halted


class Bus(Protocol):
    """A message-based link such as GPIB. Reads raise `InstrumentTimeout`."""

    def write(self, data: bytes) -> None: ...

    def read(self, count: int, timeout_s: float) -> bytes:
        """Exactly `count` bytes, whatever their values."""

    def read_message(self, timeout_s: float) -> bytes:
        """Everything up to the end of the reply."""

    def poll(self) -> int:
        """The status byte, by serial poll."""

    def clear(self) -> None:
        """Device clear."""

    def close(self) -> None: ...


class Stream(Protocol):
    """A byte stream such as a serial port. One thread may write while another reads."""

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        """What has arrived, after waiting a few hundredths of a second at most."""

    def close(self) -> None: ...


Link = Bus | Stream
LinkT = TypeVar("LinkT")


@dataclass(frozen=True)
class DeviceContext:
    """Handed to each driver. In a dry run `link` leads to an emulator."""

    clock: Clock = field(default_factory=WallClock)
    halt: threading.Event = field(default_factory=threading.Event)
    link: Link | None = None

    def open_link(self, open_real: Callable[[], LinkT]) -> LinkT:
        """The emulator's link if there is one, or else the one that `open_real` opens."""
        return open_real() if self.link is None else cast(LinkT, self.link)

    def check_halt(self) -> None:
        if self.halt.is_set():
            raise Halted

    def wait(self, duration_s: float) -> None:
        """Sleep on the range's clock; raise `Halted` as soon as the operator halts."""
        self.clock.sleep(duration_s, self.halt)
        self.check_halt()
