"""Any pattern file as an antenna: its samples, interpolated over the sphere and the band."""

import functools

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import InputError
from rangectl.core.geometry import ROLLED_AXES, spherical_angles
from rangectl.core.scan import Scan
from rangectl_sim.scene.rays import transverse

_FINEST_DEG, _COARSEST_DEG = 0.25, 15.0
_MOST_VALUES = 30_000_000
_SAME_RING_DEG = 0.2
_BEYOND_SIZE, _LARGEST_SIZE = 1e-4, 150  # a share of the power; and a bound for noisy files


class Tabulated:
    """Levels in dBi are kept; any others are scaled to an antenna without loss at its best.

    Beyond the file's directions and frequencies, the nearest values hold.
    """

    positions_m = np.zeros((1, 3))

    def __init__(self, scan: Scan, exact: bool = False) -> None:
        """For an `exact` near field, a cubic between the file's own samples is too rough."""
        scan.select()  # refuses an empty run
        self.polarised = scan.is_polarised
        scan = scan.with_frequencies(np.flatnonzero(~np.isnan(scan.response).all(axis=0)))
        self._freq_hz = scan.freq_hz
        self._axes = ROLLED_AXES if scan.geometry.rolls else np.eye(3)  # of the table
        table = _from_planes(scan) if len(scan.planes) == 2 else _from_rings(scan)
        if scan.unit != "dBi":
            weights = np.sin(np.linspace(0, np.pi, len(table)))
            mean = np.average((np.abs(table) ** 2).sum(axis=2).mean(axis=1), 0, weights)
            table /= np.sqrt(mean.max())
        # The phase that all directions share, a cable's for one, is interpolated apart.
        turns = np.angle(np.einsum("tpcf,tpcf->f", table[..., 1:], table[..., :-1].conj()))
        self._phase = np.append(0, np.cumsum(np.unwrap(turns)))
        table *= np.exp(-1j * self._phase)
        self.size = _size(table[..., -1]) if exact else 0.0
        if exact and self.polarised and scan.has_phase:
            table = _refined(table)
        # Carried on over both poles, so that every ring has two neighbours to each side.
        beyond = np.roll(table, table.shape[1] // 2, axis=1)
        self._table = np.concatenate([beyond[1:2], table, beyond[-2:-4:-1]])
        self._onto = functools.lru_cache(maxsize=32)(self._frequency_weights)

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        """√gain (parts, ..., f): its up and right parts, or one if the file has no polarisation."""
        rings, columns = self._table.shape[:2]
        x, y, z = np.moveaxis(directions @ self._axes, -1, 0)
        theta = np.arccos(np.clip(z, -1, 1)) / np.pi * (rings - 4)
        phi = np.arctan2(y, x) / (2 * np.pi) * columns
        ring, column = np.floor(theta).astype(int), np.floor(phi).astype(int)
        total = np.zeros((*theta.shape, *self._table.shape[2:]), dtype=np.complex64)
        for i, down in enumerate(_cubic_weights(theta - ring)):
            for j, along in enumerate(_cubic_weights(phi - column)):
                near = self._table[ring + i, (column + j - 1) % columns]
                total += near * (down * along).astype(np.float32)[..., None, None]
        parts = transverse(directions) @ self._axes @ total if self.polarised else total
        spline, shared = self._onto(freq_hz.tobytes())
        flat = parts.reshape(-1, parts.shape[-1])
        flat = (flat.real @ spline + 1j * (flat.imag @ spline)) * shared
        return np.moveaxis(flat.reshape(*parts.shape[:-1], -1), -2, 0)

    def _frequency_weights(self, packed_hz: bytes) -> tuple[Floats, Complexes]:
        freq_hz, count = np.frombuffer(packed_hz), len(self._freq_hz)
        if count == 1:
            return np.ones((1, len(freq_hz))), np.ones(len(freq_hz), dtype=complex)
        from scipy.interpolate import make_interp_spline

        held_hz = np.clip(freq_hz, *self._freq_hz[[0, -1]])
        spline = make_interp_spline(self._freq_hz, np.eye(count), min(3, count - 1))(held_hz).T
        onward = (freq_hz - held_hz) * self._phase[-1] / np.ptp(self._freq_hz)
        return spline, np.exp(1j * (self._phase @ spline + onward))


def _torus(table: Complexes) -> Complexes:
    """θ carried on through a whole turn, so that a smooth pattern is periodic in both angles."""
    return np.concatenate([table, np.roll(table[-2:0:-1], table.shape[1] // 2, axis=1)])


def _size(table: Complexes) -> float:
    """kr, as the harmonic of θ or φ that nearly all of its power lies within."""
    power = (np.abs(np.fft.fft2(_torus(table), axes=(0, 1))) ** 2).sum(axis=2)
    orders = np.maximum.outer(*(np.abs(np.fft.fftfreq(n, 1 / n)) for n in power.shape))
    within = np.cumsum(np.bincount(orders.astype(int).ravel(), power.ravel()))
    return float(min(np.searchsorted(within, (1 - _BEYOND_SIZE) * within[-1]), _LARGEST_SIZE))


def _refined(table: Complexes) -> Complexes:
    """By Fourier interpolation, up to four times as finely."""
    from scipy.signal import resample

    times = int(np.clip(np.sqrt(_MOST_VALUES / 2 / table.size), 1, 4))
    torus = _torus(table)
    fine = resample(torus, times * len(torus))[: times * (len(table) - 1) + 1]
    return np.asarray(resample(fine, times * table.shape[1], axis=1), dtype=np.complex64)


def _cubic_weights(t: Floats) -> list[Floats]:
    """Lagrange's, for samples at −1, 0, 1 and 2."""
    return [
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    ]


def _from_rings(scan: Scan) -> Complexes:
    """An even table (θ, φ, parts, f). Polarised fields are Cartesian, and so smooth at a pole."""
    theta_deg, phi_deg = spherical_angles(scan.azimuth_deg, scan.elevation_deg)
    values = scan.response[:, None]
    if (fields := scan.e_theta_phi) is not None:
        theta, phi = np.radians(scan.directions.theta_phi_deg.T)
        along_theta = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
        along_phi = [-np.sin(phi), np.cos(phi), 0 * phi]
        values = np.einsum("kca,kaf->acf", [along_theta, along_phi], fields)
    order = np.argsort(theta_deg)
    order = order[~np.isnan(values[order]).any(axis=(1, 2))]
    if not len(order):
        raise InputError(
            f"No direction in {scan.name} has a reading at every frequency.",
            "Export one frequency of it, and name that file.",
        )
    rings = np.split(order, np.flatnonzero(np.diff(theta_deg[order]) > _SAME_RING_DEG) + 1)
    ring_deg = np.array([theta_deg[ring].mean() for ring in rings])
    grid_theta_deg = np.linspace(0, 180, _steps(ring_deg, 180) + 1)
    grid_phi_deg = np.linspace(0, 360, 2 * _steps(phi_deg[max(rings, key=len)], 180), False)
    if len(grid_theta_deg) * len(grid_phi_deg) * values[0].size > _MOST_VALUES:
        raise InputError(
            f"{scan.name} has too many directions and frequencies to be mounted.",
            "Export it with fewer of either.",
        )
    values = values.astype(np.complex64)
    even = np.array([_linear(grid_phi_deg, phi_deg[ring], values[ring], 360) for ring in rings])
    return _linear(grid_theta_deg, ring_deg, even)


def _from_planes(scan: Scan) -> Complexes:
    """A planning tool's two planes: their product, fading from front to back."""
    theta, phi = np.radians(np.meshgrid(np.arange(181), np.arange(360), indexing="ij"))
    toward = scan.directions.toward
    size = np.abs(scan.response).astype(np.float32)
    level, upright = (scan.select(name).rows for name in ("horizontal", "vertical"))
    round_z, round_y = (np.arctan2(toward[:, axis], toward[:, 0]) for axis in (1, 2))
    horizontal = _linear(phi[0], round_z[level] % (2 * np.pi), size[level], 2 * np.pi)
    front, back = (
        _linear(
            (np.pi / 2 + way * theta[:, 0]) % (2 * np.pi),
            round_y[upright] % (2 * np.pi),
            size[upright],
            2 * np.pi,
        )
        for way in (-1, 1)
    )
    forward = ((1 + np.cos(phi)) / 2)[..., None]
    vertical = front[:, None] * forward + back[:, None] * (1 - forward)
    # Both planes peak at the gain, so the horizontal one was taken on the beam's own cone.
    cone = vertical[np.argmax(vertical.max(axis=(1, 2)))]
    return np.asarray((vertical * horizontal / cone)[:, :, None], dtype=np.complex64)


def _steps(angle_deg: Floats, span_deg: float) -> int:
    """How many of the samples' usual steps fill the span."""
    gaps_deg = np.diff(np.unique(angle_deg.round(3)))
    usual_deg = np.median(gaps_deg) if len(gaps_deg) else _COARSEST_DEG
    return round(span_deg / float(np.clip(usual_deg, _FINEST_DEG, _COARSEST_DEG)))


def _linear(wanted: Floats, known: Floats, values: np.ndarray, period: float = 0) -> np.ndarray:
    """`values` interpolated along their first axis."""
    order = np.argsort(known)
    known = known[order]
    if period:
        known = np.concatenate([known[-1:] - period, known, known[:1] + period])
        order = np.concatenate([order[-1:], order, order[:1]])
    place = np.interp(wanted, known, np.arange(len(known)))
    below = np.floor(place).astype(int)
    share = (place - below).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
    above = np.minimum(below + 1, len(order) - 1)
    return np.asarray(values[order[below]] * (1 - share) + values[order[above]] * share)
