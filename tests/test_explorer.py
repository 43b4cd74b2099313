"""The report's plots to explore: the numbers that it carries, and the page in a real browser."""

import base64
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rangectl import Scan
from rangectl.analysis.angle_grid import angle_grid
from rangectl.core.cuts import Cut
from rangectl.plots.document import Section, write_document
from rangectl.plots.explorer import explorer, explorer_data

HOSTILE = '</script><!--<a href="http://127.0.0.1:9/">%{x}</a><b>&amp;'


def level_db(azimuth_deg, elevation_deg, freq_ghz):
    """A beam at (20°, 10°), which gains 1 dB with each GHz."""
    off_deg = np.hypot((azimuth_deg - 20 + 180) % 360 - 180, elevation_deg - 10)
    return freq_ghz - np.minimum(12 * (off_deg / 60) ** 2, 25)


def beam(azimuths_deg, elevations_deg, freq_ghz=(1, 2, 3), **more):
    az, el = (a.ravel() * 1.0 for a in np.meshgrid(azimuths_deg, elevations_deg))
    field = 10 ** (level_db(az[:, None], el[:, None], np.array(freq_ghz)) / 20) + 0j
    freq_hz = np.array(freq_ghz) * 1e9
    return Scan(azimuth_deg=az, elevation_deg=el, freq_hz=freq_hz, response=field, **more)


def unpacked(packed, data):
    steps = np.frombuffer(base64.b64decode(packed), "<i2").reshape(len(data["frequencies"]), -1)
    return np.where(steps == data["missing"], np.nan, steps / data["stepsPerDb"])


def test_a_big_scan_is_thinned_but_keeps_its_peak_and_its_true_levels():
    scan = beam(np.arange(0, 360, 0.4), np.arange(-30, 31), np.arange(1, 101))
    data = explorer_data(scan, 42e9, ["elevation=10"], 40)
    assert len(str(data)) < 3.5e6
    assert data["frequencies"][data["opening"]] == "42 GHz"
    assert "of the 100 frequencies" in data["note"]
    assert "some of the angles" in data["note"]
    grid = data["grid"]
    levels_db = unpacked(grid["levels"], data)[data["opening"]]
    assert levels_db.max() == 42
    expected_db = level_db(*np.meshgrid(grid["meridians"], grid["rings"]), 42).ravel()
    assert np.abs(levels_db - expected_db).max() < 0.0051


def test_directions_that_are_left_out_stay_out():
    scan = beam(np.arange(-180, 180, 10), np.arange(-40, 41, 10))
    scan.response[np.abs(scan.azimuth_deg) > 100] = np.nan
    data = explorer_data(scan, None, ["elevation=10"], 40)
    missing = np.isnan(unpacked(data["grid"]["levels"], data)).reshape(3, 9, 36)
    assert (missing == (np.abs(data["grid"]["meridians"]) > 100)).all()


@pytest.mark.parametrize("elevation_spread_deg", [0, 5])
def test_ragged_and_scattered_points_fill_a_map(elevation_spread_deg):
    scan, random = beam(np.arange(0, 360, 2), np.arange(-60, 61, 10)), np.random.default_rng(0)
    scan.azimuth_deg[:] += random.uniform(-0.4, 0.4, len(scan))
    scan.elevation_deg[:] += elevation_spread_deg * random.uniform(-1, 1, len(scan))
    grid = angle_grid(replace(scan, inner_axis="azimuth"))
    held = grid.points >= 0
    assert (held.mean() > 0.5, grid.points.size < 2 * len(scan)) == (True, True)
    off_deg = (scan.azimuth_deg[grid.points] - grid.meridian_deg + 180) % 360 - 180
    assert np.abs(off_deg[held]).max() < 2 * 360 * len(grid.ring_deg) / len(scan)  # mean steps
    assert np.abs(scan.elevation_deg[grid.points] - grid.ring_deg[:, None])[held].max() < 3


