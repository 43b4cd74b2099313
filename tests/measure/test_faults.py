"""Mishaps on a range, and two programs wanting it."""

from pathlib import Path

import pytest

import rangectl
from campaign import HARM, faulted_scan, killed_scans
from helpers import COARSE, make_plan, make_range, save
from pedestals import served_pedestal
from rangectl.core.errors import HomeLost, InstrumentError, StorageError
from rangectl.measure.bench import Bench
from rangectl.measure.loopback import served
from rangectl.measure.range_file import load_range
from rangectl.measure.resumption import resume
from rangectl.measure.sequencer import measure
from rangectl_sim.faults import KINDS, WIRE_KINDS, Mishap

RUN = Path("a.run")


def faulty(kind, on="receiver"):
    return make_range({"simulation.faults": [{"kind": kind, "at": "70 s", "on": on}]})


@pytest.mark.parametrize("kind", [*KINDS, pytest.param(None, marks=pytest.mark.slow)])
def test_a_small_campaign(kind):
    tallies = [faulted_scan(seed, Path(f"{seed}.run"), kind) for seed in range(4 if kind else 24)]
    assert sum(tally["struck"] for tally in tallies) > 0
    assert not [tally for tally in tallies if any(tally[key] for key in HARM)]


@pytest.mark.slow
def test_kills_lose_nothing(tmp_path):
    tally = killed_scans(3, tmp_path)
    assert (tally["kills"], [key for key in HARM if tally[key]]) == (3, [])


@pytest.mark.parametrize("on", ["receiver", "positioner"])
@pytest.mark.parametrize("kind", WIRE_KINDS)
def test_trouble_on_a_wire_does_not_stop_the_run(kind, on):
    with Bench(faulty(kind, on)) as bench:
        assert measure(bench, make_plan(COARSE), RUN).status == "complete"
        assert not bench.simulation.world.faults.waiting


def test_a_full_disk_leaves_a_run_that_resumes():
    with Bench(faulty("full-disk")) as bench:
        with pytest.raises(StorageError, match=r"disk is full.*Free some space"):
            measure(bench, make_plan(COARSE), RUN)
        assert 0 < len(rangectl.read(RUN)) < 17
        assert resume(bench, RUN).points == 17


def test_a_lost_home_blocks_resume_until_it_is_homed(cli):
    def cut_the_power(event):
        if isinstance(event, rangectl.PointMeasured) and event.done == 3:
            simulator.world.faults.waiting.append(
                Mishap.parse({"kind": "power-cycle", "at": "0 s"})
            )

    with served_pedestal() as simulator:
        with pytest.raises(HomeLost):
            rangectl.run_plan(make_plan(COARSE), RUN, "r.toml", listener=cut_the_power)
        assert "has not been homed since" in cli("resume", RUN, status=1).err
        with Bench(load_range("r.toml")) as bench:
            bench.positioner.set_home()
        assert cli("resume", RUN, "--accept-change", "--json").json["points"] == 17


def test_two_programs_cannot_drive_one_range(spawn):
    plan = save(make_plan(COARSE), "plan.toml")
    with served(make_range(), Path("r.toml"), speed=200):
        with Bench(load_range("r.toml")):
            second = spawn("measure", plan, "--range", "r.toml", "--out", RUN)
            assert "in use" in second.communicate()[1]
            with pytest.raises(InstrumentError, match="in use"):
                Bench(load_range("r.toml")).connect()
        assert (second.returncode, RUN.exists()) == (1, False)
        assert rangectl.run_plan(plan, RUN, "r.toml").points == 17
