"""Near fields and roll axes from plan to pattern, against the closed-form fields of dipoles."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import point_sources as exact
import rangectl
from helpers import NO_ECHOES, make_plan, make_range, save
from rangectl import NearField, RangectlError, process
from rangectl.core.clock import VirtualClock
from rangectl.core.geometry import rolled_rotation, rotation
from rangectl.core.operator import Arrangement
from rangectl.demo.near_field import run_near_field
from rangectl.files.examples import examples_folder
from rangectl.files.toml import read_toml
from rangectl.measure.bench import Bench, build_simulator
from rangectl.measure.checks import check
from rangectl.measure.plan import load_plan
from rangectl.measure.sequencer import measure

FREQ = 6e9
EXAMPLES = examples_folder() / "near-field"
ROLLS = {
    "positioner.geometry": "roll-over-azimuth",
    "positioner.roll_limits": [-185, 185],
}
BARE = {
    **NO_ECHOES,
    "simulation.amplifiers": [],
    "simulation.cable": {"delay": "0 ns", "loss_db": 0},
}


def panel_keys(columns, rows, radii_m=(0, 0), **more):
    radii = {"azimuth_radius": f"{radii_m[0]} m", "elevation_radius": f"{radii_m[1]} m"}
    shape = {"columns": columns, "rows": rows, "edge_db": 20 * np.log10(0.4).item()}
    return {"kind": "panel", "centre": "6 GHz", "ringing_db": -300, **shape, **radii, **more}


def lossless(sources):
    scale = exact.mean_power(sources, FREQ) ** -0.5
    return sources._replace(electric=sources.electric * scale, magnetic=sources.magnetic * scale)


@pytest.mark.parametrize("rolls", [False, True])
def test_the_scene_is_exact_for_an_arm_and_a_probe_of_higher_order(rolls):
    keys = {
        "distance": "0.5 m",
        "simulation.near_field": True,
        "simulation.antenna": panel_keys(5, 4, (0.06, -0.04), dead=[[1, 3]]),
        "simulation.source": panel_keys(3, 2, dead=[[0, 0]]),
    }
    simulator = build_simulator(make_range(BARE, keys, ROLLS if rolls else {}), VirtualClock())
    antenna = lossless(exact.panel(FREQ, 5, 4, dead=[(1, 3)])).moved([0.06, 0, -0.04])
    probe = lossless(exact.panel(FREQ, 3, 2, dead=[(0, 0)])).turned(np.diag([-1.0, -1, 1]))
    angles_deg = np.array([[0.0, 12, -35, 100, 7], [0, 20, -50, 130, 90]])
    poses = (rolled_rotation if rolls else rotation)(*angles_deg).swapaxes(1, 2)
    for source, held in (("vertical", probe), ("horizontal", probe.turned(exact.TURNED))):
        simulator.operator.arrange(Arrangement(polarisation=source))
        true = exact.coupling(antenna, held, FREQ, 0.5 * poses[..., 0], poses)
        found = (
            simulator.truth(*angles_deg, np.array([FREQ]))[:, 0] * 4 * np.pi * FREQ / exact.LIGHT
        )
        assert np.abs(found - true).max() < 1e-3 * np.abs(true).max()


def test_a_positive_roll_is_anticlockwise_from_behind():
    assert rolled_rotation(0, 90) @ exact.Z == pytest.approx(exact.Y)  # its top goes to its left
    assert rolled_rotation(90, 35) @ exact.X == pytest.approx(exact.Y)


def test_a_mounted_file_has_a_near_field_too():
    antenna = exact.panel(FREQ, 5, 5, steer_deg=(10, 0))
    rangectl.export(replace(exact.pattern_scan(lossless(antenna), FREQ, 10), unit="dBi"), "a.sph")
    keys = {
        "distance": "0.3 m",
        "simulation.near_field": True,
        "simulation.source": panel_keys(1, 1),
    }
    simulator = build_simulator(make_range(BARE, keys, mounting("a.sph")), VirtualClock())
    angles_deg = np.array([[0.0, -12, 35], [0, 20, -50]])
    poses, probe = rotation(*angles_deg).swapaxes(1, 2), lossless(exact.horn(0.0, 1))
    true = exact.coupling(lossless(antenna), probe, FREQ, 0.3 * poses[..., 0], poses)
    found = simulator.truth(*angles_deg, np.array([FREQ]))[:, 0] * 4 * np.pi * FREQ / exact.LIGHT
    assert np.abs(found - true).max() < 3e-3 * np.abs(true).max()


SHORT = {"distance": "0.3 m", "source_aperture": "3 cm", "receiver.driver": "scpi"}
CUT = {
    "sweep": {"frequencies": ["6 GHz"]},
    "scan": {"frequencies": ["6 GHz"]},
    "gate.mode": "off",
    "antenna": {"aperture": "12 cm"},
}


@pytest.mark.parametrize(
    "pedestal",
    [{}, ROLLS | {"positioner.roll_limits": [-100, 100]}],
    ids=["belt", "half a roll"],
)
@pytest.mark.slow
def test_check_offers_a_plan_that_gives_the_gain(pedestal, cli):
    scene = {
        "simulation.antenna": panel_keys(4, 4, efficiency=0.7),
        "simulation.source": panel_keys(1, 1),
    }
    range_file = save(make_range(BARE, SHORT, scene, pedestal).site, "range.toml")
    asked = ["check", save(make_plan(CUT), "cut.toml"), "--range", range_file, "--json"]
    offer = cli(*asked).json
    assert "a near-field scan" in offer["warnings"][0]
    written = cli(*asked, "--near-field", "near.toml").json
    assert not written["warnings"]
    run = cli("measure", "near.toml", "--range", range_file, "--out", "near.run", "--json").json
    assert run["points"] == offer["near_field"]["directions"] < load_plan("near.toml").scan.points
    assert run["range_time_s"] == pytest.approx(offer["near_field"]["duration_s"], rel=0.05)
    assert run["rehearsal"]["error_db"] < -45 < run["rehearsal"]["raw_error_db"]
    assert "--correct spherical" in process(rangectl.read("near.run")).warnings[0]
    probe = ["--probe-beamwidth", 131, "--probe-gain", 10 * np.log10(3)]
    found = cli("metrics", "near.run", "--correct", "spherical", *probe, "--json").json
    peak = exact.far_field(lossless(exact.panel(FREQ, 4, 4)), FREQ, exact.X[None])
    true_dbi = 10 * np.log10(0.7 * np.linalg.norm(peak) ** 2)
    assert found["sphere"]["peak_db"] == pytest.approx(true_dbi, abs=0.02)
    assert found["efficiency"]["total"] == pytest.approx(0.7, abs=0.01)


def test_a_near_field_plan_is_checked_for_what_it_needs():
    plan, range_ = (
        load_plan(EXAMPLES / "plan.toml"),
        make_range(SHORT, ROLLS, {"distance": "0.6 m"}),
    )
    for changes, words in [
        ({"scan.roll.step": 12}, "Step by 6° or less"),
        ({"polarisation.second": "none"}, "needs both polarisations"),
        ({"antenna.aperture": None}, "needs antenna.aperture"),
        ({"scan.motion": "continuous", "scan.inner": "azimuth"}, "Only the upper axis"),
        ({"scan.roll": None, "scan.elevation": [0, 6, 12, 18]}, "second axis is roll"),
        ({"scan.roll": [0, 6, 12, 200, -200, 300]}, "Roll -200° is outside"),
    ]:
        assert words in " ".join(check(plan.changed(changes), Bench(range_)).errors)
    with pytest.raises(RangectlError, match="give roll_limits"):
        make_range({"positioner.geometry": "roll-over-azimuth"})


@pytest.mark.parametrize("manner", [{}, {"scan.fast": True}, {"sweep.stagger": 2}])
def test_the_gate_follows_an_aperture_on_a_roll_axis(manner):
    scan = {
        "azimuth": {"start": -180, "stop": 176, "step": 4},
        "roll": [60],
        "frequencies": ["3.5 GHz"],
    }
    plan = make_plan({"scan": scan, "sweep.points": 101, "sweep.averaging": 1}, manner)
    with Bench(make_range(ROLLS)) as bench:
        measure(bench, plan, Path("rolled.run"))
    gated = process(rangectl.read("rolled.run"))
    true = bench.simulation.truth(*gated.directions.pedestal_deg().T, gated.freq_hz)
    column = gated.frequency_index()
    assert np.abs(gated.response - true)[:, column].max() < 0.02 * np.abs(true[:, column]).max()
    assert (gated.cuts(), len(gated.pattern(None, "roll=60").angle_deg)) == (["phi=60"], 90)
    assert gated.gating.azimuth_radius_m == pytest.approx(0.5, abs=0.05)


def mounting(name):
    radii = {"azimuth_radius": "0 m", "elevation_radius": "0 m"}
    return {"simulation.antenna": {"kind": "file", "file": str(Path(name).resolve()), **radii}}


def measure_a_squinted_panel(step_deg, roll):
    """Its own pattern is left in a.sph, and the measurement in rolled.run."""
    antenna = exact.panel(FREQ, 4, 4, steer_deg=(12, -7))
    rangectl.export(replace(exact.pattern_scan(lossless(antenna), FREQ, 10), unit="dBi"), "a.sph")
    turn = {"start": -180, "stop": 180 - step_deg, "step": step_deg}
    scan = {"azimuth": turn, "roll": roll, "frequencies": ["6 GHz"]}
    plan = make_plan(CUT, {"scan": scan, "polarisation.second": "prompt"})
    with Bench(make_range(BARE, ROLLS, mounting("a.sph"))) as bench:
        measure(bench, plan, Path("rolled.run"))


def test_planes_exported_from_a_roll_axis_are_those_of_an_ordinary_pedestal(cli):
    measure_a_squinted_panel(2, [0, 90])
    cli("export", "rolled.run", "--out", "rolled.msi")
    cli("export", "a.sph", "--out", "true.msi")
    found, true = (np.abs(rangectl.read(f"{name}.msi").response) for name in ("rolled", "true"))
    assert np.abs(found / found.max() - true / true.max()).max() < 0.02


@pytest.mark.slow
def test_a_run_from_a_roll_axis_is_mounted_facing_the_source():
    measure_a_squinted_panel(10, list(range(0, 180, 10)))
    angles_deg = np.random.default_rng(0).uniform(-40, 40, (2, 50))
    found, true = (
        build_simulator(make_range(BARE, mounting(name)), VirtualClock()).truth(
            *angles_deg, np.array([FREQ])
        )
        for name in ("rolled.run", "a.sph")
    )
    assert np.abs(np.abs(found) - np.abs(true)).max() < 0.03 * np.abs(true).max()


def test_the_demo_through_a_room():
    """With a smaller panel than the example's, for speed."""
    range_, plan = read_toml(EXAMPLES / "range.toml"), load_plan(EXAMPLES / "plan.toml")
    range_["simulation"]["antenna"] |= {"columns": 5, "rows": 5, "dead": [[1, 3]]}
    save(range_ | {"distance": "0.35 m", "source_aperture": "3 cm"}, "range.toml")
    cap = {
        "azimuth": {"start": 0, "stop": 96, "step": 12},
        "roll": {"start": -168, "stop": 180, "step": 12},
    }
    save(
        plan.changed(
            {f"scan.{k}": v for k, v in cap.items()}
            | {"antenna.aperture": "14.2 cm", "sweep.points": 61}
        ),
        "plan.toml",
    )
    found = run_near_field(Path(), examples=Path()).values
    assert found["transformed_error_db"] < -35 < -25 < found["raw_error_db"]
    hole = found["aperture"]["hole"]
    assert (hole["across_m"], hole["up_m"]) == pytest.approx((-0.025, 0.025), abs=0.008)
    assert found["plot"].stat().st_size > 20_000
    every = process(
        rangectl.read(found["run"]), correct="spherical", near_field=NearField(trend=True)
    )
    assert 6e9 <= every.freq_hz[-1] < 7e9  # the top of the sweep is there for the gate alone
