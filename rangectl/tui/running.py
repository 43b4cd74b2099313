"""Starting and resuming runs, and following them as they go."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from rangectl.core.errors import (
    AnalyzerChanged,
    HomeLost,
    InputError,
    RangectlError,
    SignalChanged,
)
from rangectl.core.units import show_duration
from rangectl.files.output import unused_name
from rangectl.measure import events, resuming, sequencer
from rangectl.measure.live import LiveScan
from rangectl.tui.view import Data
from rangectl.tui.worker import Job

if TYPE_CHECKING:
    from rangectl.tui.app import RangeApp

# For each doubt that the operator can settle: the button, and what it tells `resume`.
_ANSWERS: dict[type, tuple[str, str]] = {
    HomeLost: ("Home is right: resume", "home_checked"),
    AnalyzerChanged: ("Restore it and resume", "restore_analyzer"),
    SignalChanged: ("Resume anyway", "accept_change"),
}


class Run:
    """One stretch of a run. The worker writes its progress, and the screen reads it."""

    def __init__(self, app: "RangeApp", path: Path, **assurances: bool) -> None:
        self.app, self.path, self._assurances = app, path, assurances
        self.live = LiveScan()
        self.progress = "setting up"
        self.share = 0.0
        self.paused = False
        plan = app.plan

        def work() -> events.RunEnded:
            app.run_in_hand = self
            if path.exists():
                return resuming.resume(app.bench, path, listener=self._listen, **assurances)
            return sequencer.measure(app.bench, plan, path, listener=self._listen)

        self.job = Job("measuring", work, self._completed, self._retry)

    @classmethod
    def new(cls, app: "RangeApp") -> "Run":
        kind = "dry" if app.bench.range.simulated else "scan"
        return cls(app, unused_name(Path.cwd() / f"{kind}-{datetime.now():%m%d-%H%M%S}.run"))

    def data(self) -> Data | None:
        scans = self.live.scans
        return scans and Data(self.path, scans[0], *scans, self.live.gain_db)

    def _listen(self, event: events.Event) -> None:
        self.live.listen(event)
        if isinstance(event, events.RunStarted | events.PointMeasured):
            self.share = event.done / event.total
            self.progress = f"{event.done}/{event.total} {show_duration(event.remaining_s)} left"
        if isinstance(event, events.PointMeasured):
            self.app.position = event.point.read_back
        elif isinstance(event, events.Paused | events.Continued):
            self.paused = isinstance(event, events.Paused)
        elif isinstance(event, events.Warned):
            self.app.tell(event.message, "warning")
        self.app.stale = True

    def _completed(self, ended: events.RunEnded) -> None:
        self.app.bell()
        self.app.tell(f"Done: {ended.points} points are in {ended.path.name}.")

    def _retry(self, error: RangectlError) -> tuple[str, Job] | None:
        if isinstance(error, InputError):
            return None
        label, assurance = _ANSWERS.get(type(error), ("Retry", ""))
        more = {assurance: True} if assurance and self.path.exists() else {}
        return label, Run(self.app, self.path, **self._assurances | more).job
