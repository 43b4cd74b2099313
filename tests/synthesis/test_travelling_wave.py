"""The model against published check values and scikit-rf; then synthesis, yield and layout."""

import re
import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import skrf
from scipy.integrate import quad

import rangectl
from helpers import save, shared
from rangectl.files.examples import examples_folder
from rangectl.files.toml import read_toml
from rangectl.models.mask import Limits
from rangectl.synthesis.kinds import synthesise
from rangectl.synthesis.travelling import response
from rangectl.synthesis.travelling.spec import performance
from trials import DESIGNS

SPEC = read_toml(examples_folder() / "travelling-wave-spec.toml") | {"model": "thesis"}
A, BOARD = DESIGNS["A"], DESIGNS["A"].board


@pytest.mark.parametrize(
    ("width_mm", "printed"),
    [
        (4, "6.089 2.1482 0.3697 28.481 0.0560 0.1728 0.1314"),
        (20, "22.748 2.3530 0.3895 27.141 0.7493 0.2292 1.8420"),
        (32.64, "35.610 2.3940 0.3910 26.898 1.7231 0.2395 4.2716"),
    ],
)
def test_one_patch(width_mm, printed):
    w = width_mm / 1e3
    length_m = BOARD.resonant_length_m(w, 3.5e9)
    found = (
        *(1e3 * BOARD.effective_width_m(w), BOARD.effective_permittivity(w)),
        *(1e3 * BOARD.end_effect_m(w), 1e3 * length_m, 1e3 * BOARD.slot_conductance_s(w, 3.5e9)),
        *(BOARD.mutual_ratio(length_m, 3.5e9), 1e3 * A.conductance_s(w)),
    )
    digits = [len(word.split(".")[1]) for word in printed.split()]
    assert " ".join(f"{value:.{n}f}" for value, n in zip(found, digits, strict=True)) == printed


def test_the_slot_conductance_is_its_integral():
    x = 2 * np.pi * 3.5e9 / 299_792_458 * BOARD.effective_width_m(0.02)
    integral = quad(
        lambda t: np.sin(x / 2 * np.cos(t)) ** 2 * np.sin(t) ** 3 / np.cos(t) ** 2, 0, np.pi / 2
    )[0]
    assert BOARD.slot_conductance_s(0.02, 3.5e9) == pytest.approx(2 * integral / (np.pi * 376.73))


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("A", "84.65 10.85 3.92 22.39 0.65 1.00 -19.99 765.24"),
        ("B", "64.55 17.01 15.30 15.04 0.17 0.49 -24.86 799.86"),
        ("C", "54.54 20.70 24.16 22.26 0.27 0.75 -24.92 799.94"),
    ],
)
def test_published_designs(name, printed):
    design = DESIGNS[name].changed({"mask": SPEC["mask"]})
    found, upper = performance(design), design.pattern(np.arange(-90, 90.1, 0.5))
    metrics = [100 * found[key] for key in ("efficiency", "line_loss", "load")]
    metrics += [found[key] for key in ("return_loss_db", "rms_error_db", "peak_error_db")]
    metrics += [upper.level_db[upper.angle_deg >= 4].max(), 1e3 * found["length_m"]]
    assert metrics == pytest.approx([float(word) for word in printed.split()], abs=0.0051)


def test_the_feed_line_and_design_a():
    solved = A.built.solve()
    assert (round(1e3 * A.feed_width_m, 3), round(A.feed_phase_constant, 2)) == (2.125, 105.32)
    assert [solved.s11, solved.s21] == pytest.approx(
        [-0.0666 + 0.0366j, 0.1043 + 0.1683j], abs=1e-4
    )
    assert A.changed({"standing_wave_loss": True}).built.solve().efficiency == pytest.approx(
        0.711, abs=5e-4
    )


