"""Refitting solved boards, marking failed laws, judging by the mask, and correcting a board."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from helpers import save
from rangectl.core.geometry import Geometry, source_direction
from rangectl.files.toml import read_toml
from rangectl.jobs.designing import read_design
from rangectl.models.array import rays
from rangectl.synthesis.compare import against_mask
from rangectl.synthesis.travelling.correction import TooPoor, correct
from rangectl.synthesis.travelling.refit import Zero, refit_conductances
from rangectl_sim.scene.boards import FlawedBoard, Flaws
from solved_boards import as_measured, solved
from trials import DESIGNS, trial

LOOP = solved("loop")
FLAWS = Flaws.parse({"permittivity": 2.495, "coupling": 0.4})


def cut_of(design, flaws=FLAWS, geometry=None):
    """By the simulator's own circuit, which couples the patches as the model does not."""
    board, angle_deg = FlawedBoard(design.plain, flaws), LOOP.pattern.angle_deg
    directions, waves = rays(board.positions_m, angle_deg, design.freq_hz, geometry, "azimuth")
    field = (board.fields(directions, np.array([design.freq_hz]))[..., 0] * waves).sum(axis=0)
    return replace(LOOP.pattern, field=field / abs(field).max())


def excess_db(design):
    return against_mask(cut_of(design), design.mask)[0].worst_excess_db


def write_cut(pattern):
    columns = np.c_[pattern.angle_deg, pattern.level_db, pattern.phase_deg]
    np.savetxt("m.csv", columns, delimiter=",", header="angle,level dB,phase deg", comments="")
    return "m.csv"


def test_with_no_flaws_the_simulators_circuit_is_the_cascade():
    board, freq_hz = FlawedBoard(LOOP.design, Flaws()), np.array([3.2e9, 3.5e9, 3.7e9])
    ahead = np.tile(source_direction(0.0, 0.0), (len(board.positions_m), 1))
    expected = 5**0.5 * LOOP.design.built.solve(freq_hz).sources.T
    assert board.fields(ahead, freq_hz) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("name", ["ceramic", "fr4", "board-1"])
def test_solved_boards_are_explained_and_the_intervals_hold_what_is_known(name):
    """The solver was given the design's own laminate, loss and copper."""
    board = solved(name)
    fit = refit_conductances(board.design, board.pattern, None, board.s21_db)
    assert (fit.model, fit.model_fits, fit.used_phase) == ("refined", True, True)
    assert (fit.residual_db < -45, fit.stray_db < -25) == (True, True)
    known = {"conductance_scale": 1, "loss_scale": 1, "line_phase_scale": 1, "detuning": 0}
    for term, value in known.items():
        assert fit.law_interval_95[term][0] < value < fit.law_interval_95[term][1]
    assert ("refined model explains" in " ".join(fit.warnings)) == (board.design.model == "thesis")


def test_the_physical_terms_are_recovered():
    law = {"conductance_scale": 0.7, "phase_offset_deg": 3, "insertion_phase_scale": 0.8}
    law["detuning"] = 0.004
    built = LOOP.design.changed({"law": law})
    seen, s21_db = (
        built.pattern(LOOP.pattern.angle_deg),
        20 * np.log10(abs(built.built.solve().s21)),
    )
    fit = refit_conductances(LOOP.design, as_measured(seen, -55), None, s21_db)
    for term, value in law.items():
        low, high = fit.law_interval_95[term]
        usual = getattr(LOOP.design.law, term)
        assert (low < value < high, low < usual < high) == (True, False), term


@pytest.mark.parametrize(("use_phase", "zero_deg"), [(True, 0.25), (False, -0.25)])
def test_a_board_is_corrected_from_a_noisy_short_range(use_phase, zero_deg):
    geometry = Geometry(distance_m=8, azimuth_radius_m=0.1)
    seen = as_measured(cut_of(LOOP.design, geometry=geometry), -50, zero_deg)
    found = correct(refit_conductances(LOOP.design, seen, geometry, None, use_phase))
    assert excess_db(found.design) < 1 < 2.5 < excess_db(LOOP.design)
    assert found.design.built.length_m < 0.8 + 1e-6
    assert (found.width_change_mm < 6, found.gap_change_mm < 2) == (True, True)


