"""The other kinds of synthesis, against published figures and sums written apart from them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.special import h2vp

import rangectl
from helpers import save, shared
from rangectl.core.errors import InputError
from rangectl.files.examples import examples_folder
from rangectl.synthesis.kinds import synthesise
from trials import DESIGNS

CIRCUMFERENTIAL, AXIAL = "circumferential-patch", "axial-patch"


def nulls(method, element=CIRCUMFERENTIAL, angle_deg=180, **more):
    spec = {"kind": "cylinder-nulls", "method": method, "element": element}
    return synthesise(spec | {"nulls": [{"angle_deg": angle_deg}]} | more)


def row_db(design, angle_deg):
    psi = 2 * np.pi * design.spacing_wavelengths * np.sin(np.radians(angle_deg))
    field = abs(np.polyval(design.weights[::-1], np.exp(1j * psi)))
    return 20 * np.log10(field / field.max())


def test_the_scanning_cylinder():
    outcome = synthesise(
        {
            "kind": "cylinder-scan",
            "first": 29,
            "column": DESIGNS["A"].to_dict(),
            "frequency": "3.5 GHz",
        }
    )
    elevation = outcome.curves["elevation"].columns
    assert elevation["elevation_deg"][elevation["level_db"].argmax()] == pytest.approx(
        -4.5, abs=0.3
    )
    assert outcome.metrics["beam_deg"] == pytest.approx(5.625, abs=0.1)
    outcome = synthesise({"kind": "cylinder-scan"})
    found, feed = outcome.metrics, outcome.tables["feed"][:4]
    assert (
        round(found["radius_m"], 3),
        round(found["beamwidth_deg"], 1),
        round(found["sidelobe_db"], 1),
    ) == (0.954, 18.1, -24.1)
    assert [round(100 * row["power_share"], 2) for row in feed] == [0.95, 7.72, 17.28, 24.05]
    assert [round(row["phase_deg"], 1) for row in feed] == [0, -99.8, -168.6, -203.7]


@pytest.mark.parametrize(("elements", "active"), [(32, 8), (20, 7)])
def test_switches_route_each_feed_output_to_its_column(elements, active):
    states = synthesise({"kind": "cylinder-scan", "elements": elements, "active": active}).tables[
        "switches"
    ]
    rails = sum(key.startswith("rail") for key in states[0])
    for state in states:
        columns = [state[f"rail_{(m + state['shift']) % rails}"] for m in range(active)]
        assert columns == [(state["first"] + m) % elements for m in range(active)]
        assert all(
            column % rails == (m + state["shift"]) % rails for m, column in enumerate(columns)
        )


@pytest.mark.parametrize(
    ("limits", "published"),
    [
        ({}, (40, 1.70, 13.54)),
        ({"hold_depth": False, "ripple_db": 1}, (22.8, 1, 13.11)),
        ({"hold_depth": False, "width_deg": 13}, (23.0, 1.63, 13)),
        ({"ripple_db": 1}, (40, 1, 13.60)),
        ({"hold_depth": False, "ripple_db": 1, "width_deg": 13}, (22.1, 1, 13)),
        ({"width_deg": 13}, (40, 1.72, 13)),
        ({"ripple_db": 1, "width_deg": 13}, (40, 1, 13)),
    ],
)
def test_table_3_1(limits, published):
    found = nulls("constrained", **limits).metrics
    assert found["depths_db"][0] == pytest.approx(published[0], abs=0.3)
    assert found["ripple_db"] == pytest.approx(published[1], abs=0.05)
    assert found["widths_deg"][0] == pytest.approx(published[2], abs=0.3)


@pytest.mark.parametrize(
    ("element", "angle_deg", "ripple_db", "widths_deg"),
    [
        (CIRCUMFERENTIAL, 180, 1.70, (13.54, 13.58)),
        (CIRCUMFERENTIAL, 189, 1.86, (13.73, 13.74)),
        (CIRCUMFERENTIAL, 198, 1.72, (13.47, 13.55)),
        (AXIAL, 180, 2.66, (13.81, 15.25)),
        (AXIAL, 189, 2.72, (13.49, 14.58)),
        (AXIAL, 198, 2.76, (13.28, 17.29)),  # printed as 2.93 dB, which does not reproduce
    ],
)
def test_table_3_3(element, angle_deg, ripple_db, widths_deg):
    free, held = (
        nulls("constrained", element, angle_deg, **more).metrics for more in ({}, {"ripple_db": 1})
    )
    assert free["ripple_db"] == pytest.approx(ripple_db, abs=0.05)
    assert free["widths_deg"] + held["widths_deg"] == pytest.approx(widths_deg, abs=0.3)


@pytest.mark.slow
def test_projection_and_weighting():
    windowed, weighted = nulls("projection", window=True), nulls("weighting")
    assert (windowed.metrics["ripple_db"], *windowed.metrics["widths_deg"]) == pytest.approx(
        (0.27, 22.31), abs=0.05
    )
    assert (weighted.metrics["ripple_db"], *weighted.metrics["widths_deg"]) == pytest.approx(
        (0.68, 12.5), abs=0.1
    )
    front = weighted.curves["pareto"].columns
    assert np.corrcoef(front["phase_error"], front["amplitude_error"])[0, 1] < -0.5


@pytest.mark.parametrize(("element", "most_deg"), [(AXIAL, 9.3), ("dipole", 8.0)])
def test_the_narrowest_null(element, most_deg):
    outcome = nulls("narrowest", element, starts=2)
    assert (outcome.missed, outcome.metrics["widths_deg"][0] <= most_deg) == ((), True)
    assert 0 < outcome.metrics["gain_cost_db"] < 2
    # Errors add a Gaussian field at the null, whose median is √(ln 2) of its rms.
    parts = outcome.design.responses(np.arange(0.0, 360)) * outcome.design.weights
    rms = np.hypot(0.023, np.radians(2)) * np.linalg.norm(parts[180]) / abs(parts.sum(axis=1)).max()
    expected_db = -20 * np.log10(np.hypot(rms, 0.01) * np.sqrt(np.log(2)))
    assert outcome.metrics["depths_under_errors_db"][0] == pytest.approx(expected_db, abs=1.2)


def test_the_written_excitations_give_the_null_by_the_textbook_series(cli):
    cli("synth", examples_folder() / "cylinder-nulls-spec.toml", "--out", "out")
    number, magnitude, phase_deg = np.loadtxt("out/excitations.csv", delimiter=",", skiprows=1).T
    p, phi = np.arange(-20, 21), np.radians(np.arange(0, 360, 0.02))
    modes = 1j**p * np.cos(p * 0.0544 / (2 * (0.13254 + 0.00159))) / h2vp(p, 5)
    ring = np.exp(-2j * np.pi * np.outer(p, number) / 10) @ (
        magnitude * np.exp(1j * np.radians(phase_deg))
    )
    field = abs(np.exp(1j * np.outer(phi, p)) @ (modes * ring))
    level_db = 20 * np.log10(field / field.max())
    assert (level_db[9000] < -39.9, 0.02 * (level_db < -10).sum() <= 9.4) == (True, True)
    assert level_db[abs(np.degrees(phi) - 180) > 24].min() > -1.01


@pytest.mark.slow
def test_several_nulls_of_different_depths_on_another_ring():
    wanted = [{"angle_deg": 40, "depth_db": 20}, {"angle_deg": -100, "depth_db": 35}]
    for method in ("constrained", "narrowest"):
        outcome = nulls(
            method, elements=13, spacing_wavelengths=0.45, nulls=wanted, ripple_db=1.5, starts=0
        )
        assert (outcome.missed, outcome.design.pattern().level_at([40, -100])) == (
            (),
            pytest.approx([-20, -35], abs=0.1),
        )


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"spacing_wavelengths": 0.9, "ripple_db": 0.05}, "ripple_db = 0.05"),
        ({"elements": 6, "spacing_wavelengths": 0.9, "ripple_db": 0.05}, "ripple_db = 0.05"),
        ({"ripple_db": 1, "width_deg": 5}, "width_deg = 5"),
    ],
)
@pytest.mark.slow
def test_an_impossible_ring_keeps_its_null_and_names_the_one_limit(limits, named):
    found = nulls("constrained", "dipole", starts=0, **limits)
    assert [text.partition(" is ")[0] for text in found.missed] == [named]
    assert found.metrics["depths_db"] == pytest.approx([40], abs=0.1)


def test_limits_out_of_reach_near_the_ideal_pattern_are_met_further_off():
    found = nulls("constrained", starts=0, ripple_db=1, width_deg=10)
    assert not found.missed
    assert found.metrics["widths_deg"][0] <= 10


def test_a_measured_element_and_sweeps(cli):
    alone = nulls("projection").design.changed({"magnitudes": [1] + [0] * 9})
    cli("predict", save(alone, "alone.toml"), "--out", "element.csv")
    spec = {"kind": "cylinder-nulls", "method": "constrained", "nulls": [{"angle_deg": 180}]}
    found = cli(
        "synth", save(spec | {"element": "element.csv"}, "s.toml"), "--out", "a", "--json"
    ).json
    assert found["widths_deg"] == pytest.approx([13.54], abs=0.02)
    assert rangectl.read("a/design.toml").pattern().level_at(180) == pytest.approx(-40, abs=0.1)
    cli(
        "synth",
        save(spec | {"sweep": {"elements": [8, 16], "patch.permittivity": [2.3, 10]}}, "s.toml"),
        "--out",
        "b",
    )
    eight, sixteen = csv.DictReader(Path("b/sweep-elements.csv").read_text().splitlines())
    assert float(eight["widths_deg"]) > 1.5 * float(sixteen["widths_deg"])
    assert Path("b/sweep-patch.permittivity.png").exists()


@pytest.mark.parametrize(
    ("spec", "width_deg", "ratio"),
    [
        ({"width_deg": 66.5, "ripple_db": 0.1}, 66.5, 1.65),
        (
            {"width_deg": 66.5, "ripple_db": 0.1, "start": "least-squares", "roots": "genetic"},
            66.5,
            1.65,
        ),
        ({"width_deg": 73, "ripple_db": 0.1}, 75.4, 1.731),
        ({"elements": 80, "width_deg": 71, "ripple_db": 0.25, "sidelobe_db": -40}, 71.3, 2.35),
        ({"elements": 21, "width_deg": 40, "spacing_wavelengths": 0.6, "sidelobe_db": -25}, 40, 3),
    ],
)
def test_flat_beams(spec, width_deg, ratio):
    spec = {"kind": "shaped-beam", "ripple_db": 0.5, "sidelobe_db": -30} | spec
    outcome, angle_deg = synthesise(spec), np.arange(-90, 90, 0.01)
    level_db, found = row_db(outcome.design, angle_deg), outcome.metrics
    magnitudes = np.array(outcome.design.magnitudes)
    assert found["width_deg"] == pytest.approx(width_deg, abs=0.05 if width_deg > 40 else 2.5)
    assert np.exp(abs(np.diff(np.log(magnitudes))).max()) <= ratio
    assert level_db[abs(angle_deg) < found["width_deg"] / 2].min() == pytest.approx(
        -2 * spec["ripple_db"], abs=0.01
    )
    assert (
        level_db[abs(angle_deg) > found["width_deg"] / 2 + 240 / len(magnitudes)].max()
        <= spec["sidelobe_db"]
    )


@pytest.mark.parametrize(
    ("from_deg", "ripple_db", "sidelobe_db"),
    [(8, 0.5, -30), (-6, 0.5, -30), (8, 0.5, -40), (-6, 0.5, -40), (2, 0.05, -40)],
)
def test_cosecant_beams(from_deg, ripple_db, sidelobe_db):
    outcome = synthesise(
        {
            "kind": "shaped-beam",
            "shape": "cosecant",
            "elements": 24,
            "from_deg": from_deg,
            "width_deg": 35,
            "ripple_db": ripple_db,
            "sidelobe_db": sidelobe_db,
        }
    )
    angle_deg = np.linspace(*outcome.metrics["edges_deg"], 500)
    off_db = row_db(outcome.design, angle_deg) + 20 * np.log10(abs(np.sin(np.radians(angle_deg))))
    assert (np.ptp(off_db), outcome.missed) == (pytest.approx(2 * ripple_db, abs=0.01), ())
    assert rangectl.cut_metrics(outcome.design.pattern()).peak_deg == from_deg


@pytest.mark.parametrize("from_deg", [10, -15, -50])
def test_a_flat_beam_runs_upwards_from_where_it_is_asked_to(from_deg):
    spec = {"kind": "shaped-beam", "elements": 32, "from_deg": from_deg, "width_deg": 40}
    level_db = row_db(synthesise(spec).design, from_deg + np.linspace(0.01, 37, 200))
    assert np.ptp(level_db) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"kind": "shaped-beam", "width_deg": 170}, "width_deg = 170"),
        ({"kind": "shaped-beam", "spacing_wavelengths": 0.9}, "grating lobe"),
        ({"kind": "line-source", "lobes_db": [-50] * 6, "elements": 8}, "lobes_db"),
        ({"kind": "line-source", "lobes_db": [-30], "nulls_db": [-20]}, "nulls_db"),
        ({"kind": "cylinder-scan", "active": 20}, "active"),
        ({"kind": "null-fill", "epsilon": 0.1, "null_depth_db": 3}, "either"),
        ({"kind": "dish"}, "cylinder-nulls"),
    ],
)
def test_an_impossible_request_names_its_limit(spec, words):
    try:
        told = " ".join(synthesise(spec).missed)
    except InputError as error:
        told = str(error)
    assert words in told


def test_published_line_sources():
    total = synthesise({"kind": "line-source", "lobes_db": [-20] * 3}).metrics
    difference = synthesise(
        {"kind": "line-source", "pattern": "difference", "lobes_db": [-20] * 2}
    ).metrics
    assert total["cosine_coefficients"] + total["nulls_u"] == pytest.approx(
        [0.1592, 0.0381, 0.0096, -0.0103, 1.1546, 1.9105, 2.8914], abs=6e-5
    )
    assert difference["sine_coefficients"][1:] + difference["nulls_u"] == pytest.approx(
        [0.3027, -0.0039, 0.0188, 1.9786, 2.7914], abs=6e-5
    )


@pytest.mark.parametrize("pattern", ["sum", "difference"])
def test_filled_nulls_survive_sampling(pattern):
    spec = {
        "kind": "line-source",
        "pattern": pattern,
        "lobes_db": [-20, -25, -30],
        "nulls_db": [-27, -100, -33],
        "elements": 400,
    }
    angle_deg = np.arange(-0.001, 1.3, 0.0002)
    level_db = row_db(synthesise(spec).design, angle_deg)
    turns_db = level_db[1:-1][np.diff(np.sign(np.diff(level_db))) != 0]
    turns_db = turns_db[np.argmax(turns_db) :]
    assert turns_db[[1, 2, 4, 5, 6]] == pytest.approx([-27, -20, -25, -33, -30], abs=0.02)


@pytest.mark.parametrize("first_db", [-17.8, -20])
def test_the_coupler_by_an_independent_cascade(first_db):
    wanted_db = [first_db, -20, -20, -20, -20, -3, -20, -20]
    outcome = synthesise(
        {
            "kind": "coupler",
            "frequency": "6.5 GHz",
            "effective_permittivity": 4.2,
            "lobes_db": wanted_db,
        }
    )
    found, profile = outcome.metrics, outcome.curves["impedance"].columns
    ohms = (profile["even_ohms"][1:] + profile["even_ohms"][:-1]) / 100
    for freq_hz, lobe_db in list(zip(found["lobe_frequencies_hz"], wanted_db, strict=True))[
        bool(outcome.missed) :
    ]:
        turn, chain = (
            2 * np.pi * freq_hz * 4.2**0.5 / 299_792_458 * found["length_m"] / 2000,
            np.eye(2),
        )
        for z in ohms:
            chain = chain @ [
                [np.cos(turn), 1j * z * np.sin(turn)],
                [1j * np.sin(turn) / z, np.cos(turn)],
            ]
        assert 20 * np.log10(abs((chain[0].sum() - chain[1].sum()) / chain.sum())) == pytest.approx(
            lobe_db, abs=0.01
        )
    assert (round(found["length_m"], 3), profile["even_ohms"].min() >= 50 - 1e-9) == (0.067, True)
    assert bool(outcome.missed) == (first_db == -20)


def test_null_fill():
    spec = {"kind": "null-fill", "sidelobe_db": -40}
    found = synthesise(spec | {"epsilon": 0.1}).metrics
    keys = (
        "null_depth_db",
        "null_depth_paper_estimate_db",
        "taper_db",
        "taper_paper_rule_db",
        "taper_paper_estimate_db",
    )
    assert [found[key] for key in keys] == pytest.approx(
        [2.67, 0.99, -19.57, -25.9, -24.3], abs=0.05
    )
    assert found["null_depth_estimate_db"] == pytest.approx(2.67, abs=0.6)
    level_db = row_db(
        synthesise(spec | {"elements": 30, "null_depth_db": 6}).design, np.arange(0, 90.01, 0.01)
    )
    assert np.ptp(level_db[6500:]) == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize(
    "name", ["cylinder-scan", "shaped-beam", "line-source", "coupler", "null-fill"]
)
def test_each_example_leaves_its_files(cli, name):
    assert cli("synth", examples_folder() / f"{name}-spec.toml", "--out", "out", "--json").json[
        "met"
    ]
    assert {"design.toml", "excitations.csv"} < {path.name for path in Path("out").iterdir()}
    assert list(Path("out").glob("*.png"))


def test_the_contract_spec(cli):
    assert (
        cli("synth", shared("examples/shaped-beam-spec.toml"), "--out", "out", "--json").json[
            "adjacent_ratio"
        ]
        <= 1.65
    )
