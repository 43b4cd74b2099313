"""Azimuth-over-elevation pedestal on Compumotor X-language indexers, one for each axis.

Written from the manual of the later OEM series; it has not met hardware.
"""

import re
from typing import Literal, Self

from pydantic import Field, model_validator

from rangectl.core.errors import (
    HomeLost,
    InputError,
    LimitError,
)
from rangectl.core.geometry import HOME, Angles
from rangectl.core.links import DeviceContext
from rangectl.core.positioner import Positioner, PositionerSettings, ramped_travel_s
from rangectl.core.schema import Positive, Span, Table
from rangectl_drivers.line import Line

_POSITION = re.compile(r"[+-]\d{10}")
_STATUS = re.compile(r"[RBSC]")
_LIMITS = re.compile(r"[@-O]")
_REVISION = re.compile(r"\d+-.+")
_STEPS = re.compile(r"[0-9A-F]{8}")
_EXCHANGE_CHARACTERS = 20  # for each axis, to check its position before a move


class AxisSettings(Table):
    address: int = Field(default=1, ge=1, le=8)
    steps_per_rev: int = Field(default=25000, ge=200, le=50800)  # of the motor
    gear_ratio: Positive = 180.0  # motor turns for one turn of the axis
    reverse: bool = False  # true where clockwise at the motor lowers the angle
    speed_deg_per_s: Positive = 5.0
    acceleration_deg_per_s2: Positive = 10.0
    home_search: Literal["none", "up", "down"] = "none"  # which way the home switch is sought

    @property
    def steps_per_deg(self) -> float:
        return self.steps_per_rev * self.gear_ratio / (-360 if self.reverse else 360)

    @property
    def speed_rev_per_s(self) -> float:
        return round(self.speed_deg_per_s * self.gear_ratio / 360, 2)

    @property
    def acceleration_rev_per_s2(self) -> float:
        return round(self.acceleration_deg_per_s2 * self.gear_ratio / 360, 2)

    def travel_time_s(self, distance_deg: float) -> float:
        revolutions = abs(distance_deg) * self.gear_ratio / 360
        return ramped_travel_s(revolutions, self.speed_rev_per_s, self.acceleration_rev_per_s2)

    @model_validator(mode="after")
    def _within_the_indexer(self) -> Self:
        # The indexer would silently keep its old value.
        for key, value, most, unit in (
            ("speed_deg_per_s", self.speed_rev_per_s, 50, "rev/s"),
            ("acceleration_deg_per_s2", self.acceleration_rev_per_s2, 999, "rev/s²"),
        ):
            if not 0.01 <= value <= most:
                raise ValueError(
                    f"{key} and gear_ratio ask the motor for {value:g} {unit}, but the indexer "
                    f"takes 0.01 to {most}. Change either."
                )
        return self


class ElevationSettings(AxisSettings):
    address: int = Field(default=2, ge=1, le=8)


class CompumotorSettings(PositionerSettings):
    port: str = "COM1"
    baud: int = Field(default=9600, ge=300)
    timeout_s: Span = Field(default=2.0, alias="timeout")
    limit_switches: bool = True
    azimuth: AxisSettings = AxisSettings()
    elevation: ElevationSettings = ElevationSettings()

    @property
    def axes(self) -> dict[str, AxisSettings]:
        if not self.has_elevation:
            return {"azimuth": self.azimuth}
        return {"azimuth": self.azimuth, "elevation": self.elevation}

    @model_validator(mode="after")
    def _distinct_addresses(self) -> Self:
        if len({axis.address for axis in self.axes.values()}) < len(self.axes):
            raise ValueError("both axes have one address. Give each its indexer's own.")
        return self


