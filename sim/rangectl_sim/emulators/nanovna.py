"""NanoVNAs: the text shell of the first kind, and the binary protocol of the V2."""

import re
import struct
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from rangectl.core.arrays import Complexes
from rangectl_sim.emulators.analyzer import Sweeper, optional_reply
from rangectl_sim.world import LineEmulator, StreamEmulator, World

_USB_BAUD = 10_000_000
_BUFFER_POINTS = 101


def _firmware(world: World) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", world.scene.settings.analyzer.firmware)[:3]))


def _within_reach(sweeper: Sweeper, highest_hz: float) -> Complexes:
    """The firmware takes any frequency, and reads nothing but leakage above its ceiling."""
    return np.where(sweeper.freq_hz > highest_hz, 1e-5, sweeper.trace())


def _reflected(world: World, sweeper: Sweeper, corrected: bool) -> Complexes:
    """Port 1, which it reads in every sweep."""
    clean = world.scene.reflection_at(1, sweeper.freq_hz, corrected)
    return clean + world.noise(sweeper.points, sweeper.power_dbm, 1)


class NanoVnaEmulator(LineEmulator):
    baud = _USB_BAUD

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper, self._fitted = Sweeper(world), world.scene.settings.analyzer
        self.sweeper.parameter = "S21"
        self._own_hz = self.sweeper.user.chose([(50_000, 1_500_000_000), (10**8, 13 * 10**8)])
        self._points, self._paused = _BUFFER_POINTS, False
        self.calibrated = self.sweeper.user.chose([False, True])
        self._waiting: deque[str] = deque()
        self._mask: int | None = None  # of the scan in progress

    def front_panel(self) -> dict[str, object]:
        return {"band": self._own_hz, "points": self._points, "paused": self._paused}

    def obey(self, line: str) -> None:
        self._waiting.append(line)
        self.advance()

    def advance(self) -> None:
        while not self.sweeper.busy and (self._mask is not None or self._waiting):
            if self._mask is not None:
                mask, self._mask = self._mask, None
                self.say(self._rows(mask) + "ch> ")
            else:
                self._run(self._waiting.popleft())

    def _run(self, line: str) -> None:
        self.say(f"{line}\r\n")
        name, *words = line.split() or [""]
        optional = {
            "cal": ("Es Er Et cal'ed " if self.calibrated else ""),
            "edelay": "0.000000000",
            "bandwidth": f"bandwidth 3 ({round(2 / self._fitted.point_time_s)}Hz)",
            "sweep": f"{self._own_hz[0]} {self._own_hz[1]} {self._points}",
        }
        reply = f"{name}?\r\n"
        if name == "version":
            reply = f"{self._fitted.firmware}\r\n"
        elif name == "resume":
            reply, self._paused = "", False
        elif name in optional and not words:
            answer = optional_reply(self.world, optional[name])
            reply = reply if answer is None else f"{answer}\r\n"
        elif name == "data" and words in (["0"], ["1"]):
            reply = self._rows(2 << int(words[0]), measured=6)
            if _firmware(self.world) < (0, 7, 1):  # it prints its whole buffer
                reply += "0.5 0.5\r\n" * (_BUFFER_POINTS - self.sweeper.points)
        elif name in ("scan", "sweep") and len(words) >= 3 and "".join(words[:3]).isdecimal():
            if 1 < int(words[2]) <= _BUFFER_POINTS:
                self._sweep(name, int(words[0]), int(words[1]), int(words[2]), "".join(words[3:]))
                return
            reply = "sweep points exceeds range\r\n"
        self.say(f"{reply}ch> ")

    def _sweep(self, name: str, start_hz: int, stop_hz: int, points: int, mask: str) -> None:
        if _firmware(self.world) < (0, 2):
            points = _BUFFER_POINTS
        if name == "sweep":
            self._own_hz = (start_hz, stop_hz)
        self._points, self._paused = points, self._paused or name == "scan"
        for field, value in (("start_hz", start_hz), ("stop_hz", stop_hz), ("points", points)):
            self.sweeper.enter(field, value)
        self.sweeper.begin(points * self._fitted.point_time_s)
        self._mask = {"0b010": 2, "0b100": 4, "0b110": 6}.get(mask, 0)

    def _rows(self, mask: int, measured: int = 0) -> str:
        if not mask:
            return ""
        traces = {
            2: _reflected(self.world, self.sweeper, self.calibrated),
            4: _within_reach(self.sweeper, 2.7e9),
        }
        if self.calibrated and not (mask | measured) & 2:
            traces[4] = traces[4] * 0.5  # S21 is corrected by an S11 that was never measured
        rows = zip(*(trace for bit, trace in traces.items() if mask & bit), strict=True)
        return "".join(" ".join(f"{v.real:.9f} {v.imag:.9f}" for v in row) + "\r\n" for row in rows)