def test_a_thinned_ring_leaves_no_holes():
    full, thin = beam(np.arange(-170, 181, 10), [0]), np.r_[-150:-10:20, -10:181:10]
    az, el = np.r_[full.azimuth_deg, thin], np.r_[full.elevation_deg, 0 * thin + 60]
    scan = replace(full, azimuth_deg=az, elevation_deg=el, response=np.ones((len(az), 3)) + 0j)
    assert (angle_grid(scan).points >= 0).all()


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        # With no graphics card, WebGL is drawn in software.
        yield playwright.chromium.launch(
            executable_path=program, args=["--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def opened(browser):
    """Opens a report, which must ask for nothing but itself and raise no error."""
    pages, requests, errors = [], [], []

    def open_(scan, cuts, **context):
        live = explorer(scan, None, cuts, 40)
        section = Section("Pattern", [("Note", HOSTILE)], interactive=live)
        write_document(HOSTILE, [], [section], Path("report.html"))
        page = browser.new_page(viewport={"width": 900, "height": 1500}, **context)
        pages.append(page)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda said: said.type == "error" and errors.append(said.text))
        page.goto(Path("report.html").resolve().as_uri())
        return page

    yield open_
    for page in pages:
        page.close()
    fetched = {url for url in requests if not url.startswith("data:")}
    assert (fetched, errors) == ({Path("report.html").resolve().as_uri()}, [])


def centre(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def read_out(page, plot, x, y):
    """The label that comes up under the pointer."""
    label = page.locator(f"{plot} .hovertext")
    for nudge in range(100):  # the solid is picked from the frame before
        page.mouse.move(x + nudge % 2, y)
        page.wait_for_timeout(60)
        if label.count():
            return label.first.text_content()
    pytest.fail(f"no read-out on {plot}")


def assert_true(text, freq_ghz):
    numbers = re.fullmatch(r"(\S+) dBazimuth (\S+)°, elevation (\S+)°", text.replace("−", "-"))
    shown_db, *angles_deg = map(float, numbers.groups())
    assert shown_db == pytest.approx(level_db(*angles_deg, freq_ghz), abs=0.006)
    return angles_deg


@pytest.mark.slow
def test_a_sphere_is_turned_tuned_and_read(opened):
    page = opened(beam(np.arange(0, 360, 10), np.arange(-90, 91, 10)), ["elevation=10"])
    page.wait_for_selector("#solid canvas")
    x, y = centre(page, "#solid")
    facing_deg = assert_true(read_out(page, "#solid", x, y - 12), 2)
    page.mouse.down()
    page.mouse.move(x + 150, y - 12, steps=2)
    page.mouse.up()

    page.mouse.move(*centre(page, "#frequency"))
    page.mouse.down()
    page.mouse.move(900, centre(page, "#frequency")[1])
    page.mouse.up()
    page.get_by_text("peak 3.00 dB at 20°, beamwidth 60.0°").wait_for()
    assert page.locator("output").text_content() == "3 GHz"
    assert_true(read_out(page, "#map", *centre(page, "#map .nsewdrag")), 3)
    turned_deg = assert_true(read_out(page, "#solid", x, y - 12), 3)
    assert abs(turned_deg[0] - facing_deg[0]) > 20  # and the slider did not undo the turn

    page.emulate_media(media="print")
    assert not page.locator("#explorer").is_visible()
    assert page.get_by_role("cell", name=HOSTILE).is_visible()


@pytest.mark.slow
def test_text_stays_text_in_the_plots(opened):
    scan = beam(np.arange(-180, 180, 10), [10], unit=HOSTILE)
    plane = Cut(HOSTILE.lower(), "azimuth", np.arange(len(scan)), scan.azimuth_deg)
    page = opened(replace(scan, planes=(plane,)), [])
    page.wait_for_selector("#solid canvas")
    assert HOSTILE in read_out(page, "#cuts", *centre(page, "#cuts .nsewdrag"))
    assert page.locator("#cuts .legendtext").text_content() == HOSTILE.lower()
    assert page.locator("#cuts .ytitle").text_content() == f"Level ({HOSTILE})"
    assert (page.title(), page.locator("a, b").count()) == (HOSTILE, 0)


@pytest.mark.slow
def test_without_scripts_there_are_no_dead_controls(opened):
    page = opened(beam(np.arange(-90, 91, 10), [10]), ["elevation=10"], java_script_enabled=False)
    assert not page.locator("#explorer").is_visible()
    assert page.get_by_role("cell", name=HOSTILE).is_visible()
