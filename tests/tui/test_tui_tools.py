"""The tools page, and prompts to the operator."""

import threading
from pathlib import Path

import pytest

from helpers import COARSE, NO_ECHOES, ROOT
from rangectl.jobs.designing import read_design
from rangectl.jobs.masks import read_mask
from rangectl.tui.tool_list import TOOLS
from tui_helpers import operated

BOTH = COARSE | {"polarisation.second": "prompt"}


@operated(BOTH, {"simulation.antenna.axial_ratio_db": 2})
@pytest.mark.slow
async def test_every_tool_is_reached_from_the_keys(you):
    await you.press("s", "x", "u")
    assert "Beamwidth" in you.text()
    assert "Finite distance" in you.text()
    await you.press("p")
    assert "right-hand, axial ratio 2.0" in you.text()
    await you.press("k", "n")
    assert "component: total; correction: parallax" in you.text()
    run = next(Path().glob("*.run")).name
    await you.press("c")
    await you.enter(run)
    assert "overlay" in you.desk.plot.patterns()
    await you.press("r")
    await you.enter("r.html")
    assert "--correct=parallax --component=total --predicted=" in Path("r.html").read_text("utf-8")
    await you.press("g", "n")
    await you.enter(run)
    await you.enter("19.5 m")
    assert "realised gain" in you.text()


@operated()
async def test_tools_without_a_scan_say_so(you):
    await you.press("x")
    for tool in TOOLS:  # each whole, on a line of its own
        assert f"{tool.key} {tool.name:14}{tool.does}" in you.picture()
        assert f"Needs {tool.needs}." in you.picture()
    await you.press("u", "c", "f", "r", "k", "n")
    assert "There is no scan" in you.text()


@operated()
async def test_the_operator_is_prompted_and_can_refuse(you):
    bench = you.desk.bench
    for key in "yn":
        asking = threading.Thread(target=bench.prompt, args=("Turn it [b].", bench.halted))
        asking.start()
        await you.until(lambda: "Turn it [b]." in you.text())
        await you.press(key)
        await you.until(lambda asking=asking: not asking.is_alive())
        assert bench.halted.is_set() == (key == "n")


@operated({"scan.fast": True})
async def test_a_fast_scan_shows_whole_and_in_time(you):
    await you.press("s", "r")
    assert len(you.pattern.angle_deg) == 180
    await you.press("t", "m")
    assert "Echoes" in you.text()


DESIGN = str(ROOT / "tests/stored/format-1/design.toml")
BOARD = {"kind": "design", "file": DESIGN, "conductance_ratio": [0.7] * 16}


@operated(
    {"scan.azimuth": {"start": -90, "stop": 90, "step": 2}, "gate.mode": "off"},
    NO_ECHOES | {"simulation.antenna": BOARD},
)
@pytest.mark.slow
async def test_a_refit_is_shown_overlaid_and_reported(you):
    await you.press("s", "x", "f")
    await you.enter(DESIGN)
    await you.press("enter")
    assert you.text().count("0.70 of the model") >= 12
    assert "overlay" in you.desk.plot.patterns()
    main = you.pattern
    lines = read_mask(Path(DESIGN))(main).lines
    ceilings_db = [region.max_db for region in read_design(Path(DESIGN)).mask if region.max_db]
    drawn_db = [level_db[0] - main.level_db.max() for _, level_db in lines]
    assert ceilings_db and all(pytest.approx(db, abs=0.1) in drawn_db for db in ceilings_db)
    await you.press("r")
    await you.enter("r.html")
    assert "<h2>Refit</h2>" in Path("r.html").read_text("utf-8")
