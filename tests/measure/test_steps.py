"""Each manner of scan is a different sequence of the same few steps."""

import numpy as np
import pytest

from helpers import make_plan, make_range
from rangectl.measure import steps
from rangectl.measure.bench import Bench

TWO_CUTS = {"scan.azimuth": [-10, 0, 10], "scan.elevation": [0, 5]}


def sequence(change, **so_far):
    plan = make_plan(TWO_CUTS, change)
    wanted = steps.wanted_numbers(plan, plan.sweep.wanted, None)
    # Never connected, so any word to an instrument would fail.
    return steps.sequence(plan, Bench(make_range()).positioner, wanted, **so_far)


def outline(found):
    def word(step):
        if isinstance(step, steps.Polarise):
            return step.arrangement.polarisation
        stops = steps.stops_of(step)
        return type(step).__name__ + (str(stops.numbers.tolist()).replace(" ", "") if stops else "")

    return " ".join(map(word, found))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, "vertical FindBoresight vertical Stops[0,1,2,5,4,3]"),
        ({"gate.mode": "off"}, "vertical Stops[0,1,2,5,4,3]"),
        (
            {"gate.mode": "off", "scan.motion": "continuous"},
            "vertical Stops[0] Flight[1,2] Stops[3] Flight[4,5]",
        ),
        (
            {"gate.mode": "off", "scan.drift_every": "60 s"},
            "vertical FindBoresight vertical Stops[0,1,2,5,4,3] ReturnToBoresight",
        ),
        (
            {"gate.mode": "off", "polarisation": {"source": "horizontal", "second": "prompt"}},
            "horizontal Stops[0,1,2,5,4,3] vertical Stops[6,7,8,11,10,9] Remind",
        ),
    ],
)
def test_a_plan_becomes_steps(change, expected):
    assert outline(sequence(change)) == expected


@pytest.mark.parametrize(
    ("change", "done", "expected"),
    [
        ({}, [0, 1, 2, 5], "vertical Stops[4,3]"),
        ({"scan.motion": "continuous"}, [0], "vertical Stops[1,2] Stops[3] Flight[4,5]"),
        (
            {"scan.drift_every": "60 s"},
            [0, 1, 2],
            "ReturnToBoresight vertical Stops[5,4,3] ReturnToBoresight",
        ),
        ({"polarisation.second": "channel"}, [*range(8)], "horizontal Stops[8,11,10,9]"),
    ],
)
def test_a_resume_skips_what_is_done(change, done, expected):
    assert outline(sequence(change, done=done, boresight_swept=True)) == expected


def test_a_comb_belongs_to_its_angle_whichever_way_the_cut_runs():
    stops = sequence({"sweep.stagger": 2})[-1]
    assert [(stop.target.azimuth_deg, stop.comb) for stop in stops] == [
        *[(-10, 0), (0, 1), (10, 0)],
        *[(10, 0), (0, 1), (-10, 0)],
    ]


def test_a_fast_scan_stops_at_fewer_angles_but_at_both_ends():
    cut = {"scan.azimuth": {"start": -60, "stop": 60, "step": 1}, "scan.elevation": [0]}
    azimuth_deg = steps.route_deg(sequence(cut | {"scan.fast": True}))[:, 0]
    assert (azimuth_deg[0], azimuth_deg[-1]) == (-60, 60)
    assert len(azimuth_deg) < 60
    assert (np.diff(azimuth_deg) > 0).all()