@pytest.mark.parametrize("standing", [False, True])
@pytest.mark.parametrize("ohms", [50, 100])
def test_the_cascade_is_scikit_rfs_over_frequency(standing, ohms):
    design = DESIGNS["B"].changed({"standing_wave_loss": standing, "feed_ohms": ohms})
    frequency = skrf.Frequency(3.3, 3.7, 5, "GHz")
    cells = design.built.cells(frequency.f)

    def line(x, z=1.0):
        media = skrf.media.DefinedGammaZ0(frequency, z0=z * ohms, gamma=x + 1e-20j * np.ones(5))
        return media.line(1, "m")

    total = line(1j) ** line(1j).inv
    for n in range(16):
        y = cells.conductance[:, n] / 2
        shunt = skrf.Network(
            frequency=frequency,
            s=np.moveaxis(np.array([[-y, 2 + 0 * y], [2 + 0 * y, -y]]) / (2 + y), -1, 0),
            z0=ohms,
        )
        loss, phase, z = cells.patch_loss[n], 1j * cells.patch_phase[:, n], cells.patch_ohms[n]
        patch = (
            line(loss + phase, z)
            if standing
            else line(loss / 2) ** line(phase, z) ** line(loss / 2)
        )
        total = total**shunt**patch**shunt ** line(cells.line[:, n])
    assert abs(response.scattering(design, frequency.f) - total.s).max() < 1e-9


def test_power_balances_when_lossless():
    lossless = A.changed(
        {"substrate": {"loss_db_per_m": 0, "permittivity": 4.4, "height": "1.6 mm"}}
    )
    assert abs(lossless.built.solve(np.linspace(3e9, 4e9, 50)).line_loss).max() < 1e-9


def test_predict_gives_the_band_the_squint_and_touchstone(cli):
    found = cli("predict", save(A, "a.toml"), "--out", "a.s2p", "--out", "all", "--json").json
    s11 = rangectl.read("a.s2p", rangectl.ReadOptions(column="S11"))
    for edge_hz in found["vswr_2_band_hz"]:
        assert abs(A.built.solve(edge_hz).s11) == pytest.approx(1 / 3, abs=1e-4)
    assert s11.pattern(3.5e9).level_db[0] == pytest.approx(-found["return_loss_db"])
    assert (
        found["squint_deg_per_percent"] > 0
    )  # a longer line in wavelengths tilts towards the load
    assert cli("metrics", "all/pattern.csv", "--json").json["peak_deg"] == pytest.approx(
        -4.5, abs=0.25
    )


@pytest.mark.slow
def test_the_contract_examples(cli):
    found = cli("predict", shared("examples/travelling-wave-design.toml"), "--json").json
    assert found["efficiency"] == pytest.approx(0.6456, abs=1e-4)
    cli("synth", shared("examples/travelling-wave-spec.toml"), "--out", "out")
    found = cli("predict", "out/design.toml", "--json").json
    assert (found["efficiency"] >= 0.84, found["warnings"]) == (True, [])
    assert Path("out/excitations.csv").read_text().startswith("element,magnitude,phase_deg\n1,")


def excess_db(design):
    limits = Limits.sample(design.mask)
    return limits.excess_db(design.pattern(limits.angle_deg).level_db).max()


@pytest.mark.slow
def test_the_front_of_efficiency_against_ripple():
    outcome = synthesise(SPEC | {"front_ripples_db": [0.5, 1, 2], "starts": 8})
    assert (outcome.curves["front"].columns["efficiency"] >= [0.805, 0.84, 0.865]).all()
    assert (outcome.missed, excess_db(outcome.design) < 0.05) == ((), True)


@pytest.mark.slow
def test_the_older_methods():
    assert synthesise(SPEC | {"method": "woodward"}).metrics["efficiency"] == pytest.approx(
        0.479, abs=0.01
    )
    outcome = synthesise(SPEC | {"method": "alakija"})
    pattern = outcome.design.pattern(np.arange(-90, 90.1, 0.5))
    assert (outcome.metrics["efficiency"] >= 0.734, outcome.metrics["rms_error_db"] <= 1) == (
        True,
        True,
    )
    assert pattern.level_db[(pattern.angle_deg >= 4) | (pattern.angle_deg <= -50)].max() <= -18.5


def mask(beam, before_deg, after_deg, lobes_db):
    sides = [(-90, before_deg), (after_deg, 90)]
    return [beam, *({"from_deg": a, "to_deg": b, "max_db": lobes_db} for a, b in sides)]