class Compumotor(Positioner):
    Settings = CompumotorSettings
    settings: CompumotorSettings
    speed_is_settable = True

    def __init__(self, settings: CompumotorSettings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._line = Line(context, "pedestal", b"\r")
        self._last = self._setting_off = HOME
        self._moving, self._slowed = [False, False], False
        self._axes = settings.axes
        self.tolerance_deg = max(
            Positioner.tolerance_deg, *(1 / abs(a.steps_per_deg) for a in self._axes.values())
        )

    def connect(self) -> str:
        self._line.open(self.settings.port, self.settings.baud)
        self._write("")  # ends any half-sent command
        if self.is_moving():
            self.stop()  # whoever started that move is no longer watching it
            self.await_rest()
        for axis in self._axes.values():
            self._write(*self._preamble(axis))
        revisions = (f"{name} {self._ask(name, 'RV', _REVISION)}" for name in self._axes)
        return f"Compumotor X: {', '.join(revisions)}"

    def close(self) -> None:
        self._line.close()

    def cautions(self) -> list[str]:
        found = [
            f"positioner.{name}.gear_ratio is not in the range file, so {axis.gear_ratio:g}:1 is "
            "assumed. With the wrong gearing the soft limits protect nothing: set it, and try a "
            "small move first."
            for name, axis in self._axes.items()
            if "gear_ratio" not in axis.model_fields_set
        ]
        if not self.settings.limit_switches:
            found.append("The limit switches are off, so only the soft limits guard the cables.")
        return found

    def position(self) -> Angles:
        angles = [
            int(self._ask(name, "PR", _POSITION)) / axis.steps_per_deg + 0.0
            for name, axis in self._axes.items()
        ]
        self._last = Angles(*[*angles, 0.0][:2])
        return self._last

    def travel_time_s(self, start: Angles, target: Angles) -> float:
        moves = zip(self._axes.values(), start, target, strict=False)
        return max(axis.travel_time_s(end - begin) for axis, begin, end in moves)

    def move_duration_s(self, start: Angles, target: Angles) -> float:
        talking_s = len(self._axes) * _EXCHANGE_CHARACTERS * 10 / self.settings.baud
        return super().move_duration_s(start, target) + talking_s

    def position_in_motion(self) -> Angles:
        steps = [
            int.from_bytes(bytes.fromhex(self._ask(name, "W3", _STEPS)), signed=True)
            for name in self._axes
        ]
        gone_deg = [
            count / axis.steps_per_deg
            for count, axis in zip(steps, self._axes.values(), strict=True)
        ]
        # An axis that was not sent anywhere still reports its move before.
        moved = zip(self._setting_off, [*gone_deg, 0.0], self._moving, strict=False)
        return Angles(*(start + gone * is_moving for start, gone, is_moving in moved))

    def send_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:
        self._setting_off, self._moving = self._last, [False, False]
        for index, axis in enumerate(self._axes.values()):
            steps = round(target[index] * axis.steps_per_deg)
            if steps == round(self._last[index] * axis.steps_per_deg):
                continue
            # A reset while at home goes unnoticed, and would leave the indexer's own fierce ramps.
            commands = self._preamble(axis) if self._last == HOME or self._slowed else []
            if speed_deg_per_s:
                commands.append(
                    f"{axis.address}V{max(speed_deg_per_s * axis.gear_ratio / 360, 0.01):.3f}"
                )
            # MPA goes with every move: a reset indexer would take the target as a distance.
            self._write(*commands, *(f"{axis.address}{c}" for c in ("MPA", f"D{steps:+d}", "G")))
            self._moving[index] = True
        self._slowed = self._slowed or bool(speed_deg_per_s)

    def is_moving(self) -> bool:
        """R only watches for trouble; the buffered PR that follows marks the true end."""
        states = [self._ask(name, "R", _STATUS) for name in self._axes]
        busy = any(state in "BC" for state in states)
        if busy and any(state in "SC" for state in states) and self._tripped():
            self.stop()  # one axis is on its switch, so the other must not carry on
        return busy

    def check_faults(self) -> None:
        for name, axis in self._axes.items():
            bits = ord(self._ask(name, "RA", _LIMITS)) - 0x40
            if bits:
                upper = bool(bits & 0b0101) != axis.reverse
                raise LimitError(
                    f"The {name} axis hit its {'upper' if upper else 'lower'} limit switch.",
                    f"Move it back, check home, and set positioner.{name}_limits inside the "
                    "switches. If no switches are wired, set positioner.limit_switches = false.",
                )
            if self._ask(name, "R", _STATUS) in "SC":
                raise HomeLost(
                    f"The {name} indexer reports a drive fault or a failed search for home.",
                    "Check the drive, the motor's cable and the home switch, then check home.",
                )

    def send_stop(self) -> None:
        # No address, so that it reaches every indexer. S ramps down and keeps the count; K
        # would let the load overrun and lose home.
        self._write("S")

    def send_zero(self) -> None:
        self._write(*(f"{axis.address}PZ" for axis in self._axes.values()))

    def send_home_search(self) -> float:
        unset = [name for name, axis in self._axes.items() if axis.home_search == "none"]
        if unset or not self.settings.limit_switches:
            raise InputError(
                "A search for home needs a home switch and limit switches on every axis.",
                'Set home_search = "up" or "down" for each axis in the range file, or jog to the '
                "home marks and set home there.",
            )
        for axis in self._axes.values():
            clockwise = (axis.home_search == "up") != axis.reverse
            self._write(f"{axis.address}GH{'+' if clockwise else '-'}{axis.speed_rev_per_s:.2f}")
        return max(axis.travel_time_s(720) for axis in self._axes.values())

    def _tripped(self) -> bool:
        """Whether an axis that has stopped was stopped by a limit switch."""
        return any(
            self._ask(name, "R", _STATUS) == "S" and ord(self._ask(name, "RA", _LIMITS)) & 0b11
            for name in self._axes
        )

    def _preamble(self, axis: AxisSettings) -> list[str]:
        commands = (
            "MN",
            f"MR{axis.steps_per_rev}",
            f"A{axis.acceleration_rev_per_s2:.2f}",
            f"V{axis.speed_rev_per_s:.2f}",
            "LD0" if self.settings.limit_switches else "LD3",
        )
        return [f"{axis.address}{command}" for command in commands]

    def _write(self, *commands: str) -> None:
        self._line.send(*commands)

    def _ask(self, name: str, report: str, shape: re.Pattern[str]) -> str:
        """Request a report. Echoes, noise and replies of another shape are passed over."""
        address = self._axes[name].address
        starred = re.compile(rf".*\*\s*({shape.pattern})")
        who = f"The {name} indexer, address {address} on {self.settings.port},"
        return self._line.ask(f"{address}{report}", starred, self.settings.timeout_s, who)[1]
