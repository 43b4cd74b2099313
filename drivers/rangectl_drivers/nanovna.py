"""NanoVNA and NanoVNA-H, by their text commands. It has not met hardware."""

import re
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import InputError, LinkError
from rangectl.core.links import DeviceContext
from rangectl.core.receiver import Receiver, ReceiverSettings, Sweep
from rangectl.core.schema import Span
from rangectl_drivers.line import Line

_SEGMENT_POINTS = 101


class NanoVnaSettings(ReceiverSettings):
    port: str = "COM4"
    point_time_s: Span = Field(default=0.01, alias="point_time")
    timeout_s: Span = Field(default=5.0, alias="timeout")


class Pocket(Receiver):
    """A small analyzer that is told its frequencies with every sweep, and sends as it goes."""

    Settings = NanoVnaSettings
    settings: NanoVnaSettings
    keeps_setup = has_second_input = False

    def __init__(self, settings: NanoVnaSettings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._line = Line(context, "NanoVNA", b"\r")
        self._asked: Sweep | None = None

    def close(self) -> None:
        self._line.close()

    def problems(self, sweep: Sweep) -> list[str]:
        return ["A NanoVNA's power cannot be set in dBm. Leave sweep.power_dbm out."] * (
            sweep.power_dbm is not None
        )

    def durations_s(self, sweep: Sweep) -> tuple[float, float]:
        return (sweep.averaging or 1) * sweep.points * self.settings.point_time_s, 0.0

    def read_setup(self) -> Sweep:
        if self._asked is None:
            raise InputError(
                "This analyzer does not report its sweep.", "Give the sweep in the plan."
            )
        return self._asked

    def send_setup(self, wanted: Sweep | None) -> None:
        self._asked = replace(wanted or self.read_setup(), mode=None)

    def acquire(self, setup: Sweep) -> None:
        sweeps = [
            self._scan(setup.freq_hz, setup.parameter == "S11") for _ in range(setup.averaging or 1)
        ]
        self._trace = np.asarray(np.mean(sweeps, axis=0))

    def read_trace(self, setup: Sweep) -> Complexes:
        return self._trace

    @abstractmethod
    def _scan(self, freq_hz: Floats, reflection: bool) -> Complexes: ...


class NanoVna(Pocket):
    def connect(self) -> str:
        self._line.open(self.settings.port, 115200)
        self.recover()
        version = " ".join(self._command("version"))
        self._firmware = tuple(map(int, re.findall(r"\d+", version)[:3]))
        return f"NanoVNA {version}"

    def recover(self) -> None:
        """A scan cannot be cut short, so wait for the echo of a command sent after it."""
        self._line.send("")
        self._line.drain()
        self._command("version", _SEGMENT_POINTS * self.settings.point_time_s, haltable=False)

    def release(self) -> None:
        if self.setup is not None:
            self._line.send("resume")

    def read_setup(self) -> Sweep:
        if self._asked is None:
            start_hz, stop_hz, points = self._numbers(self._command("sweep"), 1)[0, :3]
            return Sweep(start_hz=start_hz, stop_hz=stop_hz, points=round(points))
        return self._asked

    def _scan(self, freq_hz: Floats, reflection: bool) -> Complexes:
        parts = []
        for part_hz in np.array_split(freq_hz, -(-len(freq_hz) // _SEGMENT_POINTS)):
            band = f"{part_hz[0]:.0f} {part_hz[-1]:.0f} {len(part_hz)}"
            expected_s = len(part_hz) * self.settings.point_time_s
            if self._firmware >= (0, 7, 1):
                lines = self._command(
                    f"scan {band} {'0b010' if reflection else '0b100'}", expected_s
                )
            else:
                self._command(
                    f"{'scan' if self._firmware >= (0, 2) else 'sweep'} {band}", expected_s
                )
                if self._firmware < (0, 2):  # it sweeps on its own, so let a whole fresh one pass
                    self.context.wait(2.5 * expected_s)
                lines = self._command(f"data {int(not reflection)}")
            parts.append(self._numbers(lines, len(part_hz))[:, :2] @ [1, 1j])
        return np.asarray(np.concatenate(parts))

    def _numbers(self, lines: list[str], count: int) -> Floats:
        try:
            table = np.array([line.split() for line in lines], dtype=float)
            if len(table) == count and table.shape[1] >= 2:
                return table
        except (ValueError, IndexError):
            pass
        raise LinkError(
            f"The NanoVNA sent {len(lines)} lines that are not its {count} readings.",
            "Check its cable.",
        )

    def _command(self, command: str, expected_s: float = 0.0, haltable: bool = True) -> list[str]:
        """The lines between the command's echo and the next prompt."""
        line, reply = (
            self._line,
            re.compile(re.escape(command.encode()) + rb"\r\n(.*?)ch>", re.DOTALL),
        )
        line.received = b""
        line.send(command)
        timeout_s = self.settings.timeout_s + 3 * expected_s * (not haltable)
        waiting = line.listen(command, timeout_s, 3 * expected_s * haltable)
        match = next(filter(None, (reply.search(line.received) for _ in waiting)))
        return match[1].decode("ascii", "replace").strip().splitlines()
