"""The interface of anything that turns the antenna, and the safety that all of them share."""

import contextlib
import itertools
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic import Field

from rangectl.core.arrays import Floats
from rangectl.core.clock import Deadline
from rangectl.core.errors import (
    HomeLost,
    InputError,
    InstrumentError,
    InstrumentTimeout,
    LimitError,
)
from rangectl.core.geometry import AXES, HOME, Angles
from rangectl.core.links import DeviceContext, DeviceSettings
from rangectl.core.schema import Duration, Interval, NotNegative

_POLL_S = 0.25
_FINE_POLL_S = 0.02
_GRACE_S = 5.0


class PositionerSettings(DeviceSettings):
    """The [positioner] table of a range file. Each driver adds its own keys."""

    azimuth_limits_deg: Interval = Field(default=[-180.0, 180.0], alias="azimuth_limits")
    elevation_limits_deg: Interval = Field(default=[-45.0, 90.0], alias="elevation_limits")
    settle_s: Duration = Field(default=0.5, alias="settle")
    backlash_deg: NotNegative = Field(default=0.0, le=10)

    @property
    def limits_deg(self) -> tuple[list[float], list[float]]:
        return self.azimuth_limits_deg, self.elevation_limits_deg

    @property
    def has_elevation(self) -> bool:
        """Elevation limits of [0, 0] mean a plain turntable."""
        return self.elevation_limits_deg != [0, 0]


