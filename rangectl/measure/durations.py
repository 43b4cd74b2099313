"""How long a sequence of steps should take: before a run, and again as it goes."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.geometry import HOME, Angles
from rangectl.core.receiver import Sweep
from rangectl.measure import continuous
from rangectl.measure.bench import Bench
from rangectl.measure.match_checks import match_sweeps
from rangectl.measure.plan import Plan
from rangectl.measure.steps import (
    FindBoresight,
    Flight,
    ReturnToBoresight,
    Step,
    Stops,
    moves_s,
    probe_places,
    route_deg,
    sequence,
    stops_of,
    wanted_numbers,
)

_SETTING_UP_S = 3.0
_MOST_RETURNS = 1000  # that are timed, so that a tiny `drift_every` cannot hold up a check


def scan_duration_s(plan: Plan, bench: Bench, sweep: Sweep) -> float:
    """A whole run, from home. A fast scan may turn out to need fewer frequencies."""
    steps = sequence(
        plan, bench.positioner, wanted_numbers(plan, sweep, bench.range.site.distance_m)
    )
    timed = list(_timed(steps, plan, bench, sweep))
    sweep_s = sum(bench.receiver.durations_s(sweep))
    total_s = _SETTING_UP_S + sum(float(each_s.sum()) for _, each_s in timed)
    if count := match_sweeps(plan, bench, sweep):
        total_s += count * sweep_s + 2 * bench.receiver.retuning_s(sweep)
    if plan.scan.fast:
        total_s += 2 * sweep_s  # the probes for echoes
        if plan.gate.mode == "software":
            total_s += 2 * bench.positioner.move_duration_s(*probe_places(steps, bench.positioner))
    if every_s := plan.scan.drift_every_s:
        ends_s = np.cumsum(np.concatenate([each_s for step, each_s in timed if stops_of(step)]))
        due_s = np.arange(every_s, min(ends_s[-1], (_MOST_RETURNS + 0.5) * every_s), every_s)
        for away in route_deg(steps)[np.unique(np.searchsorted(ends_s, due_s))].tolist():
            total_s += sweep_s + 2 * bench.positioner.move_duration_s(HOME, Angles(*away))
    return total_s


class Forecast:
    """The time that a run's points still need, at the pace of those taken so far."""

    def __init__(self, steps: Sequence[Step], plan: Plan, bench: Bench, sweep: Sweep) -> None:
        self._clock = bench.clock
        self._expected_s: dict[int | None, float] = {}  # by number
        for step, each_s in _timed(steps, plan, bench, sweep):
            if stops := stops_of(step):
                self._expected_s.update(zip(stops.numbers.tolist(), each_s.tolist(), strict=True))
        self.total_s = sum(self._expected_s.values())
        self._done_s = 0.0
        self._began_s: float | None = None

    def start(self) -> None:
        """The pace is taken from the first call."""
        if self._began_s is None:
            self._began_s = self._clock.now()

    def remaining_after_s(self, number: int | None) -> float:
        assert self._began_s is not None
        self._done_s += self._expected_s[number]
        pace = (self._clock.now() - self._began_s) / self._done_s
        return max(self.total_s - self._done_s, 0.0) * pace


def _timed(
    steps: Sequence[Step], plan: Plan, bench: Bench, sweep: Sweep
) -> Iterator[tuple[Step, Floats]]:
    """Each step that sweeps, with the time to reach and take each of its sweeps.

    The operator's time is not counted.
    """
    here, sweep_s = HOME, sum(bench.receiver.durations_s(sweep))
    for step in steps:
        match step:
            case Stops():
                yield step, _stopping_s(step, here, plan, bench, sweep)
                here = Angles(*step.angles_deg[-1].tolist())
            case Flight(start, stops):
                turns_deg = np.abs(np.diff(stops.angles_deg, axis=0, prepend=[start])).sum(axis=1)
                yield step, turns_deg / continuous.speed_deg_per_s(plan, bench, sweep)
                here = Angles(*stops.angles_deg[-1].tolist())
            case FindBoresight():
                yield step, np.array([sweep_s])
            case ReturnToBoresight():
                # The way back is taken to be as long as the way out.
                yield step, np.array([bench.positioner.move_duration_s(HOME, here) + sweep_s])
                here = HOME


def _stopping_s(stops: Stops, start: Angles, plan: Plan, bench: Bench, sweep: Sweep) -> Floats:
    """Each point is read out on the way to the next, so it costs the longer of the two."""
    acquire_s, transfer_s = bench.receiver.durations_s(sweep)
    if plan.sweep.stagger > 1:
        transfer_s += bench.receiver.retuning_s(sweep)
    moving_s = moves_s(bench.positioner, start, stops.angles_deg)
    overlap_s = np.minimum(moving_s, transfer_s)
    if not bench.positioner.verifies_target:  # it is watched until it arrives
        overlap_s = np.minimum(overlap_s, bench.positioner.settings.settle_s)
    return np.asarray(acquire_s + moving_s + transfer_s - overlap_s)