class NanoVnaV2Emulator(StreamEmulator):
    """A V2 Plus4. Records come as they are measured."""

    baud = _USB_BAUD
    _SIZES = {0x00: 1, 0x10: 2, 0x18: 3, 0x20: 3, 0x21: 4, 0x23: 10}
    _FORWARD = 2**28

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper = Sweeper(world)
        self.sweeper.parameter = "S21"
        self._point_s = world.scene.settings.analyzer.point_time_s
        major, minor = _firmware(world)[:2]
        self.registers = {0x00: 10**9, 0x10: 10**6, 0x20: 101, 0xF0: 2, 0xF2: 4}
        self.registers |= {0x22: self.sweeper.user.chose([1, 2]), 0xF3: major, 0xF4: minor % 256}
        self._usb_mode = False  # in which its screen is locked
        self._unfinished, self._owed, self._sent = b"", 0, 0
        self._records: list[bytes] = []

    def front_panel(self) -> dict[str, object]:
        return {"usb_mode": self._usb_mode}

    def receive(self, data: bytes) -> None:
        data = self._unfinished + data
        while data and len(data) >= (size := self._SIZES.get(data[0], 1)):
            command, data = data[:size], data[size:]
            if command[0] == 0x10:
                self.say(bytes([self.registers.get(command[1], 0) % 256]))
            elif command[0] == 0x18:
                self._owed += command[2]
            elif command[:2] == b"\x20\x30":
                self._restart()
            elif size > 2:
                self.registers[command[1]] = int.from_bytes(command[2:], "little")
                self._usb_mode = command[1:] != b"\x26\x02"
        self._unfinished = data

    def _restart(self) -> None:
        sweeper = self.sweeper
        start_hz, step_hz, points = (self.registers[r] for r in (0, 0x10, 0x20))
        sweeper.points, sweeper.start_hz = min(max(points, 1), 1024), max(start_hz, 1)
        sweeper.stop_hz = sweeper.start_hz + step_hz * (sweeper.points - 1)
        sweeper.begin(sweeper.points * self._point_s)
        self._records, self._owed, self._sent = [], 0, 0

    def advance(self) -> None:
        if not self._owed:
            return
        elapsed_s = min(self.world.clock.now() - self.sweeper.start_s, 1e6)
        count = min(int(elapsed_s / self._point_s) - self._sent, self._owed)
        if count > 0:
            self._records = self._records or self._swept()
            places = np.arange(self._sent, self._sent + count) % len(self._records)
            self.say(b"".join(self._records[place] for place in places))
            self._sent, self._owed = self._sent + count, self._owed - count

    def _swept(self) -> list[bytes]:
        sweeper = self.sweeper
        through = _within_reach(sweeper, 4.4e9 if self.registers[0xF2] >= 4 else 3e9)
        if _firmware(self.world)[:2] <= (1, 1):
            through[0] *= 0.5  # the first S21 of each sweep is bad
        reflected = _reflected(self.world, sweeper, corrected=False)
        waves = np.column_stack([np.ones(sweeper.points), reflected, through])
        parts = (waves * self._FORWARD * np.exp(0.7j)).view(float).round().clip(-2e9, 2e9)
        # It free-runs, so the first record is from wherever the sweep had got to.
        order = np.roll(np.arange(len(waves)), -37).repeat(min(max(self.registers[0x22], 1), 16))
        return [struct.pack("<6iH6x", *parts[i].astype(int), i) for i in order.tolist()]
