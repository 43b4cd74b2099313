"""A range's instruments, connected, with the one switch that halts them.

Here alone a dry run differs from a live one: the simulator is put behind the links, the operator
and the run file.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

from rangectl.core import plugins
from rangectl.core.clock import Clock, VirtualClock, WallClock
from rangectl.core.errors import InstrumentError
from rangectl.core.home import Memory, Notepad
from rangectl.core.links import DeviceContext, Link, ask_on_terminal
from rangectl.core.operator import Operator, Person
from rangectl.core.positioner import Positioner
from rangectl.core.receiver import Receiver
from rangectl.core.rehearsal import Assumptions, Subject
from rangectl.core.scan import Scan
from rangectl.files.run_store import DryRunFile, RunFile
from rangectl.measure import range_state
from rangectl.measure.range_file import Range
from rangectl.measure.wire_trace import Tap

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def _read_pattern(path: Path) -> Scan:
    from rangectl.analysis.processing import process
    from rangectl.files.registry import read_scan

    return process(read_scan(path))


def build_simulator(range_: Range, clock: Clock) -> plugins.Simulator:
    simulator: type[plugins.Simulator] = plugins.load(plugins.SIMULATORS, "scene")
    return simulator(range_.to_dict(), clock, range_.source, range_.folder, _read_pattern)


class Bench:
    """Opens nothing until `connect`, or until used in a `with` block."""

    def __init__(self, range_: Range, speed: float | None = None, tap: Tap | None = None) -> None:
        """`speed` plays a dry run at that many times real time; None is as fast as it goes."""
        self.range = range_
        self.halted = threading.Event()
        self.paused = threading.Event()
        self.tap = tap or Tap()
        self.prompt = ask_on_terminal  # a front end may put its own here
        self._untold: list[str] = []
        self.on_warning: Callable[[str], None] = self._untold.append  # and its own here
        self.panels: dict[str, dict[str, str]] = {}  # by role, the settings that drivers record
        self._held = contextlib.ExitStack()
        clock = (
            VirtualClock(speed) if range_.in_process else WallClock(range_.site.served_speed or 1)
        )
        self.clock = self.tap.clock(clock)
        self.simulation: plugins.SimulatedRange | None = (
            build_simulator(range_, clock) if range_.in_process else None
        )
        self.receiver: Receiver = plugins.load(plugins.RECEIVERS, range_.receiver.driver)(
            range_.receiver, self._context("receiver")
        )
        self.positioner: Positioner = plugins.load(plugins.POSITIONERS, range_.positioner.driver)(
            range_.positioner, self._context("positioner")
        )
        self.operator: Operator = (
            self.simulation.operator if self.simulation else Person(self.positioner.context.ask)
        )
        self.has_measured = False
        self.identities: dict[str, str] = {}

    def __enter__(self) -> Self:
        self.connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def connect(self, roles: tuple[str, ...] = ("receiver", "positioner")) -> None:
        """Connect whichever of `roles` is not connected yet."""
        if self._is_real and not self.identities:
            addresses = self.range.receiver.addresses + self.range.positioner.addresses
            self._held.enter_context(range_state.holding(addresses))
        try:
            for role in roles:
                if role not in self.identities:
                    self.identities[role] = getattr(self, role).connect()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Stop the motors, hand the analyzer back, and close the links."""
        if "positioner" in self.identities:
            self.positioner.release()
        if "receiver" in self.identities:
            self.release_receiver()
        self.identities.clear()
        with self._held:
            self.positioner.close()
            self.receiver.close()

    def rehearse(self, subject: Subject) -> Assumptions:
        """In a dry run, fit the scene to the user's own case. Call it before the first sweep."""
        return self.simulation.rehearse(subject) if self.simulation else Assumptions()

    def rehearse_again(self, assumed: Mapping[str, Any]) -> None:
        """In a dry run, bring back the scene that a run was started in."""
        if self.simulation:
            self.simulation.assume(assumed)

    def open_run(self, path: Path) -> RunFile:
        """For measuring into."""
        if self.simulation:
            return DryRunFile(path, self.simulation.disk_fills)
        return RunFile(path, writable=True)

    @property
    def instruments_are_new(self) -> bool:
        """Emulators in a new process start afresh, but their home cannot have moved."""
        return self.range.in_process and not self.has_measured

    @contextlib.contextmanager
    def warnings_to(self, listener: Callable[[str], None]) -> Iterator[None]:
        """Give `listener` the instruments' warnings, beginning with any that nobody has had."""
        before, self.on_warning = self.on_warning, listener
        try:
            while self._untold:
                listener(self._untold.pop(0))
            yield
        finally:
            self.on_warning = before

    def release_receiver(self) -> None:
        """Hand the analyzer back to its front panel, without hiding an earlier error."""
        with contextlib.suppress(InstrumentError):
            self.receiver.release()

    def halt(self) -> None:
        """Stop the motors now and end the work in hand. Safe from any thread."""
        self.halted.set()
        self._stop_motors()

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """One job: signals halt it, and afterwards the motors stop and the links close."""
        with self.halting_on_signals(), contextlib.closing(self):
            yield

    @contextlib.contextmanager
    def halting_on_signals(self) -> Iterator[None]:
        """Turn Ctrl-C, a closed terminal or a polite kill into a halt."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(*_: object) -> None:
            if self.halted.is_set():
                raise KeyboardInterrupt  # asked twice
            # In a thread, because this one may have been interrupted while holding a lock.
            threading.Thread(target=self.halt, daemon=True).start()

        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        # A hang-up that is ignored, as under nohup, is meant to let the run go on.
        kept = [n for n in numbers if n.name == "SIGHUP" and signal.getsignal(n) == signal.SIG_IGN]
        before = {n: signal.signal(n, handle) for n in numbers if n not in kept}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _stop_motors(self) -> None:
        if "positioner" in self.identities:
            with contextlib.suppress(InstrumentError):
                self.positioner.stop()

    def _context(self, role: str) -> DeviceContext:
        def wiring(name: str, open_real: Callable[[], Link]) -> Link:
            simulation = self.simulation
            opener = partial(simulation.link, role, name) if simulation else open_real
            return self.tap.link(f"{role} {name}".strip(), opener)

        return DeviceContext(
            self.clock,
            self.halted,
            wiring,
            prompt=lambda request, halt: self.prompt(request, halt) if self._is_real else None,
            rehearsal=self.range.in_process,
            homed=lambda: range_state.note_homed(
                self.range.positioner.addresses if self._is_real else []
            ),
            distance_m=self.range.site.distance_m,
            warn=lambda message: self.on_warning(message),
            record=self.panels.setdefault(role, {}).__setitem__,
            memory=self._pedestal_memory() if role == "positioner" else Notepad(),
        )

    def _pedestal_memory(self) -> Memory:
        settings = self.range.positioner
        if self._is_real and settings.addresses:
            return self.tap.memory(range_state.PedestalFile(settings.addresses[0], settings.driver))
        return self.tap.memory(Notepad())

    @property
    def _is_real(self) -> bool:
        """Whether the links lead out of this program."""
        return not (self.range.in_process or self.tap.replaying)
