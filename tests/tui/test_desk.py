"""The operator's state and the work that it starts, with no screen."""

import subprocess
import sys
from pathlib import Path

import pytest

import rangectl
from desk_helpers import antenna_deg, open_desk
from helpers import spy, wait_for
from rangectl.analysis.short_range import CORRECTIONS
from rangectl.core.gate import Gate
from rangectl.core.geometry import Angles
from rangectl.files.tables.gain_table import read_gain
from rangectl.tui import file_jobs
from rangectl.tui.pendant import Pendant

SLOW = {"scan.azimuth": {"start": 0, "stop": 40, "step": 1}}


@pytest.fixture
def you():
    with open_desk() as recorder:
        yield recorder


def test_textual_stays_unloaded():
    code = (
        "import sys, rangectl.tui.file_jobs, rangectl.tui.pendant; exit('textual' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_elevation_cuts_at_several_azimuths(you):
    elevation = {"start": -20, "stop": 20, "step": 5}
    you.change_plan({"scan.inner": "elevation", "scan.azimuth": [0, 10]})
    you.change_plan({"scan.elevation": elevation})
    you.do(you.desk.start)
    pattern = you.pattern
    assert (pattern.axis, pattern.cut, len(pattern.angle_deg)) == ("elevation", "azimuth=0", 9)
    you.desk.plot.next_cut()
    assert you.pattern.cut == "azimuth=10"
    for correction in ("parallax", "spherical", "none"):
        you.desk.plot.next_correction()
        assert you.desk.plot.correction == correction


def test_a_halt_reaches_the_motors_with_no_help_from_the_front_end():
    with open_desk(SLOW, speed=100) as you:
        desk = you.desk
        desk.start()
        you.until(lambda: len(desk.plot.scan or []) >= 2)
        desk.start()
        desk.set_gate(Gate(on=False))
        assert "busy measuring" in you.told[-2]
        assert ("once the scan ends" in you.told[-1], desk.plot.gate) == (True, None)
        assert "The range is measuring" in desk.losses_on_quitting()[0]
        heard = spy(desk.bench.simulation.emulators["positioner"])
        desk.worker.halt()
        wait_for(lambda: b"\rS\r" in heard)
        you.until(lambda: desk.run is None)
        assert you.told[-1] == "Halted. The data is kept: u resumes."
        assert desk.resumable.exists()


def test_levels_are_shown_from_the_maximum_or_a_reference(you):
    desk = you.desk
    you.do(desk.start)
    you.do(desk.next_normalisation)
    assert you.pattern.level_db.max() == pytest.approx(0)
    you.do(desk.next_normalisation)
    measured_db = you.pattern.level_db.max()
    you.change_plan({"plot.reference_db": -30})
    you.do(desk.next_normalisation)
    you.do(desk.next_normalisation)
    assert you.pattern.level_db.max() == pytest.approx(measured_db + 30)


def test_calibration(you):
    desk = you.desk
    you.change_plan({"gate.mode": "software"})
    Path("horn.csv").write_text("GHz;dBi\n3,0;15\n4,0;15\n")
    you.do(desk.measure_standard, read_gain("horn.csv"))
    you.do(desk.start)
    assert (you.pattern.unit, round(you.pattern.level_db.max())) == ("dBi", 21)
    you.do(desk.switch_calibration)
    assert you.pattern.unit == "dB"
    you.do(desk.next_normalisation)
    you.do(desk.next_normalisation)
    assert you.pattern.unit == "dBi"
    you.do(desk.switch_calibration)
    you.change_plan({"sweep.points": 101})
    you.do(desk.start)
    assert "points is 101, not 201" in you.errors[-1]


def test_the_pendant(you):
    you.change_plan({"gate.mode": "software"})
    desk, pendant = you.desk, Pendant(you.desk)
    pendant.start_meter()
    you.do(pendant.jog, 1, 0)
    pendant.change_step(1)
    you.do(pendant.jog, 1, 0)
    you.do(pendant.jog, 0, 1)
    assert antenna_deg(desk) == pytest.approx([6, 5], abs=0.01)
    you.until(lambda: pendant.levels_db and pendant.levels_db[-1] < -23)
    you.do(pendant.go_to, Angles(200, 0))
    you.until(lambda: you.errors)
    assert ("outside the soft limits" in you.errors[0], you.retry) == (True, None)
    you.do(pendant.go_to, Angles(25, -8))
    you.do(pendant.set_home)
    you.do(pendant.jog, -1, 0)
    you.do(pendant.go_home)
    assert (desk.position, antenna_deg(desk)) == ((0, 0), pytest.approx([25, -8], abs=0.01))
    you.do(pendant.find_boresight)
    assert antenna_deg(desk) == pytest.approx([0, -0.6], abs=0.3)


def test_a_set_up_holds_the_plan_and_the_analyzer(you):
    desk, analyzer = you.desk, you.desk.bench.simulation.emulators["receiver"]
    analyzer.write(b"POWE -7;")
    you.do(file_jobs.save_setup, desk, Path("horn"))
    assert rangectl.load_plan("horn.par") == desk.plan
    analyzer.write(b"POWE 3;")
    you.change_plan({"sweep.points": 51})
    assert "not saved" in desk.losses_on_quitting()[0]
    you.do(file_jobs.recall_setup, desk, Path("horn.par"))
    you.until(lambda: not desk.losses_on_quitting())
    assert (analyzer.panel.power_dbm, desk.plan.sweep.points) == (-7, 201)


def test_data_is_saved_opened_and_drawn(you):
    desk = you.desk
    you.change_plan({"gate.mode": "software"})
    you.do(desk.start)
    assert "against the true pattern" in you.told[-1]
    levels_db = you.pattern.level_db
    you.do(file_jobs.data_saver(desk), Path("mine.csv"))
    assert "# azimuth_radius_m: 0.5" in Path("mine.csv").read_text()
    you.do(file_jobs.open_data, desk, Path("mine.csv"))
    assert (you.pattern.name, you.pattern.level_db) == ("mine", pytest.approx(levels_db))
    for suffix in ("png", "pdf"):
        you.do(file_jobs.hard_copy, desk, suffix)
    assert [Path(f"mine.{s}").read_bytes()[1:4] for s in ("png", "pdf")] == [b"PNG", b"PDF"]
    you.do(file_jobs.open_data, desk, Path("mine.png"))
    assert "it is a picture" in you.errors[-1]


def test_a_correction_that_is_refused_is_dropped(you):
    plot = you.desk.plot
    you.do(you.desk.start)
    plot.correction = CORRECTIONS[2]
    you.do(you.desk.reprocess)
    assert "not one full azimuth circle" in you.errors[-1]
    assert (plot.correction, plot.scan.corrected_from_m) == ("none", None)
