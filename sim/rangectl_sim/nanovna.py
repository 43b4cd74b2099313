"""NanoVNAs: the text shell of the first kind, and the binary protocol of the V2."""

import struct
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from rangectl_sim.analyzer import Sweeper
from rangectl_sim.world import LineEmulator, StreamEmulator, World

_POINT_S = 0.01
_USB_BAUD = 10_000_000


class NanoVnaEmulator(LineEmulator):
    baud = _USB_BAUD

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper, self._firmware = Sweeper(world), world.scene.settings.analyzer.firmware
        self.sweeper.points = 101
        self._waiting: deque[str] = deque()
        self._mask: int | None = None  # of the scan in progress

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
        sweeper, (name, *words) = self.sweeper, line.split()
        reply = "" if name == "resume" else f"{name}?\r\n"
        if name == "version":
            reply = f"{self._firmware}\r\n"
        elif name == "sweep" and not words:
            reply = f"{sweeper.start_hz:.0f} {sweeper.stop_hz:.0f} {sweeper.points}\r\n"
        elif name == "data" and words in (["0"], ["1"]):
            reply = self._rows(2 << int(words[0]))
        elif (
            name in ("scan", "sweep")
            and len(words) >= 3
            and "".join(words[:3]).isdecimal()
            and int(words[2]) <= 101
        ):
            for field, word in zip(("start_hz", "stop_hz", "points"), words, strict=False):
                sweeper.enter(field, int(word))
            sweeper.begin(sweeper.points * _POINT_S)
            self._mask = {"0b010": 2, "0b100": 4, "0b110": 6}.get("".join(words[3:]), 0)
            return
        self.say(f"{reply}ch> ")

    def _rows(self, mask: int) -> str:
        if not mask:
            return ""
        sweeper = self.sweeper
        traces = {2: self.world.scene.reflection(sweeper.freq_hz), 4: sweeper.trace()}
        rows = zip(*(trace for bit, trace in traces.items() if mask & bit), strict=True)
        return "".join(" ".join(f"{v.real:.9f} {v.imag:.9f}" for v in row) + "\r\n" for row in rows)


class NanoVnaV2Emulator(StreamEmulator):
    baud = _USB_BAUD
    _SIZES = {0x00: 1, 0x10: 2, 0x18: 3, 0x20: 3, 0x21: 4, 0x23: 10}
    _FORWARD = 2**28

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper = Sweeper(world)
        self._registers = {0x00: 10**9, 0x10: 10**6, 0x20: 101}
        self._unfinished, self._owed, self._fifo = b"", 0, bytearray()

    def receive(self, data: bytes) -> None:
        data = self._unfinished + data
        while data and len(data) >= (size := self._SIZES.get(data[0], 1)):
            command, data = data[:size], data[size:]
            if command[0] == 0x10:
                self.say(b"\x02")
            elif command[0] == 0x18:
                self._owed += 32 * command[2]
            elif command[:2] == b"\x20\x30":
                self._restart()
            elif size > 2:
                self._registers[command[1]] = int.from_bytes(command[2:], "little")
        self._unfinished = data

    def _restart(self) -> None:
        sweeper, (start_hz, step_hz, points) = (
            self.sweeper,
            (self._registers[r] for r in (0, 0x10, 0x20)),
        )
        sweeper.points = min(max(points, 1), 1024)
        sweeper.start_hz, sweeper.stop_hz = (
            max(start_hz, 1),
            start_hz + step_hz * (sweeper.points - 1) + 1e-6,
        )
        sweeper.begin(sweeper.points * _POINT_S)
        self._fifo.clear()
        self._owed = 0

    def advance(self) -> None:
        if not self._owed or self.sweeper.busy:
            return
        while len(self._fifo) < self._owed:
            waves = np.array(
                [
                    np.ones(self.sweeper.points),
                    self.world.scene.reflection(self.sweeper.freq_hz),
                    self.sweeper.trace(),
                ]
            )
            waves = (
                (waves.T * self._FORWARD * np.exp(0.7j))
                .copy()
                .view(float)
                .round()
                .clip(-2e9, 2e9)
                .astype(int)
            )
            # It free-runs, so the first record is from wherever the sweep had got to.
            for index in np.roll(np.arange(len(waves)), -37).tolist():
                self._fifo += struct.pack("<6iH6x", *waves[index], index)
        self.say(bytes(self._fifo[: self._owed]))
        del self._fifo[: self._owed]
        self._owed = 0
