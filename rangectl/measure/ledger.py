"""A run file while it is being measured into: its count, its range time, and how it ends."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from rangectl.core.errors import Halted, HomeLost, RangectlError, StorageError
from rangectl.core.geometry import Angles
from rangectl.files.run_header import Progress, Status
from rangectl.files.run_store import Point, RunFile, utc_now
from rangectl.measure import events
from rangectl.measure.station import Station
from rangectl.measure.sweep_checks import ramp_doubt


class Ledger:
    ending: events.RunEnded

    def __init__(self, station: Station, run: RunFile) -> None:
        self._station, self.run = station, run
        header, last = run.header(), run.latest()
        self.total = header.planned_points
        self.stored = self._stored_before = len(run.numbers())
        self._earlier_s = max(header.range_time_s, (last and last.time_s) or 0.0)
        self._ramp_checked = False

    def range_time_s(self, clock_s: float) -> float:
        """Since the run began, less any interruptions."""
        return self._earlier_s + clock_s - self._station.began_s

    def add(self, point: Point) -> None:
        """Commit a sweep, after any warnings that came with it."""
        logbook = self._station.logbook
        logbook.write(self.run, point.commanded)
        if not self._ramp_checked:
            self._ramp_checked = True
            if doubt := ramp_doubt(self._station.bench, point.sweep):
                logbook.hear(doubt)
                logbook.write(self.run)
        self.run.add(point)
        if point.number is not None:
            self.stored += 1

    def end(self, status: Status, left_at: Angles | None, reason: str = "") -> None:
        station, logbook = self._station, self._station.logbook
        time_s = self.range_time_s(station.bench.clock.now())
        with contextlib.suppress(StorageError):  # the update below reports it
            logbook.write(self.run)
        logbook.sum_up()
        points, total = self.stored, self.total
        if status == "complete":  # a finished fast scan stands for every point of its plan
            plan = station.plan
            points = total = plan.scan.points if plan.scan.fast else total // plan.passes
        measured = self.stored - self._stored_before
        self.ending = events.RunEnded(
            self.run.path, status, points, total, measured, time_s, logbook.warnings
        )
        try:
            ended = Progress(status=status, range_time_s=time_s, left_at_deg=left_at)
            self.run.update(ended, f"{status.capitalize()}. {reason}".strip())
        finally:
            station.tell(self.ending)


@contextlib.contextmanager
def recording(station: Station, path: Path) -> Iterator[Ledger]:
    """The open run. However the block ends, the motors stop and the file says why."""
    bench = station.bench
    bench.has_measured = True
    with bench.open_run(path) as run:
        ledger = Ledger(station, run)
        try:
            station.logbook.write(run)
            yield ledger
        except BaseException as error:
            left_at = station.acquirer.bring_to_rest()
            if isinstance(error, HomeLost):
                left_at = None  # what it reads now must not vouch for it at a resume
                with contextlib.suppress(RangectlError):
                    run.update(Progress(home_lost_utc=utc_now()))
            halted = isinstance(error, Halted | KeyboardInterrupt) or bench.halted.is_set()
            with contextlib.suppress(RangectlError):  # the disk may be what failed
                ledger.end("halted" if halted else "failed", left_at, str(error))
            if isinstance(error, RangectlError):
                kept = f"{path} keeps {ledger.stored} of {ledger.total} points."
                error.cure = f"{error.cure} {kept} `rangectl resume` takes the rest.".strip()
            raise
        ledger.end("complete", station.acquirer.bring_to_rest())
