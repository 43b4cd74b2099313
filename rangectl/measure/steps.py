"""A plan as a sequence of steps. Nothing here touches an instrument or a file.

`engine` executes the steps and `durations` sums them. A point's number is its place in the plan;
with both polarisations, the second pass follows on.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rangectl.core.arrays import Floats, Indices, Mask
from rangectl.core.geometry import AXES, HOME, Angles
from rangectl.core.operator import Arrangement
from rangectl.core.positioner import Positioner
from rangectl.core.receiver import Sweep
from rangectl.measure import fast_scan, near_plan
from rangectl.measure.plan import Plan
from rangectl.measure.turns import TURN_DEG, on_pedestal_deg

_FEWEST_FLOWN = 3  # points in a cut, since its two ends are taken at rest
_HOW_TO_TURN = {
    "vertical": "vertical",
    "horizontal": "horizontal: from vertical, a right angle anticlockwise as seen from behind it",
}


class Stop(NamedTuple):
    """One place to sweep at."""

    target: Angles  # on the pedestal, which may be whole turns from what the plan says
    number: int | None = None  # None for a sweep that is not one of the plan's points
    comb: int = 0  # of a staggered sweep


@dataclass(frozen=True, eq=False)
class Stops:
    """Move to each in turn and sweep, reading one out on the way to the next.

    They are held as arrays, so that a whole sphere is timed as quickly as one cut.
    """

    numbers: Indices
    angles_deg: Floats  # (points, 2), on the pedestal
    combs: Indices
    # By the range's clock, so the engine and not the sequence says where these returns fall.
    return_every_s: float

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Stop]:
        for at, number, comb in zip(self.angles_deg, self.numbers, self.combs, strict=True):
            yield Stop(Angles(*at.tolist()), int(number), int(comb))

    def only(self, rows: slice | Mask) -> "Stops":
        return Stops(
            self.numbers[rows], self.angles_deg[rows], self.combs[rows], self.return_every_s
        )


@dataclass(frozen=True, eq=False)
class Flight:
    """Turn steadily from `start`, sweeping on the move. Then stop at any that were missed."""

    start: Angles
    stops: Stops


@dataclass(frozen=True)
class Polarise:
    """Get one polarisation, unless it is in place."""

    arrangement: Arrangement
    request: str = ""  # to the operator, if the source must be turned
    parameter: str | None = None  # which reads it, if not the sweep's own


@dataclass(frozen=True)
class FindBoresight:
    """Sweep at home, for the direct path's delay and as the reference for drift."""


@dataclass(frozen=True)
class ReturnToBoresight:
    """Sweep at home again, to follow drift."""


@dataclass(frozen=True)
class Remind:
    message: str


Step = Stops | Flight | Polarise | FindBoresight | ReturnToBoresight | Remind


def sequence(
    plan: Plan,
    positioner: Positioner,
    wanted: Indices,
    done: Sequence[int] = (),
    boresight_swept: bool = False,
) -> list[Step]:
    """The steps that take the points `wanted`, less what a run has already done."""
    order = _in_order(plan, positioner, wanted)
    missing = stops_at(plan, positioner, order[~np.isin(order, done)])
    passes = missing.numbers // plan.scan.points
    follows_drift = plan.scan.drift_every_s is not None
    steps: list[Step] = []
    if plan.needs_boresight and not boresight_swept:
        steps += [polarise(plan, 0), FindBoresight()]
    if follows_drift and done:
        steps.append(ReturnToBoresight())  # it may have drifted since
    for pass_number in np.unique(passes).tolist():
        stops = missing.only(passes == pass_number)
        steps.append(polarise(plan, pass_number))
        steps += _flown(plan, stops) if plan.scan.motion == "continuous" else [stops]
    if follows_drift:
        steps.append(ReturnToBoresight())
    if plan.polarisation.second == "prompt":
        source = plan.polarisation.source
        steps.append(Remind(f"Turn the source back to {source} before the next scan."))
    return steps


def wanted_numbers(plan: Plan, setup: Sweep, distance_m: float | None) -> Indices:
    """The points to measure: all, unless the scan is fast or of a near field."""
    count = plan.scan.points
    first = np.arange(count)
    if plan.scan.fast:
        first = fast_scan.thinned(plan, setup.stop_hz)[0]
    elif plan.scan.near_field:
        first = near_plan.thinned(plan, setup, distance_m)
    return np.concatenate([first + count * n for n in range(plan.passes)])


def stops_at(plan: Plan, positioner: Positioner, numbers: Indices) -> Stops:
    return Stops(
        numbers,
        on_pedestal_deg(plan.scan.angles_deg(), positioner)[numbers % plan.scan.points],
        numbers % plan.scan.cut_length % plan.sweep.stagger,
        plan.scan.drift_every_s or math.inf,
    )


