"""A survey finds what the simulator was given, and its plan keeps its promise."""

from pathlib import Path

import numpy as np
import pytest

from rangectl.analysis.survey.arm import likely_arms_m
from rangectl.analysis.survey.findings import pass_band
from rangectl.analysis.survey.ripple import ripple
from rangectl.core.errors import Halted, InstrumentError
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.files.toml import write_toml
from rangectl.jobs.surveying import survey
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check
from rangectl.measure.plan import load_plan
from rangectl.measure.range_file import Range
from rangectl.measure.survey.sounding import Request, sound

BARE = {"scatterers": [], "ground": {"present": False}}
PATCH = {"kind": "array", "elements": [{}], "centre": "2.45 GHz", "bandwidth": "150 MHz"}
QUICK = {"freq_hz": 2.45e9, "aperture_m": 0.06, "sounding_s": 35.0}  # 201 points on a NanoVNA


def site(simulation, receiver="nanovna-v2", **positioner):
    return {
        "distance": "2 m",
        "source_height": "1.3 m",
        "antenna_height": "1.3 m",
        "receiver": {"driver": receiver},
        "positioner": {"driver": "grbl", "elevation_limits": [0, 0]} | positioner,
        "simulation": simulation,
    }


def surveyed(table, **asked):
    bench = Bench(Range.parse(table))
    with bench.working():
        result = survey(bench, Request(**QUICK | asked), Path("plan.toml"))
    assert not check(load_plan("plan.toml"), Bench(Range.parse(table))).errors
    return result


@pytest.mark.slow
def test_it_finds_the_room_and_keeps_its_promise(cli):
    scene = {
        "room": {"size": ["7 m", "5 m", "2.9 m"], "reverberation": "22 ns"},
        "antenna": PATCH | {"azimuth_radius": "8 cm", "elevation_radius": "0 m"},
        "amplifiers": [],
        "leakage": {"level_db": -65, "delay": "1 ns"},
    }
    write_toml(Path("range.toml"), site(scene))
    where = ("--range", "range.toml", "--json")
    told = cli("survey", "--around", "2.45GHz", "--aperture", "6cm", "--out", "p.toml", *where).json
    found, plan = told["site"], load_plan("p.toml")
    truth = Bench(Range.parse(site(scene))).simulation.truth
    peak_db = 20 * np.log10(abs(truth(np.zeros(1), np.zeros(1), np.array([2.45e9])).item()))
    assert found["band_hz"] == pytest.approx([2.376e9, 2.526e9], abs=20e6)
    floor_m = np.hypot(2, 2.6) - 2
    assert found["first_echo"]["delay_s"] * LIGHT_M_PER_S == pytest.approx(floor_m, abs=0.3)
    assert found["tail_s"] == pytest.approx(22e-9, rel=0.2)
    assert found["leakage_db"] == pytest.approx(-65 - peak_db, abs=1)
    assert found["noise_db"] == pytest.approx(-95 - peak_db, abs=1.5)
    assert plan.antenna.azimuth_radius_m == pytest.approx(0.08, abs=0.015)
    assert told["reached"] and told["range_time_s"] < 125

    ran = cli("measure", "p.toml", "--out", "x.run", *where).json
    assert ran["rehearsal"]["error_db"] < told["expected_error_db"] + 6
    assert ran["rehearsal"]["raw_error_db"] == pytest.approx(found["raw_error_db"], abs=4)
    assert ran["range_time_s"] == pytest.approx(told["duration_s"], rel=0.05)
    refused = cli("survey", "--around", "2.45GHz", "--out", "p.toml", *where, status=1)
    assert "--overwrite" in refused.err


@pytest.mark.parametrize(
    ("cause", "scene", "words"),
    [
        ("noise", BARE | {"noise_dbm": -45}, "More signal"),
        ("tail", {"room": {"size": ["9 m", "8 m", "6 m"], "reverberation": "90 ns"}}, "tail"),
        ("first echo", BARE | {"scatterers": [{"x": "0.1 m", "y": "0.8 m"}]}, "first"),
    ],
)
def test_it_names_what_keeps_the_error_out_of_reach(cause, scene, words):
    antenna = {"kind": "array", "elements": [{}], "azimuth_radius": "0 m"}
    result = surveyed(site(scene | {"antenna": antenna}), error_db=-90.0, sounding_s=18.0)
    assert not result.values["reached"]
    assert any("-90 dB is out of reach" in warning for warning in result.warnings)
    assert result.values["remedy"]["cause"] == cause
    assert words in result.values["remedy"]["advice"]


