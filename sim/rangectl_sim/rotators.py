"""Rotators that sense their angle: a GS-232, Hamlib's rotctld, and an operator's hands."""

import re
from collections.abc import Mapping
from typing import Any

from rangectl_sim.world import LineEmulator, World

_ACCELERATION = 500.0  # they are at speed almost at once


class _Rotator(LineEmulator):
    role = "positioner"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self._speed: float = settings.get("speed_deg_per_s", 1e9)
        self.home_deg: list[float] = settings.get("home") or [0.0, 0.0]
        self._axes = list(world.axes.values())

    def angles_deg(self) -> list[float]:
        now_s = self.world.clock.now()
        return [
            axis.antenna_deg(now_s) + home
            for axis, home in zip(self._axes, self.home_deg, strict=True)
        ]

    def go(self, *own_deg: float) -> None:
        self.halt()
        for axis, angle_deg, home in zip(self._axes, own_deg, self.home_deg, strict=False):
            axis.go(
                self.world.clock.now(),
                angle_deg - home,
                self._speed,
                max(_ACCELERATION, self._speed**2 / 1e3),
            )

    def halt(self) -> None:
        for axis in self._axes:
            axis.stop(self.world.clock.now())

    def jam(self, kind: str) -> None:
        self.halt()  # it knows its angle afterwards, whatever stopped it


class Gs232Emulator(_Rotator):
    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.baud, self._variant = settings["baud"], settings["variant"]
        self.home_deg = settings.get("home") or [max(-settings["azimuth_limits"][0], 0.0), 0.0]

    def obey(self, line: str) -> None:
        line, (azimuth, elevation) = line.upper(), (max(round(a), 0) for a in self.angles_deg())
        forms = {
            "A": (f"+0{azimuth:03d}", f"+0{elevation:03d}", ""),
            "B": (f"AZ={azimuth:03d}", f"EL={elevation:03d}", "  "),
        }
        first, second, between = forms[self._variant]
        reports = {"C": first, "B": second, "C2": first + between + second}
        jogs = {"R": (450, elevation), "L": (0, elevation), "U": (azimuth, 180), "D": (azimuth, 0)}
        move = re.fullmatch(r"W(\d{3}) (\d{3})|M(\d{3})", line)
        if line in reports:
            self.say(f"{reports[line]}\r\n")
            return
        if move and int(move[1] or move[3]) <= 450 and int(move[2] or 0) <= 180:
            self.go(*(float(n) for n in move.groups() if n))
        elif line in jogs:
            self.go(*jogs[line])
        elif line in ("S", "A", "E"):
            self.halt()
        elif not re.fullmatch("X[1-4]", line):
            self.say("?>")
        self.say("\r")


class RotctldEmulator(_Rotator):
    baud = 10_000_000
    address_form = "{host}:{port}"

    def obey(self, line: str) -> None:
        move = re.fullmatch(r"P (-?\d+\.?\d*) (-?\d+\.?\d*)", line)
        if line == "p":
            self.say("{:.2f}\n{:.2f}\n".format(*self.angles_deg()))
        elif line == "_":
            self.say("Simulated rotator\n")
        elif line == "\\dump_state":
            limits = "min_az=-180.0\nmax_az=450.0\nmin_el=0.0\nmax_el=90.0"
            self.say(f"1\n1\n{limits}\nsouth_zero=0\nrot_type=AzEl\ndone\n")
        elif line == "S":
            self.halt()
            self.say("RPRT 0\n")
        elif move and -180 <= float(move[1]) <= 450 and 0 <= float(move[2]) <= 90:
            self.go(float(move[1]), float(move[2]))
            self.say("RPRT 0\n")
        elif line.startswith("P"):
            self.say("RPRT -1\n")  # to anything else it says nothing at all


class HandEmulator(_Rotator):
    """Puts the antenna at once where the `manual` positioner has asked for it."""

    baud = 10_000_000

    def obey(self, line: str) -> None:
        if re.fullmatch(r"-?\d+\.?\d*(e-\d+)? -?\d+\.?\d*(e-\d+)?", line):
            self.go(*map(float, line.split()))
            self.say("done\n")

    def jam(self, kind: str) -> None:
        """Hands do not stall."""
