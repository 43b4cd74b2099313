"""The interface of anything that turns the antenna, and the safety that all of them share."""

import contextlib
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic import Field

from rangectl.core.clock import Deadline
from rangectl.core.errors import (
    HomeLost,
    InputError,
    InstrumentError,
    InstrumentTimeout,
    LimitError,
)
from rangectl.core.geometry import AXES, HOME, Angles
from rangectl.core.links import DeviceContext
from rangectl.core.schema import Duration, Interval, NotNegative, Table

_POLL_S = 0.25
_FINE_POLL_S = 0.05
_GRACE_S = 5.0


class PositionerSettings(Table):
    """The [positioner] table of a range file. Each driver adds its own keys."""

    driver: str
    azimuth_limits_deg: Interval = Field(default=[-180.0, 180.0], alias="azimuth_limits")
    elevation_limits_deg: Interval = Field(default=[-45.0, 90.0], alias="elevation_limits")
    settle_s: Duration = Field(default=0.5, alias="settle")
    backlash_deg: NotNegative = Field(default=0.0, le=10)

    @property
    def limits_deg(self) -> tuple[list[float], list[float]]:
        return self.azimuth_limits_deg, self.elevation_limits_deg


class Positioner(ABC):
    """A pedestal. Constructing one opens nothing, so plans can be checked offline.

    A driver supplies the abstract methods. Soft limits, backlash take-up, settling, time-outs
    and stopping on every way out are done here, so no driver can forget them.
    """

    Settings: ClassVar[type[PositionerSettings]] = PositionerSettings
    tolerance_deg = 0.01  # how far the read-back may be from the target

    def __init__(self, settings: Any, context: DeviceContext) -> None:
        self.settings = settings
        self.context = context
        # Held while motion starts, so that a stop from another thread cannot be overtaken.
        self._starting = threading.RLock()
        self._taken_up = [False, False]
        self._left_at: Angles | None = None

    @abstractmethod
    def connect(self) -> str:
        """Open the link and return the controller's identity. Move nothing, zero nothing."""

    @abstractmethod
    def close(self) -> None:
        """Close the link. Safe to call twice."""

    @abstractmethod
    def position(self) -> Angles:
        """Where the controller says that the pedestal is."""

    @abstractmethod
    def travel_time_s(self, start: Angles, target: Angles) -> float:
        """What one straight move should take."""

    @abstractmethod
    def send_move(self, target: Angles) -> None:
        """Start an absolute move, and return without waiting for any reply."""

    @abstractmethod
    def is_moving(self) -> bool:
        """Whether any axis still moves."""

    @abstractmethod
    def send_stop(self) -> None:
        """Stop every axis without waiting for any reply. Called from any thread."""

    @abstractmethod
    def send_zero(self) -> None:
        """Make the present position read zero."""

    def send_home_search(self) -> float:
        """Start the search for the home switches, and return the longest it may take."""
        raise InputError(
            f"The {self.settings.driver} positioner cannot search for home.",
            "Jog it to its home marks and set home there.",
        )

    def check_faults(self) -> None:  # noqa: B027
        """Raise if the last move was ended by a limit switch or a fault."""

    def cautions(self) -> list[str]:
        """What the owner of real hardware should know of these settings."""
        return []

    def check_limits(self, target: Angles) -> None:
        """Refuse a target outside the soft limits."""
        for axis, angle, (low, high) in zip(AXES, target, self.settings.limits_deg, strict=True):
            if not low <= angle <= high:
                raise LimitError(
                    f"{axis.capitalize()} {angle:g}° is outside the soft limits, "
                    f"{low:g}° to {high:g}°.",
                    f"Stay inside them or, if the cables allow, widen positioner.{axis}_limits "
                    "in the range file.",
                )

    def nearest_allowed(self, target: Angles) -> Angles:
        pairs = zip(target, self.settings.limits_deg, strict=True)
        return Angles(*(min(max(angle, low), high) for angle, (low, high) in pairs))

    def move_duration_s(self, start: Angles, target: Angles) -> float:
        """What `move_to` should take in the middle of a scan."""
        legs = self._route(start, target, [True, True])
        travel_s = sum(map(self.travel_time_s, [start, *legs], legs))
        return travel_s + float(self.settings.settle_s) if legs else 0.0

    def move_to(self, target: Angles) -> Angles:
        """Move, settle and return the read-back position.

        Each axis goes straight from angle to angle and never the short way round, so no path
        leaves the soft limits.
        """
        self.check_limits(target)
        with self._stopping_on_failure():
            here = self._position_as_left()
            legs = self._route(here, target, self._taken_up)
            for leg in legs:
                with self._starting:
                    self.context.check_halt()
                    self.send_move(leg)
                self._await_arrival(self.travel_time_s(here, leg))
                here = self._confirm(leg)
            if legs:
                self._taken_up = [not self._at_low_limit(target, axis) for axis in (0, 1)]
                self.context.wait(self.settings.settle_s)
            return here

    def go_home(self) -> Angles:
        return self.move_to(HOME)

    def set_home(self) -> None:
        """Call the present position home. The soft limits move with it."""
        self.send_zero()
        self._confirm(HOME)

    def find_home(self) -> Angles:
        """Search for the home switches. Only the limit switches guard this move."""
        with self._stopping_on_failure():
            with self._starting:
                self.context.check_halt()
                longest_s = self.send_home_search()
            self._await_arrival(longest_s)
            self._taken_up = [False, False]
            return self._confirm(HOME)

    def stop(self) -> None:
        """Stop the motors now. Safe from any thread."""
        with self._starting:
            self._taken_up = [False, False]
            self._left_at = None
            self.send_stop()

    def await_rest(self, longest_s: float = 10.0) -> Angles:
        """Wait, even after a halt, until nothing moves; return the position."""
        deadline = Deadline(self.context.clock, longest_s, _GRACE_S)
        while self.is_moving():
            if deadline.passed:
                raise InstrumentTimeout(
                    "The pedestal is still moving.", "Stop it, or switch off its drive."
                )
            self.context.clock.sleep(_FINE_POLL_S)
        return self.position()

    def agrees(self, one: Angles, other: Angles) -> bool:
        """Whether two positions are the same, as nearly as this pedestal can tell."""
        return all(abs(a - b) <= self.tolerance_deg for a, b in zip(one, other, strict=True))

    def _position_as_left(self) -> Angles:
        """The position, unless it changed by itself: then an absolute move is not safe."""
        left_at, here = self._left_at, self.position()
        if left_at is not None and not self.agrees(here, left_at):
            raise HomeLost(
                f"The pedestal was left at {left_at} but now reads {here}, so its controller "
                "may have lost power and home.",
                "Jog it to its home marks and set home, or search for home.",
            )
        return here

    @contextlib.contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with contextlib.suppress(InstrumentError):  # the first error is the one to report
                self.stop()
            raise

    def _at_low_limit(self, target: Angles, axis: int) -> bool:
        return bool(target[axis] - self.settings.backlash_deg < self.settings.limits_deg[axis][0])

    def _route(self, start: Angles, target: Angles, taken_up: list[bool]) -> list[Angles]:
        """The legs of a move. The last always runs upwards, so the gears rest on one flank."""
        backlash_deg = self.settings.backlash_deg
        first = list(target)
        for axis in (0, 1):
            travel_deg = target[axis] - start[axis]
            if travel_deg < (-self.tolerance_deg if taken_up[axis] else backlash_deg):
                first[axis] -= backlash_deg
        legs: list[Angles] = []
        for leg in (self.nearest_allowed(Angles(*first)), target):
            if math.dist(leg, legs[-1] if legs else start) > 1e-9:
                legs.append(leg)
        return legs

    def _await_arrival(self, expected_s: float) -> None:
        clock = self.context.clock
        due_s = clock.now() + expected_s
        deadline = Deadline(clock, 1.5 * expected_s, _GRACE_S)
        while True:
            # Controllers dislike tight polling, so ask seldom until the move is due.
            self.context.wait(min(_POLL_S, max(due_s - clock.now(), _FINE_POLL_S)))
            if not self.is_moving():
                break
            if deadline.passed:
                raise InstrumentTimeout(
                    f"The pedestal did not finish a move that should take {expected_s:.1f} s.",
                    "Look for a jam, and check the speed and gearing in the range file.",
                )
        self.context.check_halt()

    def _confirm(self, target: Angles) -> Angles:
        here = self.position()
        self.context.check_halt()
        if not self.agrees(here, target):
            self.check_faults()
            raise HomeLost(
                f"The pedestal was sent to {target} but reads {here}.",
                "Check the drive's power and the controller's address, then check home.",
            )
        self._left_at = here
        return here


def ramped_travel_s(distance: float, speed: float, acceleration: float) -> float:
    """The time of a move that ramps up, cruises if there is room, and ramps down."""
    if distance * acceleration < speed**2:
        return 2 * math.sqrt(distance / acceleration)
    return distance / speed + speed / acceleration
