"""Gain, polarisation, short ranges, uncertainty and the report."""

import shlex
import shutil
import subprocess
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import rangectl
from bench_accuracy import short_range_errors_db, three_antennas
from bench_uncertainty import coverage
from helpers import COARSE, NO_ECHOES, make_plan, make_range, shared
from rangectl.analysis.polarisation import components_of, ellipses
from rangectl.core.errors import Halted
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.sequencer import measure

FREQ_HZ = np.linspace(2.5e9, 4.5e9, 201)


def taken(plan, range_, name="a.run"):
    with Bench(range_) as bench:
        measure(bench, plan, Path(name), overwrite=True)
    return name


@pytest.mark.parametrize("azimuth", [[0], {"start": -180, "stop": 175, "step": 5}])
def test_three_antennas_on_the_echoing_range(cli, azimuth):
    files = three_antennas(Path(), azimuth)
    words = ("gain", *files, "--distance", "19.5m", "--freq", "3.5GHz", "--json")
    assert cli(*words).json["gains_dbi"] == pytest.approx([12, 15, 9], abs=0.1)
    assert cli(*words, "--gate", "off").json["gains_dbi"] != pytest.approx([12, 15, 9], abs=0.1)


def two_port(name, s21, s11, s22):
    matrices = np.moveaxis(np.array([[s11 + 0 * s21, s21], [s21, s22 + 0 * s21]]), -1, 0)
    rows = [
        " ".join([f"{f:.0f}", *(f"{v.real:.12g} {v.imag:.12g}" for v in m.T.ravel())])
        for f, m in zip(FREQ_HZ, matrices, strict=True)
    ]
    Path(name).write_text("\n".join(["# Hz S RI R 50", *rows]))
    return name


def test_mismatch_and_cables_are_kept_apart_from_gain(cli):
    k = 2 * np.pi * FREQ_HZ / 299792458
    cable = 0.5 * np.exp(-2j * k)
    s21 = 10 * (1 - 0.5**2) / (2 * k * 3) * np.exp(-3j * k) * cable
    words = ["gain", two_port("pair.s2p", s21, 0.5, 0.5j), "--distance", "3m", "--freq", "3GHz"]
    found = cli(
        *words, "--through", two_port("thru.s2p", cable, 0, 0), "--out", "g.png", "--json"
    ).json
    assert found["gains_dbi"] == pytest.approx([10], abs=0.01)
    assert found["realised_gains_dbi"] == pytest.approx([8.75], abs=0.01)
    assert Path("g.png").stat().st_size > 5000
    assert "or three" in cli("gain", "pair.s2p", "pair.s2p", "--distance", "3m", status=1).err


def test_the_real_horn_pair(cli):
    pair = shared("data/chamber-patch-array/CBand SGH transfer - R apertures 3.27m.s2p")
    found = cli("gain", pair, "--distance", "3.27m", "--freq", "5GHz", "--json").json
    assert found["gains_dbi"] == pytest.approx([15.0], abs=0.1)
    assert not found["mismatch_corrected"]  # its S11 is a copy of S21


@pytest.mark.parametrize(
    ("second", "source"),
    [("prompt", "vertical"), ("prompt", "horizontal"), ("channel", "vertical")],
)
@pytest.mark.parametrize(("sense", "ratio_db", "tilt_deg"), [("right", 3, 30), ("left", 15, -80)])
def test_the_ellipse_is_recovered(cli, second, source, sense, ratio_db, tilt_deg):
    antenna = {"axial_ratio_db": ratio_db, "tilt_deg": tilt_deg, "sense": sense}
    twisting = [{"x": "3 m", "y": "4 m", "twist_deg": 50}]
    range_ = make_range({"simulation.antenna": antenna, "simulation.scatterers": twisting})
    run = taken(make_plan(COARSE, {"polarisation": {"second": second, "source": source}}), range_)
    found = cli("metrics", run, "--json").json["polarisation"]
    assert found["sense"] == sense
    assert (found["axial_ratio_db"], found["tilt_deg"]) == pytest.approx(
        (ratio_db, tilt_deg), abs=0.2
    )


def test_a_run_halted_in_its_second_polarisation_resumes(bench):
    def halt(event):
        if isinstance(event, events.PointMeasured) and event.done == 20:
            bench.halt()

    with pytest.raises(Halted):
        measure(
            bench,
            make_plan(COARSE, {"polarisation.second": "prompt"}),
            Path("a.run"),
            listener=halt,
        )
    assert rangectl.process(rangectl.read("a.run")).components is None
    rangectl.resume_run("a.run")
    co, cross = (
        rangectl.process(rangectl.read("a.run"), component=c).pattern().level_db.max()
        for c in ("co", "cross")
    )
    assert cross < co - 50


def test_a_huygens_source_has_no_cross_polar_anywhere():
    azimuth_deg, elevation_deg = (
        g.ravel() for g in np.meshgrid(np.arange(-150, 151, 30.0), np.arange(-60, 61, 30.0))
    )
    theta, phi = np.radians([elevation_deg + 90, -azimuth_deg])
    # An electric dipole along z and a magnetic one along y, which together face x.
    fields = np.array([-np.sin(theta) - np.cos(phi), np.cos(theta) * np.sin(phi)])[..., None] + 0j
    scan = rangectl.Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        freq_hz=np.ones(1),
        response=fields[0],
        components=fields,
    )
    found = components_of(scan)
    assert abs(found["cross"]).max() < 1e-12
    assert abs(found["co"][:, 0]) == pytest.approx(1 + np.sin(theta) * np.cos(phi))


