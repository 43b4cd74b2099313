import asyncio
import inspect
import re
import threading
from pathlib import Path

import numpy as np
import pytest
from textual import actions

import rangectl
from desk_helpers import UNGATED, antenna_deg
from helpers import COARSE, make_plan, make_range, spy
from rangectl.measure.bench import Bench
from rangectl.tui.app import RangeApp
from rangectl.tui.charts import BAND, MASK, LineChart, PolarChart
from rangectl.tui.dialogs import Question
from rangectl.tui.maps import DelayChart, SphereChart
from rangectl.tui.page import Page, status_line
from rangectl.tui.plot_page import PlotPage
from tui_helpers import operated

SLOW = {"scan.azimuth": {"start": 0, "stop": 40, "step": 1}}


def points(you):
    return len(you.desk.plot.scan or [])


@operated()
async def test_the_first_screen_fits_and_says_how_to_begin(you):
    for words in ("SIMULATED", "s start the scan", "j move the pedestal", "^Q quit"):
        assert words in you.text()
    assert max(map(len, str(you.app.screen.query_one("#keys").content).split("\n"))) <= 80
    await you.press("question_mark")
    assert "overlay" in you.text()


def test_a_live_range_says_so():
    app = RangeApp(Bench(make_range({"simulation": None})), make_plan())
    assert "LIVE" in str(status_line(app.desk, 80, can_go_back=False))


@pytest.mark.parametrize("owner", [RangeApp, *Page.__subclasses__()])
def test_every_key_has_its_action(owner):
    for binding in owner.BINDINGS:
        namespace, name, arguments = actions.parse(binding.action)
        action = getattr(RangeApp if namespace == "app" else owner, f"action_{name}")
        assert inspect.signature(action).bind(owner, *arguments)


@operated()
async def test_the_plan_is_checked_as_it_is_typed(you):
    await you.press("m")
    await you.enter("2.5", "#sweep-start")
    assert "Sweep start: 2.5 has no unit" in you.text()
    await you.enter("9 GHz", "#sweep-start")
    assert "Sweep start: Stop must be above start" in you.text()
    await you.enter("3200MHz", "#sweep-start")
    await you.enter("150 cm", "#antenna-aperture")
    await you.enter("1 m", "#antenna-azimuth_radius")
    await you.enter("-180 to 180 step 1", "#scan-azimuth")
    for words in ("361 points take", "short of the far field", "0.00 to 6.67 ns"):
        assert words in you.text()
    assert (you.desk.plan.sweep.start_hz, "✗" in you.text()) == (3.2e9, False)


@operated()
async def test_the_form_reads_choices_angles_and_levels(you):
    you.desk.set_plan(you.desk.plan.changed({"scan.inner": None, "scan.azimuth": [0]}))
    await you.press("m")
    inner = you.app.screen.query_one("#scan-inner")
    await you.enter("-9 to 9 step 1", "#scan-elevation")
    assert (inner.value, you.desk.plan.scan.inner) == ("elevation", None)
    await you.enter("-9 to 9 step 1", "#scan-azimuth")
    assert (inner.value, you.desk.plan.scan.inner) == ("azimuth", None)
    await you.press("up", "enter", "down", "enter")
    await you.enter("0, 10", "#scan-azimuth")
    await you.enter("-20 to 20 step 5", "#scan-elevation")
    await you.enter("-30", "#plot-reference_db")
    scan = you.desk.plan.scan
    assert (scan.inner, scan.azimuth, you.desk.plot.reference_db) == ("elevation", [0, 10], -30)
    assert dict(scan.elevation) == {"start": -20, "stop": 20, "step": 5}


@operated(SLOW, speed=100)
async def test_a_scan_grows_pauses_halts_resumes_and_rings(you, monkeypatch):
    bells = []
    monkeypatch.setattr(you.app, "bell", lambda: bells.append(1))
    await you.press("s", wait=False)
    await you.until(lambda: points(you) >= 2)
    assert "/41" in you.text()
    assert "left" in you.text()
    await you.press("f", "p", wait=False)
    await you.until(lambda: "PAUSED" in you.text())
    assert you.pattern.freq_hz == 3.7e9
    held = len(rangectl.read(you.desk.run.path))
    await you.press("p", wait=False)
    await you.until(lambda: points(you) > held)
    heard = spy(you.simulator.emulators["positioner"])
    await you.press("escape")
    assert b"\rS\r" in heard
    assert (held < points(you) < 41, bells) == (True, [])
    await you.press(*"+++", "u")
    assert (points(you), bells, len(list(Path().glob("*.run")))) == (41, [1], 1)
    assert you.desk.plot.scan.gating.learned


