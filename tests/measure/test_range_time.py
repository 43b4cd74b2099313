"""Saving range time, on the virtual clock: overlap, fast scans, continuous rotation, drift."""

from pathlib import Path

import numpy as np
import pytest

import rangectl
from bench_range_time import fast_against_plain, timed
from helpers import COARSE, HORN_DBI, error_db, make_plan, make_range, save, truth
from rangectl.core.errors import Halted
from rangectl.files.run_store import RunFile
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check
from rangectl.measure.loopback import with_drivers
from rangectl.measure.sequencer import measure

RUN = Path("a.run")
FAST = {"scan.fast": True}


def taken(plan, range_):
    with Bench(range_) as bench:
        ended = measure(bench, plan, RUN, overwrite=True)
    scan = rangectl.process(rangectl.read(RUN))
    return ended, scan, error_db(scan.response, truth(bench, scan)), bench


def azimuths_in_time():
    with RunFile(RUN) as run:
        return [p.commanded[0] for p in sorted(run.points(), key=lambda p: p.time_s)]


@pytest.mark.parametrize("receiver", ["hp8510", "hp8753"])
def test_a_scan_is_near_its_bound_and_its_prediction(receiver):
    plan = make_plan(
        {"scan.azimuth": {"start": -90, "stop": 90, "step": 4}, "scan.elevation": [0, 10]}
    )
    taken_s, predicted_s, bound_s = timed(plan, RUN, receiver)
    assert bound_s <= taken_s <= 1.05 * bound_s
    assert predicted_s == pytest.approx(taken_s, rel=0.1)
    assert azimuths_in_time()[45:47] == [90, 90]


def test_backlash_is_taken_up_on_the_way_back_too():
    loose = {"positioner.backlash_deg": 1.0, "simulation.pedestal.backlash_deg": 0.6}
    plan = make_plan(COARSE, {"scan.elevation": [0, 0.001]})
    cuts = abs(taken(plan, make_range(loose))[1].response).reshape(2, 17, -1)
    assert cuts[0] == pytest.approx(cuts[1], abs=2e-3 * cuts.max())


@pytest.mark.slow
def test_fast_matches_plain_in_a_fifth_of_the_range_time(tmp_path):
    ratio, _, worst_db = fast_against_plain(tmp_path)
    assert ratio >= 5
    assert worst_db < -40


@pytest.mark.parametrize(
    "change",
    [
        {"scan.azimuth": {"start": -60, "stop": 60, "step": 1}, "scan.elevation": [0, 10]},
        {"scan.azimuth": [0], "scan.elevation": {"start": 80, "stop": -40, "step": -1}},
        {"antenna.azimuth_radius": None, "antenna.elevation_radius": None},
    ],
)
def test_fast_scans_of_other_shapes(change):
    plan = make_plan(FAST, change)
    ended, scan, errors_db, _ = taken(plan, make_range())
    assert ended.measured < ended.points / 2
    assert scan.response.shape == (len(plan.scan.angles_deg()), 201)
    assert errors_db.max() < -40
    assert (~scan.interpolated).any(axis=1).sum() == ended.measured


def test_an_antenna_larger_than_said_is_caught_by_the_verifying_angles(cli):
    plan = save(make_plan({"antenna.aperture": "0.08 m"}), "plan.toml")
    larger = ("--range", save(make_range({"simulation.antenna.aperture": "0.3 m"}), "range.toml"))
    assert "verifying angles" in cli("measure", plan, "--out", RUN, "--fast", *larger).err
    cli("export", RUN, "--out", "a.csv", "--freq", "3.5GHz")
    assert "the rest is interpolated" in Path("a.csv").read_text(encoding="utf-8")


def test_a_fast_scan_resumes(bench):
    def halt(event):
        if isinstance(event, events.PointMeasured) and event.done == 9:
            bench.halt()

    with pytest.raises(Halted):
        measure(bench, make_plan(FAST), RUN, listener=halt)
    assert rangectl.resume_run(RUN).points == 180
    scan = rangectl.process(rangectl.read(RUN))
    assert error_db(scan.response, truth(bench, scan)).max() < -40


