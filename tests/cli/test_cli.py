import csv
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import rangectl
import samples
from helpers import COARSE, ROOT, make_plan, make_range, save

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from rangectl.cli.main import main\n"
        "try: main(['--help'])\n"
        "finally: print({'scipy', 'matplotlib', 'textual', 'numpy'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ("measure" in done.stdout, done.stdout.splitlines()[-1]) == (True, "set()")


def test_the_demo_leaves_a_run_and_a_plot_and_overwrites_neither(cli):
    result = cli("demo", "--out", "new/dir", "--json").json
    assert result["raw_error_db"] > -25
    assert result["gated_error_db"] <= -45
    assert Path(result["plot"]).read_bytes().startswith(SIGNATURES["png"])
    assert cli("--json", "demo", "--out", "new/dir").json["run"] != result["run"]


@pytest.mark.slow
def test_the_wheel_runs_the_demo_with_no_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", str(ROOT)]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        tops = {name.split("/")[0] for name in wheel.namelist() if ".dist-info" not in name}
        wheel.extractall("site")
    assert tops == {"rangectl", "rangectl_drivers", "rangectl_sim"}
    code = (
        "import sys; sys.path.insert(0, 'site'); from rangectl.cli import main\n"
        "assert 'site' in main.__file__; main.main(['demo'])"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    assert len(rangectl.read("demo-out/demo.run")) == 180


def test_init_writes_examples_that_work_and_keeps_edits(cli):
    cli("init")
    assert cli("check", "plan.toml", "--range", "range.toml", "--json").json["far_field_ok"] is True
    save(make_plan(COARSE), "plan.toml")
    assert "Kept your plan.toml" in cli("init").out
    done = cli(
        "measure", "plan.toml", "--range", "range.toml", "--dry-run", "--out", "a.run", "--json"
    )
    assert (done.json["points"], "SIMULATED" in done.err) == (17, True)
    assert "--overwrite" in cli("measure", "plan.toml", "--out", "a.run", status=1).err


def test_check_fails_only_when_the_plan_cannot_run(cli):
    result = cli("check", save(make_plan({"antenna.aperture": "2 m"}), "p.toml"), "--json").json
    assert (result["far_field_ok"], len(result["warnings"]) > 0) == (False, True)
    failed = cli("check", save(make_plan({"scan.elevation": [99]}), "p.toml"), "--json", status=1)
    assert "soft limits" in failed.err
    assert failed.json["duration_s"] > 0


def test_csv_export(cli, horn_run):
    cli("export", horn_run, "--out", "all.csv", "--gate", "off")
    lines = [line for line in Path("all.csv").read_text().splitlines() if line[0] != "#"]
    assert lines[0] == "azimuth_deg,elevation_deg,frequency_hz,magnitude_db,phase_deg"
    table = np.loadtxt(lines[1:], delimiter=",")
    written = 10 ** (table[:, 3] / 20) * np.exp(1j * np.radians(table[:, 4]))
    assert written == pytest.approx(rangectl.read(horn_run).response.ravel(), rel=1e-6)
    cli("export", horn_run, "--out", "one.csv", "--freq", "3.5GHz", "--normalise", "maximum")
    table = np.loadtxt("one.csv", delimiter=",", comments=("#", "a"))
    assert (table.shape, set(table[:, 2]), table[:, 3].max()) == ((180, 5), {3.5e9}, 0)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_notes_never_become_formulas(cli, delimiter):
    notes = '=1+1,=2;+3\t@4\n-5,"=6", =7'
    rangectl.run_plan(make_plan(COARSE, {"notes": notes}), "a.run")
    cli("export", "a.run", "--out", "a.csv", "--freq", "3GHz")
    lines = Path("a.csv").read_text().split("azimuth_deg")[0].splitlines()
    cells = [cell.strip() for row in csv.reader(lines, delimiter=delimiter) for cell in row]
    assert all(line.startswith("#") for line in lines)
    assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []


@pytest.mark.parametrize("style", ["polar", "rectangular"])
@pytest.mark.parametrize("suffix", SIGNATURES)
def test_plots(cli, horn_run, style, suffix):
    words = ["--out", f"p.{suffix}", "--style", style, "--title", r"$\bad{ <b>", "--json"]
    assert cli("plot", horn_run, *words).json["traces"] == 3
    assert Path(f"p.{suffix}").read_bytes().startswith(SIGNATURES[suffix])


def test_metrics_match_the_truth(cli, horn_run, bench):
    result = cli("metrics", horn_run, "--freq", "3.5GHz", "--json").json
    angle_deg = np.arange(0, 20, 0.01)
    true_db = 20 * np.log10(
        abs(bench.simulation.truth(angle_deg, 0 * angle_deg, np.array([3.5e9])))
    )
    assert (result["peak_deg"], result["warnings"]) == (0, [])
    assert result["peak_db"] == pytest.approx(true_db.max(), abs=0.1)
    edge_deg = angle_deg[np.argmax(true_db < true_db[0] - 3)]
    assert result["beamwidth_deg"] == pytest.approx(2 * edge_deg, abs=0.2)


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["metrics", "RUN", "--freq", "9GHz"], "2.5 GHz to 4.5 GHz"),
        (["metrics", "RUN", "--freq", "3.5"], "GHz"),
        (["metrics", "RUN", "--gate", "-2ns"], "5.2ns"),
        (["metrics", "RUN", "--gate", "1us"], "shorter span"),
        (["metrics", "RUN", "--cut", "elevation=10"], "elevation=0"),
        (["metrics", "missing.run"], "does not exist"),
        (["plot", "RUN", "--out", "p.bmp"], ".png"),
        (["plot", "RUN", "--out", "p.png", "--normalise", "gain"], "calibrate"),
        (["export", "RUN", "--out", "copy.csv"], "is a run"),
        (["export", "RUN", "--out", "copy.csv/a.csv"], "Check the folder"),
    ],
)
def test_refusals_name_the_cure(cli, horn_run, words, cure):
    Path("copy.csv").write_bytes(horn_run.read_bytes())
    failed = cli(*[horn_run if word == "RUN" else word for word in words], "--json", status=1)
    assert cure in failed.err
    assert failed.json["error"]