@pytest.mark.parametrize(
    "changes",
    [
        {
            "patches": 12,
            "mask": mask({"from_deg": -25, "to_deg": 0, "shape": "flat"}, -38, 12, -16),
        },
        {"patches": 8, "mask": mask({"from_deg": -12, "to_deg": -8, "min_db": -1}, -26, 6, -20)},
        {
            "patches": 24,
            "mask": mask(
                {
                    "from_deg": -30,
                    "to_deg": -3,
                    "shape": "table",
                    "angles_deg": [-30, -5, -3],
                    "levels_db": [-12, 0, -0.5],
                },
                -40,
                4,
                -20,
            ),
        },
        {
            "frequency": "10 GHz",
            "feed_ohms": 75,
            "substrate": {"permittivity": 3.55, "height": "20 mil"},
            "mask": SPEC["mask"],
            "patches": 20,
        },
    ],
)
@pytest.mark.slow
def test_other_masks_counts_and_boards(changes):
    outcome = synthesise({"kind": "travelling-wave", "frequency": "3.5 GHz", "starts": 6} | changes)
    assert (outcome.missed, excess_db(outcome.design) < 0.05) == ((), True)
    assert outcome.metrics["efficiency"] > 0.5


def test_an_impossible_mask_gives_the_best_design_and_names_the_limit(cli):
    done = cli(
        "synth",
        save(SPEC | {"patches": 4, "starts": 4}, "s.toml"),
        "--out",
        "out",
        "--jobs",
        1,
        "--json",
    )
    assert (done.json["met"], Path("out/design.toml").exists()) == (False, True)
    assert re.search(r"The mask from .* \((max|ripple)_db = .*\) is missed by", done.err)


def test_the_executor_does_not_change_the_design():
    with ThreadPoolExecutor(2) as pool:
        designs = [
            synthesise(SPEC | {"starts": 3}, "", executor).design for executor in (None, pool)
        ]
    assert designs[0].widths_mm == designs[1].widths_mm


def test_yield_falls_as_tolerances_grow():
    design = A.changed({"mask": SPEC["mask"]})
    shares = [
        response.monte_carlo(design, s * 10e-6, s * 0.002, 200).share_within_db[1.0]
        for s in (0, 1, 5)
    ]
    assert 1 == shares[0] >= shares[1] > shares[2]


@pytest.mark.slow
def test_the_layouts_read_back(cli):
    cli("predict", save(A, "a.toml"), "--out", "out")
    (polyline,) = ezdxf.readfile("out/layout.dxf").modelspace().query('LWPOLYLINE[layer=="COPPER"]')
    gerber = Path("out/layout.gbr").read_text()
    assert ("%MOMM*%" in gerber, "%FSLAX36Y36*%" in gerber, "G36*" in gerber) == (True, True, True)
    svg = ET.parse("out/layout.svg").find(".//*[@id='copper']").get("points")
    for corners in (
        np.array(list(polyline.vertices())),
        np.array(re.findall(r"X(-?\d+)Y(-?\d+)D0[12]", gerber), dtype=float) / 1e6,
        np.array([pair.split(",") for pair in svg.split()], dtype=float),
    ):
        patches = corners[corners[:, 1] > 2].reshape(16, 2, 2)
        assert 2 * patches[:, 0, 1] == pytest.approx(A.widths_mm, abs=1e-3)
        assert patches[1:, 0, 0] - patches[:-1, 1, 0] == pytest.approx(A.gaps_mm, abs=1e-3)
        assert patches[-1, 1, 0] - patches[0, 0, 0] == pytest.approx(765.24, abs=0.01)


def test_slips_of_units_are_refused(cli):
    design = DESIGNS["B"].to_dict()
    path = save(design, "d.toml")
    assert "factor of ten" in cli("predict", path, "--freq", "3.5MHz", status=1).err
    arm = ("--distance", "3m", "--azimuth-radius", "50m")
    assert "radii" in cli("metrics", path, *arm, status=1).err
    thick = save(design | {"substrate": {"copper": "35 mm"}}, "t.toml")
    assert "thinner" in cli("predict", thick, status=1).err
