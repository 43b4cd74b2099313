"""Where a pedestal may be sent, and by which legs."""

import math

from rangectl.core.controller import Controller
from rangectl.core.errors import LimitError
from rangectl.core.geometry import Angles


class Router(Controller):
    """The part of `Positioner` that needs no link."""

    def check_limits(self, target: Angles) -> None:
        """Refuse a target outside the soft limits, or the controller's own."""
        names = self.settings.axis_names
        for axis, angle, (low, high) in zip(names, target, self.settings.limits_deg, strict=True):
            if not low <= angle <= high:
                raise LimitError(
                    f"{axis.capitalize()} {angle:g}° is outside the soft limits, "
                    f"{low:g}° to {high:g}°.",
                    f"Stay inside them or, if the cables allow, widen positioner.{axis}_limits "
                    "in the range file.",
                )
        for axis, angle, (low, high) in zip(names, target, self.own_limits_deg, strict=True):
            if not low <= angle <= high:
                raise LimitError(
                    f"{axis.capitalize()} {angle:g}° is beyond what the controller can reach, "
                    f"{low + 0.0:g}° to {high + 0.0:g}° from home.",
                    self.own_limits_cure,
                )

    def nearest_allowed(self, target: Angles) -> Angles:
        for limits_deg in (self.own_limits_deg, self.settings.limits_deg):
            pairs = zip(target, limits_deg, strict=True)
            target = Angles(*(min(max(angle, low), high) for angle, (low, high) in pairs))
        return target

    def agrees(self, one: Angles, other: Angles) -> bool:
        """Whether two positions are the same, as nearly as this pedestal can tell."""
        return all(abs(a - b) <= self.tolerance_deg for a, b in zip(one, other, strict=True))

    def move_duration_s(self, start: Angles, target: Angles) -> float:
        """What `move_to` should take in the middle of a scan."""
        legs = self._route(start, target, [True, True])
        travel_s = sum(map(self.travel_time_s, [start, *legs], legs))
        return travel_s + float(self.settings.settle_s) if legs else 0.0

    def _at_low_limit(self, target: Angles, axis: int) -> bool:
        return bool(target[axis] - self.settings.backlash_deg < self.settings.limits_deg[axis][0])

    def _route(self, start: Angles, target: Angles, taken_up: list[bool]) -> list[Angles]:
        """The legs of a move. The last always runs upwards, so the gears rest on one flank.

        Each axis goes straight from angle to angle and never the short way round, so no path
        leaves the soft limits.
        """
        backlash_deg = self.settings.backlash_deg
        first = list(target)
        for axis in (0, 1):
            travel_deg = target[axis] - start[axis]
            if travel_deg < (-self.tolerance_deg if taken_up[axis] else backlash_deg):
                first[axis] -= backlash_deg
        zero = self.reading_after_restart
        if self.counts_from_home and self.agrees(Angles(*first), zero):
            # A controller that is reset on the way reads zero, as if it had arrived; so stop short.
            axis = int(abs(start[1] - zero[1]) > abs(start[0] - zero[0]))
            if abs(start[axis] - zero[axis]) > (short_deg := 3 * self.tolerance_deg):
                first[axis] = zero[axis] + math.copysign(short_deg, start[axis] - zero[axis])
        legs: list[Angles] = []
        for leg in (self.nearest_allowed(Angles(*first)), target):
            while math.dist(leg, start) > 1e-9:
                start = self._towards(start, leg)
                legs.append(start)
        return legs

    def _towards(self, start: Angles, target: Angles) -> Angles:
        """`target`, or as far towards it as one command may go."""
        angles = list(target)
        for axis in (0, 1):
            longest_deg = self.longest_leg_deg(axis, start[axis])
            if abs(target[axis] - start[axis]) > longest_deg:
                angles[axis] = start[axis] + math.copysign(longest_deg, target[axis] - start[axis])
        if self.moves_one_axis and abs(target[0] - start[0]) > self.tolerance_deg:
            far = abs(target[1] - start[1]) > self.tolerance_deg
            angles[1] = start[1] if far else angles[1]
        return Angles(*angles)


def ramped_travel_s(distance: float, speed: float, acceleration: float) -> float:
    """The time of a move that ramps up, cruises if there is room, and ramps down."""
    if distance * acceleration < speed**2:
        return 2 * math.sqrt(distance / acceleration)
    return distance / speed + speed / acceleration