class Positioner(ABC):
    """A pedestal. Constructing one opens nothing, so plans can be checked offline.

    A driver supplies the abstract methods. Soft limits, backlash take-up, settling, time-outs
    and stopping on every way out are done here, so no driver can forget them.
    """

    Settings: ClassVar[type[PositionerSettings]] = PositionerSettings
    tolerance_deg = 0.01  # how far the read-back may be from the target
    counts_from_home: ClassVar[bool] = True  # False where it senses its angle, and cannot lose it
    speed_is_settable: ClassVar[bool] = False
    watched_still_s = 0.0  # how long it has been at rest by the time `is_moving` says so

    def __init__(self, settings: Any, context: DeviceContext) -> None:
        self.settings = settings
        self.context = context
        # Held while motion starts, so that a stop from another thread cannot be overtaken.
        self._starting = threading.RLock()
        self._taken_up = [False, False]
        self._left_at: Angles | None = None
        self._legs: list[Angles] = []
        self._from = HOME
        self._expected_s = self._due_s = 0.0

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
    def send_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:
        """Start an absolute move, and return without waiting for any reply.

        A speed, slower than the usual, is given only if `speed_is_settable`.
        """

    @abstractmethod
    def is_moving(self) -> bool:
        """Whether any axis still moves."""

    @abstractmethod
    def send_stop(self) -> None:
        """Stop every axis without waiting for any reply. Called from any thread."""

    def send_zero(self) -> None:
        """Make the present position read zero."""
        raise InputError(
            f"The {self.settings.driver} positioner cannot be zeroed.",
            "Set its home in the range file.",
        )

    @property
    def reports_in_motion(self) -> bool:
        return type(self).position_in_motion is not Positioner.position_in_motion

    def position_in_motion(self) -> Angles | None:
        """Where it is during a move, or None if it cannot say."""
        return None

    def problems(self, angles_deg: Floats) -> list[str]:
        """Why it could not go to all of `angles_deg` (points, 2), apart from the soft limits."""
        return []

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
        """Move, settle and return the read-back position."""
        self.begin_move(target)
        return self.finish_move()

    def begin_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:
        """Set off, so that other work can go on until `finish_move`.

        Each axis goes straight from angle to angle and never the short way round, so no path
        leaves the soft limits. With a speed, it is one steady move with no take-up.
        """
        self.check_limits(target)
        with self._stopping_on_failure():
            self._from = self._position_as_left()
            self._legs = (
                [target] if speed_deg_per_s else self._route(self._from, target, self._taken_up)
            )
            self._start_leg(speed_deg_per_s)

    def finish_move(self) -> Angles:
        clock, here = self.context.clock, self._from
        with self._stopping_on_failure():
            while self._legs:
                still_since_s = self._await_arrival()
                self._from = here = self._confirm(self._legs.pop(0))
                self._start_leg()
                if not self._legs:
                    self._taken_up = [not self._at_low_limit(here, axis) for axis in (0, 1)]
                    self.context.wait(still_since_s + self.settings.settle_s - clock.now())
            return here

    def _start_leg(self, speed_deg_per_s: float | None = None) -> None:
        if self._legs:
            leg, self._left_at = self._legs[0], None
            with self._starting:
                self.context.check_halt()
                self.send_move(leg, speed_deg_per_s if self.speed_is_settable else None)
            slow_s = math.dist(self._from, leg) / speed_deg_per_s if speed_deg_per_s else 0.0
            self._expect(max(self.travel_time_s(self._from, leg), slow_s))

    def _expect(self, duration_s: float) -> None:
        self._expected_s, self._due_s = duration_s, self.context.clock.now() + duration_s

    def go_home(self) -> Angles:
        return self.move_to(HOME)

    def set_home(self) -> None:
        """Call the present position home. The soft limits move with it."""
        self.send_zero()
        self._confirm(HOME)
        self.context.homed()

    def find_home(self) -> Angles:
        """Search for the home switches. Only the limit switches guard this move."""
        with self._stopping_on_failure():
            with self._starting:
                self.context.check_halt()
                longest_s = self.send_home_search()
            self._expect(longest_s)
            self._await_arrival()
            self._taken_up = [False, False]
            here = self._confirm(HOME)
        self.context.homed()
        return here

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
            self.context.clock.sleep(_POLL_S / 4)
        return self.position()

    def agrees(self, one: Angles, other: Angles) -> bool:
        """Whether two positions are the same, as nearly as this pedestal can tell."""
        return all(abs(a - b) <= self.tolerance_deg for a, b in zip(one, other, strict=True))

    def _position_as_left(self) -> Angles:
        """The position, unless it changed by itself: then an absolute move is not safe."""
        left_at, here = self._left_at, self.position()
        if self.counts_from_home and left_at is not None and not self.agrees(here, left_at):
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
        if self.counts_from_home and first == [0, 0] and not self.agrees(start, HOME):
            # A controller that is reset on the way reads zero, as if it had arrived; so stop short.
            first = [3 * self.tolerance_deg * angle / max(map(abs, start)) for angle in start]
        legs: list[Angles] = []
        for leg in (self.nearest_allowed(Angles(*first)), target):
            if math.dist(leg, legs[-1] if legs else start) > 1e-9:
                legs.append(leg)
        return legs

    def _await_arrival(self) -> float:
        """Returns a time since which it has been still."""
        clock = self.context.clock
        surely_s = self._due_s + 0.25 * self._expected_s + 0.1
        deadline = Deadline(
            clock, max(self._due_s - clock.now(), 0) + 0.5 * self._expected_s, _GRACE_S
        )
        for polls in itertools.count():
            # Controllers dislike tight polling, so ask seldom until the move is due.
            early_s = self._due_s - clock.now()
            self.context.wait(min(_POLL_S, early_s if early_s > 0 else polls * _FINE_POLL_S))
            asked_s = clock.now()
            if not self.is_moving():
                break
            if deadline.passed:
                raise InstrumentError(
                    f"The pedestal did not finish a move of about {self._expected_s:.1f} s.",
                    "Look for a jam, and check the speed and gearing in the range file.",
                )
        self.context.check_halt()
        return (min(asked_s, surely_s) if polls == 0 else asked_s) - self.watched_still_s

    def _confirm(self, target: Angles) -> Angles:
        here = self.position()
        self.context.check_halt()
        if not self.agrees(here, target):
            self.check_faults()
            raise (HomeLost if self.counts_from_home else InstrumentError)(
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
