"""A dry run rehearses the user's own antenna and site."""

from pathlib import Path

import numpy as np
import pytest

from helpers import error_db, make_plan, make_range, save, truth
from rangectl.analysis.processing import process
from rangectl.core.errors import Halted
from rangectl.core.rehearsal import Subject
from rangectl.core.standard import GainTable
from rangectl.demo.rehearsal import judge
from rangectl.files.calibration import write_calibration
from rangectl.files.run_scan import read_run
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import Range
from rangectl.measure.sequencer import measure
from rangectl.measure.standard_gain import measure_standard

RUN = Path("patch.run")
DEN = {"distance": "2.5 m", "receiver": {"driver": "nanovna-v2"}, "positioner": {"driver": "grbl"}}
PATCH = {
    "sweep": {"start": "1.9 GHz", "stop": "3 GHz", "points": 111},
    "scan": {"azimuth": {"start": -180, "stop": 165, "step": 15}, "frequencies": ["2.45 GHz"]},
    "antenna": {"aperture": "6 cm", "azimuth_radius": "3 cm"},
}
WIFI = Subject(aperture_m=0.06, band_hz=(2.4e9, 2.5e9))


def rehearsed(subject, table):
    bench = Bench(Range.parse(table).as_dry_run())
    return bench.rehearse(subject), bench.simulation.world.scene


def test_a_patch_in_a_small_room_has_a_patchs_beam_and_is_told_its_error(cli):
    where = ("--range", save(DEN, "den.toml"), "--dry-run")
    said = cli("measure", save(PATCH, "p.toml"), "--out", RUN, *where, "--json")
    assert "0.06 m patch" in said.err
    assert "bare room" in said.json["rehearsal"]["assumed"]
    scan, bench = process(read_run(RUN)).at_frequency(), Bench(Range.parse(DEN).as_dry_run())
    plan = Plan.parse(PATCH)
    bench.rehearse(plan.subject(plan.sweep.wanted))
    expected_db = error_db(scan.response, truth(bench, scan))[0]
    assert said.json["rehearsal"]["error_db"] == pytest.approx(expected_db)
    assert expected_db < said.json["rehearsal"]["raw_error_db"] - 10
    found = cli("metrics", RUN, "--json").json
    assert 65 < found["beamwidth_deg"] < 90
    assert 14 < found["front_to_back_db"] < 22


def test_the_built_in_example_meets_the_built_in_scene():
    bench, plan = Bench(make_range()), make_plan()
    scene = bench.simulation.world.scene
    bench.rehearse(plan.subject(plan.sweep.wanted))
    assert bench.simulation.world.scene is scene


def test_what_the_range_file_describes_is_kept():
    antenna = {"simulation": {"antenna": {"kind": "dipole"}, "cable": {"delay": "3 ns"}}}
    assumed, scene = rehearsed(WIFI, DEN | antenna)
    assert (scene.settings.antenna.kind, scene.settings.cable.delay_s) == ("dipole", 3e-9)
    assert [sentence.split(":")[0] for sentence in assumed.sentences] == ["Assumed site"]
    assumed, scene = rehearsed(WIFI, DEN | {"simulation": {"ground": {"present": False}}})
    assert (scene.settings.antenna.kind, scene.settings.room) == ("patch", None)
    assert Bench(Range.parse(DEN)).rehearse(WIFI).sentences == ()


@pytest.mark.parametrize(
    ("distance", "height", "indoors"),
    [
        ("0.4 m", "0.2 m", True),
        ("3 m", "4.1 m", True),
        ("9 m", "1 m", True),
        ("60 m", "6 m", False),
    ],
)
def test_the_site_holds_the_range(distance, height, indoors):
    site = {"distance": distance, "antenna_height": height, "first_echo": "0.7 m"}
    settings = rehearsed(Subject(), site)[1].settings
    assert (settings.room is not None) == indoors
    echo, distance_m = settings.scatterers[-1], float(distance[:-1])
    path_m = np.hypot(echo.x_m, echo.y_m) + np.hypot(distance_m - echo.x_m, echo.y_m)
    assert path_m - distance_m == pytest.approx(0.7)
    assert settings.antenna.azimuth_radius_m <= distance_m / 10


