"""Spherical wave files and near-field scans: our own, and others' where they are at hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import near_field_files as files
import point_sources as exact
import rangectl
from helpers import shared
from rangectl import NearField, RangectlError, process
from rangectl.analysis.near_field.aperture import aperture_field


def test_a_sph_file_of_a_dipole():
    Path("dipole.sph").write_text(files.X_DIPOLE)
    scan = rangectl.read("dipole.sph")
    assert (scan.freq_hz.tolist(), scan.unit) == ([300e6], "dBi")
    assert np.abs(scan.response[:, 0]) ** 2 == pytest.approx(
        1.5 * (1 - scan.directions.toward[:, 0] ** 2), abs=1e-9
    )


def test_a_far_field_is_written_as_modes_and_read_back():
    antenna = exact.swarm(0.04, 5, seed=2)
    scans = [exact.pattern_scan(antenna, freq_hz, 10) for freq_hz in (5e9, 6e9)]
    fields = np.concatenate([scan.components for scan in scans], axis=2)
    both = replace(scans[0], freq_hz=np.array([5e9, 6e9]), response=fields[0], components=fields)
    assert rangectl.export(both, "swarm.sph") == []
    back = rangectl.read("swarm.sph")
    assert back.unit == "dB"
    assert all(exact.worst_error_db(back.at_frequency(f), antenna) < -55 for f in (5e9, 6e9))


def test_a_transform_is_compared_with_its_own_modes(cli):
    sphere = files.sphere_mat("s.mat")
    cli("export", sphere, "--correct", "spherical", "--out", "s.sph")
    for cut in ([], ["--cut", "phi=37"], ["--cut", "theta=20"]):
        found = cli("compare", sphere, "s.sph", "--correct", "spherical", "--json", *cut).json
        assert found["cut"] == found["predicted_cut"]
        assert found["field_error_db"] < -60


def test_two_planes_are_summed_from_the_modes_and_not_interpolated(cli):
    antenna = exact.panel(6e9, 8, 8)
    rangectl.export(exact.pattern_scan(antenna, 6e9, 6), "a.sph")
    cli("export", "a.sph", "--out", "a.msi")
    found = rangectl.read("a.msi")
    true = np.linalg.norm(exact.far_field(antenna, 6e9, found.directions.toward), axis=1)
    size = np.abs(found.response[:, 0])
    assert np.abs(size / size.max() - true / true.max()).max() < 0.01
    paired = cli("compare", "a.sph", "a.msi", "--cut", "vertical", "--json").json
    assert (paired["cut"], paired["predicted_cut"]) == ("phi=0", "vertical")
    assert "may be another plane" in " ".join(rangectl.compare(found, "a.sph")["warnings"])


def test_the_modes_of_a_belt_say_where_they_hold():
    near = exact.pedestal_scan(exact.panel(6e9, 3, 3), exact.DIPOLE, 6e9, 0.3, exact.belt(15, 45))
    assert (
        "holds only for elevation -38° to 38°"
        in rangectl.export(process(near, correct="spherical"), "belt.sph")[0]
    )
    assert "Elsewhere it was not measured" in rangectl.read("belt.sph").warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" 4 4 1 1", " 4 4 9999 1", "n up to 400"),
        (" 4 4 1 1", " 4 4 2 1", "expected 4"),
        (" 1 0.5", " 2 0.5", "m = 1"),
    ],
)
def test_a_sph_file_is_held_to_its_header(old, new, words):
    Path("wrong.sph").write_text(files.X_DIPOLE.replace(old, new))
    with pytest.raises(RangectlError, match=words):
        rangectl.read("wrong.sph")


def parts(x, y):
    return [x.real, x.imag, y.real, y.imag]


PLANES = {
    "long": lambda: files.long_plane(
        "p.csv", "# Frequency: 6 GHz\nx_m,y_m,z_m,ex_re,ex_im,ey_re,ey_im", parts
    ),
    "solver": lambda: files.long_plane(
        "p.txt",
        "x [mm]  y [mm]  z [mm]  ExRe [V/m]  EyRe [V/m]  EzRe [V/m]  "
        "ExIm [V/m]  EyIm [V/m]  EzIm [V/m]\n-----",
        lambda x, y: [x.real, y.real, x.real, x.imag, y.imag, x.imag],
        1e-3,
        " ",
    ),
    "level and phase": lambda: files.long_plane(
        "p.csv",
        "X (cm);Y (cm);Z (cm);Frequency (GHz);Magnitude (dB);Phase (deg)",
        lambda x, y: [6 + 0 * x.real, 20 * np.log10(abs(x)), np.angle(x, deg=True)],
        1e-2,
        ";",
    ),
    "wide": lambda: files.wide_plane("p.txt"),
}


@pytest.mark.parametrize("layout", PLANES)
def test_a_plane_is_transformed_as_it_is_read(layout, cli):
    cli("import", PLANES[layout](), "--out", "plane.run", "--aperture", "75mm")
    scan = process(rangectl.read("plane.run"), near_field=NearField(freq_hz=(6e9,)))
    assert scan.corrected_from_m == pytest.approx(0.1)
    assert exact.worst_error_db(scan, files.ANTENNA) < -22


def test_a_sphere_among_matlab_variables(cli):
    found = cli("metrics", files.sphere_mat("s.mat"), "--correct", "spherical", "--json").json
    peak = np.linalg.norm(exact.far_field(files.ANTENNA, 6e9, exact.Z[None]))
    true_dbi = 10 * np.log10(peak**2 / exact.mean_power(files.ANTENNA, 6e9))
    assert found["directivity_dbi"] == pytest.approx(true_dbi, abs=0.01)
    assert found["sphere"]["peak_db"] == pytest.approx(20 * np.log10(peak / 0.2), abs=0.01)
    assert found["transform"]["distance_m"] == pytest.approx(0.2)


def test_grasps_modes_give_its_own_cuts():
    name = "data/near-field/sph-grasp/center_element_rhcp_excited_q"
    modes, cuts = (rangectl.read(shared(name + suffix)) for suffix in (".sph", ".cut"))
    assert (modes.freq_hz[0], modes.unit) == (1e9, "dBi")
    fifth = modes.theta_phi_deg[:, 1] % 5 == 0
    assert modes.theta_phi_deg[fifth] == pytest.approx(cuts.theta_phi_deg)
    assert np.abs(modes.components[:, fifth] - cuts.components).max() < 1e-8


@pytest.mark.parametrize(("name", "axis"), [("hertzian", 2), ("hertzian_y", 1)])
def test_fekos_dipoles(name, axis):
    scan = rangectl.read(
        shared(f"data/near-field/sph-feko-dipoles/{name}_dipole_FarField1_299MHz.sph")
    )
    sines = np.sqrt(1 - scan.directions.toward[:, axis] ** 2)
    assert np.abs(np.abs(scan.response[:, 0]) - 188.365 * sines).max() < 0.01
    assert rangectl.sphere_metrics(scan).directivity_dbi == pytest.approx(1.7609, abs=1e-4)


def test_a_real_reflector():
    path = shared("data/near-field/sphere-sr40-reflector/SR40_SH4000_8d000GHz_theta2.25phi2.25.mat")
    scan = rangectl.read(path)
    scan = process(
        replace(scan, geometry=replace(scan.geometry, aperture_m=0.72)), correct="spherical"
    )
    assert rangectl.sphere_metrics(scan).directivity_dbi == pytest.approx(27.78, abs=0.05)
    assert aperture_field(scan).size_m[0] == pytest.approx(0.40, abs=exact.LIGHT / 8e9)


def test_real_planes_at_two_distances_agree(cli):
    found = [
        cli(
            "metrics",
            shared(f"data/near-field/planes-lens-horn/X-band Plane {n}.txt"),
            "--freq",
            "10.3GHz",
            "--cut",
            "phi=0",
            "--aperture",
            "0.15m",
            "--json",
        ).json
        for n in ("00", "04")
    ]
    assert [each["peak_db"] for each in found] == pytest.approx([-16.13, -16.01], abs=0.05)
    assert [each["beamwidth_deg"] for each in found] == pytest.approx([12.96, 12.83], abs=0.15)
