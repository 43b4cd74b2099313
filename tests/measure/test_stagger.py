"""Taking staggered combs: each sweep must be stored under the frequencies that it was taken at."""

from pathlib import Path

import numpy as np
import pytest

import rangectl
from helpers import bench_with, make_plan, scene_at
from rangectl.core.errors import Halted
from rangectl.measure.checks import check
from rangectl.measure.live import LiveScan
from rangectl.measure.resumption import resume
from rangectl.measure.sequencer import measure

RUN = Path("a.run")
STAGGERED = {
    "sweep": {"start": "0.9 GHz", "stop": "1.2 GHz", "points": 51, "stagger": 4},
    "scan": {"azimuth": {"start": -10, "stop": 10, "step": 4}, "elevation": [0, 10]},
}


def assert_interleaved(bench, tolerance=2e-4):
    scan = rangectl.read(RUN)
    assert scan.freq_hz == pytest.approx(np.linspace(0.9e9, 1.2e9, 201))
    measured = np.arange(201) % 4 == (np.arange(12) % 6 % 4)[:, None]
    assert (~np.isnan(scan.channels) == measured).all()
    true = scene_at(bench, scan)
    assert scan.response[measured] == pytest.approx(true[measured], abs=tolerance)


@pytest.mark.parametrize(
    ("driver", "mode"),
    [(name, "step") for name in ("hp8510", "hp8753", "scpi", "librevna", "nanovna", "nanovna-v2")]
    + [("hp8510", "ramp")],
)
def test_each_angle_takes_its_own_comb(driver, mode):
    plan, live = make_plan(STAGGERED, {"sweep.mode": mode}), LiveScan()
    with bench_with(driver, changes={"simulation.antenna.bandwidth": "4 GHz"}) as bench:
        device = bench.simulation.emulators["receiver"]
        before, predicted_s = device.front_panel(), check(plan, bench).duration_s
        ended = measure(bench, plan, RUN, listener=live.listen)
    assert_interleaved(bench, 2e-3 if mode == "ramp" else 2e-4)
    assert predicted_s == pytest.approx(ended.range_time_s, rel=0.15)
    assert (device.front_panel(), live.scans[1].response.shape) == (before, (12, 51))


def test_combs_survive_faults_a_kill_and_two_polarisations():
    faults = [{"kind": "dropped-link", "at": f"{at_s} s"} for at_s in np.arange(12, 80, 13.03)]
    plan = make_plan(STAGGERED, {"polarisation.second": "channel"})
    with bench_with("hp8510", changes={"simulation.faults": faults}) as bench:

        def kill(event):
            if getattr(event, "done", 0) == 8:
                bench.receiver.keep_changes()  # the analyzer stays on a raised comb
                bench.halt()

        with pytest.raises(Halted):
            measure(bench, plan, RUN, listener=kill)
        bench.halted.clear()
        assert resume(bench, RUN).measured == 16
        assert not bench.simulation.world.faults.waiting
    assert_interleaved(bench)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sweep.stop": "1.5 GHz"}, "stops at 1.5 GHz"),
        ({"sweep.frequencies": ["1 GHz", "1.1 GHz"]}, "not a list"),
        ({"scan.fast": True}, "cannot be fast"),
        ({"scan.motion": "continuous"}, "must be stepped"),
        ({"scan.drift_every": "1 min"}, "drift"),
        ({"gate.mode": "off"}, '"software"'),
    ],
)
def test_what_cannot_be_staggered(change, words):
    assert words in " ".join(check(make_plan(STAGGERED, change), bench_with("nanovna")).errors)


def test_check_counts_the_longer_period_and_the_thinner_angles():
    plain, staggered = (
        check(make_plan({"sweep.stagger": combs}), bench_with("hp8510")) for combs in (1, 4)
    )
    assert staggered.alias_free_m == pytest.approx(4 * plain.alias_free_m)
    assert "every 8°" in staggered.warnings[0]
