"""The one thread that talks to the instruments, a job at a time."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rangectl.core.errors import (
    Halted,
    HomeLost,
    InstrumentError,
    LimitError,
    OffCourse,
    RangectlError,
)
from rangectl.measure.bench import Bench

_IDLE_PAUSE_S = 0.15
# Reopening the port after these would only restart an Arduino, which loses its home.
_LINK_IS_SOUND = (LimitError, HomeLost, OffCourse)


@dataclass(frozen=True)
class Job:
    doing: str  # shown while it runs
    work: Callable[[], Any]
    then: Callable[[Any], None] | None = None  # on the front end's thread, with the result
    retry: Callable[[RangectlError], "Retry | None"] | None = None


@dataclass(frozen=True)
class Retry:
    """What the operator is offered after an error."""

    label: str
    job: Job


@dataclass(frozen=True)
class JobEnded:
    job: Job
    result: Any = None
    error: RangectlError | None = None


class InstrumentWorker:
    """An idle job, such as reading the level, repeats until real work interrupts it."""

    def __init__(self, bench: Bench, post: Callable[[JobEnded], object]) -> None:
        self.bench = bench
        self.job: Job | None = None  # waiting or running
        self._post = post
        self._idle: Job | None = None
        self.finished = threading.Event()  # the motors have stopped, and the links are closed
        self._changed = threading.Condition()
        self._closed = self._cancelled = False

    def submit(self, job: Job) -> bool:
        """False if another job is in hand: nothing queues, so a held key cannot bank moves."""
        with self._changed:
            if self.job is not None:
                return False
            self.job, self._cancelled = job, False
            self.bench.halted.set()  # ends an idle sweep; cleared again before the job starts
            self._changed.notify()
        return True

    def set_idle(self, job: Job | None) -> None:
        with self._changed:
            self._idle = job
            self._changed.notify()

    def halt(self) -> None:
        """Returns at once. The stop goes out on a thread of its own, past any sweep."""
        with self._changed:
            self._cancelled = True
            self.bench.halted.set()
        threading.Thread(target=self.bench.halt, daemon=True).start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self.halt()

    def run(self) -> None:
        """The worker's loop."""
        try:
            while (job := self._next()) is not None:
                ended = self._attempt(job)
                with self._changed:
                    if job is self.job:
                        self.job = None
                    elif isinstance(ended.error, Halted):
                        continue
                    elif ended.error is not None:
                        self._idle = None
                self._post(ended)
        finally:
            self.bench.close()
            self.finished.set()

    def _next(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self.job or self._closed, _IDLE_PAUSE_S)
            self._changed.wait_for(lambda: self.job or self._closed or self._idle)
            if self._closed:
                return None
            self.bench.paused.clear()
            if self.job is None or not self._cancelled:
                self.bench.halted.clear()
            return self.job or self._idle

    def _attempt(self, job: Job) -> JobEnded:
        try:
            self.bench.positioner.context.check_halt()
            return JobEnded(job, job.work())
        except RangectlError as error:
            failure = error
        except Exception as error:  # a fault must not take the motors' only watcher with it
            failure = RangectlError(f"{type(error).__name__}: {error}.", "Please report this.")
        if isinstance(failure, Halted) and job is not self.job:
            with contextlib.suppress(InstrumentError):
                self.bench.receiver.recover()  # the level meter gave way, and will soon go on
        elif isinstance(failure, Halted):
            self.bench.release_receiver()
        elif isinstance(failure, InstrumentError) and not isinstance(failure, _LINK_IS_SOUND):
            self.bench.close()  # so that a retry connects afresh
        return JobEnded(job, error=failure)
