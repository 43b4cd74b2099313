"""A GRBL 1.1 controller, with azimuth on X and elevation on Y. It has not met hardware."""

import math
import re

from pydantic import Field

from rangectl.core.errors import HomeLost, InputError, InstrumentError, InstrumentTimeout, LinkError
from rangectl.core.geometry import Angles
from rangectl.core.links import DeviceContext
from rangectl.core.positioner import Positioner, PositionerSettings, ramped_travel_s
from rangectl.core.schema import Positive, Span
from rangectl_drivers.line import Line

_STATUS = re.compile(r".*<(\w+(?::\d)?)\|([MW])Pos:([-\d.]+),([-\d.]+)([^>]*)>")
_OFFSET = re.compile(r".*(?:WCO|\[G54):([-\d.]+),([-\d.]+).*")
_RESET, _BOOT_S = b"\x18", 2.5
_ALARMS = {
    "1": "a limit switch was hit",
    "2": "the move was beyond its own soft limits",
    "3": "it was reset while moving",
}


class GrblSettings(PositionerSettings):
    port: str = "COM1"
    baud: int = Field(default=115200, ge=300)
    degrees_per_unit: float = Field(default=1.0, ge=-1e4, le=1e4)  # as its $100 and $101 are set
    speed_deg_per_s: Positive = 10.0
    acceleration_deg_per_s2: Positive = 20.0  # as its $120 and $121 are set; only for timing
    tolerance_deg: Positive = 0.05
    home_search: bool = False
    timeout_s: Span = Field(default=2.0, alias="timeout")


class Grbl(Positioner):
    Settings = GrblSettings
    settings: GrblSettings
    speed_is_settable = True

    def __init__(self, settings: GrblSettings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        if not settings.degrees_per_unit:
            raise InputError(
                "positioner.degrees_per_unit is 0.", "Give the degrees that one of its units turns."
            )
        self._line = Line(context, f"GRBL controller on {settings.port}", b"\n")
        self.tolerance_deg = settings.tolerance_deg
        self._offset, self._unanswered = (0.0, 0.0), 0
        self._alarm, self._ready, self._resetting, self._homing = "", False, False, False

    def connect(self) -> str:
        self._line.open(self.settings.port, self.settings.baud)
        self._ready, self._unanswered = False, 0
        try:
            self._status()
        except InstrumentTimeout:  # opening the port restarts many boards
            self.context.wait(_BOOT_S)
        if self.is_moving():
            self.stop()
            self.await_rest()
        self._send("$#")
        self._await_answers()
        self._ready = True
        return "GRBL"

    def close(self) -> None:
        self._line.close()

    def cautions(self) -> list[str]:
        return [
            "positioner.degrees_per_unit is not given, so 1 is assumed. Try a small move first."
        ] * ("degrees_per_unit" not in self.settings.model_fields_set)

    def position(self) -> Angles:
        return self._status()[1]

    def position_in_motion(self) -> Angles:
        return self.position()

    def travel_time_s(self, start: Angles, target: Angles) -> float:
        return ramped_travel_s(
            math.dist(start, target),
            self.settings.speed_deg_per_s,
            self.settings.acceleration_deg_per_s2,
        )

    def send_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:
        scale = self.settings.degrees_per_unit
        per_minute = 60 * (speed_deg_per_s or self.settings.speed_deg_per_s) / abs(scale)
        self._send(
            f"G21 G90 G54 G1 {self._axes(target[0] / scale, target[1] / scale)} F{per_minute:.3f}"
        )

    def is_moving(self) -> bool:
        if self._homing:  # it gives no status while it homes
            try:
                self._await_answers()
            except InstrumentTimeout:
                return True
            self._homing = False
            self.send_zero()
        state = self._status()[0]
        if state in ("Hold", "Hold:0"):
            # Only a reset drops the held move; at rest, it keeps the position.
            self._resetting, self._unanswered = True, 0
            self._line.write(_RESET)
            self.context.clock.sleep(0.1)
            return True
        return state != "Alarm" and (state != "Idle" or self._unanswered > 0)

    def check_faults(self) -> None:
        if self._status()[0] == "Alarm":
            raise self._locked()

    def send_stop(self) -> None:
        self._line.write(_RESET if self._homing else b"!")  # a hold is ignored while homing
        self._homing = False

    def send_zero(self) -> None:
        self.await_rest()
        self._send("$X", f"G10 L20 P1 {self._axes(0, 0)}", "$#")
        self._await_answers()

    def send_home_search(self) -> float:
        if not self.settings.home_search:
            raise InputError(
                "A search for home needs GRBL's homing cycle, set up for X and Y only.",
                "Then set home_search = true in the range file; or jog to the marks and set home.",
            )
        self._send("$H")
        self._homing = True
        return 720 / self.settings.speed_deg_per_s

    def _axes(self, x: float, y: float) -> str:
        return f"X{x:.4f} Y{y:.4f}" if self.settings.has_elevation else f"X{x:.4f}"

    def _send(self, *commands: str) -> None:
        self._unanswered += len(commands)
        self._line.send(*commands)

    def _locked(self) -> InstrumentError:
        return HomeLost(
            f"GRBL is locked: {_ALARMS.get(self._alarm, 'it is not homed, or has stalled')}.",
            "Turn the antenna to its home marks and set home, or search for home.",
        )

    def _await_answers(self) -> None:
        lines = self._line.lines("a command", self.settings.timeout_s)
        while self._unanswered > 0:
            self._heed(next(lines))

    def _heed(self, text: str) -> None:
        if offset := _OFFSET.fullmatch(text):
            self._offset = float(offset[1]), float(offset[2])
        elif text.endswith("ok") or text.startswith("error:"):
            self._unanswered = max(self._unanswered - 1, 0)
            if text == "error:9":
                raise self._locked()
            if text.startswith("error:"):
                raise InstrumentError(
                    f"GRBL refused a command ({text}).", "Look the number up in its manual."
                )
        elif text.startswith("ALARM:"):
            self._alarm, self._unanswered = text[6:], 0
        elif text.startswith("Grbl "):
            expected, self._resetting, self._unanswered = (
                self._resetting or not self._ready,
                False,
                0,
            )
            if not expected:
                raise HomeLost("GRBL has restarted, and lost its position.", "Home it again.")

    def _status(self) -> tuple[str, Angles]:
        self._line.write(b"?")
        for text in self._line.lines("?", self.settings.timeout_s):
            self._heed(text)
            if status := _STATUS.fullmatch(text):
                offset = self._offset if status[2] == "M" else (0.0, 0.0)
                x, y = (
                    round((float(status[3 + i]) - offset[i]) * self.settings.degrees_per_unit, 6)
                    + 0.0
                    for i in (0, 1)
                )
                return status[1], Angles(x, y if self.settings.has_elevation else 0.0)
        raise LinkError("GRBL gave no status.", "Check its cable.")
