"""The control desk: the operator's state, and the work that it starts. It needs no screen."""

import math
import threading
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from rangectl.analysis.uncertainty import Budget, budget
from rangectl.core.clock import VirtualClock
from rangectl.core.errors import (
    AnalyzerChanged,
    Halted,
    HomeLost,
    InputError,
    InstrumentError,
    LimitError,
    RangectlError,
    SignalChanged,
)
from rangectl.core.gate import Gate
from rangectl.core.geometry import Angles
from rangectl.core.pattern import Pattern
from rangectl.core.standard import GainTable
from rangectl.demo.rehearsal import judge
from rangectl.files.calibration import write_calibration
from rangectl.files.output import unused_name
from rangectl.jobs.masks import Judge, read_mask
from rangectl.measure import events, resumption, sequencer
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan
from rangectl.measure.standard_gain import measure_standard
from rangectl.tui.live_run import LiveRun
from rangectl.tui.plot_state import PlotState, ScanStages
from rangectl.tui.worker import InstrumentWorker, Job, JobEnded, Retry

T = TypeVar("T")
Severity = Literal["information", "warning"]
_REPEAT_WARNING_S = 15.0  # the level meter would raise the same warning at every sweep
_SPEEDS = (1.0, 10.0, 30.0, 100.0, 300.0, 1000.0, None)  # None: as fast as it goes
# For each doubt that the operator can settle: the button, and what it tells `resume`.
_ANSWERS: dict[type, tuple[str, str]] = {
    HomeLost: ("Home is right: resume", "home_checked"),
    AnalyzerChanged: ("Restore it and resume", "restore_analyzer"),
    SignalChanged: ("Resume anyway", "accept_change"),
}


class FrontEnd(Protocol):
    """How a desk reaches the operator."""

    def call_later(self, callback: Callable[[], None]) -> object:
        """From any thread: have the front end's own thread call this."""

    def tell(self, text: str, severity: Severity = "information") -> None:
        """From any thread."""

    def ask_operator(self, request: str, halt: threading.Event) -> None:
        """From the worker: wait until the operator has done what is asked, or halts."""

    def show_error(self, error: RangectlError, retry: Retry | None) -> None: ...

    def bell(self) -> None: ...


