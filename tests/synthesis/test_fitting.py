"""Compare, the two refits, and the whole loop."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rangectl
from helpers import NO_ECHOES, make_plan, make_range, save, shared
from rangectl import Pattern
from rangectl.core.geometry import Geometry
from rangectl.files.examples import examples_folder
from rangectl.files.toml import read_toml
from rangectl.models.array import drive
from rangectl.models.linear import LinearArray
from rangectl.synthesis.compare import compare
from rangectl.synthesis.elements import refit_elements
from rangectl.synthesis.kinds import synthesise
from rangectl.synthesis.travelling.refit import refit_conductances
from trials import DESIGNS, trial

B = DESIGNS["B"]


def lopsided(angle_deg):
    angle = np.radians(angle_deg)
    return (1.05 + np.cos(angle)) ** 2 * (1.2 + np.sin(3 * angle + 0.4)) + 0j


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("offset_deg", [0, 3.3, -171.25])
@pytest.mark.parametrize("angle_deg", [np.arange(0, 360, 5.0), np.arange(-180, 180.1, 0.7)])
def test_offsets_and_mirroring_across_grids_and_the_seam(sense, offset_deg, angle_deg):
    measured = Pattern(angle_deg=angle_deg, field=0.1 * lopsided(sense * (angle_deg - offset_deg)))
    found = compare(
        measured,
        Pattern(angle_deg=np.arange(-180, 180, 2.0), field=lopsided(np.arange(-180, 180, 2.0))),
    )
    assert (found.angle_offset_deg, found.level_offset_db) == pytest.approx(
        (offset_deg, -20), abs=0.01
    )
    assert (found.mirrored, found.rms_error_db < 0.01) == (sense < 0, True)


def test_a_symmetric_pattern_is_not_called_mirrored_and_differences_are_reported():
    angle_deg = np.arange(-90, 90.1, 0.25)
    wide, narrow = (
        Pattern(angle_deg=angle_deg, field=np.sinc(n * np.sin(np.radians(angle_deg))) + 0j)
        for n in (5, 5.5)
    )
    found = compare(wide, narrow)
    assert (found.mirrored, round(found.angle_offset_deg, 2), found.rms_error_db > 1) == (
        False,
        0,
        True,
    )
    assert found.beamwidth_difference_deg == pytest.approx(50.76 / 5 - 50.76 / 5.5, abs=0.02)


def test_a_difference_that_coarse_steps_make_is_warned_of():
    def taken(step_deg):
        angle_deg = np.arange(-84.0, 85, step_deg)
        return Pattern(angle_deg=angle_deg, field=np.sinc(6 * np.sin(np.radians(angle_deg))) + 0j)

    for pair in ((taken(6), taken(0.5)), (taken(0.5), taken(6))):
        found = compare(*pair)
        assert abs(found.sidelobe_difference_db) > 1
        assert "steps of 6°" in found.warnings[0]
    assert "steps of 6°" in rangectl.cut_metrics(taken(6)).warnings[0]
    found = compare(taken(2), taken(0.5))
    assert (abs(found.sidelobe_difference_db) < 0.5, found.warnings) == (True, ())


def test_a_real_yagi_against_its_model(cli):
    files = [shared(f"data/yagi-measured-vs-model/{name}-data.csv") for name in ("raw", "model")]
    found = cli("compare", *files, "--out", "overlay.png", "--json").json
    assert (found["angle_offset_deg"], found["level_offset_db"]) == pytest.approx(
        (3, -39.1), abs=1.5
    )
    assert found["beamwidth_difference_deg"] == pytest.approx(1.0, abs=0.15)


@pytest.mark.parametrize(
    ("name", "s21", "kind"),
    [
        ("B", False, {}),
        ("B", True, {}),
        ("C", True, {}),
        ("C", True, {"phase": True, "line_errors": True}),
    ],
)
@pytest.mark.slow
def test_conductances_are_recovered_with_honest_intervals(name, s21, kind):
    errors, covered = [], []
    for seed in range(10):
        pattern, s21_db, true = trial(name, seed, **kind)
        fit = refit_conductances(DESIGNS[name], pattern, None, s21_db if s21 else None)
        assert (fit.model_fits, fit.used_phase, "S21" in " ".join(fit.warnings)) == (
            True,
            bool(kind),
            not s21,
        )
        assert (fit.noise_db, fit.noise_floor_db) == (
            pytest.approx(0.2, abs=0.1),
            pytest.approx(-45, abs=3),
        )
        errors.append(np.sqrt(np.mean(np.log(fit.conductance_ratio / true) ** 2)))
        covered.append((fit.interval_95[:, 0] <= true) & (true <= fit.interval_95[:, 1]))
    assert (np.median(errors) < 0.065, np.mean(covered) > 0.88) == (True, True)


def test_a_mirrored_mounting_far_from_zero():
    pattern, s21_db, true = trial("B", 1)
    turned = replace(pattern, angle_deg=(200 - pattern.angle_deg)[::-1], field=pattern.field[::-1])
    fit = refit_conductances(B, turned, None, s21_db)
    assert (fit.mirrored, fit.conductance_ratio) == (True, pytest.approx(true, rel=0.25))


@pytest.mark.slow
def test_refit_says_when_the_model_or_the_data_will_not_do():
    pattern, s21_db, _ = trial("B", 0)
    other = LinearArray.parse(
        {"frequency": "3.5 GHz", "magnitudes": [1] * 6, "phases_deg": [0] * 6}
    )
    for wrong in (trial("C", 0)[0], other.pattern(pattern.angle_deg)):
        fit = refit_conductances(B, replace(wrong, warnings=("It drifted.",)), None, s21_db)
        assert (fit.model_fits, "It drifted." in fit.warnings) == (False, True)
        assert "does not fit" in fit.warnings[0]
    near = abs(pattern.angle_deg + 4) < 16
    assert refit_conductances(
        B, replace(pattern, angle_deg=pattern.angle_deg[near], field=pattern.field[near])
    ).undetermined


@pytest.mark.slow
def test_ignoring_a_short_range_would_mislead():
    geometry = Geometry(distance_m=6, azimuth_radius_m=0.4)
    pattern = replace(B.pattern(np.arange(-80.0, 81), None, geometry), has_phase=False)
    errors = [
        abs(np.log(refit_conductances(B, pattern, g, -8.152).conductance_ratio)).max()
        for g in (geometry, None)
    ]
    assert errors[0] < 0.02 < 0.1 < errors[1]


def test_refit_writes_a_law_that_predict_takes(cli):
    pattern, s21_db, true = trial("B", 3)
    np.savetxt("m.csv", np.c_[pattern.angle_deg, pattern.level_db], delimiter=",")
    found = cli(
        "refit", save(B, "b.toml"), "m.csv", f"--s21-db={s21_db}", "--out", "fit", "--json"
    ).json
    assert (found["conductance_ratio"], np.shape(found["interval_95"])) == (
        pytest.approx(true, rel=0.25),
        (16, 2),
    )
    for words in (["b.toml", "--law", "fit/law.toml"], ["fit/refitted.toml"]):
        assert cli("predict", *words, "--json").json["s21_db"] == pytest.approx(s21_db, abs=0.3)


@pytest.mark.slow
def test_the_loop_brings_the_second_board_closer(cli):
    found = cli("demo", "loop", "--out", "loop", "--json").json
    assert found["second"]["worst_excess_db"] < 1 < 3 < found["first"]["worst_excess_db"]
    assert found["hidden_flaws"]["coupling"] > 0  # which the refit has no term for
    assert Path("loop/loop.png").exists()


@pytest.mark.parametrize(
    ("kind", "faulty", "scanned"),
    [
        ("shaped-beam", 5, "azimuth"),
        ("null-fill", 8, "elevation"),
        ("line-source", 12, "azimuth"),
        ("cylinder-scan", 3, "azimuth"),
        ("cylinder-nulls", 7, "azimuth"),
    ],
)
@pytest.mark.slow
def test_every_array_can_be_mounted_measured_compared_and_diagnosed(cli, kind, faulty, scanned):
    spec = read_toml(examples_folder() / f"{kind}-spec.toml") | {
        "frequency": "3.5 GHz",
        "sweep": {},
    }
    spec |= {"method": "constrained", "patch": {}} if kind == "cylinder-nulls" else {}
    design = save(synthesise(spec).design, "design.toml")
    reach = 180 if "cylinder" in kind else 88
    axes = {
        "azimuth": [0],
        "elevation": [0],
        scanned: {"start": -reach, "stop": reach - 2, "step": 2},
    }
    plan = save(
        make_plan(
            {"scan": axes, "antenna.aperture": "1.4 m", "gate.mode": "off"},
            {"sweep": {"frequencies": ["3.3 GHz", "3.5 GHz", "3.6 GHz"]}},
        ),
        "plan.toml",
    )
    for name, faults in (
        ("sound", []),
        ("faulty", [{"element": faulty, "level_db": -3, "phase_deg": 40}]),
    ):
        antenna = {"kind": "design", "file": "design.toml", "faults": faults, "scanned": scanned}
        site = make_range(
            NO_ECHOES, {"simulation.antenna": antenna, "positioner.elevation_limits": [-90, 90]}
        )
        cli("measure", plan, "--range", save(site, "range.toml"), "--out", f"{name}.run")
    assert cli("compare", "sound.run", design, "--json").json["rms_error_db"] < 0.1
    assert cli("refit", design, "sound.run", "--json").json["faulty"] == []
    found = cli("refit", design, "faulty.run", "--out", "fit", "--json").json
    assert found["faulty"] == [faulty]
    assert (
        found["amplitude_error_db"][faulty],
        found["phase_error_deg"][faulty] / 10,
    ) == pytest.approx((-3, 4), abs=0.4)


def test_the_real_four_patch_array():
    names = ["Combined", *(f"Patch{n}" for n in range(1, 5))]
    whole, *patches = (
        rangectl.read(shared(f"data/chamber-patch-array/{name}_HCO.mat")).pattern(5e9)
        for name in names
    )
    table = {"frequency": "5 GHz", "spacing_wavelengths": 1, "element_beamwidth_deg": 59}
    design = LinearArray.parse(table | {"magnitudes": [1] * 4, "phases_deg": [0] * 4})
    sound = refit_elements(design, whole)
    assert (sound.faulty, sound.model_fits) == ((), True)
    for index in range(4):  # Patch1 arrives late at positive angles, so it is element 0
        field = sum(p.field * (0.7j if n == index else 1) for n, p in enumerate(patches))
        assert refit_elements(design, replace(whole, field=field)).faulty == (index,)


@pytest.mark.parametrize(
    ("spec", "element", "factor"),
    [
        ({"kind": "cylinder-scan"}, 2, -1),
        ({"kind": "line-source", "lobes_db": [-25, -25], "elements": 16}, 12, -1),
        ({"kind": "shaped-beam", "elements": 8, "width_deg": 40}, 4, 0.01),
    ],
)
def test_a_gross_fault_is_not_taken_for_a_turned_mounting(spec, element, factor):
    design = synthesise(spec).design
    built = design.weights.copy()
    built[element] *= factor
    seen = design.changed(drive(built)).pattern(np.arange(2 - design.REACH_DEG, design.REACH_DEG))
    noise = np.random.default_rng(0).normal(size=(len(seen.field), 2)) @ [0.002, 0.002j]
    field = seen.field / abs(seen.field).max() + noise
    fit = refit_elements(design, replace(seen, angle_deg=seen.angle_deg - 3, field=field))
    assert (fit.faulty, fit.mirrored, fit.warnings) == ((element,), False, ())
    assert fit.angle_offset_deg == pytest.approx(-3, abs=0.1)