@pytest.mark.parametrize("positioner", ["compumotor", "grbl"])
def test_continuous_rotation_stores_the_angle_that_it_was_at(positioner):
    range_ = with_drivers(make_range(), "scpi,if_bandwidth=30kHz", positioner)
    stepped_s = taken(make_plan(), range_)[0].range_time_s
    plan = make_plan({"scan.motion": "continuous"})
    ended, scan, errors_db, bench = taken(plan, range_)
    assert (len(scan), errors_db.max() < -40) == (180, True)
    assert ended.range_time_s < 0.6 * stepped_s
    assert check(plan, bench).duration_s == pytest.approx(ended.range_time_s, rel=0.1)


def test_a_rotator_too_fast_for_the_sweep_is_refused():
    bench = Bench(with_drivers(make_range(), None, "rotctld"))
    assert "smeared" in check(make_plan({"scan.motion": "continuous"}), bench).errors[0]


def test_returns_to_boresight_take_out_drift():
    range_ = make_range({"simulation.drift": {"db_per_hour": 1.5, "delay_per_hour": "60 ps"}})
    assert np.median(taken(make_plan(), range_)[2]) > -40
    plan = make_plan({"scan.drift_every": "600 s"})
    ended, scan, errors_db, bench = taken(plan, range_)
    assert np.median(errors_db) < -55
    assert abs(scan.response - truth(bench, scan)).max() < 0.02 * abs(scan.response).max()
    assert check(plan, bench).duration_s == pytest.approx(ended.range_time_s, rel=0.1)


@pytest.mark.parametrize("azimuth", [[0], [0, 1], [-50, 3, 0, 1, 2, 90]])
def test_fast_with_little_to_leave_out(azimuth):
    _, scan, errors_db, _ = taken(make_plan(FAST, {"scan.azimuth": azimuth}), make_range())
    assert scan.response.shape == (len(azimuth), 201)
    assert np.median(errors_db) < -40


def test_a_fast_run_takes_a_calibration_of_the_whole_sweep(cli):
    plan = save(make_plan({"sweep.stop": "4.4 GHz"}), "plan.toml")
    cli("calibrate", plan, "--gain", "15", "--out", "s.cal")
    cli("measure", plan, "--fast", "--out", RUN)
    assert len(rangectl.read(RUN).freq_hz) < 201
    for gate, echoes_db in (("auto", 0), ("off", 1)):
        found = cli("metrics", RUN, "--calibration", "s.cal", "--gate", gate, "--json").json
        assert found["peak_db"] == pytest.approx(HORN_DBI, abs=0.1 + echoes_db)
    cli("plot", RUN, "--style", "delay", "--out", "a.png")


def test_an_imported_run_stays_whole(cli):
    cli("measure", save(make_plan(FAST), "plan.toml"), "--out", RUN)
    cli("import", RUN, "--distance", "21m", "--out", "b.run")
    first, second = (rangectl.process(rangectl.read(path)) for path in (RUN, "b.run"))
    assert second.geometry.distance_m == 21 != first.geometry.distance_m
    assert error_db(second.response, first.response).max() < -60


def test_a_falling_cut_is_flown_upwards_where_there_is_backlash():
    slack = {"positioner.backlash_deg": 1.5, "simulation.pedestal.backlash_deg": 1.2}
    range_ = with_drivers(make_range(slack), "scpi,if_bandwidth=30kHz", None)
    falling = {"scan.azimuth": {"start": 60, "stop": -60, "step": -2}, "scan.motion": "continuous"}
    ended, _, errors_db, _ = taken(make_plan(falling), range_)
    assert errors_db.max() < -45
    assert (
        ended.range_time_s
        < taken(make_plan(falling, {"scan.motion": "stepped"}), range_)[0].range_time_s
    )