class Desk:
    """Call its methods from the front end's thread, and run `worker.run` on another."""

    def __init__(self, bench: Bench, plan: Plan, front_end: FrontEnd) -> None:
        self.bench, self.front_end, self.tell = bench, front_end, front_end.tell
        self.worker = InstrumentWorker(
            bench, lambda ended: front_end.call_later(lambda: self._job_ended(ended))
        )
        self.plan = self.saved_plan = plan
        self.plot = PlotState(reference_db=plan.plot.reference_db)
        self.position: Angles | None = None
        self.run: LiveRun | None = None
        self.resumable = resumption.last_interrupted(Path.cwd(), bench.range.simulated)
        self.stale = True  # set from any thread; the next frame redraws
        self.computing = 0
        self._latest_request: object = None
        self._finding_band = False
        self._warned_s: dict[str, float] = {}

    def open(self) -> None:
        """Take over the bench's prompts and warnings, once the front end can show them."""
        self.bench.prompt = self.front_end.ask_operator
        self.bench.on_warning = self._tell_warning
        if not self.bench.range.simulated:
            for caution in self.bench.positioner.cautions():
                self.tell(caution, "warning")

    def catch_up(self) -> bool:
        """Put a run's newest points on the plot. True if anything changed since the last call."""
        stale, self.stale = self.stale, False
        if stale and self.run is not None:
            self.plot.data, self.plot.running = self.run.stages(), True
        return stale

    def losses_on_quitting(self) -> list[str]:
        losses = []
        if (job := self.worker.job) is not None:
            losses.append(f"The range is {job.doing}. The motors will stop; data is kept.")
        if self.plan != self.saved_plan:
            losses.append("The plan has changes that are not saved; ^S saves them.")
        return losses

    def _tell_warning(self, message: str) -> None:
        if time.monotonic() > self._warned_s.get(message, -math.inf) + _REPEAT_WARNING_S:
            self._warned_s[message] = time.monotonic()
            self.tell(message, "warning")

    # Work off the front end's thread

    def submit(self, job: Job, quietly: bool = False) -> None:
        """Give the instruments a job, unless they have one."""
        busy = self.worker.job
        if not self.worker.submit(job) and busy is not None and not quietly:
            self.tell(f"The range is busy {busy.doing}. Esc halts it.", "warning")

    def compute(
        self,
        work: Callable[[], T],
        then: Callable[[T], None],
        undo: Callable[[], None] = lambda: None,
    ) -> None:
        """Run `work`, which uses no instrument, on a thread of its own."""

        def deliver(result: T) -> None:
            self.computing -= 1
            then(result)

        def refuse(failure: RangectlError) -> None:
            self.computing -= 1
            self.front_end.show_error(failure, None)
            undo()

        def attempt() -> None:
            try:
                result = work()
                self.front_end.call_later(lambda: deliver(result))
            except Exception as error:
                failure = error if isinstance(error, RangectlError) else RangectlError(repr(error))
                self.front_end.call_later(lambda: refuse(failure))

        self.computing += 1
        threading.Thread(target=attempt, daemon=True).start()  # quitting need not wait for it

    def _job_ended(self, ended: JobEnded) -> None:
        job, error, run = ended.job, ended.error, self.run
        self.stale = True
        if run is not None and run.job is job:
            self._leave(run, finished=error is None)
        if error is None:
            if job.then is not None:
                job.then(ended.result)
        elif isinstance(error, Halted):
            self.tell("Halted. The data is kept: u resumes." if run else "Halted.", "warning")
        else:
            retry = job.retry(error) if job.retry else _plain_retry(job, error)
            self.front_end.bell()
            self.front_end.show_error(error, retry)

    # The plan and its calibration

    def set_plan(self, plan: Plan) -> None:
        self.plan, self.stale = plan, True
        self.plot.reference_db = plan.plot.reference_db
        if self.plot.normalise not in self.plot.normalisations():
            self.plot.normalise = "none"

    def measure_standard(self, gain: GainTable) -> None:
        def measure() -> Path:
            path = unused_name(Path.cwd() / "standard.cal")
            write_calibration(path, measure_standard(self.bench, self.plan, gain, path.stem))
            return path

        self.submit(Job("measuring the standard", measure, self.use_calibration))

    def use_calibration(self, path: Path) -> None:
        self.set_plan(self.plan.changed({"calibration": {"file": str(path)}}))

    def switch_calibration(self) -> None:
        self.set_plan(self.plan.changed({"calibration.on": not self.plan.calibration.on}))
        self.reprocess()

    # Runs

    def start(self) -> None:
        if self.worker.job is None:
            self.plot.reset()
            if self.plot.normalise == "gain":
                self.plot.normalise = "none"
        kind = "dry" if self.bench.range.simulated else "scan"
        path = unused_name(Path.cwd() / f"{kind}-{datetime.now():%m%d-%H%M%S}.run")
        self.submit(self._run_job(path))

    def resume(self) -> None:
        if self.resumable is None:
            self.tell("There is no interrupted run. Open one with o to resume it.")
        else:
            self.plot.reset()
            self.submit(self._run_job(self.resumable))

    def toggle_pause(self) -> None:
        if self.run is None:
            return
        if self.bench.paused.is_set():
            self.bench.paused.clear()
        else:
            self.bench.paused.set()

    def step_speed(self, way: int) -> None:
        """Play a dry run a step faster (1) or slower (-1)."""
        clock = self.bench.clock
        if isinstance(clock, VirtualClock):
            speed = clock.speed or math.inf
            now = next(i for i, step in enumerate(_SPEEDS) if step is None or step >= speed)
            clock.speed = _SPEEDS[min(max(now + way, 0), len(_SPEEDS) - 1)]

    def _run_job(self, path: Path, **assurances: bool) -> Job:
        """Measure into `path`, or resume it if it is there."""
        plan = self.plan

        def work() -> events.RunEnded:
            self.run = run
            if path.exists():
                return resumption.resume(self.bench, path, listener=listen, **assurances)
            return sequencer.measure(self.bench, plan, path, listener=listen)

        def listen(event: events.Event) -> None:
            run.listen(event)
            if isinstance(event, events.PointMeasured):
                self.position = event.pedestal
            elif isinstance(event, events.RunStarted) and event.assumed:
                self.tell("This dry run assumes an antenna and a site: x shows them.")
            elif isinstance(event, events.Warned):
                self.tell(event.message, "warning")
            self.stale = True

        def retry(error: RangectlError) -> Retry | None:
            if isinstance(error, InputError):
                return None
            label, assurance = _ANSWERS.get(type(error), ("Retry", ""))
            more = {assurance: True} if assurance and path.exists() else {}
            return Retry(label, self._run_job(path, **assurances | more))

        run = LiveRun(path, Job("measuring", work, self._completed, retry))
        return run.job

    def _completed(self, ended: events.RunEnded) -> None:
        self.front_end.bell()
        self.tell(f"Done: {ended.points} points are in {ended.path.name}.")
        if self.bench.range.in_process:
            self.compute(lambda: _verdict(self.bench, ended.path), self.tell)

    def _leave(self, run: LiveRun, finished: bool) -> None:
        self.run, self.plot.running = None, False
        if run.path.exists():
            self.plot.data = run.stages() or self.plot.data
            self.resumable = None if finished else run.path
            self._load(lambda: ScanStages.load(run.path, self._calibrating))

    # The scan on the plot

    def show(self, data: ScanStages) -> None:
        if self.run is None:
            self.plot.data, self.stale = data, True
            scan, freq_hz = data.processed, self.plot.freq_hz
            if freq_hz is not None and not scan.freq_hz[0] <= freq_hz <= scan.freq_hz[-1]:
                self.plot.freq_hz = None

    def set_overlay(self, data: ScanStages | None) -> None:
        self.plot.overlay, self.stale = data, True

    def load_mask(self, path: Path) -> None:
        self.compute(lambda: read_mask(path), self.set_mask)

    def set_mask(self, mask: Judge | None) -> None:
        self.plot.mask, self.stale = mask, True

    def band(self, main: Pattern) -> Budget | None:
        """The budget of the cut on the plot, if it is wanted. Until it has been found, None."""
        plot, scan = self.plot, self.plot.scan
        if scan is None or not plot.wants_band or len(main.angle_deg) < 2:
            return None
        wanted, freq_hz = (scan, plot.freq_hz, main.cut), plot.freq_hz

        def keep(found: Budget) -> None:
            self._finding_band, plot.budget, self.stale = False, (wanted, found), True

        def give_up() -> None:
            self._finding_band = plot.show_band = False

        # One at a time, though a key is held down.
        if plot.budget[0] != wanted and not self._finding_band:
            self._finding_band = True
            self.compute(lambda: budget(scan, freq_hz, main.cut), keep, give_up)
        return plot.budget[1] if plot.budget[0] == wanted else None

    def set_gate(self, gate: Gate) -> None:
        if self.plot.running:
            self.tell("The gate can be changed once the scan ends; the sweeps are kept raw.")
        else:
            self.plot.gate = gate
            self.reprocess()

    def next_normalisation(self) -> None:
        choices, before = self.plot.normalisations(), self._calibrating
        self.plot.normalise = choices[(choices.index(self.plot.normalise) + 1) % len(choices)]
        self.stale = True
        if self._calibrating != before:
            self.reprocess()

    def reprocess(self) -> None:
        """Derive the plotted scan again from the stored one, as the choices now are."""
        data, gate, calibrating = self.plot.data, self.plot.gate, self._calibrating
        if data is not None and not self.plot.running:
            steps = self.plot.steps()
            self._load(lambda: ScanStages.of(data.path, data.stored, gate, calibrating, **steps))

    @property
    def _calibrating(self) -> bool:
        wanted = self.plan.calibration.on or self.plot.normalise == "gain"
        return wanted and self.plot.normalise != "reference"

    def _load(self, work: Callable[[], ScanStages]) -> None:
        """Only the latest request is shown, whichever finishes last."""
        self._latest_request = work
        self.compute(
            work,
            lambda data: self.show(data) if self._latest_request is work else None,
            self._drop_correction,
        )

    def _drop_correction(self) -> None:
        """One that was refused would go on spoiling every later step."""
        if self.plot.correction != "none":
            self.plot.correction = "none"
            self.reprocess()


def _verdict(bench: Bench, path: Path) -> str:
    """How far a dry run came from the truth, or why that cannot be told."""
    try:
        return str(judge(bench.range, path))
    except InputError as error:
        return error.cause


def _plain_retry(job: Job, error: RangectlError) -> Retry | None:
    """The same job again, after an instrument's error that need not recur."""
    if isinstance(error, InstrumentError) and not isinstance(error, LimitError | HomeLost):
        return Retry("Retry", job)
    return None