@pytest.mark.parametrize(("aperture_m", "freq_hz"), [(0.6, 1.3e9), (0.1, 24e9), (1.2, 10e9)])
def test_a_large_antennas_beam_follows_its_size(aperture_m, freq_hz):
    subject = Subject(aperture_m=aperture_m, band_hz=(freq_hz, freq_hz), azimuth_radius_m=0.0)
    scene = rehearsed(subject, {})[1]
    half_deg = np.array([0, 68.8 / 2 * 3e8 / freq_hz / aperture_m])  # of a cosine taper
    peak, edge = abs(scene.truth(half_deg, np.zeros(2), np.array([freq_hz]))[:, 0])
    assert 20 * np.log10(edge / peak) == pytest.approx(-3, abs=0.3)


def test_a_patch_radiates_what_it_does_not_reflect():
    patch = rehearsed(WIFI, {})[1].settings.antenna
    freq_hz = np.array([2.2e9, 2.45e9, 2.52e9])
    theta, phi = np.radians(np.meshgrid(np.arange(1, 180, 2), np.arange(0, 360, 4)))
    toward = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    gain = abs(patch.fields(toward, freq_hz) * patch.transfer(freq_hz)) ** 2
    radiated = np.average(gain.reshape(-1, 3), 0, np.sin(theta).ravel())
    assert radiated + abs(patch.reflection(freq_hz)) ** 2 == pytest.approx(1, abs=1e-3)
    assert 6 < 10 * np.log10(gain[..., 1].max()) < 9


def test_a_resumed_dry_run_meets_the_same_scene(cli):
    plan = Plan.parse(PATCH).changed({"gate.mode": "off", "polarisation.source": "horizontal"})
    bench = Bench(Range.parse(DEN).as_dry_run())

    def halt(event):
        if isinstance(event, events.PointMeasured) and event.done == 10:
            bench.halt()

    with bench, pytest.raises(Halted):
        measure(bench, plan, RUN, listener=halt)
    said = cli("resume", RUN)
    assert "horizontally polarised" in said.err
    assert "Error against the true pattern" in said.out
    scan, scene = read_run(RUN), bench.simulation.world.scene
    scene.source_roll_deg = 90
    met = scene.transmission(scan.azimuth_deg, scan.elevation_deg, scan.freq_hz)
    assert abs(scan.response - met).max() < 0.01 * abs(met).max()


def test_the_standard_stands_where_the_antenna_does():
    plan = Plan.parse(PATCH).changed({"scan.azimuth": [0], "gate.mode": "off"})
    free = DEN | {"simulation": {"scatterers": [], "ground": {"present": False}}}
    with Bench(Range.parse(free)) as bench:
        write_calibration(
            Path("s.cal"),
            measure_standard(
                bench, plan, GainTable(freq_hz=np.empty(0), gain_dbi=np.array([15.0])), "s"
            ),
        )
    with Bench(Range.parse(free)) as bench:
        measure(bench, plan.changed({"calibration.file": "s.cal"}), RUN)
    patch, freq_hz = bench.simulation.world.scene.settings.antenna, np.array([2.45e9])
    realised = patch.fields(np.array([1.0, 0, 0]), freq_hz) * patch.transfer(freq_hz)
    found = process(read_run(RUN)).pattern().field
    assert abs(found) == pytest.approx(abs(realised), rel=0.01)


def test_an_echo_that_the_gate_cannot_see_is_pointed_out():
    """The floor's is 0.13 m late. Where the range file tells of it, the gate warns by itself."""
    bounce = {"ground": {"present": False}, "scatterers": [{"x": "7.5 m", "y": "0 m", "z": "-1 m"}]}
    told, untold = (
        Range.parse(DEN | {"distance": "15 m"} | keys).as_dry_run()
        for keys in ({"antenna_height": "1 m"}, {"simulation": bounce})
    )
    for low in (told, untold):
        with Bench(low) as bench:
            measure(bench, Plan.parse(PATCH), RUN, overwrite=True)
        verdict = judge(low, RUN)
        assert any("0.13 m late" in warning for warning in verdict.warnings) == (low is told)
    assert "a live run would not show this" in str(verdict)


def test_both_polarisations_are_judged_as_the_whole_field():
    tilted = make_range({"simulation.antenna.tilt_deg": 60})
    plan = make_plan({"scan.azimuth.step": 10, "polarisation.second": "prompt"})
    with Bench(tilted) as bench:
        measure(bench, plan, RUN)
    verdict = judge(tilted, RUN)
    assert verdict.error_db < -45 < -25 < verdict.raw_error_db