def test_axial_ratio_agrees_with_csts_own():
    path = shared("data/cst-txt/pattern_CP_2.92GHz.txt")
    scan, table = rangectl.read(path), np.loadtxt(path, skiprows=2)
    theirs = {(t, p): ratio for t, p, ratio in table[:, [0, 1, 7]].tolist()}
    expected = np.array([theirs[tuple(pair)] for pair in scan.theta_phi_deg.tolist()])
    ours = np.minimum(ellipses(scan.components)[0][:, 0], 40)
    assert (expected < 40).sum() > 100
    assert ours == pytest.approx(expected, abs=0.1)


def test_ludwig3_agrees_with_grasps_own():
    path = shared("data/grasp-cut/example_GRASP_10-0-1_spherical_polar_linear_farfield.cut")
    theirs = np.loadtxt(path, skiprows=165, max_rows=161).view(complex)  # the cut at φ = 45°
    for name, field in zip(("co", "cross"), theirs.T, strict=True):
        ours = rangectl.process(rangectl.read(path), component=name).pattern(None, "phi=45")
        assert abs(ours.field) == pytest.approx(abs(field), abs=1e-6 * abs(theirs).max())


def test_a_long_array_at_four_metres_gives_its_far_field():
    errors_db = short_range_errors_db(Path())
    assert errors_db["none"] > -30
    assert errors_db["near-field"] < -35


def test_parallax_is_taken_out_of_a_small_antenna_on_a_long_arm():
    def gated(distance):
        run = taken(make_plan(), make_range(NO_ECHOES, {"distance": distance}))
        return rangectl.process(rangectl.read(run))

    def beamwidth_deg(scan, how):
        return rangectl.cut_metrics(rangectl.process(scan, correct=how).pattern()).beamwidth_deg

    near, far_deg = gated("3 m"), beamwidth_deg(gated("100 m"), "parallax")
    assert beamwidth_deg(near, "none") < 0.9 * far_deg
    assert beamwidth_deg(near, "parallax") == pytest.approx(far_deg, rel=0.02)


@pytest.mark.slow
def test_the_limits_cover_the_truth_in_a_small_sample():
    shares = coverage(20)
    assert 0.88 <= shares["band"] <= 0.99
    assert min(shares.values()) >= 0.75


def test_the_budget_is_itemised_and_says_what_it_does_not_know(cli, horn_run):
    found = cli("metrics", horn_run, "--json").json["uncertainty"]
    assert (len(found["terms"]), found["unknown"]) == (8, [])
    assert "parallax" in found["terms"][5]["basis"]
    wider = cli("metrics", horn_run, "--alignment-deg", "2", "--json").json["uncertainty"]
    assert wider["plus_minus"]["beam_centre_deg"] == pytest.approx(2, rel=0.2)
    raw = cli("metrics", horn_run, "--gate", "off", "--budget", "--json").json["uncertainty"]
    assert raw["unknown"] == ["noise", "echo left"]
    assert cli("plot", horn_run, "--band", "--out", "a.png", "--json").json["traces"] == 3


HOSTILE = '<script>alert("x")</script><img src=x> & <b>$x^2$'


def test_a_report_is_one_file_in_which_text_stays_text(cli):
    run = taken(
        make_plan(
            COARSE, {"antenna.name": HOSTILE, "notes": HOSTILE, "polarisation.second": "prompt"}
        ),
        make_range(),
        "a <b>.run",
    )
    sections = cli("report", run, "--out", "r.html", "--predicted", run, "--json").json["sections"]
    assert {"Uncertainty budget", "Gate", "Comparison", "Range checks", "Set-up"} < {*sections}
    text, tags = Path("r.html").read_text(encoding="utf-8"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    assert not {"b", "link"} & {tag for tag, _ in tags}
    scripts = [given for tag, given in tags if tag == "script"]
    assert scripts == [{"type": "application/json", "id": "data"}, {}, {}]  # the program's own
    assert all(given["src"].startswith("data:") for tag, given in tags if tag == "img")
    assert HOSTILE in unescape(text)
    assert "SIMULATED" in text
    command = unescape(text.split("Command</th><td>")[1].split("</td>")[0])
    assert cli(*shlex.split(command)[1:]).json["sections"] == sections
    cli("report", run, "--out", "r.pdf")
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")
    if shutil.which("pdftotext"):
        printed = subprocess.run(
            ["pdftotext", "r.pdf", "-"], capture_output=True, check=True
        ).stdout
        assert b'<script>alert("x")' in printed


@pytest.mark.parametrize(
    "change", [{"scan.fast": True}, {"scan.azimuth": [0]}, {"gate.mode": "off"}]
)
@pytest.mark.slow
def test_reports_of_other_kinds_of_run(cli, change):
    run = taken(make_plan(change), make_range())
    assert "Gate" in cli("report", run, "--out", "r.html", "--plain", "--json").json["sections"]
    assert "<script" not in Path("r.html").read_text(encoding="utf-8")
    assert ".html or .pdf" in cli("report", run, "--out", "r.doc", status=1).err


def test_a_reflection_is_not_gated_unless_asked():
    s11 = 0.3 + 0.2 * np.exp(-2j * np.pi * FREQ_HZ * 20e-9)
    scan = rangectl.read(two_port("a.s2p", s11 / 9, s11, 0), rangectl.ReadOptions(column="S11"))
    assert rangectl.process(scan).response[0] == pytest.approx(s11)
    assert abs(rangectl.process(scan, "auto").response[0]) == pytest.approx(0.3, abs=0.01)
