"""A serial port, any pyserial URL, or a TCP server given as host:port."""

import contextlib
import re
from collections.abc import Iterator

from rangectl.core.errors import LinkError

_READ_SLICE_S = 0.02


class SerialStream:
    def __init__(self, port: str, baud: int) -> None:
        import serial

        self._name = port
        if re.fullmatch(r"[\w.-]+:\d+", port):
            port = f"socket://{port}"
        try:
            self._port = serial.serial_for_url(
                port, baudrate=baud, timeout=_READ_SLICE_S, write_timeout=2.0, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise LinkError(
                f"Cannot open {self._name}: {error}.",
                "Check the port in the range file, and that no other program has it open.",
            ) from error

    def write(self, data: bytes) -> None:
        with self._talking():
            self._port.write(data)

    def read(self) -> bytes:
        with self._talking():
            data = bytearray(self._port.read(1))
            while data and len(data) < 65536 and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
            return bytes(data)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(
                f"The link to {self._name} failed ({error}).",
                "Check the cable. If the pedestal is moving, switch off its drive.",
            ) from error
