"""What every receiver and positioner must do, through each way of reaching it."""

import contextlib
import threading

import numpy as np
import pytest

from helpers import make_range, wait_for
from rangectl.core import plugins
from rangectl.core.clock import WallClock
from rangectl.core.errors import Halted, InputError, LimitError
from rangectl.core.geometry import HOME, Angles
from rangectl.core.receiver import Sweep
from rangectl.measure.bench import Bench, build_simulator
from rangectl.measure.range_file import Range
from rangectl.measure.serving import with_drivers
from rangectl_drivers.scpi import DIALECTS

VARIANTS = {
    "receiver": [
        *plugins.names(plugins.RECEIVERS),
        "hp8510,adapter=prologix",
        *(f"scpi,dialect={name}" for name in DIALECTS),
    ],
    "positioner": [*plugins.names(plugins.POSITIONERS), "gs232,variant=B"],
}
MOTORS = [name for name in VARIANTS["positioner"] if name != "manual"]
WANTED = Sweep(start_hz=0.9e9, stop_hz=1.2e9, points=101, parameter="S21", mode="step", averaging=1)


@contextlib.contextmanager
def reached(role, driver, route, speed=200):
    """A connected bench, and the simulator behind it."""
    range_ = with_drivers(make_range(), **{"receiver": None, "positioner": None, role: driver})
    with contextlib.ExitStack() as stack:
        if route == "in process":
            bench = Bench(range_)
            simulator = bench.simulation
        else:
            simulator = build_simulator(range_, WallClock(speed))
            table = {**range_.to_dict(), "served_speed": speed}
            del table["simulation"]
            for name, keys in stack.enter_context(simulator.serve()).items():
                table[name] |= keys
            bench = Bench(Range.parse(table))
        yield stack.enter_context(bench), simulator


@pytest.fixture(params=["in process", "loopback"])
def route(request):
    return request.param


@pytest.fixture(params=VARIANTS["receiver"])
def analyzer(request, route):
    with reached("receiver", request.param, route) as pair:
        yield pair


@pytest.fixture(params=MOTORS)
def pedestal(request, route):
    with reached("positioner", request.param, route) as pair:
        yield pair


def pointing(simulator):
    world = simulator.world
    with world.lock:
        world.catch_up()
        return [axis.antenna_deg(world.clock.now()) for axis in world.axes.values()]


def scene_reading(simulator, azimuth_deg, freq_hz):
    return simulator.world.scene.transmission(np.array([azimuth_deg]), np.zeros(1), freq_hz)[0]


def test_a_receiver_takes_the_set_up_and_reports_it(analyzer):
    bench, _ = analyzer
    assert bench.identities["receiver"]
    assert WANTED.differences(bench.receiver.configure(WANTED)) == []
    assert WANTED.differences(bench.receiver.read_setup()) == []


def test_every_sweep_is_fresh_and_true_to_the_scene(analyzer):
    bench, simulator = analyzer
    setup = bench.receiver.configure(WANTED)
    for azimuth_deg in (0, 20):
        bench.positioner.move_to(Angles(azimuth_deg, 0))
        expected = scene_reading(simulator, azimuth_deg, setup.freq_hz)
        seen = expected if bench.receiver.has_phase else abs(expected)
        assert bench.receiver.sweep() == pytest.approx(seen, abs=1e-4)


def test_connecting_changes_nothing(analyzer):
    bench, _ = analyzer
    before = bench.receiver.configure(WANTED)
    bench.close()
    bench.connect()
    assert before.differences(bench.receiver.configure(None)) == []


def test_a_saved_state_brings_the_set_up_back(analyzer):
    receiver = analyzer[0].receiver
    receiver.configure(WANTED)
    state = receiver.save_state()
    if not state:
        with pytest.raises(InputError, match="cannot restore"):
            receiver.restore_state(b"another's")
        return
    receiver.configure(Sweep(start_hz=1e9, stop_hz=1.1e9, points=51))
    receiver.restore_state(state)
    assert WANTED.differences(receiver.configure(None)) == []
    assert len(receiver.sweep()) == 101


def test_a_receiver_works_again_after_a_halt(analyzer):
    bench, _ = analyzer
    bench.receiver.configure(WANTED)
    bench.halted.set()
    with pytest.raises(Halted):
        bench.receiver.sweep()
    bench.receiver.release()
    bench.halted.clear()
    assert len(bench.receiver.sweep()) == 101


def test_a_positioner_arrives_and_says_so(pedestal):
    bench, simulator = pedestal
    for target in (Angles(30, 10), Angles(-170, 0), Angles(170, 45), HOME):
        assert bench.positioner.move_to(target) == pytest.approx(target, abs=0.01)
        assert pointing(simulator) == pytest.approx(target, abs=0.01)
    assert simulator.world.axes["azimuth"].reach_deg == pytest.approx([-170, 170], abs=0.01)


@pytest.mark.parametrize("target", [(181, 0), (0, 91), (float("nan"), 0)])
def test_soft_limits_refuse_before_anything_moves(pedestal, target):
    bench, simulator = pedestal
    with pytest.raises(LimitError, match="soft limits"):
        bench.positioner.move_to(Angles(*target))
    assert pointing(simulator) == [0, 0]


def test_set_home_moves_the_zero_and_not_the_antenna(pedestal):
    bench, simulator = pedestal
    bench.positioner.move_to(Angles(12, 3))
    if not bench.positioner.counts_from_home:
        with pytest.raises(InputError, match=r"home = \[(12|192), 3\]"):
            bench.positioner.set_home()
        return
    bench.positioner.set_home()
    assert bench.positioner.position() == HOME
    bench.positioner.move_to(Angles(5, 0))
    assert pointing(simulator) == pytest.approx([17, 3], abs=0.01)


@pytest.mark.parametrize("driver", MOTORS)
def test_a_halt_from_another_thread_stops_the_move(driver, route):
    with reached("positioner", driver, route, speed=5) as (bench, simulator):
        if route == "in process":
            bench.clock.speed = 5

        def halt_once_moving():
            wait_for(lambda: pointing(simulator)[0] > 2)
            bench.halt()

        thread = threading.Thread(target=halt_once_moving)
        thread.start()
        with pytest.raises(Halted):
            bench.positioner.move_to(Angles(170, 0))
        thread.join()
        rest = bench.positioner.await_rest()
        assert 1 < rest.azimuth_deg < 100
        assert pointing(simulator) == pytest.approx(rest, abs=0.6)
