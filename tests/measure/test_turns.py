"""A plan's angles are taken on whichever turn the pedestal's limits allow."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import error_db, make_plan, make_range, scene_at, truth
from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.processing import process
from rangectl.core.errors import Halted
from rangectl.files.run_scan import read_run
from rangectl.measure import events, steps
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check
from rangectl.measure.loopback import with_drivers
from rangectl.measure.resumption import resume
from rangectl.measure.sequencer import measure
from rangectl.measure.turns import fitted_deg

RUN = Path("a.run")
CIRCLE = {
    "scan.azimuth": {"start": 0, "stop": 360, "step": 15},
    "antenna": {"aperture": "6 cm", "azimuth_radius": "0.1 m", "elevation_radius": "0 m"},
    "sweep.points": 51,
}


def travel_deg(angles_deg):
    low, high = min(angles_deg), max(angles_deg)
    return high - low + min(abs(low), abs(high))


@given(
    st.lists(st.integers(0, 36), min_size=1, max_size=4, unique=True),
    st.integers(-40, 10),
    st.integers(-70, 20),
    st.integers(0, 110),
)
def test_the_turns_are_those_of_least_travel(tens, offset, low, width):
    asked_deg, low, high = 10.0 * (np.array(tens) + offset), 10 * low, 10 * (low + width)
    allowed = [[a for a in each + 360 * np.arange(-4, 6) if low <= a <= high] for each in asked_deg]
    sent_deg = fitted_deg(asked_deg, low, high)
    assert ((sent_deg - asked_deg) % 360 == 0).all()
    assert ((low <= sent_deg) & (sent_deg <= high)).tolist() == [*map(bool, allowed)]
    if low <= asked_deg.min() and asked_deg.max() <= high:
        assert (sent_deg == asked_deg).all()
    elif all(allowed):
        assert travel_deg(sent_deg) == min(map(travel_deg, itertools.product(*allowed)))


def test_an_angle_that_no_turn_reaches_is_named():
    bench = Bench(make_range({"positioner.azimuth_limits": [-170, 170]}))
    assert "Azimuth 180° is outside" in check(make_plan(CIRCLE), bench).errors[0]


@pytest.mark.parametrize("motion", ["stepped", "continuous"])
def test_a_sector_across_the_limit_is_one_pass_and_its_gap_is_not_flown(motion):
    sector = {"scan.azimuth": {"start": 150, "stop": 220, "step": 10}, "scan.motion": motion}
    found = steps.sequence(make_plan(sector), Bench(make_range()).positioner, np.arange(8))
    assert steps.route_deg(found)[:, 0].tolist() == [-170, -160, -150, -140, 150, 160, 170, 180]
    flights = [step for step in found if isinstance(step, steps.Flight)]
    assert [np.ptp(f.stops.angles_deg[:, 0]) for f in flights] == [20, 20] * (motion != "stepped")


def test_a_sphere_takes_no_longer_for_being_written_from_zero():
    bench, durations_s = Bench(make_range()), []
    for start in (0, -175):
        circle = {"start": start, "stop": start + 355, "step": 5}
        for inner in ("azimuth", "elevation"):
            sphere = {"scan.azimuth": circle, "scan.elevation": [-30, 0, 30], "scan.inner": inner}
            durations_s.append(check(make_plan(sphere), bench).duration_s)
    assert durations_s[:2] == pytest.approx(durations_s[2:], rel=1e-3)


@pytest.mark.parametrize(
    ("change", "limits", "backlash_deg"),
    [
        ({}, [-180, 180], 0.5),
        ({"scan.azimuth": {"start": -180, "stop": 180, "step": 15}}, [0, 360], 0),
        ({"scan.azimuth": {"start": 360, "stop": 0, "step": 15}}, [-270, 100], 0),
        (
            {"scan.motion": "continuous", "sweep.mode": "ramp", "sweep.time": "0.2 s"},
            [-180, 180],
            0,
        ),
        ({"sweep.stagger": 2}, [-180, 180], 0),
        ({"polarisation.second": "prompt"}, [-180, 180], 0),
        ({"scan.drift_every": "60 s"}, [-180, 180], 0),
    ],
)
def test_a_circle_is_halted_and_resumed_inside_the_limits(change, limits, backlash_deg):
    plan = make_plan(CIRCLE, change)
    pedestal = {"positioner.azimuth_limits": limits, "positioner.backlash_deg": backlash_deg}
    range_ = make_range(pedestal, {"receiver.path_delay": "1 ns", "distance": "10 m"})

    def halt(event):
        if isinstance(event, events.PointMeasured) and event.done == 5:
            bench.halt()

    with Bench(range_) as bench:
        with pytest.raises(Halted):
            measure(bench, plan, RUN, listener=halt)
        bench.halted.clear()
        resume(bench, RUN)
    low, high = bench.simulation.world.axes["azimuth"].reach_deg
    assert limits[0] - 0.01 <= low < high <= limits[1] + 0.01
    scan = read_run(RUN)
    assert scan.commanded_deg.tolist() == plan.scan.angles_deg().tolist()
    assert scan.azimuth_deg == pytest.approx(plan.scan.inner_deg, abs=0.6)
    true = abs(scene_at(bench, scan))
    assert np.nanmax(abs(abs(scan.response) - true)) < 0.05 * true.max()


@pytest.mark.parametrize("manner", [{}, {"scan.fast": True}, {"sweep.stagger": 2}])
def test_a_circle_from_zero_gives_the_true_beam_in_the_time_foretold(manner):
    plan = make_plan(CIRCLE, {"scan.azimuth.step": 5, "sweep.points": 101}, manner)
    with Bench(with_drivers(make_range(), "librevna", "grbl")) as bench:
        foretold_s, ended = check(plan, bench).duration_s, measure(bench, plan, RUN)
    assert ended.range_time_s == pytest.approx(foretold_s, rel=0.1)
    scan = process(read_run(RUN)).at_frequency()
    assert scan.azimuth_deg == pytest.approx(np.arange(0, 361, 5), abs=0.01)
    assert error_db(scan.response, truth(bench, scan)) < -50
    assert 65 < cut_metrics(scan.pattern()).beamwidth_deg < 85