def test_wrong_usage(cli):
    assert "--out" in cli("measure", "plan.toml", status=2).err


def test_an_instrument_that_is_not_there(cli):
    range_file = save(make_range({"simulation": None, "receiver.resource": "nonsense"}), "r.toml")
    failed = cli(
        "measure", save(make_plan(), "p.toml"), "--range", range_file, "--out", "a.run", status=1
    )
    assert ("receiver.resource" in failed.err, Path("a.run").exists()) == (True, False)


def test_serving_keeps_a_real_range_file(cli, spawn):
    cli("init")
    process = spawn("sim", "serve", "--write-range", "range.toml")
    assert "--overwrite" in process.communicate()[1]
    assert "GPIB0" in Path("range.toml").read_text()


@pytest.mark.parametrize("style", ["heatmap", "frequency", "delay", "3d"])
def test_other_plots(cli, horn_run, style):
    Path("sphere.txt").write_text(samples.ffe())
    cli("plot", "sphere.txt" if style == "3d" else horn_run, "--style", style, "--out", "p.png")
    assert Path("p.png").read_bytes().startswith(SIGNATURES["png"])


def test_a_mask_sets_the_exit_status_and_one_bad_file_costs_only_itself(cli, horn_run):
    cli("init")
    assert cli("metrics", horn_run, "--mask", "acceptance.toml", "--json").json["passed"] is True
    cli("export", horn_run, "--gate", "off", "--freq", "3.5GHz", "--out", "=raw.csv")
    words = ["--mask", "acceptance.toml", "--out", "table.txt", "--json"]
    done = cli("metrics", "*.csv", "missing.run", horn_run, *words, status=1)
    assert [result["passed"] for result in done.json["results"]] == [False, False, True]
    assert "is over -20 dB" in done.err
    assert Path("table.txt").read_text().splitlines()[1].startswith("'=raw.csv,")


def test_metrics_against_frequency(cli, horn_run):
    rows = cli("metrics", horn_run, "--freq", "all", "--json").json["by_frequency"]
    products = [row["beamwidth_deg"] * row["frequency_hz"] for row in rows]
    assert (len(rows), max(products)) == (201, pytest.approx(min(products), rel=0.03))
    assert [row["phase_centre_m"] for row in rows] == pytest.approx([0.5] * 201, abs=0.02)
