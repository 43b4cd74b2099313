"""A GRBL 1.1 controller, with azimuth on X and elevation on Y."""

import math
import re
from collections.abc import Mapping
from typing import Any

from rangectl_sim.world import LineEmulator, World

_BANNER = "\r\nGrbl 1.1h ['$' for help]\r\n"


class GrblEmulator(LineEmulator):
    role = "positioner"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.baud, self._scale = settings["baud"], settings["degrees_per_unit"]
        self._acceleration, self._speed = (
            settings["acceleration_deg_per_s2"],
            settings["speed_deg_per_s"],
        )
        self._axes = list(world.axes.values())
        self._zero_deg, self._offset = [0.0, 0.0], [0.0, 0.0]  # the offset outlives a power cut
        self._held = self._alarm = self._homing = self._tripped = False
        self._feed = 0.0

    @property
    def _moving(self) -> bool:
        return any(axis.moving for axis in self._axes)

    def receive(self, data: bytes) -> None:
        for piece in re.split(rb"([?!~\x18])", data):
            if piece == b"?" and not self._homing:
                self._report()
            elif piece == b"!" and not (self._alarm or self._homing):
                self._held = True
                self._stop(self._acceleration)
            elif piece == b"\x18":
                self._raise_alarm(3 if self._moving else 0)
                self._held = self._homing = False
                self.say(_BANNER)
            elif piece not in (b"?", b"!", b"~"):
                super().receive(piece)

    def advance(self) -> None:
        if any(axis.tripped and not axis.moving for axis in self._axes) and not self._tripped:
            self._tripped = True
            self._raise_alarm(1)
        if self._homing and not self._moving:
            self._homing, self._alarm, self._zero_deg = False, False, [0.0, 0.0]
            self.say("ok\r\n")

    def jam(self, kind: str) -> None:
        if kind == "power-cycle":
            self._stop()
            self._zero_deg = [axis.motor_deg(self.world.clock.now()) for axis in self._axes]
            self._held = self._homing = False
            self.say(_BANNER)
        else:
            self._raise_alarm(1)  # a drive's fault output is wired to a limit input

    def obey(self, line: str) -> None:
        line = line.upper().replace(" ", "")
        words = re.findall(r"([A-Z])(-?\d+\.?\d*)", line)
        codes, values = {k + v for k, v in words if k in "GLP"}, {k: float(v) for k, v in words}
        reply = "ok"
        if line == "$H":
            self._homing = True
            self._go([0.0, 0.0], self._speed)
            return
        if line == "$#":
            self.say("[G54:{:.3f},{:.3f},0.000]\r\n".format(*self._offset))
        elif line == "$X":
            self._alarm = False
        elif self._alarm:
            reply = "error:9"
        elif codes == {"G10", "L20", "P1"}:
            self._offset = [
                m - values[k] if k in values else o
                for k, m, o in zip("XY", self._machine(), self._offset, strict=True)
            ]
        elif not words or not codes <= {"G0", "G1", "G21", "G54", "G90"}:
            reply = "error:20"
        elif not (feed := values.get("F", self._feed)) and "G1" in codes:
            reply = "error:22"
        elif not (self._held or self._moving):
            self._feed = feed
            wanted = (
                values[k] + o if k in values else m
                for k, m, o in zip("XY", self._machine(), self._offset, strict=True)
            )
            target_deg = [
                unit * self._scale + zero for unit, zero in zip(wanted, self._zero_deg, strict=True)
            ]
            self._go(target_deg, abs(feed * self._scale) / 60 if "G1" in codes else self._speed)
        self.say(f"{reply}\r\n")

    def _machine(self) -> list[float]:
        now_s = self.world.clock.now()
        return [
            (axis.motor_deg(now_s) - zero) / self._scale
            for axis, zero in zip(self._axes, self._zero_deg, strict=True)
        ]

    def _go(self, target_deg: list[float], speed: float) -> None:
        """In a straight line, so that both axes arrive together."""
        now_s, self._tripped = self.world.clock.now(), False
        travels_deg = [
            abs(t - axis.motor_deg(now_s)) for axis, t in zip(self._axes, target_deg, strict=True)
        ]
        for axis, angle_deg, travel_deg in zip(self._axes, target_deg, travels_deg, strict=True):
            share = travel_deg / (math.hypot(*travels_deg) or 1)
            axis.go(now_s, angle_deg, speed * share, self._acceleration * share)

    def _stop(self, acceleration: float = math.inf) -> None:
        for axis in self._axes:
            axis.stop(self.world.clock.now(), acceleration)

    def _raise_alarm(self, number: int) -> None:
        if number:
            self._stop()
            self._alarm = True
            self.say(f"ALARM:{number}\r\n")

    def _report(self) -> None:
        state = (
            "Alarm"
            if self._alarm
            else f"Hold:{self._moving:d}"
            if self._held
            else "Run"
            if self._moving
            else "Idle"
        )
        self.say("<{}|MPos:{:.3f},{:.3f},0.000|FS:0,0>\r\n".format(state, *self._machine()))
