"""A run in progress, as the screen follows it."""

from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.units import show_duration
from rangectl.files.run_store import RunFile
from rangectl.measure import events
from rangectl.measure.live import LiveScan
from rangectl.measure.plan import Plan
from rangectl.tui.plot_state import ScanStages
from rangectl.tui.worker import Job


class LiveRun:
    """One stretch of a run. The worker writes its progress, and the screen reads it."""

    def __init__(self, path: Path, job: Job) -> None:
        self.path, self.job = path, job
        self.progress = "setting up"
        self.share = 0.0
        self.paused = False
        self._live = LiveScan()
        self._planned_deg: list[Floats] = []

    def stages(self) -> ScanStages | None:
        scans = self._live.scans
        if scans is None:
            return None
        raw, gated = scans
        return ScanStages(self.path, raw, raw, gated, self._live.gain_db, self._planned_deg)

    def listen(self, event: events.Event) -> None:
        if isinstance(event, events.RunStarted):
            self._planned_deg = _planned_deg(event.path)
        self._live.listen(event)
        if isinstance(event, events.RunStarted | events.PointMeasured):
            self.share = event.done / event.total
            self.progress = f"{event.done}/{event.total} {show_duration(event.remaining_s)} left"
        elif isinstance(event, events.Paused | events.Continued):
            self.paused = isinstance(event, events.Paused)


def _planned_deg(path: Path) -> list[Floats]:
    """The angles of each axis, from the run's own plan: a resumed run's is not the desk's."""
    with RunFile(path) as run:
        scan = Plan.parse(run.measured_header().plan).scan
    return [np.unique(angles_deg) for angles_deg in scan.angles_deg().T]
