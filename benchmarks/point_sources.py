"""Antennas and probes made of Hertzian dipoles, whose fields are known in closed form.

No spherical wave or plane-wave spectrum is used, so this can judge a transform. Antennas look
along x and are vertical. A probe is given as it stands on the x axis, looking back at the origin.
"""

from typing import NamedTuple

import numpy as np

from rangectl.core.geometry import Geometry, rotation, spherical_angles
from rangectl.core.scan import Scan

LIGHT = 299_792_458.0
X, Y, Z = np.eye(3)
TURNED = np.column_stack([X, Z, -Y])  # a vertical probe made horizontal
ROLLED = np.array([-Y, -Z, X])  # from an antenna's axes to those that it has on a roll axis


class Sources(NamedTuple):
    """Each array is (sources, 3). Far off, E = (e − r(r·e) − r × m)·exp(−jkr)/r."""

    at_m: np.ndarray
    electric: np.ndarray
    magnetic: np.ndarray

    @property
    def radius_m(self):
        return np.linalg.norm(self.at_m, axis=1).max()

    def turned(self, matrix):
        return Sources(*(part @ matrix.T for part in self))

    def moved(self, by_m):
        return self._replace(at_m=self.at_m + by_m)


def sheet(y_m, z_m, weights, looking=1):
    """Huygens sources on the plane x = 0."""
    at_m = np.stack(np.broadcast_arrays(0.0, y_m[:, None], z_m), axis=-1).reshape(-1, 3)
    half = np.reshape(weights, (-1, 1)).astype(complex) / 2
    return Sources(at_m, half * Z, -looking * half * Y)


def panel(freq_hz, columns=10, rows=10, dead=(), steer_deg=(0, 0), edge=0.4):
    pitch_m = LIGHT / freq_hz / 2
    places = [np.arange(count) - (count - 1) / 2 for count in (columns, rows)]
    lines = [
        (edge + (1 - edge) * np.cos(np.pi * p / len(p))) * np.exp(-1j * np.pi * p * np.sin(lean))
        for p, lean in zip(places, np.radians(steer_deg), strict=True)
    ]
    weights = np.outer(*lines)
    for element in dead:
        weights[tuple(element)] = 0
    return sheet(places[0] * pitch_m, places[1] * pitch_m, weights)


def swarm(radius_m, count, seed):
    """Random sources, every other one on the sphere itself: the hardest antenna of its size."""
    rng = np.random.default_rng(seed)
    ways, electric, magnetic = rng.normal(size=(3, count, 3, 2)) @ [1, 1j]
    depth = np.cbrt(rng.random(count)) ** (np.arange(count) % 2)
    at_m = ways.real * (radius_m * depth / np.linalg.norm(ways.real, axis=1))[:, None]
    return Sources(at_m, electric, magnetic)


DIPOLE = Sources(np.zeros((1, 3)), Z[None] + 0j, np.zeros((1, 3), complex))


def horn(side_m, count=4):
    places = (np.arange(count) + 0.5) / count - 0.5
    weights = np.outer(np.cos(np.pi * places), np.ones(count))
    return sheet(side_m * places, side_m * places, weights / weights.sum(), looking=-1)


def beamwidth_deg(probe, freq_hz):
    """The mean of its two planes."""
    psi = np.radians(np.arange(0, 120, 0.05))[:, None]
    planes = (far_field(probe, freq_hz, np.sin(psi) * side - np.cos(psi) * X) for side in (Y, Z))
    return sum(np.degrees(psi[np.argmax(np.linalg.norm(f, axis=1) < 0.5**0.5), 0]) for f in planes)


def far_field(sources, freq_hz, toward):
    """(directions, 3), with its phase at the origin."""
    waves = np.exp(2j * np.pi * freq_hz / LIGHT * toward @ sources.at_m.T)
    electric = waves @ sources.electric
    across = electric - toward * (toward * electric).sum(axis=1, keepdims=True)
    return across - np.cross(toward, waves @ sources.magnetic)


def mean_power(sources, freq_hz):
    """Of the far field over the sphere, by a rule that is exact for sources of this size."""
    count = int(2 * np.pi * freq_hz / LIGHT * sources.radius_m) + 15
    cosines, weights = np.polynomial.legendre.leggauss(count)
    theta, phi = np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(2 * count) * 180 / count)
    far = far_field(sources, freq_hz, unit_vectors(theta.ravel(), phi.ravel())[2])
    return (np.abs(far) ** 2).sum(axis=1).reshape(theta.shape).mean(axis=0) @ weights / 2


