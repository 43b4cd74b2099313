"""The gate indoors, with antennas that ring; what it says of itself; and the two remedies."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rangectl
from bench_rooms import reference_scene
from helpers import error_db, make_plan, save, shared
from offices import HORN, office, patch, staggered
from rangectl.analysis.summary import gate_summary
from rangectl.core.errors import InputError
from rangectl.core.geometry import Geometry
from rangectl.files.examples import examples_folder
from rangectl.files.run_scan import write_run
from rangectl.measure.bench import Bench
from rangectl.measure.range_file import load_range
from scenes import WIDE_HZ, C, band_hz, modelled
from tuned_gate import tuned_gate
from wire_antennas import solved

COARSE_DEG = np.arange(-180, 180, 9.0)
OMNI = {"kind": "dipole", "along": "z"}
needs_nec = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")


def indoors(antenna, freq_hz=None, seed=20, **room):
    room = {"azimuth_deg": COARSE_DEG, "reverberation_ns": 14} | room
    return office(seed, antenna, freq_hz, **room)


def gated(scene, **how):
    scan = rangectl.process(scene.scan, **how)
    return scan, scene.error_db(scan.response)[len(scan.freq_hz) // 2]


def told(scan, words):
    return any(words in warning for warning in scan.warnings)


def written(field, freq_hz=WIDE_HZ, azimuth_deg=COARSE_DEG, noise=0.0):
    """A scene with no room, from a formula of the azimuth's cosine and the frequency."""
    truth = field(np.cos(np.radians(azimuth_deg))[:, None], freq_hz)
    truth = truth * np.exp(-2j * np.pi * freq_hz * 20e-9)
    hiss = np.random.default_rng(0).normal(size=(*truth.shape, 2)) @ [noise, 1j * noise]
    return reference_scene(freq_hz, azimuth_deg, truth, truth + hiss)


def resonance(freq_hz, centre_hz, quality):
    return 1 / (1 + 1j * quality * (freq_hz / centre_hz - centre_hz / freq_hz))


def dual_band(cos, freq_hz):
    lower, upper = resonance(freq_hz, 3.0e9, 45), resonance(freq_hz, 3.52e9, 70)
    return (1.1 + cos) * lower - (0.3 + cos**2) * upper


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize(
    "field",
    [
        lambda cos, f: (1.2 + cos) * resonance(f, 3.5e9, 50),
        lambda cos, f: (1.2 + cos) * resonance(f, 3.45e9, 250),
        dual_band,
        lambda cos, f: (1.2 + cos) * np.exp(60j * np.log(f) + 2j * np.pi * cos * (f / C / 4 - 1)),
        lambda cos, f: 1 + 0 * cos * f,
    ],
    ids=["resonant", "sharp", "dual-band", "dispersive", "omnidirectional"],
)
def test_with_no_room_the_antenna_is_kept_whole(field, noise):
    scene = written(field, noise=noise)
    scan, centre_db = gated(scene)
    strong = abs(scene.truth).max(axis=0) > 0.3
    assert (centre_db < -60, scan.warnings) == (True, ())
    assert scene.error_db(scan.response)[strong].max() < -50


def test_a_long_sweep_with_no_noise_and_a_round_delay():
    scene = written(lambda cos, f: np.exp(5 * cos) + 0 * f, np.linspace(2e9, 4e9, 601))
    assert gated(scene)[1] < -80


@pytest.mark.parametrize(
    ("antenna", "room", "most_db"),
    [
        (HORN, {}, -55),
        (patch(None), {}, -55),
        (patch(70), {}, -40),
        (OMNI, {"arm_m": 0}, -45),
        (HORN, {"azimuth_deg": np.arange(90, 271, 6.0)}, -33),
        (HORN, {"elevation_deg": 60}, -30),
    ],
    ids=["horn", "low-gain", "resonant", "omnidirectional", "facing-away", "tilted"],
)
def test_in_an_office(antenna, room, most_db):
    scene = indoors(antenna, **room)
    scan, centre_db = gated(scene)
    assert centre_db < min(most_db, max(scene.error_db(tuned_gate(scene))[100] + 8, -55))
    assert centre_db < gate_summary(scan)["error_db"] + 6
    assert not told(scan, "no pattern")


@needs_nec
def test_nec_gives_a_yagi_its_textbook_gain():
    assert 20 * np.log10(abs(solved("yagi-6").response[:, 100]).max()) == pytest.approx(11, abs=1)


