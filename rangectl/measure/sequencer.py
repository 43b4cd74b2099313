"""Takes a plan's points, commits each, and stops the motors on every way out."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.delays import strongest_delay_s
from rangectl.core.errors import Halted, HomeLost, InputError, RangectlError
from rangectl.core.geometry import HOME, Angles
from rangectl.core.receiver import Sweep
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.calibration import read_calibration
from rangectl.files.output import refuse_existing
from rangectl.files.run_scan import describe
from rangectl.files.run_store import Point, RunFile, utc_now
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.checks import Checks, check, geometry_of
from rangectl.measure.duration import point_durations_s
from rangectl.measure.plan import Plan

_PAUSE_POLL_S = 0.05


def measure(
    bench: Bench,
    plan: Plan,
    path: Path,
    *,
    overwrite: bool = False,
    listener: events.Listener | None = None,
) -> events.RunEnded:
    """Check `plan`, then measure it into a new run file."""
    refuse_existing(path, overwrite)
    require_runnable(check(plan, bench))  # before the analyzer is touched
    bench.connect()
    sequencer = Sequencer(bench, plan, listener)
    try:
        was_corrected = bench.receiver.read_setup().corrected
        setup = sequencer.set_up()
        checks = require_runnable(check(plan, bench, setup))
        for warning in checks.warnings:
            sequencer.warn(warning)
        if was_corrected and setup.corrected is False:
            sequencer.warn(
                "The plan's sweep switched the analyzer's own calibration off. To keep one, set "
                "it on the front panel and use sweep.as_it_stands = true."
            )
        RunFile.create(
            path,
            setup.freq_hz,
            _new_meta(bench, plan, setup, checks),
            blobs={"receiver_state": bench.receiver.save_state()},
            overwrite=overwrite,
        )
        with sequencer.recording(path) as run:
            sequencer.take_missing(run, setup)
    finally:
        bench.release_receiver()
    return sequencer.ending


def require_runnable(checks: Checks) -> Checks:
    if checks.errors:
        raise InputError("\n".join(checks.errors))
    return checks


class Sequencer:
    """One stretch of measuring: from a start or a resume to its end."""

    ending: events.RunEnded

    def __init__(self, bench: Bench, plan: Plan, listener: events.Listener | None) -> None:
        self.bench, self.plan = bench, plan
        self._tell: events.Listener = listener or (lambda event: None)
        self._angles_deg = plan.scan.angles_deg()
        self._geometry = geometry_of(plan, bench)
        self._began_s = bench.clock.now()
        self._earlier_s = 0.0
        self._measured = self._stored_before = 0
        self._warnings: list[str] = []

    def warn(self, message: str) -> None:
        self._warnings.append(message)
        self._tell(events.Warned(message))

    def set_up(self, wanted: Sweep | None = None) -> Sweep:
        plan, receiver = self.plan, self.bench.receiver
        setup = receiver.configure(wanted or plan.sweep.wanted)
        if not (plan.sweep.as_it_stands and plan.gate.mode == "off"):
            receiver.clear_gate()  # a gate left on would stand still, and spoil the back half
        return setup

    @contextlib.contextmanager
    def recording(self, path: Path) -> Iterator[RunFile]:
        """The open run. However the block ends, the motors stop and the file says why."""
        # A dry run can be repeated, so it need not wait for the disk.
        with RunFile(path, writable=True, durable=not self.bench.range.in_process) as run:
            numbers = run.numbers()
            self._stored_before = len(numbers)
            last = next(run.points(after=numbers[-1] - 1)) if numbers else None
            self._earlier_s = max(run.meta()["range_time_s"], (last and last.time_s) or 0.0)
            try:
                yield run
            except BaseException as error:
                left_at = self._bring_to_rest()
                if isinstance(error, HomeLost):
                    left_at = None  # what it reads now must not vouch for it at a resume
                halted = isinstance(error, Halted | KeyboardInterrupt) or self.bench.halted.is_set()
                with contextlib.suppress(RangectlError):  # the disk may be what failed
                    self._end(run, "halted" if halted else "failed", left_at, str(error))
                if isinstance(error, RangectlError):
                    kept = f"{path} keeps {self._stored} of {len(self._angles_deg)} points."
                    error.cure = f"{error.cure} {kept} `rangectl resume` takes the rest.".strip()
                raise
            self._end(run, "complete", self.bench.positioner.position(), "")

    def take_missing(self, run: RunFile, setup: Sweep) -> None:
        bench, total = self.bench, len(self._angles_deg)
        missing = np.setdiff1d(np.arange(total), run.numbers())
        started = f"Started with {len(missing)} points to take."
        run.update({"status": "running", "left_at_deg": None}, started)
        here = bench.positioner.position()
        expected_s = point_durations_s(self._angles_deg[missing], here, bench, setup)
        left_s = float(expected_s.sum())
        self._tell(events.RunStarted(run.path, self._stored, total, left_s))
        self._find_boresight(run, setup)
        meta = run.meta()
        if "boresight_delay_s" in meta:
            self._tell(events.BoresightFound(meta["boresight_delay_s"]))
        planned_s = spent_s = 0.0
        for number, point_s in zip(missing.tolist(), expected_s.tolist(), strict=True):
            self._wait_while_paused()
            began_s = bench.clock.now()
            point = self.take(Angles(*self._angles_deg[number].tolist()), meta, number=number)
            run.add(point)
            self._measured += 1
            planned_s, spent_s = planned_s + point_s, spent_s + bench.clock.now() - began_s
            remaining_s = max(left_s - planned_s, 0.0) * spent_s / planned_s
            self._tell(events.PointMeasured(point, self._stored, total, remaining_s))

    def take(self, target: Angles, meta: dict[str, Any] | None, number: int | None = None) -> Point:
        """Move and sweep. With the run's `meta`, the instrument's gate follows if it is in use."""
        bench, centre_s = self.bench, None
        bench.positioner.context.check_halt()
        read_back = bench.positioner.move_to(target)
        if meta is not None and self.plan.gate.mode == "instrument":
            shift_s = float(self._geometry.delay_change_s(*read_back)) * self.plan.gate.follow
            centre_s = meta["boresight_delay_s"] + shift_s
            bench.receiver.set_gate(centre_s, meta["scan"]["gate"]["span_s"])
        sweep = bench.receiver.sweep()
        return Point(
            number=number,
            commanded=target,
            read_back=read_back,
            sweep=sweep,
            time_s=self._range_time_s,
            utc=utc_now(),
            gate_centre_s=centre_s,
        )

    @property
    def _stored(self) -> int:
        return self._stored_before + self._measured

    @property
    def _range_time_s(self) -> float:
        return self._earlier_s + self.bench.clock.now() - self._began_s

    def _find_boresight(self, run: RunFile, setup: Sweep) -> None:
        if self.plan.gate.mode == "off" or "boresight_delay_s" in run.meta():
            return
        point = self.take(self.bench.positioner.nearest_allowed(HOME), None)
        run.add(replace(point, kind="boresight"))
        delay_s = self.plan.gate.delay_s
        if delay_s is None:
            delay_s = strongest_delay_s(setup.freq_hz, point.sweep)
            delay_s -= float(self._geometry.delay_change_s(*point.read_back))
        run.update({"boresight_delay_s": delay_s})

    def _wait_while_paused(self) -> None:
        if self.bench.paused.is_set():
            self._tell(events.Paused())
            while self.bench.paused.is_set():
                if self.bench.halted.wait(_PAUSE_POLL_S):
                    raise Halted
            self._tell(events.Continued())

    def _bring_to_rest(self) -> Angles | None:
        try:
            self.bench.positioner.stop()
            return self.bench.positioner.await_rest()
        except RangectlError:
            return None

    def _end(self, run: RunFile, status: str, left_at: Angles | None, reason: str) -> None:
        time_s = self._range_time_s
        self.ending = events.RunEnded(
            run.path,
            status,
            self._stored,
            len(self._angles_deg),
            self._measured,
            time_s,
            tuple(self._warnings),
        )
        try:
            ended = {"status": status, "range_time_s": time_s, "left_at_deg": left_at}
            run.update(ended, f"{status.capitalize()}. {reason}".strip())
        finally:
            self._tell(self.ending)


def _new_meta(bench: Bench, plan: Plan, setup: Sweep, checks: Checks) -> dict[str, Any]:
    gate, by_instrument = plan.gate.gate, plan.gate.mode == "instrument"
    if by_instrument and gate.span_s is None:
        narrowest_s = bench.receiver.narrowest_gate_s(setup)
        gate = replace(gate, span_s=max(checks.suggested_span_s or 0.0, narrowest_s))
    band = f"{FREQUENCY.show(setup.start_hz, 7)} to {FREQUENCY.show(setup.stop_hz, 7)}"
    notes = {
        "antenna": plan.antenna.name,
        "notes": plan.notes,
        "range": "simulated" if bench.range.simulated else f"live {bench.range.site.name}".strip(),
        "measured_utc": utc_now(),
        **bench.identities,
        "sweep": f"{band} in {setup.points} points",
        **{k: str(v) for k, v in asdict(setup).items() if v is not None and k[-3:] != "_hz"},
    }
    del notes["points"]
    calibrated = plan.calibration.on and plan.calibration.file
    empty = Scan(
        azimuth_deg=np.empty(0),
        elevation_deg=np.empty(0),
        freq_hz=setup.freq_hz,
        response=np.empty((0, setup.points), dtype=complex),
        geometry=geometry_of(plan, bench),
        inner_axis=plan.scan.inner_axis,
        plotted_hz=tuple(plan.scan.plotted_hz),
        reference_db=plan.plot.reference_db,
        gate=gate,
        gated_by="instrument" if by_instrument else None,
        calibration=read_calibration(Path(calibrated)) if calibrated else None,
        notes={key: text for key, text in notes.items() if text},
    )
    return {
        "rangectl_version": metadata.version("rangectl"),
        "status": "running",
        "planned_points": checks.points,
        "range_time_s": 0.0,
        "simulated": bench.range.simulated,
        "plan": plan.to_dict(),
        "range": bench.range.to_dict(),
        "range_folder": str(bench.range.folder),
        "identities": bench.identities,
        "setup": asdict(setup),
        "checks": [asdict(finding) for finding in checks.findings],
        "scan": describe(empty),
    }
