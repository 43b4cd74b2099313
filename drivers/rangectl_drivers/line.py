"""Talking in lines over a serial port or a TCP connection."""

import re
import threading
from collections.abc import Iterator

from rangectl.core.clock import Deadline
from rangectl.core.errors import InstrumentError, InstrumentTimeout
from rangectl.core.links import DeviceContext, Stream
from rangectl_drivers.serial_stream import open_stream

_CHECK = "Check its power, the cable, and the port, baud rate and address in the range file."


class Line:
    """Any thread may send, as a stop must; only one may listen."""

    def __init__(self, context: DeviceContext, name: str, ending: bytes) -> None:
        self._context, self._name, self._ending = context, name, ending
        self._stream: Stream | None = None
        self._sending = threading.RLock()
        self.received = b""

    def open(self, port: str, baud: int = 9600) -> None:
        self._stream = self._context.open_link(lambda: open_stream(port, baud))
        self.received = b""

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def write(self, data: bytes) -> None:
        with self._sending:
            self._opened().write(data)

    def send(self, *commands: str) -> None:
        self.write(b"".join(command.encode("ascii") + self._ending for command in commands))

    def listen(
        self, awaited: str, timeout_s: float, expected_s: float = 0.0, who: str = ""
    ) -> Iterator[None]:
        """Yields each time `received` may have grown, and at last raises a time-out."""
        deadline = Deadline(self._context.clock, expected_s, timeout_s)
        yield
        while not deadline.passed:
            self.received += self._opened().read()
            yield
            if expected_s:  # only a long wait gives way to a halt, so that clearing up still works
                self._context.check_halt()
        raise InstrumentTimeout(f"{who or f'The {self._name}'} did not answer {awaited}.", _CHECK)

    def lines(
        self, awaited: str, timeout_s: float, expected_s: float = 0.0, who: str = ""
    ) -> Iterator[str]:
        """Each line that is not empty, as it comes."""
        for _ in self.listen(awaited, timeout_s, expected_s, who):
            while len(parts := re.split(rb"[\r\n]", self.received, maxsplit=1)) == 2:
                self.received = parts[1]
                if text := parts[0].replace(b"\0", b"").decode("ascii", "replace").strip():
                    yield text

    def ask(
        self, command: str, shape: re.Pattern[str], timeout_s: float, who: str = ""
    ) -> re.Match[str]:
        """The first line after `command` that has the right shape."""
        self.received = b""  # nothing that came before the question can be its answer
        self.send(command)
        return next(filter(None, map(shape.fullmatch, self.lines(command, timeout_s, who=who))))

    def drain(self) -> None:
        """Throw away whatever is on its way."""
        for _ in range(500):
            if not self._opened().read():
                break
        self.received = b""

    def _opened(self) -> Stream:
        if self._stream is None:
            raise InstrumentError(f"The {self._name} is not connected.", "Connect to it first.")
        return self._stream