def test_an_interrupted_run_is_offered_at_the_start():
    def stop(event):
        if isinstance(event, rangectl.PointMeasured) and event.done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rangectl.run_plan(make_plan(UNGATED), "[red]cut.run", listener=stop)

    @operated()
    async def later(you):
        assert "[red]cut.run" in you.text()
        await you.press("u")
        assert points(you) == 17

    later()


@operated(COARSE)
async def test_replots(you):
    await you.press("s", "n")
    assert you.pattern.level_db.max() == pytest.approx(0)
    await you.press("right_square_bracket", "r", "v", "right")
    assert (you.pattern.freq_hz, list(you.desk.plot.patterns())) == (3.51e9, ["main", "raw"])
    assert you.app.screen.query_one(LineChart).display
    assert "Cursor     5°" in you.text()
    assert "95% limits" in you.text()  # unasked, since the gate can tell what it left


@operated()
async def test_the_band_and_the_mask_are_drawn(you):
    Path("limits.toml").write_text(
        'levels = "absolute"\nmask = [{ from_deg = 10, to_deg = 35, max_db = -30 }]'
    )
    await you.press("s", "l")
    await you.enter("limits.toml")
    assert ({BAND, MASK} & you.colours(), "mask: FAIL" in you.text()) == ({MASK}, True)
    await you.press("b", "n", "v")
    assert {BAND, MASK} <= you.colours()
    assert "95% limits, in part" in you.text()
    ((_, limit_db),) = you.desk.plot.judged(you.pattern).lines
    assert limit_db == pytest.approx(-30 - you.desk.plot.scan.pattern().level_db.max())
    await you.press("x")
    assert "at 10° is over -30 dB" in you.text()


BELT = {"scan.elevation": [-10, -5, 0, 5], "scan.azimuth": {"start": -20, "stop": 20, "step": 10}}


@operated(BELT | {"gate.mode": "off", "sweep.points": 51})
async def test_a_sphere_is_a_map_that_fills(you, monkeypatch):
    chart = you.app.screen.query_one(SphereChart)
    analyzer = you.simulator.emulators["receiver"]
    write = analyzer.write

    def pausing(data):
        if antenna_deg(you.desk)[1] == pytest.approx(-5, abs=0.5):
            analyzer.write = write
            you.desk.bench.paused.set()
        write(data)

    analyzer.write = pausing
    await you.press("s", wait=False)
    await you.until(lambda: "PAUSED" in you.text() and chart._view is not None)
    measured = ~np.isnan(chart._view.level_db)
    assert (measured.shape, measured[0].all(), measured[2:].any()) == ((4, 5), True, False)
    await you.press("p")
    assert not np.isnan(chart._view.level_db).any()
    assert ("elevation" in you.picture(), you.pattern.cut) == (True, "elevation=0")
    drawn = []
    monkeypatch.setattr("rangectl.plots.maps.plot_map", lambda scan, *_: drawn.append(len(scan)))
    await you.press("h", "down", "v")
    assert drawn == [20]
    assert (you.pattern.cut, you.desk.plot.style) == ("elevation=-5", "polar")


@operated()
async def test_calibration(you):
    Path("horn.csv").write_text("GHz;dBi\n3,0;15\n4,0;15\n")
    await you.press("c", "m")
    await you.enter("horn.csv")
    assert "standard.cal is ON" in you.text()
    await you.press("o")
    assert "standard.cal is OFF" in you.text()


@operated()
async def test_the_pedestal(you):
    await you.press("j", "g")
    await you.enter("25 -8")
    await you.press("z", "y", "plus", "left", "up")
    assert you.desk.position == pytest.approx((-5, 5), abs=0.01)
    assert antenna_deg(you.desk) == pytest.approx([20, -3], abs=0.01)
    await you.until(lambda: "highest" in you.text())


@operated(speed=10)
async def test_escape_halts_a_move_and_only_then_leaves(you):
    await you.press("j", "g", *"170,0", "enter", wait=False)
    await you.until(lambda: antenna_deg(you.desk)[0] > 1)
    await you.press("escape")
    await you.until(lambda: not you.simulator.world.axes["azimuth"].moving)
    assert antenna_deg(you.desk)[0] < 100
    assert "Soft limits" in you.text()
    await you.press("escape")
    assert isinstance(you.app.screen, PlotPage), you.text()