@needs_nec
@pytest.mark.parametrize("name", ["yagi-6", "sleeve-dual-band"])
def test_a_solved_antenna_is_kept_alone_and_cleaned_indoors(name):
    alone = indoors(name, walls=False, arm_m=0)
    stated = replace(alone.scan, geometry=Geometry(azimuth_radius_m=0.0))
    scan, centre_db = gated(replace(alone, scan=stated))
    assert (centre_db < -60, scan.warnings, np.ptp(scan.gating.track_s)) == (True, (), 0)
    scene = indoors(name)
    assert gated(scene)[1] < scene.error_db(scene.scan.response)[100] - 5


def test_ringing_that_could_hide_an_echo_counts_in_the_figure_unless_the_site_is_known():
    def slow_to_fill(cos, freq_hz):
        late_s = np.arange(16)[:, None, None] * (0.5e-9 - 0.14e-9 * cos)
        return (0.85 ** np.arange(16)[:, None, None] * np.exp(-2j * np.pi * freq_hz * late_s)).sum(
            0
        )

    scan = written(slow_to_fill, noise=1e-4).scan
    tall = replace(scan, geometry=Geometry(first_echo_m=12.0))
    unknown_db, known_db = (gate_summary(rangectl.process(s))["error_db"] for s in (scan, tall))
    assert (unknown_db > -45, known_db < -70) == (True, True)


def test_a_round_trip_that_the_echoes_share_is_kept_and_named():
    scan, centre_db = gated(indoors(HORN | {"ringing_db": -12, "ringing_delay": "2 ns"}))
    trip = gate_summary(scan)["round_trip"]
    assert (trip["delay_s"] * 1e9, trip["level_db"]) == pytest.approx((2, -12), abs=0.3)
    assert centre_db < -50


def test_stated_heights_settle_whose_an_early_arrival_is():
    def over_ground(cos, freq_hz):
        return (1.2 + cos) * (1 - 0.3 * np.exp(-2j * np.pi * freq_hz * 0.45 / C))

    scene = replace(
        written(over_ground, noise=1e-4), truth=written(lambda c, f: 1.2 + c + 0 * f).truth
    )
    scene.scan = replace(scene.scan, geometry=Geometry(first_echo_m=0.45))
    assert gated(scene)[1] < -50


def test_a_gate_that_cuts_the_ringing_says_how_much():
    scene = written(dual_band, noise=1e-4)
    cut = rangectl.process(scene.scan, "6 ns")
    lost_db = 20 * np.log10(abs(cut.response).max(axis=0) / abs(scene.truth).max(axis=0))
    (said,) = (text for text in cut.warnings if "changes the peak" in text)
    assert float(said.split()[6]) == pytest.approx(lost_db[[50, 102]].min(), abs=1.5)
    assert not told(rangectl.process(modelled(0).scan, "5 ns"), "changes the peak")


def test_noise_has_no_beamwidth(cli):
    hiss = written(lambda cos, f: 0 * cos * f + 1e-9, noise=1.0).scan
    write_run(hiss, path := Path("hiss.run"))
    found = cli("metrics", path, "--json").json
    assert (found["beamwidth_deg"], found["sidelobe_db"]) == (None, None)
    assert "no pattern" in found["warnings"][0]


@pytest.mark.parametrize("gate", ["auto", "5 ns", rangectl.Gate(delay_s=20e-9)])
def test_silence_is_no_pattern(gate):
    silent = written(lambda cos, f: 0 * cos * f + 1).scan.scaled(0.0, "dB")
    assert told(rangectl.process(silent, gate), "no pattern")


@pytest.mark.parametrize("gate", ["auto", "5 ns"])
def test_a_faint_leak_in_noise_is_no_pattern(gate):
    scan = rangectl.process(written(lambda cos, f: 1 + 0 * cos * f, noise=1.0).scan, gate)
    assert rangectl.cut_metrics(scan.pattern()).beamwidth_deg is None
    assert told(scan, "no pattern")


def test_a_beam_on_the_seam_has_a_small_centre_and_limit():
    scene = modelled(0, azimuth_deg=np.arange(0, 360, 3.0))
    scan = rangectl.process(replace(scene.scan, azimuth_deg=(scene.scan.azimuth_deg - 1.5) % 360))
    assert rangectl.cut_metrics(scan.pattern()).beam_centre_deg == pytest.approx(-1.5, abs=0.1)
    assert rangectl.budget(scan).plus_minus["beam_centre_deg"] < 1


