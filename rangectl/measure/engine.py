"""Executes a run's steps, and commits each sweep before it reports it."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

import numpy as np

from rangectl.analysis.delays import strongest_delay_s
from rangectl.core.errors import Halted, LinkError
from rangectl.core.geometry import HOME, Angles
from rangectl.core.positioner import Positioner
from rangectl.core.receiver import Sweep
from rangectl.files.run_header import Progress
from rangectl.files.run_store import Point, RunFile, utc_now
from rangectl.measure import continuous, events
from rangectl.measure.checks import geometry_of
from rangectl.measure.durations import Forecast
from rangectl.measure.ledger import Ledger
from rangectl.measure.plan import Plan
from rangectl.measure.station import Station
from rangectl.measure.steps import (
    FindBoresight,
    Flight,
    Polarise,
    Remind,
    ReturnToBoresight,
    Step,
    Stop,
    Stops,
    sequence,
)

_PAUSE_POLL_S = 0.05


def remaining_steps(run: RunFile, plan: Plan, positioner: Positioner) -> list[Step]:
    header = run.measured_header()
    wanted = np.array(header.numbers or range(header.planned_points))
    return sequence(plan, positioner, wanted, run.numbers(), header.boresight_swept)


def take_missing(station: Station, ledger: Ledger, setup: Sweep) -> None:
    """All of a new run, or the rest of one that was interrupted."""
    steps = remaining_steps(ledger.run, station.plan, station.bench.positioner)
    _Engine(station, ledger, Forecast(steps, station.plan, station.bench, setup)).run(steps)


class _Engine:
    def __init__(self, station: Station, ledger: Ledger, forecast: Forecast) -> None:
        self._station, self._ledger, self._forecast = station, ledger, forecast
        self._bench, self._tell = station.bench, station.tell
        self._header = ledger.run.header()
        self._returned_s = station.began_s
        self._asked_deg = station.plan.scan.angles_deg()

    def run(self, steps: Sequence[Step]) -> None:
        self._announce()
        for step in steps:
            match step:
                case Stops():
                    self._stop_at_each(step)
                case Flight():
                    self._stop_at_each(self._fly(step))
                case Polarise():
                    self._station.tuner.polarise(step)
                case FindBoresight():
                    self._find_boresight()
                case ReturnToBoresight():
                    self._return_to_boresight()
                case Remind(message):
                    if self._bench.operator.needs_reminding:
                        self._station.logbook.warn(message)
                case _:
                    assert_never(step)

    def _announce(self) -> None:
        ledger, run = self._ledger, self._ledger.run
        running = Progress(status="running", left_at_deg=None, home_lost_utc=None)
        run.update(running, f"Started with {ledger.total - ledger.stored} points to take.")
        remaining_s, second = self._forecast.total_s, self._header.second_pass_from
        assumed = self._header.scan.notes.get("assumed", "")
        self._tell(
            events.RunStarted(
                run.path,
                ledger.stored,
                ledger.total,
                remaining_s,
                second,
                assumed,
                self._bench.positioner.settings.axis_names[1],
            )
        )
        self._announce_boresight()

    def _announce_boresight(self) -> None:
        if self._header.boresight_delay_s is not None:
            self._tell(events.BoresightFound(self._header.boresight_delay_s))

    def _stop_at_each(self, stops: Stops) -> None:
        self._forecast.start()
        for stop, following in itertools.zip_longest(stops, stops.only(slice(1, None))):
            self._wait_while_paused()
            due = self._bench.clock.now() - self._returned_s >= stops.return_every_s
            ahead = None if following is None or due else following.target
            self._commit(self._take(stop, "measured", ahead))
            if due:
                self._return_to_boresight()

    def _fly(self, flight: Flight) -> Stops:
        """Take what can be taken on the move. Returns the rest."""
        station, stops, setup = self._station, list(flight.stops), self._bench.receiver.setup
        assert setup is not None
        missed = np.ones(len(stops), dtype=bool)
        try:
            for row, seen_at, clock_s, sweep in continuous.fly(
                station.plan, self._bench, setup, flight.start, flight.stops.angles_deg
            ):
                point = Point(
                    number=stops[row].number,
                    commanded=stops[row].target,
                    read_back=seen_at,
                    sweep=sweep,
                    time_s=self._ledger.range_time_s(clock_s),
                    utc=utc_now(),
                    kind="moving",
                )
                self._commit(point)
                missed[row] = False
        except LinkError as error:
            station.logbook.warn(f"The rest of this cut is taken step by step. {error.cause}")
            station.acquirer.distrust()
        return flight.stops.only(missed)

    def _find_boresight(self) -> None:
        point, plan = self._sweep_at_home("boresight"), self._station.plan
        delay_s = plan.gate.delay_s
        if delay_s is None and plan.gate.mode != "off":
            delay_s = strongest_delay_s(self._ledger.run.freq_hz(), point.sweep)
            delay_s -= float(geometry_of(plan, self._bench).pedestal_delay_s(*point.read_back))
        self._ledger.run.update(Progress(boresight_delay_s=delay_s))
        self._header = self._ledger.run.header()
        self._announce_boresight()

    def _return_to_boresight(self) -> None:
        self._station.tuner.open_gate()  # as for the first
        self._sweep_at_home("return")
        self._returned_s = self._bench.clock.now()

    def _sweep_at_home(self, kind: str) -> Point:
        point = self._take(Stop(self._bench.positioner.nearest_allowed(HOME)), kind)
        self._ledger.add(point)
        return point

    def _take(self, stop: Stop, kind: str, following: Angles | None = None) -> Point:
        header = None if stop.number is None else self._header  # only a plan's points are gated
        read_back, sweep = self._station.sweep_at(stop, header, following)
        return Point(
            number=stop.number,
            commanded=stop.target,
            read_back=read_back,
            sweep=sweep,
            time_s=self._ledger.range_time_s(self._bench.clock.now()),
            utc=utc_now(),
            gate_centre_s=self._station.tuner.gate_centre_s(header, read_back) if header else None,
            kind=kind,
        )

    def _commit(self, point: Point) -> None:
        """One of the plan's points, which is stored on the turn that the plan asked for."""
        assert point.number is not None
        ledger, asked_deg = self._ledger, self._asked_deg[point.number % len(self._asked_deg)]
        pedestal, read_deg = point.read_back, point.read_back + (asked_deg - point.commanded)
        point = replace(
            point, commanded=Angles(*asked_deg.tolist()), read_back=Angles(*read_deg.tolist())
        )
        ledger.add(point)
        remaining_s = self._forecast.remaining_after_s(point.number)
        self._tell(events.PointMeasured(point, ledger.stored, ledger.total, remaining_s, pedestal))

    def _wait_while_paused(self) -> None:
        if self._bench.paused.is_set():
            self._tell(events.Paused())
            while self._bench.paused.is_set():
                if self._bench.halted.wait(_PAUSE_POLL_S):
                    raise Halted
            self._tell(events.Continued())
