"""The simulator's physics against closed forms."""

import numpy as np
import pytest

from helpers import NO_ECHOES, make_range
from rangectl.measure.bench import Bench

C = 299_792_458
FREQ_HZ = np.array([3e9])
ON_AXIS = {"azimuth_radius": 0, "elevation_radius": 0, "ringing_db": -290}
POINT = {"kind": "array", "element": "isotropic", "elements": [{}], **ON_AXIS}
BARE = {
    "simulation.cable": {"delay": 0, "loss_db": 0},
    "simulation.amplifiers": [],
    "simulation.source": POINT,
    "simulation.antenna": POINT,
}


def scene(*changes):
    return Bench(make_range(NO_ECHOES, BARE, *changes)).simulation.world.scene


def s21(scene, azimuth_deg=0.0, elevation_deg=0.0):
    azimuth_deg, elevation_deg = np.broadcast_arrays(np.atleast_1d(azimuth_deg), elevation_deg)
    return scene.transmission(azimuth_deg, elevation_deg, FREQ_HZ)[:, 0]


def wave(length_m):
    return C / 3e9 / (4 * np.pi * length_m) * np.exp(-2j * np.pi * 3e9 * length_m / C)


def test_friis_with_cables_and_amplifiers():
    chain = {
        "simulation.cable": {"delay": "10 ns", "loss_db": 2},
        "simulation.amplifiers": [{"gain_db": 13, "delay": "0.1 ns"}],
    }
    gain = 10 ** ((13 - 2 * 3**0.5) / 20) * np.exp(-2j * np.pi * 3e9 * 10.1e-9)
    assert s21(scene(chain)) == pytest.approx(gain * wave(20))


def test_two_rays_over_the_ground_from_unequal_heights():
    site = {"source_height": "2 m", "antenna_height": "5 m"}
    bounce_m = np.hypot(np.sqrt(20**2 - 3**2), 7)
    found = s21(scene(site, {"simulation.ground": {"level_db": 0}}))
    assert found == pytest.approx(wave(20) - wave(bounce_m))


def test_a_scatterer_is_seen_through_the_pattern():
    echoing = scene(
        {"simulation.antenna": ON_AXIS, "simulation.scatterers": [{"x": "3 m", "y": "3 m"}]}
    )
    angle_deg = np.arange(-180.0, 180)
    echo = s21(echoing, angle_deg) - echoing.truth(angle_deg, 0 * angle_deg, FREQ_HZ)[:, 0]
    assert angle_deg[abs(echo).argmax()] == 45
    spreading = 20 / (np.hypot(17, 3) + np.hypot(3, 3))
    direct = echoing.truth(np.zeros(1), np.zeros(1), FREQ_HZ)[0, 0]
    assert abs(echo).max() == pytest.approx(abs(direct) * spreading * 10 ** (-6 / 20))


def test_the_path_is_exact_with_the_antenna_off_the_axes():
    arm = POINT | {"azimuth_radius": "0.5 m", "elevation_radius": "0.2 m"}
    found = s21(scene({"simulation.antenna": arm}), [180, 90, 0], [0, 0, 90])
    lengths_m = np.linalg.norm([[20.5, 0, 0.2], [20, 0.5, 0.2], [20.2, 0, 0.5]], axis=1)
    assert found == pytest.approx(wave(lengths_m))


@pytest.mark.parametrize(
    ("antenna", "gain_dbi", "half_power_deg"),
    [({"kind": "dipole"}, 2.15, 78.1 / 2), ({"aperture": "1 m"}, 30.09, 68.1 / 10 / 2)],
)
def test_textbook_gains_and_beamwidths(antenna, gain_dbi, half_power_deg):
    peak, edge = s21(scene({"simulation.antenna": ON_AXIS | antenna}), [0, half_power_deg])
    assert 20 * np.log10(abs(peak / wave(20))) == pytest.approx(gain_dbi, abs=0.02)
    assert 20 * np.log10(abs(edge / peak)) == pytest.approx(-3.01, abs=0.05)


def test_an_array_has_its_factor_far_away_and_filled_nulls_nearby():
    array = POINT | {"elements": [{"y": f"{(n - 7.5) * C / 6e9} m"} for n in range(16)]}
    angle_deg = np.array([0, 3, np.degrees(np.arcsin(1 / 8)), 25])
    psi = np.pi * np.sin(np.radians(angle_deg[1:]))
    far, near = (
        abs(s21(scene({"simulation.antenna": array, "distance": d}), angle_deg))
        for d in ("100 km", "4 m")
    )
    assert far[1:] / far[0] == pytest.approx(abs(np.sin(8 * psi) / np.sin(psi / 2) / 16), abs=1e-4)
    assert near[2] / near[0] > 0.1


def test_a_seed_repeats_its_noise():
    sweeps = []
    for seed in (1, 1, 2):
        with Bench(make_range({"simulation.seed": seed})) as bench:
            sweeps.append(bench.receiver.sweep())
    assert (sweeps[0] == sweeps[1]).all()
    assert (sweeps[0] != sweeps[2]).any()
