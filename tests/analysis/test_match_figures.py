"""Return loss, VSWR, bandwidth and gain, against circuits worked out apart from the product."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import rangectl
from helpers import NO_ECHOES, make_plan, make_range, save, shared
from rangectl.analysis.match import antennas_own
from rangectl.core.errors import InputError
from rangectl.core.reflection import Reflection
from rangectl.jobs.match import match_block, match_figures

FREQ_HZ = np.linspace(2e9, 3e9, 401)


def series_circuit(ohms, centre_hz, quality, freq_hz=FREQ_HZ):
    impedance = ohms * (1 + 1j * quality * (freq_hz / centre_hz - centre_hz / freq_hz))
    return (impedance - 50) / (impedance + 50)


def scan_of(reading, freq_hz=FREQ_HZ, **known):
    home, reflection = np.zeros(1), Reflection(freq_hz=freq_hz, reading=reading, **known)
    return rangectl.Scan(
        azimuth_deg=home,
        elevation_deg=home,
        freq_hz=freq_hz,
        response=reading[None],
        reflection=reflection,
    )


def test_a_resonators_figures_are_those_of_the_textbook():
    found = match_figures(scan_of(series_circuit(60, 2.45e9, 20)), limit_db=9.542).values
    assert (found["frequency_hz"], found["vswr"]) == pytest.approx((2.45e9, 1.2))
    assert found["return_loss_db"] == pytest.approx(20.83, abs=0.01)
    # Within a VSWR of S, and with T = Z₀/R, the width is √((T·S − 1)(S − T)/S)/Q.
    share = np.sqrt((2 / 1.2 - 1) * (2 - 1 / 1.2) / 2) / 20
    assert found["bandwidth_hz"] == pytest.approx(share * 2.45e9, rel=1e-3)


def test_of_two_bands_the_one_in_use_is_given_and_an_open_one_has_no_width():
    scan = scan_of(series_circuit(55, 2.3e9, 30) * series_circuit(70, 2.99e9, 30))
    best, upper, between = (match_figures(scan, f).values for f in (None, 2.98e9, 2.6e9))
    assert len(best["bands"]) == 2
    assert best["band"] == between["band"] == best["bands"][0]
    assert (upper["band"]["open_above"], upper["bandwidth_hz"]) == (True, None)
    unmatched = match_figures(scan_of(series_circuit(5, 2.45e9, 20)))
    assert (unmatched.values["bands"], dict(unmatched.rows)["10 dB band"]) == (
        [],
        "none in the sweep",
    )


def test_a_coarse_sweep_and_a_cable_are_warned_of_and_gain_is_refused():
    coarse_hz = FREQ_HZ[::20]
    coarse = scan_of(series_circuit(50, 2.45e9, 20, coarse_hz), coarse_hz)
    assert "Sweep more points" in match_figures(coarse).warnings[0]
    cabled = 0.7 * series_circuit(50, 2.45e9, 20) * np.exp(-2j * np.pi * FREQ_HZ * 25e-9)
    assert "25 ns late" in match_figures(scan_of(cabled)).warnings[0]
    block = match_block(scan_of(2 * cabled), None)
    assert (block.values["vswr"], "no passive antenna" in block.warnings[0]) == (None, True)


@pytest.mark.parametrize("quality", [3, 30, 150])
@pytest.mark.parametrize("span_hz", [2e7, 2e8, 2e9])
def test_a_resonance_is_not_taken_for_a_cable(quality, span_hz):
    freq_hz = 2.45e9 + np.linspace(-0.5, 0.5, 201) * span_hz
    for ohms in (25, 50, 100):
        reading = series_circuit(ohms, 2.45e9, quality, freq_hz)
        assert antennas_own(Reflection(freq_hz=freq_hz, reading=reading), 0.05).warnings == ()


def test_the_correction_is_scikit_rfs():
    rng, band = np.random.default_rng(5), skrf.Frequency.from_f(FREQ_HZ, unit="Hz")
    errors = 0.1 * rng.standard_normal((401, 2, 2, 2)) @ [1, 1j] + [[0, 0.8], [0.7j, 0]]
    ideals = [skrf.Network(frequency=band, s=np.full(401, s, complex)) for s in (1, -1, 0)]
    antenna = skrf.Network(frequency=band, s=series_circuit(40, 2.4e9, 9))
    *standards, reading = (skrf.Network(frequency=band, s=errors) ** n for n in (*ideals, antenna))
    read = Reflection(
        freq_hz=FREQ_HZ,
        reading=reading.s[:, 0, 0],
        port=1,
        standards=np.array([each.s[:, 0, 0] for each in standards]),
    )
    theirs = skrf.calibration.OnePort(standards, ideals).apply_cal(reading)
    assert antennas_own(read).reflection == pytest.approx(theirs.s[:, 0, 0])
    with pytest.raises(InputError, match="not known to have acted"):
        antennas_own(replace(read, standards=None))


@pytest.mark.parametrize(
    ("name", "low_hz", "best_hz", "best_db"),
    [("meas", 36.1e9, 39.38e9, 34.2), ("sim", 36.05e9, 44.01e9, 41.1)],
)
def test_a_real_arrays_touchstone(cli, name, low_hz, best_hz, best_db):
    found = cli("match", shared(f"data/series-fed-3el/Antenna_{name}.s1p"), "--json").json
    assert found["band"]["low_hz"] == pytest.approx(low_hz, abs=3e7)
    assert (found["band"]["open_above"], found["bandwidth_hz"]) == (True, None)
    assert (found["best_hz"], found["warnings"]) == (pytest.approx(best_hz), [])
    assert found["best_return_loss_db"] == pytest.approx(best_db, abs=0.05)


def test_gain_is_the_directivity_of_a_lossless_antenna_however_it_is_matched(cli):
    dipole = {"kind": "dipole", "along": "z", "return_loss_db": 6, "ringing_db": -200}
    dipole |= {"azimuth_radius": "0 m", "elevation_radius": "0 m"}
    scene = {"antenna": dipole, "source": dipole, "amplifiers": [], "cable": {"loss_db": 0}}
    scene["noise_dbm"] = -140
    scene["standard"] = {"gain_dbi": 15, "azimuth_radius": "0 m", "elevation_radius": "0 m"}
    wiring = {"match": {"port": 1, "calibration": "prompt"}}
    where = ("--range", save(make_range({"simulation": scene}, NO_ECHOES, wiring), "r.toml"))
    plan = save(make_plan({"scan.azimuth": [0], "gate.mode": "off", "antenna": {}}), "p.toml")
    cli("calibrate", plan, "--gain", 15, "--out", "s.cal", *where)
    cli("measure", plan, "--out", "a.run", *where)
    cli("import", "a.run", "--out", "b.run")
    found = cli("match", "b.run", "--calibration", "s.cal", "--out", "m.png", "--json").json
    assert (found["gain_dbi"], found["realised_gain_dbi"]) == pytest.approx((2.15, 0.89), abs=0.01)
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")
    cli("match", "b.run", "--out", "m.s1p")
    cli("import", "m.s1p", "--out", "m.run")
    for source in ("b.run", "m.s1p", "m.run"):
        block = cli("metrics", source, "--freq", "3.5GHz", "--json").json["match"]
        assert block["vswr"] == pytest.approx(found["vswr"])
    friis = cli("gain", "a.run", "--distance", "20m", "--json").json
    assert friis["gains_dbi"] + friis["realised_gains_dbi"] == pytest.approx([2.15, 0.89], abs=0.01)
    three = cli("gain", *["a.run"] * 3, "--distance", "20m", "--json")
    assert (three.json["mismatch_corrected"], "--reflection" in three.err) == (False, True)
