import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rangectl
import samples
from helpers import COARSE, make_plan, save
from rangectl.core.errors import InputError
from rangectl.core.geometry import pedestal_angles, source_direction, spherical_angles
from samples import TEXTS


def read(text, encoding="utf-8"):
    Path("sample.dat").write_bytes(text.encode(encoding))  # the suffix tells nothing
    return rangectl.read("sample.dat")


@given(st.floats(-180, 180), st.floats(-360, 360))
def test_both_pairs_of_angles_name_one_direction(theta_deg, phi_deg):
    theta, phi = np.radians([theta_deg, phi_deg])
    expected = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    angles_deg = pedestal_angles(theta_deg, phi_deg)
    assert source_direction(*angles_deg) == pytest.approx(expected, abs=1e-9)
    again = pedestal_angles(*spherical_angles(*angles_deg))
    assert source_direction(*again) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", samples.SPHERES)
def test_solver_files(name, encoding):
    scan = read(TEXTS[name].replace("\n", "\r\n"), encoding)
    expected = np.array(samples.fields(*scan.theta_phi_deg.T))
    assert scan.components[:, :, 0] == pytest.approx(expected, abs=2e-3)
    assert scan.unit == ("dBV" if name in ("ffs", "ffd") else "dBi")
    assert rangectl.sphere_metrics(scan).directivity_dbi == pytest.approx(
        samples.PEAK_DBI, abs=0.01
    )
    edge_deg = np.interp(-3, 40 * np.log10(np.cos(np.radians([75, 60]) / 2)), [75, 60])
    found = rangectl.cut_metrics(scan.pattern(2.4e9, "phi=90"))
    assert (found.peak_deg, found.beamwidth_deg) == pytest.approx((0, 2 * edge_deg), abs=0.02)
    assert found.phase_centre_m is None or abs(found.phase_centre_m) < 1e-4


def test_msi_and_adf_agree_on_a_downtilted_panel():
    msi, adf = read(samples.MSI), read(samples.ADF)
    assert [rangectl.cut_metrics(s.pattern(9e8, "vertical")).peak_deg for s in (msi, adf)] == [
        10,
        -10,
    ]
    for scan in (msi, adf):
        assert scan.pattern().level_at([0, 90, -90]) == pytest.approx([12.15, 2.15, 0.15])
    rangectl.export(adf, "from.msi")
    rangectl.export(msi, "from.adf")
    assert [
        rangectl.cut_metrics(rangectl.read(n).pattern(None, "v")).peak_deg
        for n in ("from.msi", "from.adf")
    ] == [10, -10]


@pytest.mark.parametrize("name", ["DAMS", "CITI", "TOUCHSTONE_1", "TOUCHSTONE_2"])
def test_analyzer_files(name):
    scan = read(TEXTS[name])
    assert list(scan.freq_hz) == [5e9, 5.5e9]
    assert scan.response[0] == pytest.approx([0.1j, 10 ** (-26 / 20)], abs=1e-6)
    assert list(scan.azimuth_deg) == [0, 1.8][: len(scan)]


@pytest.mark.parametrize("name", [name for name in TEXTS if name not in ("ANT", "ATOLL")])
def test_a_truncated_file_is_refused_with_its_line(name):
    text = TEXTS[name]
    cut = text.rindex("\n", 0, int(0.8 * len(text))) + (0 if name in ("MSI", "EDX") else 6)
    with pytest.raises(InputError, match=r"line \d+.*cut short"):
        read(text[:cut])


def test_a_pickle_is_never_opened():
    class Trap:
        def __reduce__(self):
            return Path("sprung").touch, ()

    Path("trap.s2p").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError):
        rangectl.read("trap.s2p")
    assert not Path("sprung").exists()


@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    cuts=st.integers(1, 3),
    count=st.integers(1, 4),
    has_phase=st.booleans(),
)
@pytest.mark.parametrize("suffix", ["csv", "cti", "mat", "nc", "s2p"])
def test_round_trips(suffix, tmp_path_factory, seed, cuts, count, has_phase):
    azimuth_deg, elevation_deg = (
        a.ravel() for a in np.meshgrid([-10, 0, 12.5], 10.0 * np.arange(cuts))
    )
    response = np.random.default_rng(seed).normal(size=(3 * cuts, count, 2)) @ [1, 1j]
    scan = rangectl.Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        freq_hz=1e9 + 1e6 * np.arange(count),
        response=response if has_phase else abs(response) + 0j,
        has_phase=has_phase,
        unit="dBi",
    )
    path = tmp_path_factory.mktemp("out") / f"out.{suffix}"
    rangectl.export(scan, path)
    back = rangectl.read(path.parent if suffix == "s2p" else path)
    for name in ("azimuth_deg", "elevation_deg", "freq_hz", "response"):
        assert getattr(back, name) == pytest.approx(getattr(scan, name), rel=1e-6)
    assert suffix == "s2p" or (back.unit, back.has_phase) == ("dBi", has_phase)


