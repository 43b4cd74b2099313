"""NanoVNA V2 and LiteVNA, by their binary protocol. Its data is never calibrated. Not met."""

import struct

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import LinkError
from rangectl.core.receiver import Sweep
from rangectl_drivers.nanovna import Pocket

_RECORD = np.dtype(
    [
        ("forward", "<i4", 2),
        ("reflected", "<i4", 2),
        ("through", "<i4", 2),
        ("index", "<u2"),
        ("", "V6"),
    ]
)
_READ, _READ_FIFO, _WRITE_1, _WRITE_2, _WRITE_8 = 0x10, 0x18, 0x20, 0x21, 0x23
_START, _STEP, _POINTS, _FIFO, _VARIANT = 0x00, 0x10, 0x20, 0x30, 0xF0


class NanoVnaV2(Pocket):
    _interrupted = False

    def connect(self) -> str:
        self._line.open(self.settings.port, 115200)
        self.recover()
        self._line.write(bytes([_READ, _VARIANT]))
        return f"NanoVNA V2, variant {self._take(1, 0.0)[0]}"

    def recover(self) -> None:
        self._line.write(bytes(8))  # enough no-ops to finish any command
        self.context.clock.sleep(255 * self.settings.point_time_s * (self.setup is not None))
        self._line.drain()

    def release(self) -> None:
        if self._interrupted:
            self.recover()

    def problems(self, sweep: Sweep) -> list[str]:
        return super().problems(sweep) + ["Set sweep.points to 1024 or less."] * (
            sweep.points > 1024
        )

    def _scan(self, freq_hz: Floats, reflection: bool) -> Complexes:
        count, data = len(freq_hz), b""
        step_hz = round(np.ptp(freq_hz) / max(count - 1, 1))
        self._interrupted, self._line.received = True, b""
        sweep = (
            _WRITE_8,
            _START,
            round(freq_hz[0]),
            _WRITE_8,
            _STEP,
            step_hz,
            _WRITE_2,
            _POINTS,
            count,
        )
        self._line.write(struct.pack("<BBQBBQBBHBBB", *sweep, _WRITE_1, _FIFO, 0))
        while (left := count - len(data) // _RECORD.itemsize) > 0:
            records = min(left, 255)
            self._line.write(bytes([_READ_FIFO, _FIFO, records]))
            data += self._take(records * _RECORD.itemsize, records * self.settings.point_time_s)
        self._interrupted = False
        found = np.frombuffer(data, _RECORD)
        found = found[np.argsort(found["index"])]  # it sweeps round and round, from wherever it was
        forward = found["forward"] @ [1, 1j]
        if (found["index"] != np.arange(count)).any() or not forward.all():
            raise LinkError("The NanoVNA's records are garbled.", "Check its cable.")
        return np.asarray(found["reflected" if reflection else "through"] @ [1, 1j] / forward)

    def _take(self, count: int, expected_s: float) -> bytes:
        line = self._line
        next(
            True
            for _ in line.listen("a read", self.settings.timeout_s, 3 * expected_s)
            if len(line.received) >= count
        )
        data, line.received = line.received[:count], line.received[count:]
        return data
