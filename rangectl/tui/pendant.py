"""Moving the pedestal by hand, with the live signal level. Nothing here needs a screen."""

from collections.abc import Callable

from rangectl.core.geometry import Angles
from rangectl.measure import alignment
from rangectl.tui.desk import Desk
from rangectl.tui.worker import Job

HISTORY = 70  # readings of the level that are kept before the newest
_STEPS_DEG = (0.1, 0.5, 1.0, 5.0, 10.0, 45.0)


class Pendant:
    def __init__(self, desk: Desk) -> None:
        self.desk, self.bench = desk, desk.bench
        self.step_deg = 1.0
        self.levels_db: list[float] = []
        self.meter_hz: float | None = None
        self._meter: alignment.LevelMeter | None = None

    def start_meter(self) -> None:
        """Read the level over and over while nothing else is in hand."""
        self._meter = None
        self.desk.worker.set_idle(Job("reading the level", self._read_level))

    def stop_meter(self) -> None:
        self.desk.worker.set_idle(None)

    def change_step(self, way: int) -> None:
        index = _STEPS_DEG.index(self.step_deg) + way
        self.step_deg = _STEPS_DEG[min(max(index, 0), len(_STEPS_DEG) - 1)]

    def jog(self, azimuth_steps: int, elevation_steps: int) -> None:
        by_deg = (azimuth_steps * self.step_deg, elevation_steps * self.step_deg)
        work = self._located(lambda: alignment.jog(self.bench, *by_deg))
        # A step is never offered again, since part of it may have been made.
        self.desk.submit(Job("moving", work, retry=lambda _: None), quietly=True)

    def go_to(self, target: Angles) -> None:
        self._move("moving", lambda: self.bench.positioner.move_to(target))

    def go_home(self) -> None:
        self._move("going home", self.bench.positioner.go_home)

    def set_home(self) -> None:
        self._move("setting home", self.bench.positioner.set_home)

    def find_home(self) -> None:
        self._move("seeking home", self.bench.positioner.find_home)

    def find_boresight(self) -> None:
        desk, show = self.desk, self.bench.positioner.settings.show
        job = Job(
            "seeking boresight",
            lambda: alignment.find_boresight(self.bench, desk.plan, self._note),
            lambda found: desk.tell(f"The beam is at {show(found[0])}. Press z to make that home."),
        )
        desk.submit(job)

    def _move(self, doing: str, work: Callable[[], object]) -> None:
        self.desk.submit(Job(doing, self._located(work)))

    def _located(self, work: Callable[[], object]) -> Callable[[], None]:
        """`work`, with the position read before and after it."""

        def located() -> None:
            self._locate()
            work()
            self._locate()

        return located

    def _locate(self) -> None:
        self.bench.connect(("positioner",))
        self.desk.position = self.bench.positioner.await_rest()

    def _read_level(self) -> None:
        self._locate()
        if "receiver" not in self.bench.identities:  # an error has closed the links
            self._meter = None
        self._meter = meter = self._meter or alignment.LevelMeter(self.bench, self.desk.plan)
        self.meter_hz = meter.freq_hz
        self._note(self.bench.positioner.await_rest(), meter.level_db())

    def _note(self, here: Angles, level_db: float) -> None:
        self.desk.position, self.levels_db = here, [*self.levels_db[-HISTORY:], level_db]
        self.desk.stale = True
