"""Co- and cross-polar and circular components, and the polarisation ellipse."""

from dataclasses import dataclass, replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.polarisation import to_circular, to_ludwig3
from rangectl.core.scan import Scan

COMPONENTS = ("total", "co", "cross", "rhcp", "lhcp", "theta", "phi")
_LINEAR_DB = 40.0  # an axial ratio beyond which the sense means nothing
_CLEARLY_STRONGER = 2  # 6 dB; polarisations more alike than that stay in their order
_IN_PLANE_RAD = 1e-3  # in the azimuth plane the turn is nil, but its formula is 0/0 at the back


@dataclass(frozen=True, kw_only=True)
class Ellipse:
    """The polarisation in one direction. Levels are in the scan's unit."""

    axial_ratio_db: float
    tilt_deg: float  # of the major axis, from θ̂ towards φ̂; on a pedestal, from vertical
    sense: str  # "right", "left" or "linear"
    co_db: float
    cross_db: float
    rhcp_db: float
    lhcp_db: float


def stronger_first(scan: Scan) -> Scan:
    """The gate learns from `response`, so that should not be the faint polarisation."""
    if scan.crossed is None:
        return scan
    if np.linalg.norm(scan.crossed) < _CLEARLY_STRONGER * np.linalg.norm(scan.response):
        return scan
    other = "horizontal" if scan.source_polarisation == "vertical" else "vertical"
    return replace(
        scan.with_channels(scan.channels[::-1]), source_polarisation=other, boresight=None
    )


def combined(scan: Scan) -> Scan:
    """Two source polarisations as Eθ and Eφ, with the whole field as the response."""
    if scan.crossed is None:
        return scan
    scan = replace(scan, components=scan.e_theta_phi, crossed=None)
    return replace(scan, response=total_of(scan), boresight=None)


def with_component(scan: Scan, name: str) -> Scan:
    """`scan` with that component as its response."""
    fields = components_of(scan)
    if name not in fields:
        raise InputError(f"There is no component {name!r}.", f"Use {', '.join(COMPONENTS)}.")
    return replace(scan, response=fields[name], name=f"{scan.name} {name}", boresight=None)


def components_of(scan: Scan) -> dict[str, Complexes]:
    """Each of `COMPONENTS`, as (angles, frequencies)."""
    fields, co, cross = _co_and_cross(scan)
    parts = (_total(fields, co), co, cross, *to_circular(fields), *fields)
    return dict(zip(COMPONENTS, parts, strict=True))


def total_of(scan: Scan) -> Complexes:
    fields, co, _ = _co_and_cross(scan)
    return _total(fields, co)


def _total(fields: Complexes, co: Complexes) -> Complexes:
    """√(|Eθ|² + |Eφ|²), with the co-polar phase."""
    return np.asarray(np.linalg.norm(fields, axis=0) * np.exp(1j * np.angle(co)))


def _co_and_cross(scan: Scan) -> tuple[Complexes, Complexes, Complexes]:
    """Eθ and Eφ; then whichever of Ludwig's two components has the higher peak, and the other."""
    fields = scan.e_theta_phi
    if fields is None:
        raise InputError(
            f"{scan.name} holds one polarisation only.",
            'Measure with polarisation.second = "prompt" or "channel".',
        )
    linear = _ludwig3(scan, fields)
    co, cross = linear[np.argsort(-np.nanmax(np.abs(linear), axis=(1, 2)), kind="stable")]
    return fields, co, cross


def ellipses(fields: Complexes) -> tuple[Floats, Floats, Floats]:
    """Axial ratio in dB, tilt in degrees, and a sign that is positive for right-hand.

    `fields` is (2, ...): Eθ and Eφ. With R, L = (Eθ ± jEφ)/√2, the axial ratio is
    (|R| + |L|) / ||R| − |L||, and the tilt is arg(R·L*)/2.
    """
    right, left = to_circular(fields)
    major, minor = np.abs(right) + np.abs(left), np.abs(right) - np.abs(left)
    return (
        to_db(major) - to_db(minor),
        np.degrees(np.angle(right * left.conj())) / 2,
        np.sign(minor),
    )


def ellipse_at_peak(scan: Scan, freq_hz: float | None = None, cut: str | None = None) -> Ellipse:
    rows, single = scan.select(cut).rows, scan.at_frequency(freq_hz)
    fields = {name: field[rows, 0] for name, field in components_of(single).items()}
    peak = int(np.nanargmax(np.abs(fields["total"])))
    ratio_db, tilt_deg, sign = ellipses(np.array([fields["theta"][peak], fields["phi"][peak]]))
    return Ellipse(
        axial_ratio_db=float(ratio_db),
        tilt_deg=float(tilt_deg),
        sense="linear" if ratio_db >= _LINEAR_DB else "right" if sign > 0 else "left",
        **{f"{n}_db": float(to_db(fields[n][peak])) for n in ("co", "cross", "rhcp", "lhcp")},
    )


def _ludwig3(scan: Scan, fields: Complexes) -> Complexes:
    """About z for a file in θ and φ; about the boresight, x, for a pedestal's scan."""
    directions = scan.directions
    if directions.is_spherical:
        return to_ludwig3(fields, directions.theta_phi_deg[:, 1])
    azimuth, elevation = np.radians(directions.read_deg.T)
    # How far Ludwig's axes are turned from θ̂ and φ̂; nothing in either principal plane.
    turn = np.arctan2(np.sin(azimuth) * np.sin(elevation), np.cos(azimuth) + np.cos(elevation))
    return to_ludwig3(fields, np.degrees(np.where(np.abs(elevation) < _IN_PLANE_RAD, 0.0, turn)))
