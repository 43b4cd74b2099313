import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rangectl
from helpers import shared
from rangectl import Scan, cut_metrics, sphere_metrics
from rangectl.analysis.principal import principal_cuts
from rangectl.analysis.quadrature import quadrature
from rangectl.core.geometry import pedestal_angles, source_direction, spherical_angles


def grid(first_deg, second_deg):
    return np.array([a.ravel() for a in np.meshgrid(first_deg, second_deg)], dtype=float)


def beam(angles_deg, order, toward_deg=(20, 10), spherical=False):
    """Power ((1 + cos ψ)/2)ⁿ about a direction, whose directivity is n + 1."""
    az, el = pedestal_angles(*angles_deg) if spherical else angles_deg
    cosine = source_direction(az, el) @ source_direction(*toward_deg)
    field = np.maximum((1 + cosine) / 2, 0) ** (order / 2)
    return Scan(
        azimuth_deg=az,
        elevation_deg=el,
        theta_phi_deg=angles_deg.T if spherical else None,
        freq_hz=np.array([1e9]),
        response=field[:, None] + 0j,
    )


def samplings():
    random = np.random.default_rng(1)
    round_deg, turn = np.arange(0, 360, 10), np.arange(1500)
    even = grid(round_deg, np.arange(-90, 91, 10))
    height = random.uniform(-1, 1, 3000)
    return {
        "jittered": even + random.normal(0, 0.2, even.shape),
        "repeated": np.hstack([even, even[:, :300], even[:, 200:400] + 0.01]),
        "folded": grid(round_deg, np.arange(-90, 270, 9.99)),
        "over the top": grid(np.arange(0, 180, 10), np.arange(-180, 180, 10)),
        "no poles": grid(round_deg, np.arange(-85, 90, 10)),
        "uneven": grid(round_deg, np.r_[-90:-30:10, -30:30:2, 30:91:10]),
        "spiral": np.array([turn * 137.508, np.degrees(np.arcsin((turn + 0.5) / 750 - 1))]),
        "random": np.array([random.uniform(0, 360, 3000), np.degrees(np.arcsin(height))]),
    }


@pytest.mark.parametrize("name", samplings())
def test_any_sampling_integrates_to_the_closed_form(name):
    angles_deg = samplings()[name]
    for toward_deg in [(20, 10), (0, 90), (180, -50)]:
        found = sphere_metrics(beam(angles_deg, 20, toward_deg))
        assert found.average_db == pytest.approx(-10 * np.log10(21), abs=0.05)
        assert (found.coverage, found.warnings) == (pytest.approx(1), ())
    assert quadrature(*spherical_angles(*angles_deg)).solid_angle_sr.min() >= 0


@pytest.mark.parametrize(("step_deg", "order"), [(45, 2), (30, 6), (15, 30), (5, 300)])
@pytest.mark.parametrize("toward_deg", [(0, 0), (0, 90)])
def test_a_coarse_grid_with_three_steps_to_the_beamwidth(step_deg, order, toward_deg):
    angles_deg = grid(np.arange(0, 360, step_deg), np.arange(-90, 91, step_deg))
    found = sphere_metrics(beam(angles_deg, order, toward_deg))
    assert found.directivity_dbi == pytest.approx(10 * np.log10(order + 1), abs=0.03)


@pytest.mark.parametrize(
    ("azimuth_deg", "elevation_deg", "coverage"),
    [
        (np.arange(0, 360, 5), np.arange(-45, 46, 5), np.sin(np.pi / 4)),
        (np.arange(-90, 91, 5), np.arange(-90, 91, 5), 0.5),
        (np.arange(-30, 31, 5), np.arange(-30, 31, 5), 1 / 12),
        (np.arange(0, 360, 5), [0], 0),
        ([0], np.arange(-90, 91, 5), 0),
    ],
)
def test_a_part_of_the_sphere_says_how_much(azimuth_deg, elevation_deg, coverage):
    found = sphere_metrics(beam(grid(azimuth_deg, elevation_deg), 0))
    assert found.coverage == pytest.approx(coverage, abs=0.01)
    if coverage < 0.4:
        assert found.directivity_dbi is None
    else:
        assert found.directivity_dbi == pytest.approx(-10 * np.log10(coverage), abs=0.07)
        assert "as zero outside" in found.warnings[0]


def test_missing_readings_are_bridged_and_a_wide_gap_is_named():
    scan = beam(grid(np.arange(0, 360, 5), np.arange(-90, 91, 5)), 2)
    scan.response[np.abs(scan.elevation_deg + 40) < 15] = np.nan
    found = sphere_metrics(scan)
    assert found.directivity_dbi == pytest.approx(10 * np.log10(3), abs=0.05)
    assert found.warnings == ("The directivity bridges a gap of 30°, among steps of 5°.",)


def test_the_lab_table_folds_over_and_disagrees_with_itself():
    scan = rangectl.read(shared("data/nec-yagi-and-lab-table/Messdaten.csv"))
    found = sphere_metrics(scan)
    # By another way: each ring resampled evenly, for the table lingers near 0°. A plain mean of
    # each ring's readings would count those twice, and give 13.9 dBi.
    power, means = np.abs(scan.response[:, 0]) ** 2, []
    rings_deg = np.unique(scan.elevation_deg)
    for ring in scan.elevation_deg == rings_deg[:, None]:
        means.append(np.interp(range(360), scan.azimuth_deg[ring], power[ring], period=360).mean())
    twice = np.abs(np.cos(np.radians(rings_deg))) @ means * np.radians(10)
    assert found.directivity_dbi == pytest.approx(10 * np.log10(4 * power.max() / twice), abs=0.1)
    assert "not azimuth over elevation" in found.warnings[-1]


