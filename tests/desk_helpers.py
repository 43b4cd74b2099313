import contextlib
import queue
import threading
import time

from helpers import COARSE, make_plan, make_range
from rangectl.measure.bench import Bench
from rangectl.tui.desk import Desk

UNGATED = COARSE | {"gate.mode": "off"}  # learning a gate costs more than all the rest of a scan


def antenna_deg(desk):
    world = desk.bench.simulation.world
    return [axis.antenna_deg(world.clock.now()) for axis in world.axes.values()]


def is_busy(desk):
    return bool(desk.worker.job or desk.run or desk.computing)


class Recorder:
    """A front end with no screen, which keeps whatever it is given."""

    def __init__(self, bench, plan):
        self.told, self.errors, self.retry, self.bells = [], [], None, 0
        self._calls = queue.SimpleQueue()
        self.call_later = self._calls.put
        self.desk = Desk(bench, plan, self)

    def tell(self, text, severity="information"):
        self.told.append(text)

    def ask_operator(self, request, halt):
        self.told.append(request)

    def show_error(self, error, retry):
        self.errors.append(str(error))
        self.retry = retry

    def bell(self):
        self.bells += 1

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, (self.told, self.errors)
            with contextlib.suppress(queue.Empty):
                self._calls.get(timeout=0.005)()
            self.desk.catch_up()

    def do(self, action, *arguments):
        """Act, and wait for the work that it starts."""
        action(*arguments)
        self.until(lambda: not is_busy(self.desk) and self._calls.empty())

    def change_plan(self, changes):
        self.desk.set_plan(self.desk.plan.changed(changes))

    @property
    def pattern(self):
        return self.desk.plot.patterns()["main"]


@contextlib.contextmanager
def open_desk(plan=UNGATED, site=None, speed=None):
    recorder = Recorder(Bench(make_range(site or {}), speed), make_plan(plan))
    recorder.desk.open()
    thread = threading.Thread(target=recorder.desk.worker.run)
    thread.start()
    try:
        yield recorder
    finally:
        recorder.desk.worker.close()
        thread.join()