def polarise(plan: Plan, pass_number: int) -> Polarise:
    wanted = plan.polarisation
    crossed = "horizontal" if wanted.source == "vertical" else "vertical"
    polarisation = crossed if pass_number else wanted.source
    arrangement = Arrangement(polarisation=polarisation, two_inputs=wanted.second == "channel")
    if wanted.second == "prompt":
        return Polarise(arrangement, request=f"Turn the source to {_HOW_TO_TURN[polarisation]}.")
    return Polarise(arrangement, parameter=wanted.parameter if pass_number else None)


def stops_of(step: Step) -> Stops | None:
    """The plan's points that `step` takes, if it takes any."""
    if isinstance(step, Flight):
        return step.stops
    return step if isinstance(step, Stops) else None


def route_deg(steps: Iterable[Step]) -> Floats:
    """(points, 2): the plan's points in the order in which `steps` take them."""
    return np.concatenate([stops.angles_deg for step in steps if (stops := stops_of(step))])


def probe_places(steps: Iterable[Step], positioner: Positioner) -> list[Angles]:
    """Where a fast scan listens for echoes: at home, and halfway to its first point."""
    home = positioner.nearest_allowed(HOME)
    places_deg = np.round(np.linspace(home, route_deg(steps)[0], 3)[:2]).tolist()
    return [positioner.nearest_allowed(Angles(*at)) for at in places_deg]


def moves_s(positioner: Positioner, start: Angles, angles_deg: Floats) -> Floats:
    """The time of each move along a route."""
    path_deg = np.vstack([start, angles_deg])
    # A scan has few different moves, however many points.
    legs = np.round(np.diff(path_deg, axis=0), 6) @ [1, 1j]
    _, first, kind = np.unique(legs, return_index=True, return_inverse=True)
    each_s = [
        positioner.move_duration_s(Angles(*path_deg[i]), Angles(*path_deg[i + 1])) for i in first
    ]
    return np.asarray(np.array(each_s)[kind])


def _in_order(plan: Plan, positioner: Positioner, numbers: Indices) -> Indices:
    """The quickest order. Cuts go back and forth, unless backlash makes flying back the quicker.

    An axis keeps the plan's order, unless its angles are on other turns: then it runs from one
    end of their travel to the other, either way.
    """
    scan, inner = plan.scan, AXES.index(plan.scan.inner_axis)
    stops = stops_at(plan, positioner, numbers)
    turned = (stops.angles_deg != scan.angles_deg()[numbers % scan.points]).any(axis=0)
    along_deg, across_deg = stops.angles_deg[:, inner], stops.angles_deg[:, 1 - inner]
    passes, (cut, place) = numbers // scan.points, np.divmod(numbers, scan.cut_length)
    flown = scan.motion == "continuous"
    # Of two angles at one place, 360° comes before 0°, so that each is beside its neighbours.
    rising = np.argsort(np.lexsort((-scan.inner_deg[place], along_deg)))
    ways = [rising, -rising] if turned[inner] else [place]
    if flown and positioner.settings.backlash_deg:
        ways = [rising]  # a flown move has no take-up, so it runs the way that take-up ends
    orders = []
    for across in [across_deg, -across_deg] if turned[1 - inner] else [cut]:
        by_cut = np.lexsort((cut, across, passes))
        nth_cut = np.empty_like(cut)
        nth_cut[by_cut] = np.cumsum(np.diff(cut[by_cut], prepend=cut[by_cut[0]]) != 0)
        orders += [np.lexsort((way, nth_cut)) for way in ways]
        if not flown and nth_cut.any():
            orders += [np.lexsort((np.where(nth_cut % 2, -way, way), nth_cut)) for way in ways]
    if len(orders) > 1:
        orders.sort(key=lambda rows: moves_s(positioner, HOME, stops.angles_deg[rows]).sum())
    return np.asarray(numbers[orders[0]])


def _flown(plan: Plan, stops: Stops) -> Iterator[Step]:
    """Stretch by stretch: a stop at its first point, and a flight from there.

    A stretch is as much of a cut as is on one turn. Between two, there may be a wide gap; or none,
    as from 360° to 0°.
    """
    scan = plan.scan
    cut, place = np.divmod(stops.numbers, scan.cut_length)
    along_deg = stops.angles_deg[:, AXES.index(scan.inner_axis)]
    turns = np.round((along_deg - scan.inner_deg[place]) / TURN_DEG)
    starts = [0, *(np.flatnonzero((np.diff(cut) != 0) | (np.diff(turns) != 0)) + 1).tolist()]
    for start, end in zip(starts, [*starts[1:], len(stops)], strict=True):
        if end - start < _FEWEST_FLOWN:
            yield stops.only(slice(start, end))
        else:
            yield stops.only(slice(start, start + 1))
            yield Flight(
                Angles(*stops.angles_deg[start].tolist()), stops.only(slice(start + 1, end))
            )