@pytest.mark.parametrize("theta_deg", [np.arange(0, 181, 5), np.arange(-180, 1, 5)])
def test_half_planes_join_whichever_sign_theta_has(theta_deg):
    scan = beam(grid(theta_deg, [0, 90, 180, 270]), 10, pedestal_angles(10, 0), spherical=True)
    found = cut_metrics(scan.pattern(None, "phi=0"))
    expected_deg = 4 * np.degrees(np.arccos(10 ** (-0.3 / 20)))
    assert (found.peak_deg, found.beamwidth_deg) == pytest.approx((10, expected_deg), abs=0.1)


@pytest.mark.parametrize(
    ("spherical", "toward_deg", "expected"),
    [
        (False, (20, 10), ["elevation=10", "azimuth=20"]),
        (False, (0, 90), ["phi=0", "phi=90"]),
        (True, pedestal_angles(60, 40), ["phi=40", "theta=60"]),
        (True, pedestal_angles(0, 0), ["phi=0", "phi=90"]),
        (True, pedestal_angles(5.1, 120), ["phi=0", "phi=90"]),
        (True, pedestal_angles(10, 120), ["phi=120", "phi=30"]),
    ],
)
def test_the_principal_cuts_cross_the_beam(spherical, toward_deg, expected):
    round_deg, down_deg = np.arange(0, 360, 10), np.arange(0, 181, 10)
    angles_deg = grid(down_deg, round_deg) if spherical else grid(round_deg, down_deg - 90)
    scan = beam(angles_deg, 10, toward_deg, spherical)
    assert principal_cuts(scan) == expected
    assert all(cut_metrics(scan.pattern(None, cut)).beamwidth_deg > 55 for cut in expected)


def test_spheres_are_compared_in_one_plane_that_is_no_pole():
    sphere = beam(grid(np.arange(0, 181, 5), np.arange(0, 360, 5)), 10, spherical=True)
    by_rings, by_planes = (replace(sphere, inner_axis=axis) for axis in ("phi", "theta"))
    found = rangectl.compare(by_rings, by_planes)
    assert found["cut"] == found["predicted_cut"] == principal_cuts(by_rings)[0]
    assert found["warnings"] == []
    assert found["field_error_db"] < -80
    on_a_pedestal = beam(grid(np.arange(0, 360, 5), [10]), 10)
    assert "may be another plane" in rangectl.compare(on_a_pedestal, by_planes)["warnings"][0]


def test_a_pattern_of_zeros_has_no_figures(cli):
    Path("z.csv").write_text("azimuth,real,imag\n" + "".join(f"{a},0,0\n" for a in range(90)))
    found = cli("metrics", "z.csv", "--freq", "1GHz", "--json").json
    assert (found["beamwidth_deg"], found["phase_centre_m"]) == (None, None)
    assert any("zero at every angle" in text for text in found["warnings"])
    with pytest.raises(rangectl.RangectlError, match="zero all along"):
        rangectl.compare(rangectl.read("z.csv"), "z.csv")


def test_a_cut_across_rings_that_share_no_angles():
    angles_deg = grid(np.arange(0, 360, 1), np.arange(-60, 61, 10))
    angles_deg[0] += np.random.default_rng(2).uniform(-0.5, 0.5, angles_deg.shape[1])
    scan = beam(angles_deg, 10)
    across = scan.pattern(None, principal_cuts(scan)[1])
    assert (len(across.angle_deg), cut_metrics(across).peak_deg) == (13, 10)


@pytest.mark.parametrize(("lowest_deg", "cut"), [(-60, "elevation=-60"), (-90, "elevation=10")])
def test_the_read_out_leads_with_the_peak_and_the_json_with_the_first_cut(cli, lowest_deg, cut):
    scan = beam(grid(np.arange(0, 360, 10), np.arange(lowest_deg, 91, 10)), 10)
    rangectl.export(scan, "sphere.csv")
    lines = cli("metrics", "sphere.csv").out.splitlines()
    assert lines[0].endswith("0.00 dB at azimuth 20°, elevation 10°")
    cuts = [line.split()[1] for line in lines if line.startswith("Cut")]
    assert cuts == ["elevation=10,", "azimuth=20,"]
    found = cli("metrics", "sphere.csv", "--json").json
    assert found["cut"] == cut
    assert [c["peak_deg"] for c in found["principal_cuts"]] == [20, 10]
    if lowest_deg == -90:
        assert cli("plot", "sphere.csv", "--out", "cuts.svg", "--json").json["traces"] == 2
        sections = cli("report", "sphere.csv", "--out", "r.html", "--json").json["sections"]
        assert sections[0] == "Peak and directivity"
        cuts = re.findall(r"<th>Cut</th><td>([^,<]+)", Path("r.html").read_text(encoding="utf-8"))
        assert cuts[:2] == ["elevation=10", "azimuth=20"]
