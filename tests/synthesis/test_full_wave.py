"""openEMS on one patch; the mesh; a solver that fails; and the rounds, on a stand-in for it."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import skrf

import rangectl
from helpers import save
from patch_laws import one_patch
from rangectl.core.geometry import Geometry
from rangectl.jobs import solving
from rangectl.jobs.designing import read_design
from rangectl.models.array import rays
from rangectl.synthesis.fullwave.board import SolvedBoard
from rangectl.synthesis.fullwave.mesh import mesh_for
from rangectl.synthesis.travelling.layout import Layout
from rangectl_sim.scene import boards
from solved_boards import OWN, solved

PATCH = one_patch(3.0, 0.018, 1.0)
CIRCLE_DEG = np.arange(-180, 180, 0.5)
# Writes the ports' probes for the run that model.xml asks for, with the envelope given.
IMPOSTOR = """#!{python}
import math, sys, xml.etree.ElementTree as ET
run = ET.parse("model.xml").find("FDTD").attrib
end_s = int(run["NumberOfTimesteps"]) * float(run["TimeStep"])
for name, scale in (("u1", 1), ("i1", 0.02), ("u2", 1), ("i2", -0.02)):
    with open(name, "w") as file:
        for n in range(501):
            x, t = n / 500, end_s * n / 500
            print(t, scale * ({envelope}) * math.cos(2.2e10 * t), file=file)
