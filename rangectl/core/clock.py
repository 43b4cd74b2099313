"""The range's clock: real for hardware, virtual for dry runs."""

import threading
import time
from typing import Protocol


class Clock(Protocol):
    """Seconds of range time."""

    @property
    def scale(self) -> float:
        """Range seconds that pass in one second of waiting on a link."""

    def now(self) -> float:
        """Seconds since an arbitrary start."""

    def sleep(self, duration_s: float, wake: threading.Event | None = None) -> None:
        """Wait, returning early if `wake` is set."""


def _wait(duration_s: float, wake: threading.Event | None) -> None:
    if wake is None:
        time.sleep(duration_s)
    else:
        wake.wait(duration_s)


class WallClock:
    """Real time, or a multiple of it to keep pace with a served simulator."""

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale
        self._origin_s = time.perf_counter()

    def now(self) -> float:
        return (time.perf_counter() - self._origin_s) * self.scale

    def sleep(self, duration_s: float, wake: threading.Event | None = None) -> None:
        _wait(max(duration_s, 0.0) / self.scale, wake)


class VirtualClock:
    """Time that passes only when something sleeps, so a dry run is instant and repeatable.

    With `speed` set, sleeps also take real time, at that many range seconds a second.
    """

    scale = 1.0
    _SHORTEST_WAIT_S = 0.005

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self._now_s = 0.0
        self._owed_s = 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._now_s

    def sleep(self, duration_s: float, wake: threading.Event | None = None) -> None:
        duration_s = max(duration_s, 0.0)
        speed = self.speed
        if speed is not None:
            # Tiny sleeps are saved up, because the system rounds each one upwards.
            self._owed_s += duration_s / speed
            if self._owed_s >= self._SHORTEST_WAIT_S:
                began_s = time.perf_counter()
                _wait(self._owed_s, wake)
                self._owed_s = min(self._owed_s - (time.perf_counter() - began_s), 0.0)
        with self._lock:
            self._now_s += duration_s


class Deadline:
    """A time-out: what the work should take on the range's clock, plus real time for the link."""

    def __init__(self, clock: Clock, expected_s: float, grace_s: float) -> None:
        self._clock = clock
        self._end_s = clock.now() + expected_s + grace_s * clock.scale

    @property
    def passed(self) -> bool:
        return self._clock.now() > self._end_s
