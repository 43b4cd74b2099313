"""The transforms, against the closed-form fields of dipoles."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import point_sources as exact
from rangectl import NearField, RangectlError, Tolerances, budget, process, sphere_metrics
from rangectl.analysis.efficiency import efficiency
from rangectl.analysis.near_field.aperture import aperture_field
from rangectl.core.plane import planar_scan
from rangectl.core.reflection import Reflection
from rangectl.core.waves.harmonics import wigner_d

FREQ = 6e9
WAVE = exact.LIGHT / FREQ
PANEL = exact.panel(FREQ, 6, 6, dead=[(1, 4)], steer_deg=(6, -4))
SWARM = exact.swarm(0.09, 8, seed=3)
HORN = exact.horn(0.06, 3)


@functools.cache
def scan_of(name, elevation_deg=90, azimuth_deg=180):
    antenna = {"panel": PANEL, "swarm": SWARM}[name]
    angles_deg = exact.belt(7.5, elevation_deg, azimuth_deg)
    return exact.pedestal_scan(antenna, exact.DIPOLE, FREQ, 0.4, angles_deg)


def far(scan, **how):
    return process(scan, correct="spherical", near_field=NearField(**how))


def sized(scan, aperture_m):
    return replace(scan, geometry=replace(scan.geometry, aperture_m=aperture_m))


def said(scan, words):
    return any(words in warning for warning in scan.warnings)


def test_wigners_function_has_its_closed_forms():
    theta = np.radians([-50.0, 0, 40, 180, 200])
    cos, sin = np.cos(theta), np.sin(theta)
    assert wigner_d(3, theta)[3 + 1, 1] == pytest.approx((1 + cos) * (2 * cos - 1) / 2)
    assert wigner_d(3, theta)[3 + 2, 1] == pytest.approx(-(1 + cos) * sin / 2)
    assert wigner_d(3, theta, 0)[3, 2] == pytest.approx((5 * cos**3 - 3 * cos) / 2)
    assert wigner_d(3, theta, -2)[3 + 2, 1] == pytest.approx(((1 - cos) / 2) ** 2)


@pytest.mark.parametrize(("name", "antenna"), [("panel", PANEL), ("swarm", SWARM)])
def test_a_whole_sphere_gives_the_far_field_and_its_power(name, antenna):
    found = far(scan_of(name))
    assert exact.worst_error_db(process(scan_of(name)), antenna) > -20
    assert exact.worst_error_db(found, antenna) < -60
    assert exact.worst_error_db(far(exact.with_noise(scan_of(name))), antenna) < -50
    power_db = 10 * np.log10(exact.mean_power(antenna, FREQ))
    assert sphere_metrics(found).average_db == pytest.approx(power_db, abs=0.005)


@pytest.mark.parametrize(
    ("name", "antenna", "limit_db"), [("panel", PANEL, -50), ("swarm", SWARM, -35)]
)
def test_a_belt_holds_inside_its_margin_and_returns_nothing_else(name, antenna, limit_db):
    found = far(exact.with_noise(scan_of(name, 45)), step_deg=1)
    edge_deg = 45 - np.degrees(np.arcsin(antenna.radius_m / 0.4))
    assert np.abs(found.elevation_deg).max() == np.floor(edge_deg)
    assert exact.worst_error_db(found, antenna) < limit_db
    assert said(found, "holds only for elevation")
    assert "of the sphere that was read" in sphere_metrics(found).warnings[0]


def test_a_sector_has_a_margin_on_all_four_sides():
    found = far(exact.with_noise(scan_of("panel", 45, 60)))
    assert (np.abs(found.azimuth_deg).max(), np.abs(found.elevation_deg).max()) == (45, 30)
    assert exact.worst_error_db(found, PANEL) < -48


def test_an_arm_needs_no_more_directions_than_the_antenna():
    scan = exact.pedestal_scan(PANEL, exact.DIPOLE, FREQ, 0.9, exact.belt(7.5, 45), (0.2, 0.08))
    found = far(exact.with_noise(scan))
    assert exact.worst_error_db(found, PANEL) < -48
    # The aperture is above the axes, so it sees more of the belt below it.
    assert (found.elevation_deg.min(), found.elevation_deg.max()) == (-22.5, 30)
    assert found.geometry.azimuth_radius_m == 0


def test_a_cap_through_the_pole_in_half_a_turn_of_roll():
    theta_deg, phi_deg = exact.grid(np.arange(-90, 91, 7.5), np.arange(0, 180, 7.5))
    along, across, toward = exact.unit_vectors(theta_deg, phi_deg)
    antenna = PANEL.turned(exact.ROLLED)
    poses = [np.stack([toward, np.cross(up, toward), up], axis=2) for up in (along, across)]
    fields = np.array([exact.coupling(antenna, exact.DIPOLE, FREQ, 0.4 * toward, p) for p in poses])
    fields = fields[..., None] * 0.4 * np.exp(2j * np.pi * 0.4 / WAVE)
    scan = replace(
        scan_of("panel"),
        azimuth_deg=np.where(theta_deg < 0, -180, 0) - phi_deg,
        elevation_deg=np.abs(theta_deg) - 90,
        theta_phi_deg=np.column_stack([theta_deg, phi_deg]),
        inner_axis=None,
        response=np.linalg.norm(fields, axis=0) + 0j,
        crossed=None,
        components=fields,
    )
    found = far(scan)
    assert np.abs(found.theta_phi_deg[:, 0]).max() == 75
    assert exact.worst_error_db(found, antenna) < -55
    with pytest.raises(RangectlError, match="half of its field"):
        far(replace(scan, response=fields[0], components=None))


def test_uneven_rings_are_fitted_at_the_angles_that_were_read():
    rng, planned = np.random.default_rng(1), np.column_stack(exact.belt(7.5, 45))
    planned = planned[rng.random(len(planned)) > 0.01]
    read = [planned[:, 0] + rng.uniform(-1, 1, len(planned)), planned[:, 1]]
    scan = exact.pedestal_scan(PANEL, exact.DIPOLE, FREQ, 0.4, read)
    assert exact.worst_error_db(far(replace(scan, commanded_deg=planned)), PANEL) < -50


def test_a_horn_is_allowed_for_by_its_beamwidth_or_its_pattern():
    scan = exact.pedestal_scan(PANEL, HORN, FREQ, 0.4, exact.belt(7.5, 45))
    pattern = exact.pattern_scan(HORN.turned(np.diag([-1.0, -1, 1])), FREQ)
    one_cut = pattern.elevation_deg == 0
    cut = replace(
        pattern,
        azimuth_deg=pattern.azimuth_deg[one_cut],
        elevation_deg=pattern.elevation_deg[one_cut],
        response=pattern.response[one_cut],
        components=None,
        has_phase=False,
    )
    unknown, by_width = far(scan), far(scan, probe_beamwidth_deg=exact.beamwidth_deg(HORN, FREQ))
    assert exact.worst_error_db(unknown, PANEL) > -35
    assert said(unknown, "taken as a small dipole")
    assert exact.worst_error_db(by_width, PANEL) < -48
    assert exact.worst_error_db(far(scan, probe=pattern), PANEL) < -48
    assert exact.worst_error_db(far(scan, probe=cut), PANEL) < -38
    with pytest.raises(RangectlError, match="is for 3 GHz"):
        far(scan, probe=replace(pattern, freq_hz=np.array([3e9])))


def test_one_polarisation_serves_a_linear_antenna_with_a_warning():
    found = far(replace(scan_of("panel", 45), crossed=None))
    along, _, toward = exact.unit_vectors(*found.directions.theta_phi_deg.T)
    true = -(along * exact.far_field(PANEL, FREQ, toward)).sum(axis=1)
    assert np.abs(found.response[:, 0] - true).max() < 10 ** (-45 / 20) * np.abs(true).max()
    assert found.components is None
    assert said(found, "Only one polarisation")


@pytest.mark.parametrize("aperture_m", [0.06, None])
def test_an_antenna_larger_than_stated_is_found_out(aperture_m):
    found = far(sized(exact.with_noise(scan_of("swarm")), aperture_m))
    assert exact.worst_error_db(found, SWARM) < -45
    assert found.expansion.radius_m == pytest.approx(0.09, abs=0.025)
    assert said(found, "The readings show an antenna about")


def test_noise_does_not_enlarge_the_antenna():
    found = far(exact.with_noise(scan_of("panel", 45), -35))
    assert found.expansion.radius_m == PANEL.radius_m
    assert said(found, "The modes miss the readings")


def test_what_cannot_be_transformed_is_refused_with_what_is_needed():
    scan = scan_of("panel", 45)
    coarse = exact.pedestal_scan(SWARM, exact.DIPOLE, FREQ, 0.4, exact.belt(20))
    one_cut = exact.pedestal_scan(PANEL, exact.DIPOLE, FREQ, 0.4, exact.belt(5, 0))
    for wrong, words in [
        (coarse, "Step both axes by 9° or less"),
        (sized(coarse, None), "Give --aperture"),
        (replace(scan, has_phase=False), "no phase"),
        (scan.mapped(lambda read: np.abs(read) + 0j), "Every phase"),
        (one_cut, "too few cuts"),
        (replace(scan, geometry=replace(scan.geometry, distance_m=None)), "Give --distance"),
        (sized(scan, 0.9), "move the probe back"),
        (scan_of("panel", 11.25), "hold in any direction"),
        (far(scan), "far field already"),
    ]:
        with pytest.raises(RangectlError, match=words):
            far(wrong)


def test_the_other_time_convention_is_noticed():
    antenna = exact.panel(FREQ, 9, 9)
    scan = exact.pedestal_scan(antenna, exact.DIPOLE, FREQ, 0.3, exact.belt(7.5, 60))
    assert said(far(scan.mapped(np.conj)), "time factor")
    assert not said(far(scan), "time factor")


def test_any_cut_at_any_step():
    found = far(scan_of("panel"), step_deg=1.7, cuts=("elevation=12.3",))
    assert np.diff(found.pattern(None, "elevation=12.3").angle_deg) == pytest.approx(1.7)
    assert exact.worst_error_db(found, PANEL) < -60


def test_efficiency_from_a_probe_of_known_gain():
    gain = 0.6 / exact.mean_power(PANEL, FREQ)  # realised, for each unit of the field's power
    scan = scan_of("panel").scaled(np.sqrt(1.5 * gain) * WAVE / (4 * np.pi * 0.4), "dB")
    match = Reflection(freq_hz=np.array([FREQ]), reading=np.array([0.5j]))
    found = efficiency(far(replace(scan, reflection=match), probe_gain_dbi=10 * np.log10(1.5)))
    assert [*found.total, *found.radiation] == pytest.approx([0.6, 0.8], abs=0.002)
    assert not found.warnings
    belt = efficiency(far(scan_of("panel", 45), probe_gain_dbi=40))
    assert "of the sphere is missing" in belt.warnings[0]


@pytest.mark.parametrize("near", [True, False])
def test_the_aperture_shows_its_dead_element(near):
    aperture = aperture_field(far(scan_of("panel")) if near else exact.pattern_scan(PANEL, FREQ))
    hole = aperture.hole
    assert (hole.across_m, hole.up_m) == pytest.approx((-0.75 * WAVE, 0.75 * WAVE), abs=WAVE / 6)
    assert aperture.size_m == pytest.approx((3 * WAVE, 3 * WAVE), abs=0.4 * WAVE)
    sound = aperture_field(exact.pattern_scan(exact.panel(FREQ, 6, 6), FREQ))
    assert sound.hole is None
    assert np.ptp(np.angle(sound.field / sound.field.sum())[sound.level_db > -6]) < 0.1


def test_a_far_field_is_pictured_where_its_arm_holds_it():
    scan = exact.pattern_scan(PANEL.moved([0.1, 0, 0.05]), FREQ)
    arm = replace(scan.geometry, aperture_m=0.18, azimuth_radius_m=0.1, elevation_radius_m=0.05)
    hole = aperture_field(replace(scan, geometry=arm)).hole
    assert (hole.across_m, hole.up_m) == pytest.approx((-0.75 * WAVE, 0.75 * WAVE), abs=WAVE / 6)


def test_the_budget_holds_a_bending_cable_and_a_misjudged_probe():
    scan = exact.pedestal_scan(PANEL, HORN, FREQ, 0.4, exact.belt(7.5, 45))
    steps = np.random.default_rng(5).normal(0, np.radians(2), 13).repeat(48)[:, None]
    width_deg = 1.08 * exact.beamwidth_deg(HORN, FREQ)
    found = far(scan.mapped(lambda w: w * np.exp(1j * steps)), probe_beamwidth_deg=width_deg)
    others = {"pointing_deg": 0, "alignment_deg": 0, "drift_db": 0}
    limits = budget(found, cut="vertical", tolerances=Tolerances(phase_deg=4, **others))
    terms = {term.name: term.worst_level_db for term in limits.terms}
    assert all(-55 < terms[name] < -25 for name in ("phase stability", "probe", "truncation"))
    toward = found.directions.toward[found.select("vertical").rows]
    true_db = 20 * np.log10(np.linalg.norm(exact.far_field(PANEL, FREQ, toward), axis=1))
    assert ((limits.low_db < true_db) & (true_db < limits.high_db)).all()
    whole = {term.name: term for term in budget(far(scan_of("panel")), cut="vertical").terms}
    assert whole["truncation"].at_peak_db == 0


def plane_of(step_m, count):
    places_m = np.column_stack(exact.grid(*2 * [(np.arange(count) - (count - 1) / 2) * step_m]))
    points_m, antenna = np.insert(places_m, 2, 3 * WAVE, axis=1), PANEL.turned(exact.ROLLED)
    poses = [np.column_stack([exact.Z, np.cross(up, exact.Z), up]) for up in (exact.X, exact.Y)]
    read = [exact.coupling(antenna, exact.DIPOLE, FREQ, points_m, pose[None]) for pose in poses]
    scan = planar_scan("plane", places_m, np.array([FREQ]), np.array(read)[..., None], 3 * WAVE)
    return sized(scan, 3 * WAVE), antenna


def test_a_plane_holds_to_its_valid_angle():
    scan, antenna = plane_of(WAVE / 2, 25)
    found = process(scan, near_field=NearField(step_deg=1))
    assert found.theta_phi_deg[:, 0].max() == np.floor(np.degrees(np.arctan(9 / 6)))
    # So small a plane loses what the antenna sends past it, and says so.
    assert exact.worst_error_db(found, antenna) < -28
    assert said(found, "Scan a larger plane")
    assert aperture_field(found).size_m == pytest.approx((3 * WAVE, 3 * WAVE), abs=WAVE / 2)
    coarse = process(plane_of(0.7 * WAVE, 19)[0], near_field=NearField(step_deg=1))
    assert coarse.theta_phi_deg[:, 0].max() == 25  # where the first alias begins
    with pytest.raises(RangectlError, match="Step by 25 mm"):
        process(plane_of(WAVE, 13)[0])
