"""Continuing an interrupted run, once sure that the range is as the run left it."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats, to_db
from rangectl.core.errors import (
    AnalyzerChanged,
    HomeLost,
    InputError,
    InstrumentError,
    RangectlError,
    SignalChanged,
)
from rangectl.core.geometry import AXES, HOME, Angles
from rangectl.core.receiver import Sweep
from rangectl.files.run_header import MeasuredHeader
from rangectl.files.run_store import Point, RunFile
from rangectl.measure import events, range_state
from rangectl.measure.bench import Bench
from rangectl.measure.engine import remaining_steps, take_missing
from rangectl.measure.ledger import recording
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import Range
from rangectl.measure.station import Station, connected
from rangectl.measure.steps import polarise, route_deg, stops_at

_LARGEST_CHANGE_DB = -20.0  # of a repeated sweep, against the run's strongest


def stored_range(path: Path) -> Range:
    """The range that a run was started on."""
    with RunFile(path) as run:
        header = run.measured_header()
    return Range.parse(header.range, f"the range stored in {path}", Path(header.range_folder))


def missing_points(path: Path) -> int:
    with RunFile(path) as run:
        return run.header().planned_points - len(run.numbers())


def last_interrupted(folder: Path, simulated: bool) -> Path | None:
    """The newest run in `folder`, if it is unfinished and belongs to this kind of range."""
    with contextlib.suppress(OSError, RangectlError, ValueError):
        newest = max(folder.glob("*.run"), key=lambda path: path.stat().st_mtime)
        with RunFile(newest) as run:
            same_kind = run.measured_header().simulated == simulated
        return newest if same_kind and missing_points(newest) else None
    return None


def resume(
    bench: Bench,
    path: Path,
    *,
    home_checked: bool = False,
    restore_analyzer: bool = False,
    accept_change: bool = False,
    listener: events.Listener | None = None,
) -> events.RunEnded:
    """Measure exactly the points that the run lacks."""
    with RunFile(path) as run:
        header, numbers = run.measured_header(), run.numbers()
        total, state = header.planned_points, run.blob("receiver_state")
        last = run.latest()
        plan = Plan.parse(header.plan, f"the plan stored in {path}")
    if len(numbers) >= total:
        total = plan.scan.points
        return events.RunEnded(path, "complete", total, total, 0, header.range_time_s)
    if header.simulated != bench.range.simulated:
        kinds = ("live", "simulated")
        raise InputError(
            f"{path} was started on a {kinds[header.simulated]} range, and this one is "
            f"{kinds[bench.range.simulated]}.",
            "Resume it on the range that it was started on.",
        )
    homed = False
    if lost_utc := header.home_lost_utc:
        homed = range_state.homed_since(bench.range.positioner.addresses, lost_utc)
        if not (home_checked or homed):
            raise HomeLost(
                "The pedestal lost its home during this run, and has not been homed since.",
                "Home it with `rangectl home --set` or `--search`; or, if that was done some other "
                "way, pass --home-checked.",
            )
    _missing_deg(bench, plan, path)  # before the instruments are touched
    bench.rehearse_again(header.assumed)
    rebuilt = bench.instruments_are_new
    with connected(bench, plan, listener) as station:
        _require_same_instruments(bench, header)
        missing_deg = _missing_deg(bench, plan, path)  # the controller has now told its own limits
        last = last and _on_pedestal(last, bench, plan)
        if home_checked:
            bench.positioner.accept_home()
        elif bench.positioner.counts_from_home and not (homed or rebuilt):
            _require_same_home(bench, header, plan, last, missing_deg)
        stored = header.setup
        if restore_analyzer or rebuilt:
            if state:
                bench.receiver.restore_state(state)
        elif bench.receiver.keeps_setup:
            _require_same_setup(bench.receiver.read_setup(), stored, header, plan)
        if stored.time_s is None and bench.receiver.has_ramp:  # it was not always recorded
            now = bench.receiver.read_setup()
            stored = replace(stored, time_s=now.time_s if now.mode == stored.mode else None)
        setup = station.tuner.set_up(stored)
        with recording(station, path) as ledger:
            ledger.run.note(f"Resumed, with the instruments found so: {json.dumps(bench.panels)}")
            if last is not None:
                _require_same_signal(station, ledger.run, last, accept_change)
            take_missing(station, ledger, setup)
    return ledger.ending


def _missing_deg(bench: Bench, plan: Plan, path: Path) -> Floats:
    """(points, 2): the route that is left, once sure that it is inside the limits."""
    with RunFile(path) as run:
        missing_deg = route_deg(remaining_steps(run, plan, bench.positioner))
    for corner_deg in (missing_deg.min(axis=0), missing_deg.max(axis=0)):
        bench.positioner.check_limits(Angles(*corner_deg.tolist()))
    return missing_deg


def _on_pedestal(point: Point, bench: Bench, plan: Plan) -> Point:
    """A stored point, read back on the turn that the pedestal was on."""
    (target_deg,) = stops_at(plan, bench.positioner, np.array([point.number])).angles_deg
    read_deg = point.read_back + (target_deg - point.commanded)
    return replace(point, read_back=Angles(*read_deg.tolist()))


def _require_same_instruments(bench: Bench, header: MeasuredHeader) -> None:
    for role, identity in header.identities.items():
        if bench.identities[role] != identity:
            raise InstrumentError(
                f"The {role} is now {bench.identities[role]!r}; the run used {identity!r}.",
                "Connect the same instruments, or start a new run.",
            )


def _require_same_setup(now: Sweep, stored: Sweep, header: MeasuredHeader, plan: Plan) -> None:
    """A run that was killed leaves its own set-up, and any other puts back the one it found."""
    if header.setup_found and not header.setup_found.differences(now):
        return
    ignored = ("parameter",) if plan.polarisation.second == "channel" else ()
    combs = (stored.comb(k, plan.sweep.stagger) for k in range(plan.sweep.stagger))
    if changes := min((comb.differences(now, ignored) for comb in combs), key=len):
        raise AnalyzerChanged(
            f"The analyzer has changed since the run began: {'; '.join(changes)}.",
            "Set it as it was, or pass --restore-analyzer to send back its stored state.",
        )


def _require_same_home(
    bench: Bench, header: MeasuredHeader, plan: Plan, last: Point | None, missing_deg: Floats
) -> None:
    """The pedestal must read where the run stopped it, or on the move that a kill cut short."""
    positioner = bench.positioner
    here = positioner.await_rest()
    seen_at = HOME if last is None else last.read_back
    # It sets off for the point after next while it stores one.
    anchors = [seen_at, *(Angles(*ahead) for ahead in missing_deg[:2].tolist())]
    if left_at_deg := header.left_at_deg:
        seen_at = Angles(*left_at_deg)
        anchors.append(seen_at)
    tolerance_deg = positioner.tolerance_deg
    for axis, name in enumerate(AXES):
        known_deg = np.array([anchor[axis] for anchor in anchors])
        reach_deg = known_deg
        if plan.scan.motion == "continuous" or plan.scan.drift_every_s:
            reach_deg = np.array([*known_deg, *missing_deg[:, axis], 0.0])
        low_deg = reach_deg.min() - positioner.settings.backlash_deg - tolerance_deg
        on_the_way = low_deg <= here[axis] <= reach_deg.max() + tolerance_deg
        # A controller that has lost power reads exactly zero, wherever it is.
        nearest_deg = abs(seen_at[axis]) if left_at_deg else np.abs(known_deg).min()
        zeroed = here[axis] == 0 and nearest_deg > tolerance_deg
        if zeroed or not on_the_way:
            raise HomeLost(
                f"The pedestal reads {name} {here[axis]:g}°, but the run left it near "
                f"{seen_at[axis]:g}°: it has been moved, or has lost its home.",
                "Make sure that home is where it was when the run began, homing it again if "
                "need be, then resume with --home-checked.",
            )


def _require_same_signal(station: Station, run: RunFile, last: Point, accept: bool) -> None:
    """Repeat the last point. This sees what no read-back can: a slip, a cable, a new antenna."""
    header, plan, number = run.header(), station.plan, last.number or 0
    station.tuner.polarise(polarise(plan, number // plan.scan.points))
    strongest = max(np.linalg.norm(point.sweep) for point in run.points())
    (stop,) = stops_at(plan, station.bench.positioner, np.array([number]))
    if last.kind == "moving":
        stop = stop._replace(target=last.read_back)
    again, noise = (station.sweep_at(stop, header)[1] for _ in range(2))
    # Magnitudes only, since a cable's phase drifts overnight.
    change = np.linalg.norm(np.abs(again) - np.abs(last.sweep))
    change_db = float(to_db(change / strongest))
    if change_db <= _LARGEST_CHANGE_DB or change <= 3 * np.linalg.norm(again - noise):
        return
    cause = (
        f"The signal at {last.commanded} has changed since it was stored, by "
        f"{change / strongest:.0%} of the run's strongest."
    )
    if not accept:
        raise SignalChanged(
            cause, "Check home, the antenna and the cables, or pass --accept-change to go on."
        )
    station.logbook.warn(cause)