@pytest.mark.parametrize("suffix", ["msi", "adf"])
def test_planning_formats_round_trip(suffix, horn_run):
    scan = replace(rangectl.process(rangectl.read(horn_run)).at_frequency(3.5e9), unit="dBi")
    rangectl.export(scan, f"horn.{suffix}")
    pattern, back = scan.pattern(), rangectl.read(f"horn.{suffix}").pattern(3.5e9)
    assert back.level_at(pattern.angle_deg) == pytest.approx(pattern.level_db, abs=0.011)


@pytest.mark.parametrize("name", ["ffe", "MSI", "ADF", "CITI", "grasp"])
def test_import_keeps_everything(cli, name):
    scan = read(TEXTS[name])
    cli("import", "sample.dat", "--out", "a.run", "--distance", "3 m", "--azimuth-radius", "10cm")
    back = rangectl.read("a.run")
    assert (back.cuts(), back.unit, back.geometry.azimuth_radius_m) == (scan.cuts(), scan.unit, 0.1)
    assert np.array_equal(back.components, scan.components)
    assert (
        back.pattern(None, back.cuts()[-1]).field == scan.pattern(None, scan.cuts()[-1]).field
    ).all()
    assert "nothing to resume" in cli("resume", "a.run", status=1).err


def test_a_saved_csv_keeps_its_parameters_and_is_not_gated_twice(cli, horn_run):
    cli("export", horn_run, "--out", "a.csv")
    back = rangectl.process(rangectl.read("a.csv"))
    assert (back.gating, back.gated_by, back.notes["antenna"]) == (None, "software", "horn")
    assert (back.geometry, back.plotted_hz) == (
        rangectl.read(horn_run).geometry,
        (3.3e9, 3.5e9, 3.7e9),
    )


def test_netcdf_without_xarray_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(InputError, match=r"\[netcdf\]"):
        rangectl.to_xarray(read(samples.DAMS))


@pytest.mark.parametrize(
    ("number", "unit", "freq_hz"), [(2.4, None, 2.4e9), (150, None, 150e6), (122, "GHz", 122e9)]
)
def test_the_frequency_in_a_cst_name_has_no_unit(number, unit, freq_hz):
    path = Path(f"farfield (f={number}) [1].txt")
    path.write_text(samples.cst())
    scan = rangectl.read(path, rangectl.ReadOptions(freq_unit=unit))
    assert scan.freq_hz == pytest.approx([freq_hz])
    assert ("--freq-unit" in " ".join(scan.warnings)) == (unit is None)


def test_a_grasp_near_field_is_not_called_gain():
    Path("near.cut").write_text("Field data in cuts\n-10 10 3 0 3 1 3\n" + "1 0 0 0 0.1 0\n" * 3)
    scan = rangectl.read("near.cut")
    assert (scan.unit, "near field" in scan.warnings[0]) == ("dB", True)


@pytest.mark.parametrize("suffix", ["csv", "mat", "nc", "cti"])
def test_a_measured_run_keeps_its_notes_in_an_export(cli, suffix):
    cli("measure", save(make_plan(COARSE, {"notes": "Größe 5 Ω"}), "plan.toml"), "--out", "a.run")
    cli("export", "a.run", "--out", f"a.{suffix}")
    run, again = rangectl.process(rangectl.read("a.run")), rangectl.read(f"a.{suffix}")
    assert dict(run.notes).items() <= dict(again.notes).items()
    assert (again.geometry, again.gated_by) == (run.geometry, "software")
    assert again.response == pytest.approx(run.response, rel=1e-5)


@pytest.mark.parametrize(
    ("thetas", "phis"),
    [((-170, 180), [90]), ((0, 350), [0, 45]), ((0, 180), [-180, -90, 0, 90]), ((-60, 60), [300])],
)
def test_cuts_in_theta_and_phi_survive_a_csv(cli, thetas, phis):
    rows = [
        f"{theta},{phi},{np.sin(np.radians(theta)) * (1 + phi / 99) - abs(theta) / 9}"
        for phi in phis
        for theta in range(thetas[0], thetas[1] + 1, 10)
    ]
    first = read("\n".join(["theta,phi,dB", *rows]))
    cli("export", "sample.dat", "--out", "a.csv")
    again = rangectl.read("a.csv")
    assert again.cuts() == first.cuts()
    for cut in first.cuts():
        wanted = first.pattern(None, cut)
        found_db = again.pattern(None, cut).level_at(wanted.angle_deg)
        assert found_db == pytest.approx(wanted.level_db, abs=1e-5)


@pytest.mark.parametrize("suffix", ["csv", "mat", "nc", "cti"])
def test_an_exported_reflection_stays_ungated(cli, suffix):
    rows = (f"{1 + n / 100} {0.5 + n / 400} 0" for n in range(101))
    Path("a.s1p").write_text("\n".join(["# GHz S RI R 50", *rows]))
    cli("export", "a.s1p", "--out", f"a.{suffix}")
    assert rangectl.process(rangectl.read(f"a.{suffix}")).gated_by is None
