import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import rangectl
from helpers import COARSE, make_plan, make_range, save, wait_for
from rangectl.core.errors import Halted, HomeLost, InputError, InstrumentError
from rangectl.core.geometry import Angles
from rangectl.files.run_store import RunFile
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.loopback import served
from rangectl.measure.range_file import load_range
from rangectl.measure.resumption import resume
from rangectl.measure.sequencer import measure

RUN = Path("a.run")


def stored():
    if not RUN.exists():
        return 0
    with RunFile(RUN) as run:
        return len(run.numbers())


def interrupt(bench, plan, count):
    def listen(event):
        if isinstance(event, events.PointMeasured) and event.done == count:
            bench.halt()

    with pytest.raises(Halted, match=f"keeps {count} of"):
        measure(bench, plan, RUN, listener=listen)
    bench.halted.clear()


def assert_whole(before, total):
    """Nothing was taken twice, and every sweep is what the scene gives at its angle."""
    scan = rangectl.read(RUN)
    assert (len(scan), len(set(scan.azimuth_deg))) == (total, total)
    assert (scan.response[: len(before)] == before.response).all()
    scene = Bench(make_range()).simulation.world.scene
    expected = scene.transmission(scan.azimuth_deg, scan.elevation_deg, scan.freq_hz)
    assert scan.response == pytest.approx(expected, abs=1e-4)


@pytest.fixture
def lasting():
    """A range whose instruments outlive a connection, with a run halted at azimuth −10°."""
    with served(make_range(), Path("range.toml"), 500), Bench(load_range("range.toml")) as bench:
        interrupt(bench, make_plan(COARSE), 7)
        yield bench


def test_resume_takes_exactly_the_rest(lasting):
    before = rangectl.read(RUN)
    assert "7 of its 17" in before.warnings[0]
    ended = resume(lasting, RUN)
    assert (ended.points, ended.measured) == (17, 10)
    assert_whole(before, 17)


def test_a_changed_analyzer_is_refused_until_restored(lasting):
    lasting.receiver._write("POWE -5;")
    with pytest.raises(InstrumentError, match="power_dbm is -5, not 10"):
        resume(lasting, RUN)
    assert resume(lasting, RUN, restore_analyzer=True).points == 17


def test_a_lost_home_is_refused_until_homed_again(lasting):
    before = rangectl.read(RUN)
    lasting.positioner.move_to(Angles(-10, 0))
    lasting.positioner.set_home()
    with pytest.raises(HomeLost, match="--home-checked"):
        resume(lasting, RUN)
    with pytest.raises(InstrumentError, match="signal at azimuth -10"):
        resume(lasting, RUN, home_checked=True)  # said to be right, but it is not
    assert stored() == 7
    lasting.positioner.move_to(Angles(10, 0))
    lasting.positioner.set_home()
    resume(lasting, RUN, home_checked=True)
    assert_whole(before, 17)


def test_a_dry_run_is_never_continued_on_hardware(bench):
    interrupt(bench, make_plan(COARSE), 2)
    with pytest.raises(InputError, match="simulated range"):
        resume(Bench(make_range({"simulation": None})), RUN)


def test_an_instrument_gated_run_keeps_its_gate(bench):
    interrupt(bench, make_plan(COARSE, {"gate.mode": "instrument", "sweep.points": 401}), 8)
    rangectl.resume_run(RUN)
    with RunFile(RUN) as run:
        centres_s = np.array([point.gate_centre_s for point in run.points()])
    assert centres_s == pytest.approx(centres_s[::-1], abs=1e-15)


@pytest.mark.parametrize("route", ["in process", "served"])
@pytest.mark.slow
def test_kills_lose_nothing(route, spawn, serve, cli):
    plan = save(make_plan({"scan.azimuth.step": 4}), "plan.toml")
    pace = ["--speed", 400] if route == "in process" else []
    where = [] if pace else ["--range", serve(400)]
    words = ["measure", plan, "--out", RUN, *where]
    for count in (0, 10, 30):
        process = spawn(*words, *pace)
        wait_for(lambda count=count: RUN.exists() and stored() >= count)
        process.kill()
        process.wait()
        before = rangectl.read(RUN)
        assert count <= len(before) < 90
        words = ["resume", RUN]
    result = cli("resume", RUN, "--json").json
    assert (result["points"], result["measured"]) == (90, 90 - len(before))
    assert_whole(before, 90)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_the_motors_in_mid_move(name, spawn, serve):
    range_file = serve(5)
    plan = make_plan({"scan.azimuth": [0, 179], "sweep.mode": "ramp"})
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup the run would go on
    process = spawn("measure", save(plan, "plan.toml"), "--out", RUN, "--range", range_file)
    signal.signal(signal.SIGHUP, inherited)
    wait_for(lambda: stored() == 1)
    process.send_signal(getattr(signal, name))
    errors = process.communicate()[1]
    assert (process.returncode, "resume" in errors, "Traceback" in errors) == (130, True, False)
    with RunFile(RUN) as run:
        left_at = run.meta()["left_at_deg"]
    with Bench(load_range(range_file)) as bench:
        assert list(bench.positioner.position()) == left_at
    assert left_at[0] < 150