@operated()
async def test_set_ups(you):
    await you.press("ctrl+s")
    await you.enter("horn")
    await you.press("m")
    await you.enter("51", "#sweep-points")
    await you.press("ctrl+o", "y")
    await you.enter("horn.par")
    assert you.app.screen.query_one("#sweep-points").value == "201"


@operated()
async def test_files_are_picked_and_their_names_stay_text(you, monkeypatch):
    folder = Path("a[", "b]").resolve()  # "[/b]" would be bad markup
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    Path("[bold]horn.csv").touch()
    await you.press("s", "w")
    await you.enter("[bold]horn.csv")
    assert "already there" in you.text()
    await you.press("y", "a")
    await you.enter("[bold]horn.csv")
    assert "━ [bold]horn" in you.text()
    await you.press("o")
    await you.enter("[bold]horn.csv")
    assert you.pattern.name == "[bold]horn"


@operated(COARSE)
async def test_the_time_domain(you):
    await you.press("s", "t")
    assert "Gate: auto" in you.text()
    lines = you.picture().split("\n")
    last_echo = str(you.app.screen.query_one("#about").content).split()[-1]
    assert (lines[1].strip(), lines[-2].split()[-1]) == ("dB", last_echo)
    await you.press("plus", "right")
    gating = you.desk.plot.scan.gating
    assert (gating.learned, gating.start_s + gating.stop_s) == (False, pytest.approx(0.5e-9))
    await you.press("m")
    assert "▀" in you.app.screen.query_one(DelayChart).render_line(0).text
    await you.press("o")
    assert you.desk.plot.scan.gating is None
    await you.press("a")
    assert you.desk.plot.scan.gating.learned


@operated()
async def test_an_instrument_error_can_be_retried_and_no_wire_is_touched_by_the_screen(you):
    analyzer, threads = you.simulator.emulators["receiver"], set()
    poll = analyzer.poll

    def failing():
        threads.add(threading.current_thread())
        return 0 if antenna_deg(you.desk)[0] > 12 else poll()

    analyzer.poll = failing
    await you.press("s")
    assert ("did not finish a sweep" in you.text(), points(you)) == (True, 11)
    analyzer.poll = poll
    await you.press("enter")
    assert (points(you), threading.current_thread() in threads) == (17, False)


@operated(SLOW, speed=1)
async def test_quitting_asks_only_if_something_would_be_lost(you):
    await you.press("s", "ctrl+q", wait=False)
    assert isinstance(you.app.screen, Question)
    await you.press("n", wait=False)
    await you.press("escape", "m")
    await you.enter("x", "#notes")
    await you.press("ctrl+q")
    assert "not saved" in you.text()
    await you.press("n", "end", "backspace")
    await you.pilot.press("ctrl+q")
    assert you.app.return_code == 0


@operated(size=(160, 50))
async def test_a_larger_terminal_gets_a_larger_plot(you):
    await you.press("s")
    chart = you.app.screen.query_one(PolarChart)
    assert chart.size == (134, 47)
    assert "180°" in chart.render_line(46).text
    for size in ((160, 50), (100, 32), (80, 24)):
        await you.pilot.resize_terminal(*size)
        await you.settle()
        rows = [chart.render_line(y).text for y in range(chart.size.height)]
        rings = [re.findall(r"-\d+(?![\d°])", row) for row in rows]
        assert sorted(filter(None, rings)) == [["-20"], ["-30"], ["-40"], ["-50"]]


@operated()
async def test_a_frame_that_falls_while_a_page_is_being_built(you):
    for name in ("pedestal", "time", "plan", "calibration", "tools"):
        you.app.action_page(name)
        for _ in range(100):
            you.desk.stale = True
            you.app._frame()
            await asyncio.sleep(0)
        await you.press("f2")
    assert len(you.app.screen_stack) == 1


ROLLS = {"positioner.geometry": "roll-over-azimuth", "positioner.elevation_limits": [-185, 185]}


@operated(site=ROLLS | {"distance": "2 m"})
async def test_a_pedestal_that_rolls_and_its_near_field_plan(you):
    await you.press("m")
    await you.enter("0, 90", "#scan-roll")
    assert (you.desk.plan.scan.roll, "Elevation °" in you.text()) == ([0, 90], False)
    await you.press("f3", "y")
    scan, form = you.desk.plan.scan, you.app.screen
    assert (scan.near_field, scan.inner_axis, form.problems) == (True, "elevation", {})
    assert "step" in form.query_one("#scan-roll").value
    await you.press("f2", "j")
    await you.until(lambda: "roll 0.00°" in you.text())
    assert "elevation" not in you.text().lower()