def unit_vectors(theta_deg, phi_deg):
    """θ̂, φ̂ and r̂, each (directions, 3)."""
    theta, phi = np.radians(theta_deg)[:, None], np.radians(phi_deg)[:, None]
    outward = np.cos(phi) * X + np.sin(phi) * Y
    toward = np.sin(theta) * outward + np.cos(theta) * Z
    return np.cos(theta) * outward - np.sin(theta) * Z, np.cross(Z, outward), toward


def coupling(antenna, probe, freq_hz, places_m, poses):
    """What the probe reads at `places_m` (points, 3), turned by `poses` (points, 3, 3)."""
    k, total = 2 * np.pi * freq_hz / LIGHT, np.zeros(len(places_m), complex)
    for at_m, electric, magnetic in zip(*probe, strict=True):
        here_m, e, m = places_m + poses @ at_m, poses @ electric, poses @ magnetic
        for there_m, own_e, own_m in zip(*antenna, strict=True):
            length_m = np.linalg.norm(here_m - there_m, axis=1)
            way, near = (here_m - there_m) / length_m[:, None], 1 / (1j * k * length_m)
            along_e, along_m = (way * e).sum(axis=1), (way * m).sum(axis=1)
            like = (1 + near + near**2) * (e @ own_e - m @ own_m)
            like -= (1 + 3 * near + 3 * near**2) * (
                along_e * (way @ own_e) - along_m * (way @ own_m)
            )
            unlike = (way * (np.cross(own_m, e) + np.cross(own_e, m))).sum(axis=1)
            total += (like - (1 + near) * unlike) * np.exp(-1j * k * length_m) / length_m
    return total


def grid(first_deg, second_deg):
    """Two flat arrays, with the first angle running fastest."""
    return [each.ravel() for each in np.meshgrid(first_deg * 1.0, second_deg * 1.0)]


def belt(step_deg, elevation_deg=90, azimuth_deg=180):
    """Azimuths and elevations out to those angles on either side."""
    azimuths = np.arange(-azimuth_deg, azimuth_deg + 1e-6, step_deg)
    azimuths = azimuths[:-1] if azimuth_deg == 180 else azimuths
    return grid(azimuths, np.arange(-elevation_deg, elevation_deg + 1e-6, step_deg))


def pedestal_scan(antenna, probe, freq_hz, distance_m, angles_deg, radii_m=(0.0, 0.0)):
    """Both polarisations on an azimuth-over-elevation pedestal, scaled to read as the far field."""
    poses, mount_m = rotation(*angles_deg).swapaxes(1, 2), radii_m[0] * X + radii_m[1] * Z
    home_m = np.linalg.norm(distance_m * X - mount_m)
    vertical, horizontal = (
        coupling(antenna.moved(mount_m), each, freq_hz, distance_m * poses[..., 0], poses)[:, None]
        * (home_m * np.exp(2j * np.pi * freq_hz / LIGHT * home_m))
        for each in (probe, probe.turned(TURNED))
    )
    return Scan(
        name="near",
        azimuth_deg=angles_deg[0],
        elevation_deg=angles_deg[1],
        inner_axis="azimuth",
        freq_hz=np.array([freq_hz]),
        response=vertical,
        crossed=horizontal,
        geometry=Geometry(
            distance_m=distance_m,
            aperture_m=2 * antenna.radius_m,
            azimuth_radius_m=radii_m[0],
            elevation_radius_m=radii_m[1],
        ),
    )


def with_noise(scan, level_db=-60.0, seed=0):
    """Complex noise whose rms is that far from the largest reading."""
    noise = np.random.default_rng(seed).normal(size=(*scan.channels.shape, 2)) @ [1, 1j]
    size = np.abs(scan.channels).max() * 10 ** (level_db / 20) / np.sqrt(2)
    return scan.with_channels(scan.channels + size * noise)


def pattern_scan(sources, freq_hz, step_deg=5):
    """The far field over a whole sphere."""
    azimuth_deg, elevation_deg = belt(step_deg)
    *axes, toward = unit_vectors(*spherical_angles(azimuth_deg, elevation_deg))
    fields = (np.array(axes) * far_field(sources, freq_hz, toward)).sum(axis=2)[..., None]
    return Scan(
        name="pattern",
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        freq_hz=np.array([freq_hz]),
        response=np.linalg.norm(fields, axis=0) + 0j,
        components=fields,
    )


def worst_error_db(scan, antenna):
    """The largest difference of the complex vectors, against the true peak. Nothing is fitted."""
    *axes, toward = unit_vectors(*scan.directions.theta_phi_deg.T)
    found = np.einsum("kp,kpc->pc", scan.components[..., 0], axes)
    true = far_field(antenna, scan.freq_hz[0], toward)
    return 20 * np.log10(
        np.linalg.norm(found - true, axis=1).max() / np.linalg.norm(true, axis=1).max()
    )