def test_a_board_that_meets_its_mask_is_left_alone_unless_the_gate_is_in_doubt():
    fit = refit_conductances(LOOP.design, LOOP.design.pattern(LOOP.pattern.angle_deg))
    assert correct(fit).design.widths_mm == LOOP.design.widths_mm
    with pytest.raises(TooPoor):
        correct(fit, range_error=0.04)


def test_a_zero_that_the_pattern_denies_is_not_taken_for_a_squint():
    seen = as_measured(LOOP.pattern, zero_deg=90)
    denied, stated = (
        refit_conductances(LOOP.design, seen, zero=zero) for zero in (None, Zero(broadside_deg=90))
    )
    assert ["--broadside-deg" in " ".join(fit.warnings) for fit in (denied, stated)] == [1, 0]
    assert denied.board.pointing_sigma_deg > stated.board.pointing_sigma_deg


@pytest.mark.slow
def test_refit_writes_a_corrected_board_as_synth_would(cli):
    words = (LOOP.design_file, LOOP.cut_file, f"--s21-db={LOOP.s21_db}", "--out", "fit", "--json")
    found = cli("refit", *words).json["corrected"]
    assert found["expected_excess_db"] < found["excess_before_db"] < 1
    assert {"design.toml", "excitations.csv", "layout.gbr", "pattern.png"} < {
        path.name for path in Path("fit/corrected").iterdir()
    }
    again = cli("predict", "fit/corrected/design.toml", "--json").json
    assert again["worst_excess_db"] == pytest.approx(found["worst_excess_db"])
    assert (found["ripple_margin_db"] > -0.11, found["margin_db"] > 0) == (True, True)
    assert read_design(Path("fit/corrected/design.toml")).bounds == LOOP.design.bounds
    over_itself = ("fit/corrected/design.toml", LOOP.cut_file, "--out", "fit")
    assert "would replace" in cli("refit", *over_itself, status=1).err

    noisy = write_cut(as_measured(LOOP.pattern, floor_db=-22))
    done = cli("refit", LOOP.design_file, noisy, "--out", "fit", "--json")
    assert done.json["corrected"] is None
    assert ("too poor to correct" in done.err, "from an earlier refit" in done.err) == (True, True)


@pytest.mark.slow
def test_a_failed_law_is_marked_and_refused(cli):
    design = save(DESIGNS["B"].changed({"mask": LOOP.design.to_dict()["mask"]}), "b.toml")
    done = cli("refit", design, write_cut(trial("A", 0)[0]), "--out", "fit", "--json")
    assert (done.json["model_fits"], read_toml(Path("fit/law.toml"))["failed"]) == (False, True)
    assert not Path("fit/corrected").exists()
    beam = {"from_deg": -8, "to_deg": -2, "min_db": -3}
    spec = {"kind": "travelling-wave", "frequency": "3.5 GHz", "patches": 4, "starts": 1}
    spec |= {"model": "refined", "mask": [beam]}
    words = ("--out", "out", "--jobs", 1)
    named = save(spec | {"law": "fit/law.toml"}, "named.toml")
    for given in ([save(spec, "s.toml"), "--law", "fit/law.toml"], [named]):
        assert "--use-failed-law" in cli("synth", *given, *words, status=1).err
    assert not Path("out").exists()
    forced = cli("synth", named, *words, "--use-failed-law").err
    assert ("refit that failed" in forced, 'fitted to model = "thesis"' in forced) == (True, True)


def test_compare_shows_a_squint_against_the_mask(cli):
    exact = LOOP.design.pattern(LOOP.pattern.angle_deg)
    found = {}
    for squint_deg in (0, 1):
        cut = write_cut(replace(exact, angle_deg=exact.angle_deg + squint_deg))
        found[squint_deg] = cli("compare", cut, LOOP.design_file, "--mask", "--json").json
        assert found[squint_deg]["rms_error_db"] < 0.05
    assert (found[0]["mask"]["met"], found[1]["mask"]["worst_excess_db"] > 3) == (True, True)
    assert "does not cover all" in found[1]["warnings"][0]
    assert "no mask" in cli("compare", cut, cut, "--mask", status=1).err