def test_a_site_with_no_echoes_needs_no_sweep_and_limits_bound_the_plan():
    surveyed(site(BARE, azimuth_limits=[-20, 100], backlash_deg=0.5), sounding_s=18.0)
    plan = load_plan("plan.toml")
    assert (plan.sweep.wanted.points, plan.gate.mode) == (1, "off")
    assert plan.scan.inner_deg[[0, -1]].tolist() == [-15, 100]


def test_a_short_range_is_offered_the_near_field():
    table = site(BARE, "scpi", elevation_limits=[-45, 90]) | {"distance": "0.6 m"}
    result = surveyed(table, freq_hz=6e9, aperture_m=0.32, sounding_s=3.0)
    assert result.values["near_field"]["directions"] > 100
    assert any("4.1 m" in text and "--near-field FILE" in text for text in result.warnings)


def test_a_scalar_receiver_gets_an_ungated_plan():
    result = surveyed(site({}, "hp8902"), freq_hz=0.9e9, aperture_m=0.15, sounding_s=120.0)
    assert load_plan("plan.toml").gate.mode == "off"
    assert -25 < result.values["expected_error_db"] < -8
    assert "no phase" in result.warnings[0]


@pytest.mark.parametrize(
    "driver", ["hp8510", "hp8753", "librevna", "nanovna", "nanovna-v2", "scpi"]
)
def test_every_analyzer_is_sounded_in_time_and_within_the_span(driver):
    with Bench(Range.parse(site(BARE, driver))) as bench:
        sounding = sound(bench, Request(freq_hz=1.45e9, span_hz=0.8e9), print, print)
        assert bench.positioner.position() == (0, 0)
    freq_hz = sounding.scan.freq_hz
    assert 1.05e9 <= freq_hz[0] < 1.1e9 and freq_hz[-1] <= (
        1.5e9 if driver == "nanovna" else 1.85e9
    )
    assert abs(freq_hz - 1.45e9).min() < 1
    assert sounding.range_time_s < 125 and len(sounding.scan) >= 8


def test_a_slow_analyzer_is_timed_and_swept_less():
    with Bench(Range.parse(site(BARE | {"analyzer": {"point_time": "30 ms"}}))) as bench:
        sounding = sound(bench, Request(freq_hz=2.45e9), print, print)
    assert sounding.pace == pytest.approx(3, rel=0.1)
    assert sounding.sweep.points == 201


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"noise_dbm": 20}, "No signal"),
        ({"cable": {"loss_db": 99}, "leakage": {"level_db": -60, "delay": "0 ns"}}, "own leakage"),
    ],
)
def test_no_plan_comes_of_an_open_cable(scene, words):
    with pytest.raises(InstrumentError, match=words):
        surveyed(site(BARE | scene), sounding_s=18.0)
    assert not Path("plan.toml").exists()


@pytest.mark.parametrize("error", [Halted, KeyboardInterrupt, RuntimeError])
def test_the_motors_stop_however_it_ends(error):
    table = site(BARE) | {"positioner": {"driver": "compumotor"}}  # it reads out on the move
    bench = Bench(Range.parse(table))
    axis, fetch = bench.simulation.world.axes["azimuth"], bench.receiver.fetch

    def fetch_at_rest():
        if axis.moving:
            raise error
        return fetch()

    bench.receiver.fetch = fetch_at_rest
    with pytest.raises(error):
        survey(bench, Request(**QUICK), Path("plan.toml"))
    assert not axis.moving


def test_closed_forms():
    freq_hz, azimuth_deg = np.linspace(2e9, 3e9, 201), np.arange(0.0, 181, 20)
    resonance = 1 / (1 + 1j * (freq_hz - 2.4e9) / 52e6)
    assert pass_band(freq_hz, abs(resonance) / freq_hz, 100)[0] == (2.35e9, 2.45e9)

    cosine = np.cos(np.radians(azimuth_deg))[:, None]
    direct = (2 + cosine) / 3 * np.exp(2j * np.pi * freq_hz * 0.3 * cosine / LIGHT_M_PER_S)
    response = (direct + 0.03 * np.exp(-2j * np.pi * freq_hz * 20e-9)) * resonance
    scan = Scan(
        azimuth_deg=azimuth_deg, elevation_deg=0 * azimuth_deg, freq_hz=freq_hz, response=response
    )
    assert likely_arms_m(scan, 0.0) == [pytest.approx(0.3, abs=0.005)]
    assert ripple(scan, 2.4e9, 0.0) == pytest.approx(0.03, rel=0.15)