print("out of memory")
sys.exit({status})
"""


@pytest.mark.skipif(shutil.which("openEMS") is None, reason="openEMS is not installed")
@pytest.mark.slow
def test_one_patch_is_solved(cli):
    done = cli("simulate", save(PATCH, "d.toml"), "--out", "out", "--jobs", 1, "--json")
    found, modelled = done.json, PATCH.built.solve()
    assert "100% solved" in done.err
    # This board is little bigger than its patch, and its ends radiate too.
    assert found["efficiency"] == pytest.approx(modelled.efficiency, abs=0.04)
    network = skrf.Network()
    network.read_touchstone("out/board.s2p")
    s11, s21 = network["3.5GHz"].s[0, :, 0]
    leads = np.exp(-1j * PATCH.feed_phase_constant * PATCH.half_wave_m)
    assert s21 == pytest.approx(modelled.s21 * leads, abs=0.1)
    assert found["s21_db"] == pytest.approx(20 * np.log10(abs(s21)))
    assert 0 < 1 - abs(s11) ** 2 - abs(s21) ** 2 - found["efficiency"] < 0.08  # what is heat
    cut = rangectl.read("out/pattern.csv").pattern()
    directivity_db = cut.level_at(0) - 10 * np.log10(found["efficiency"])
    assert (cut.unit, 5 < directivity_db < 8, cut.level_at(180) < cut.level_at(0) - 6) == (
        "dBi",
        1,
        1,
    )
    assert rangectl.read("out/pattern-band.csv").pattern(3.5e9).field == pytest.approx(cut.field)


@pytest.mark.parametrize("name", OWN)
def test_the_mesh_holds_the_layout(name):
    design = solved(name).design
    layout = Layout.of(design)
    mesh, height_mm = mesh_for(design, layout), 1e3 * design.substrate.height_m
    for drawn, lines in ((mesh.patch_x, mesh.x), (mesh.near_z, mesh.z), (mesh.far_z, mesh.z)):
        assert np.abs(drawn[:, None] - lines).min(axis=1).max() < 1e-9
    inside = (layout.widths_mm / 2 - mesh.patch_x, mesh.near_z - layout.near_mm)
    assert 0 < np.min(inside) < np.max(inside) < height_mm / 2
    assert mesh.width_error_mm < 0.02 * layout.widths_mm.max()
    smallest_m = np.array([np.diff(lines).min() for lines in (mesh.x, mesh.y, mesh.z)]) / 1e3
    courant_s = 1 / (299_792_458 * np.linalg.norm(1 / smallest_m))
    assert 0.97 < mesh.step_s / courant_s < 1.4


def test_without_the_solver_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    cli("init")
    for words in (["simulate", save(PATCH, "d.toml")], ["synth", "loop-spec.toml", "--full-wave"]):
        assert "apt install openems" in cli(*words, "--out", "out", status=1).err
    assert not Path("out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a script")
@pytest.mark.parametrize(
    ("envelope", "status", "said"),
    [
        ("math.exp(9 * x)", 0, "diverged"),
        ("math.nan if x > 0.5 else 1", 0, "diverged"),
        ("math.exp(-x)", 0, "had not settled"),
        ("sys.exit() if x > 0.5 else 1", 0, "without finishing"),
        ("math.exp(-30 * x)", 0, "Cannot read the field"),
        ("1", 3, "status 3: out of memory"),
    ],
)
def test_a_run_that_cannot_be_trusted_is_refused(cli, monkeypatch, envelope, status, said):
    program = Path("openEMS").resolve()
    program.write_text(IMPOSTOR.format(python=sys.executable, envelope=envelope, status=status))
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
    assert said in cli("simulate", save(PATCH, "d.toml"), "--out", "out", status=1).err
    assert not list(Path("out").iterdir())


def flawed(design, freq_hz, geometry=None):
    """(angles, frequencies), of a board whose patches couple, on a laminate 3% out."""
    flaws = boards.Flaws.parse({"permittivity": 1.03 * design.board.permittivity, "coupling": 0.5})
    return radiated(boards.FlawedBoard(design.plain, flaws), freq_hz, geometry)


def radiated(board, freq_hz, geometry=None):
    columns = []
    for each_hz in freq_hz:
        directions, waves = rays(board.positions_m, CIRCLE_DEG, each_hz, geometry, "azimuth")
        columns.append((board.fields(directions, np.array([each_hz]))[..., 0] * waves).sum(axis=0))
    return np.array(columns).T


def stand_in(design, count=3):
    freq_hz = design.freq_hz * np.linspace(0.85, 1.15, count)
    ports = design.plain.built.solve(freq_hz)
    leads = np.exp(-1j * design.plain.feed_phase_constant * design.half_wave_m)
    return SolvedBoard(
        freq_hz=freq_hz,
        field=flawed(design, freq_hz),
        efficiency=float(ports.efficiency[count // 2]),
        network_freq_hz=freq_hz,
        s11=ports.s11 * leads,
        s21=ports.s21 * leads,
        cells=1,
        duration_s=1e-8,
        width_error_mm=0.0,
    )


@pytest.mark.slow
def test_the_rounds_go_on_until_the_solved_board_meets_its_mask():
    beam = {"from_deg": -11, "to_deg": -9, "min_db": -0.5}
    sides = [{"from_deg": a, "to_deg": b, "max_db": -20} for a, b in ((-90, -27), (6, 90))]
    table = {"kind": "travelling-wave", "model": "refined", "frequency": "3.5 GHz", "patches": 8}
    spec = save(table | {"starts": 2, "margin_db": 0.5, "mask": [beam, *sides]}, "s.toml")
    found = solving.synth(spec, Path("out"), stand_in, print, 4).values
    misses_db = [each["worst_excess_db"] for each in found["rounds"]]
    assert (found["met"], misses_db[0] > 1, len(misses_db) < 4) == (True, True, True)
    best, last = (Path("out", part, "design.toml") for part in ("", f"round-{len(misses_db)}"))
    assert read_design(best).widths_mm == read_design(last).widths_mm


def test_a_solved_board_is_mounted_as_a_short_range_would_see_it():
    """From its far field alone, and between the frequencies that were solved."""
    design, near = solved("fr4").design, Geometry(distance_m=2)
    scan = stand_in(design, 61).scan
    with pytest.raises(rangectl.RangectlError, match="this design's length"):
        boards.SolvedBoard(PATCH, scan)
    mounted = boards.SolvedBoard(design, scan)
    between_hz, front = design.freq_hz * np.array([1.0025, 0.9525]), np.abs(CIRCLE_DEG) < 70
    true, far = flawed(design, between_hz, near)[front], flawed(design, between_hz)[front]
    error = np.abs(radiated(mounted, between_hz, near)[front] - true).max()
    assert error < 0.02 * np.abs(true).max() < 0.1 * np.abs(far - true).max()