def test_a_ringing_antennas_echoes_are_each_listed_once():
    def two_walls(cos, freq_hz):
        late = np.exp(-2j * np.pi * np.outer([0, 12e-9, 31e-9], freq_hz))
        beams = np.exp(3 * np.cos(np.radians(COARSE_DEG[:, None] - [0, 90, -135]))) * [1, 0.4, 0.2]
        return beams @ late * resonance(freq_hz, 3.5e9, 40)

    echoes = rangectl.process(written(two_walls, noise=1e-3).scan).gating.echoes
    found = [(round(e.delay_s * 1e9), round(e.level_db), e.bearing_deg) for e in echoes]
    assert found == [(12, -8, 90), (31, -14, -135)]


def test_the_gate_is_said_to_close_when_the_ringing_ends():
    scan = gated(written(lambda cos, f: (2 + cos) * resonance(f, 3.5e9, 40), noise=1e-4))[0]
    assert scan.gating.stop_s == pytest.approx(np.log(100) * 40 / (np.pi * 3.5e9), rel=0.1)


FINE_DEG = np.arange(-180, 180, 3.0)


def test_a_folded_tail_is_told_of_and_staggered_combs_cure_it():
    room = {"reverberation_ns": 20, "azimuth_deg": FINE_DEG}
    short, short_db = gated(indoors(HORN, WIDE_HZ[::4], **room))
    assert told(short, "folds onto the direct path")
    scan, centre_db = gated(staggered(indoors(HORN, **room), 4))
    assert centre_db < min(short_db - 8, gate_summary(scan)["error_db"] + 6)
    assert scan.interpolated.mean() == pytest.approx(0.75, abs=0.01)
    assert not told(scan, "too far apart")


def test_combs_hold_to_the_ends_of_a_sector():
    scene = indoors(HORN, azimuth_deg=np.arange(-40, 41.0))
    assert gated(staggered(scene, 4))[1] < -55


def test_combs_on_too_few_angles_are_owned_up_to():
    scan, _ = gated(staggered(indoors({"aperture": "0.4 m"}, walls=False), 4))
    assert (told(scan, "too far apart"), gate_summary(scan)["error_db"]) == (True, None)


def test_staggered_combs_through_the_drivers(cli):
    plan = make_plan({"sweep.points": 51, "sweep.stagger": 2, "scan.azimuth.step": 2})
    cli("measure", save(plan, "plan.toml"), "--out", "combs.run")
    scan = rangectl.process(rangectl.read("combs.run"))
    true = Bench(load_range()).simulation.truth(scan.azimuth_deg, scan.elevation_deg, scan.freq_hz)
    assert (len(scan.freq_hz), error_db(scan.response, true)[50] < -55) == (101, True)
    cli("plot", "combs.run", "--style", "delay", "--out", "delays.png")


def test_a_second_place_measures_the_error_inside_the_gate(cli):
    first, second = (indoors(patch(70), band_hz(0.04)[::4], moved_m=m) for m in (0, 0.13))
    for name, scene in (("first", first), ("second", second)):
        write_run(scene.scan, Path(f"{name}.run"))
    gate = cli("metrics", "first.run", "--second-place", "second.run", "--json").json["gate"]
    both = rangectl.process(first.scan, places=[second.scan])
    alone_db, both_db = (first.error_db(s.response) for s in (rangectl.process(first.scan), both))
    assert np.median(both_db) < np.median(alone_db)
    assert (gate["places"], gate["error_db"]) == (2, pytest.approx(both_db[25], abs=8))


def test_places_must_be_repeats_of_one_scan():
    scan = written(lambda cos, f: np.exp(3 * cos) + 0 * f, WIDE_HZ[:21], noise=1e-3).scan
    turned = replace(scan, response=np.roll(scan.response, 10, axis=0))
    for other, words in (
        (scan, "same scan"),
        (scan.with_frequencies(np.arange(15)), "other angles, frequencies"),
        (turned, "same pattern"),
    ):
        with pytest.raises(InputError, match=words):
            rangectl.process(scan, places=[other])


def test_the_room_demo(cli, tmp_path):
    found = cli("demo", "room", "--out", "out", "--json").json
    assert (found["raw_error_db"] > -25, found["gated_error_db"] < -45) == (True, True)
    assert found["gated_error_db"] < found["stated_error_db"] + 6
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["room.png", "room.run"]
    assert load_range(examples_folder() / "office-range.toml").simulated


@pytest.mark.parametrize("name", ["19a-clean-path", "19b-clean-path-crash"])
@pytest.mark.slow
def test_noise_free_files_from_elsewhere(name):
    scan = rangectl.process(rangectl.read(shared(f"data/small-faults/{name}.mat")))
    assert rangectl.cut_metrics(scan.pattern()).peak_db == pytest.approx(-30, abs=0.01)
