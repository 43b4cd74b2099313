"""A daisy chain of Compumotor X-language indexers, each turning one axis of the pedestal."""

import re
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from rangectl_sim.mechanics import Axis
from rangectl_sim.world import StreamEmulator, World

_COMMAND = re.compile(r"([1-8]?)(W3|[A-Z]+)([+-]?(?:\d+\.?\d*|\.\d+))?")
_IMMEDIATE = {"S", "K", "R", "RA", "RC", "W3", "Z"}
_BUFFER_BYTES = 512
_FAR_DEG = 1e6


class _Indexer:
    def __init__(self, axis: Axis, settings: Mapping[str, Any], say: Callable[[str], None]) -> None:
        self._axis = axis
        self._say = say
        self._gear_ratio: float = settings["gear_ratio"]
        self._drive_steps: int = settings["steps_per_rev"]
        self._sense = -1 if settings["reverse"] else 1
        self._steps_per_deg: float = self._sense * self._drive_steps * self._gear_ratio / 360
        self.address: int = settings["address"]
        self.reset(float("-inf"))

    def reset(self, time_s: float) -> None:
        self._axis.stop(time_s)
        self._axis.switches_on = True
        self._waiting: deque[tuple[float, str, float | None, bool, int]] = deque()
        self._zero_deg = self._from_deg = self._axis.motor_deg(time_s)
        self._values = {"A": 100.0, "V": 1.0, "D": 25000.0, "MR": 25000.0}
        self._absolute = self._continuous = self._home_failed = False
        self._homing = 0  # limit switches left to meet before the search fails
        self._homing_speed = 0.0
        self._deaf_until_s = time_s + 1
        self.echo = True

    def jam(self, now_s: float, kind: str) -> None:
        if kind == "power-cycle":
            self.reset(now_s)
        elif self._axis.moving:
            self._waiting.clear()
            self._axis.stop(now_s, tripped=kind == "limit-switch")
            self._home_failed = kind == "stall"  # a drive fault asks for attention in the same way

    def receive(self, now_s: float, name: str, value: float | None, mine: bool, size: int) -> None:
        if now_s < self._deaf_until_s:
            return
        if name in _IMMEDIATE:
            self._act_now(now_s, name, mine)
        elif sum(entry[-1] for entry in self._waiting) + size <= _BUFFER_BYTES:
            self._waiting.append((now_s, name, value, mine, size))
            self.advance(now_s)

    def advance(self, now_s: float) -> None:
        while self._axis.end_s <= now_s:
            if self._homing:
                self._continue_homing(self._axis.end_s)
            elif self._waiting:
                received_s, name, value, mine, _ = self._waiting.popleft()
                # A limit switch empties the buffer of all that was waiting behind the move.
                if not (self._axis.tripped and received_s < self._axis.end_s):
                    self._act(max(received_s, self._axis.end_s), name, value, mine)
            else:
                return

    def _act_now(self, now_s: float, name: str, mine: bool) -> None:
        axis = self._axis
        if name in ("S", "K"):
            self._waiting.clear()
            self._homing = 0
            axis.stop(now_s, self._in_degrees("A") if name == "S" else float("inf"))
        elif name == "Z":
            self.reset(now_s)
        elif name == "R" and mine:
            busy = now_s < axis.end_s
            attention = self._home_failed or (not busy and axis.tripped)
            self._reply(("RB", "SC")[bool(attention)][bool(busy)])
        elif name == "RA" and mine:
            ended = axis.tripped if now_s >= axis.end_s else 0
            bit = {0: 0, self._sense: 1, -self._sense: 2}
            self._reply(chr(0x40 + bit[ended] + 4 * bit[axis.on_switch(now_s)]))
        elif name == "RC" and mine:
            self._reply("B" if self._home_failed else "@")
        elif name == "W3" and mine:
            steps = round((axis.motor_deg(now_s) - self._from_deg) * self._steps_per_deg)
            self._reply(f"{steps & 0xFFFFFFFF:08X}")

    def _act(self, time_s: float, name: str, value: float | None, mine: bool) -> None:
        ranges = {"A": (0.01, 999), "V": (0.01, 50), "D": (-(2**31), 2**31), "MR": (200, 50800)}
        if name in ranges:
            if value is not None and ranges[name][0] <= value <= ranges[name][1]:
                self._values[name] = value
        elif name in ("MPA", "MPI"):
            self._absolute = name == "MPA"
        elif name in ("MN", "MC"):
            self._continuous = name == "MC"
        elif name == "LD":
            self._axis.switches_on = value != 3
        elif name == "SSA":
            self.echo = not value
        elif name == "PZ":
            self._zero_deg = self._axis.motor_deg(time_s)
        elif name == "G":
            self._go(time_s)
        elif name == "GH" and value:
            self._homing, self._home_failed = 2, False
            self._homing_speed = abs(value) * self._in_degrees("V") / self._values["V"]
            self._seek_home(time_s, self._sense * (1 if value > 0 else -1))
        elif name == "PR" and mine:
            steps = (self._axis.motor_deg(time_s) - self._zero_deg) * self._steps_per_deg
            self._reply(f"{round(steps):+011d}")
        elif name == "RV" and mine:
            self._reply("92-0000-01SIM")
        elif name == "CR" and mine:
            self._say("\r")

    def _go(self, time_s: float) -> None:
        self._home_failed = False
        self._from_deg = self._axis.motor_deg(time_s)
        travel_deg = self._values["D"] / self._steps_per_deg
        if self._continuous:
            target_deg = _FAR_DEG if travel_deg >= 0 else -_FAR_DEG
        else:
            target_deg = travel_deg + (self._zero_deg if self._absolute else self._from_deg)
        self._axis.go(time_s, target_deg, self._in_degrees("V"), self._in_degrees("A"))

    def _seek_home(self, time_s: float, direction: int) -> None:
        ahead = self._axis.motor_deg(time_s) * direction <= 0
        target_deg = 0.0 if ahead else direction * _FAR_DEG
        self._axis.go(time_s, target_deg, self._homing_speed, self._in_degrees("A"))

    def _continue_homing(self, time_s: float) -> None:
        if not self._axis.tripped:
            self._homing, self._zero_deg = 0, 0.0
        elif self._homing == 2:
            self._homing = 1
            self._seek_home(time_s, -self._axis.tripped)
        else:
            self._homing, self._home_failed = 0, True

    def _in_degrees(self, name: str) -> float:
        """A or V at the axis. MR scales the pulse rate; it does not alter the drive."""
        return self._values[name] * self._values["MR"] / abs(self._steps_per_deg)

    def _reply(self, text: str) -> None:
        self._say(f"*{text}\r")


