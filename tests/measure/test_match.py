"""The antenna's reflection, taken with a run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rangectl
from helpers import bench_with, make_plan, scene_at
from rangectl.analysis.match import antennas_own
from rangectl.core.errors import InputError
from rangectl.measure.checks import check
from rangectl.measure.sequencer import measure

RUN = Path("a.run")
PATCH = {
    "sweep": {"start": "0.9 GHz", "stop": "1.3 GHz", "points": 101},
    "scan": {"azimuth": [0, 30], "frequencies": ["1.1 GHz"]},
    "antenna": {"aperture": "0.13 m"},
    "gate.mode": "off",
}
AS_IT_STANDS = {"sweep": {"as_it_stands": True}, "scan.frequencies": []}
PROMPT = {"port": 1, "calibration": "prompt"}


def measured(receiver, wiring, plan=None, analyzer=None, out=RUN, tamper=None):
    """The scan, the bench, and the run's warnings about the match."""
    with bench_with(receiver, analyzer, {"match": wiring}) as bench:
        plan, device = make_plan(PATCH, plan or {}), bench.simulation.emulators["receiver"]
        before = device.front_panel()
        if tamper:
            arrange = bench.operator.arrange
            bench.operator.arrange = lambda how, request="": arrange(tamper(how), request)
        ended = measure(bench, plan, out)
    assert device.front_panel() == before
    scan = rangectl.read(out)
    assert scan.response == pytest.approx(scene_at(bench, scan), abs=1e-3)
    return scan, bench, " ".join(w for w in ended.warnings if "match" in w or "standards" in w)


def true_reflection(bench, scan):
    return bench.simulation.world.scene.settings.antenna.reflection(scan.reflection.freq_hz)


@pytest.mark.parametrize(
    ("receiver", "port"),
    [("hp8510", 2), ("hp8753", 1), ("scpi", 3), ("librevna", 2), ("nanovna", 1), ("nanovna-v2", 1)],
)
def test_three_standards_take_out_the_bridge_and_the_cable(receiver, port):
    scan, bench, warned = measured(receiver, PROMPT | {"port": port})
    true = true_reflection(bench, scan)
    assert abs(scan.reflection.reading - true).max() > 0.5
    assert antennas_own(scan.reflection).reflection == pytest.approx(true, abs=1e-3)
    assert not warned


@pytest.mark.parametrize("receiver", ["hp8510", "hp8753", "scpi", "librevna"])
def test_an_analyzer_taken_as_it_stands_goes_back_to_the_pattern(receiver):
    scan, bench, _ = measured(receiver, PROMPT, AS_IT_STANDS)
    assert antennas_own(scan.reflection).reflection == pytest.approx(
        true_reflection(bench, scan), abs=1e-3
    )


@pytest.mark.parametrize(
    "manner",
    [
        {"polarisation.second": "channel"},
        {"scan.fast": True, "gate.mode": "software"},
        {"sweep.stagger": 2, "gate.mode": "software"},
    ],
)
def test_the_match_goes_with_any_manner_of_scan(manner):
    with bench_with("hp8510", changes={"match": PROMPT | {"port": 2}}) as bench:
        measure(bench, make_plan(PATCH, manner), RUN)
    scan = rangectl.process(rangectl.read(RUN))
    assert len(scan.reflection.freq_hz) == 101
    assert antennas_own(scan.reflection).reflection == pytest.approx(
        true_reflection(bench, scan), abs=1e-3
    )


def test_check_counts_the_matchs_sweeps():
    foretold_s, taken_s, plan = [], [], make_plan(PATCH)
    for wiring in (None, {"port": 1}, PROMPT):
        with bench_with("hp8510", changes={"match": wiring}) as bench:
            foretold_s.append(check(plan, bench).duration_s)
            taken_s.append(measure(bench, plan, RUN, overwrite=True).range_time_s)
    assert np.diff(taken_s) == pytest.approx(np.diff(foretold_s), abs=1.5)


def test_the_analyzers_own_calibration_serves_only_if_it_is_on_and_reaches_the_antenna():
    scan, bench, _ = measured("hp8510", {"port": 1}, AS_IT_STANDS)
    match = antennas_own(scan.reflection)
    assert match.reflection == pytest.approx(true_reflection(bench, scan), abs=1e-3)
    assert "only if the analyzer was calibrated" in match.warnings[0]
    at_port = {"calibrated_at": "port"}
    assert "41 ns late" in measured("hp8510", {"port": 1}, AS_IT_STANDS, at_port, Path("b.run"))[2]
    assert "calibration was off" in measured("hp8510", {"port": 1}, out=Path("c.run"))[2]
    scan, _, warned = measured("nanovna-v2", {"port": 1}, out=Path("d.run"))
    assert "not known to have acted" in warned
    with pytest.raises(InputError, match="prompt"):
        antennas_own(scan.reflection)


@pytest.mark.parametrize(
    ("fitted", "cause"),
    [
        ({"short": "open"}, "do not read as"),
        ({"open": "load", "load": "open"}, "do not read as"),
        ({"open": None, "short": None, "load": None}, "do not read as"),
        ({None: "load"}, "just as the load"),
        ({None: "open"}, "just as the open"),
        ({"load": None}, "No match is given"),
    ],
)
def test_an_operators_slip_is_told_at_once_and_gives_no_figures(fitted, cause):
    def slip(how):
        return replace(how, termination=fitted.get(how.termination, how.termination))

    assert cause in measured("nanovna-v2", PROMPT, tamper=slip)[2]


def test_an_earlier_runs_standards_serve_while_the_sweep_is_the_same():
    first = measured("nanovna-v2", PROMPT)[0].reflection
    again = {"port": 1, "calibration": "a.run"}
    scan, _, warned = measured("nanovna-v2", again, out=Path("b.run"))
    assert np.array_equal(scan.reflection.standards, first.standards)
    assert (scan.reflection.standards_utc, warned) == (first.standards_utc, "")
    scan, bench, warned = measured(
        "nanovna-v2", again, {"sweep.stop": "1.2 GHz"}, out=Path("c.run")
    )
    assert "measured afresh" in warned
    assert antennas_own(scan.reflection).reflection == pytest.approx(
        true_reflection(bench, scan), abs=1e-3
    )


@pytest.mark.parametrize(
    ("receiver", "port", "cause"),
    [("nanovna", 2, "Put the antenna on port 1"), ("hp8902", 1, "reads no reflection")],
)
def test_where_the_analyzer_cannot_the_pattern_is_still_measured(receiver, port, cause):
    scan, _, warned = measured(receiver, {"port": port}, {"sweep.points": 3})
    assert scan.reflection is None
    assert cause in warned