class CompumotorEmulator(StreamEmulator):
    role = "positioner"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.baud = settings["baud"]
        fitted = ["azimuth"] if settings["elevation_limits"] == [0, 0] else list(world.axes)
        self._indexers = [_Indexer(world.axes[n], settings[n], self.say) for n in fitted]
        self._unfinished = b""
        world.catch_up = self.advance

    def advance(self) -> None:
        for indexer in self._indexers:
            indexer.advance(self.world.clock.now())

    def jam(self, kind: str) -> None:
        for indexer in self._indexers:
            indexer.jam(self.world.clock.now(), kind)

    def receive(self, data: bytes) -> None:
        for piece in re.findall(rb"[^\r ]*[\r ]|[^\r ]+", data):
            if all(indexer.echo for indexer in self._indexers):
                self.say(piece)
            self._unfinished = (self._unfinished + piece)[-_BUFFER_BYTES:]
            if piece[-1:] in b"\r ":
                self._deliver(self._unfinished.decode("ascii", "replace").strip())
                self._unfinished = b""

    def _deliver(self, command: str) -> None:
        match = _COMMAND.fullmatch(command)
        if match is None:
            return  # a bad command gets no reply
        address, name, number = match.groups()
        value = float(number) if number else None
        for indexer in self._indexers:
            if address in ("", str(indexer.address)):
                now_s = self.world.clock.now()
                indexer.receive(now_s, name, value, bool(address), len(command) + 1)
