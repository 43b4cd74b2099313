"""The cuts that show a scan of many directions best: the two through its peak."""

from collections.abc import Sequence

import numpy as np

from rangectl.core.arrays import Floats, to_db
from rangectl.core.cuts import SAME_CUT_DEG, cut_name
from rangectl.core.errors import InputError
from rangectl.core.geometry import spherical_angles, wrap_deg
from rangectl.core.scan import Scan

_LEAST_POINTS = 5  # that can show a beam
_BEAM_DB = 3.0
_NEAR_POLE_DEG = 45  # a scan that stays further off cannot tell whether the beam holds the pole
_TIE_DB = 0.1  # a ring that varies less has no peak of its own


def has_many_cuts(scan: Scan) -> bool:
    """Whether it is a sphere or a part of one, and not one cut or a file's named planes."""
    return not scan.planes and len(scan.cuts()) > 1


def principal_cuts(scan: Scan, freq_hz: float | None = None) -> list[str]:
    """The names of the cuts through the peak, one along each of the scan's own angles.

    A beam on a pole has no ring through it, so it gets two planes at right angles. A cut of too
    few points is left out; a scan that does not have many cuts gives none.
    """
    level_db = to_db(scan.response[:, scan.frequency_index(freq_hz)])
    if not has_many_cuts(scan) or np.isnan(level_db).all():
        return []
    level_db -= np.nanmax(level_db)
    own_deg = scan.directions.own_deg(planned=True)
    ring, meridian = ("theta", "phi") if "theta" in own_deg else ("elevation", "azimuth")
    theta_deg, phi_deg = spherical_angles(*scan.directions.planned_deg.T)
    peak = int(np.nanargmax(level_db))
    peak = _settled(own_deg[ring], own_deg[meridian], level_db, peak, peak)
    names = [cut_name(held, own_deg[held][peak]) for held in (ring, meridian)]
    if scan.axis == ring:
        names.reverse()
    away_deg = theta_deg if theta_deg[peak] < 90 else 180 - theta_deg  # from the nearer pole
    cap = away_deg <= away_deg[peak] + SAME_CUT_DEG
    if away_deg.min() < _NEAR_POLE_DEG and np.nanmin(level_db[cap]) > -_BEAM_DB:
        phi_deg = own_deg.get("phi", phi_deg)
        plane_deg = phi_deg[_settled(away_deg, phi_deg, level_db, int(np.argmin(away_deg)), peak)]
        names = [cut_name("phi", plane_deg), cut_name("phi", (plane_deg + 90) % 180)]
    return [name for name in names if _points(scan, name, level_db) >= _LEAST_POINTS]


def leading_cuts(scan: Scan, freq_hz: float | None = None, cut: str | None = None) -> list[str]:
    """What to show people: the cut that they asked for, the principal cuts, or the first."""
    return [cut] if cut else principal_cuts(scan, freq_hz) or [scan.select().name]


def cut_warnings(cuts: Sequence[str], warnings: Sequence[Sequence[str]]) -> list[str]:
    """The warnings of cuts that are shown together. One that is not true of all names its cut."""
    return [
        text if all(text in others for others in warnings) else f"{cut}: {text}"
        for cut, texts in zip(cuts, warnings, strict=True)
        for text in texts
    ]


def default_cut(scan: Scan, freq_hz: float | None) -> str | None:
    """None, for the file's first; or a principal cut, if the first has no figures to give."""
    if has_many_cuts(scan) and _first_is_degenerate(scan, freq_hz):
        return next(iter(principal_cuts(scan, freq_hz)), None)
    return None


def holds_cut(scan: Scan, freq_hz: float | None, cut: str) -> bool:
    """Whether it has another scan's cut, whichever way its own were taken.

    θ and φ are matched with no other angles or planes: a solver's beam may lie on any axis.
    """
    if cut in scan.cuts():
        return True
    shared = scan.planes or cut.startswith(("theta=", "phi=")) == scan.directions.is_spherical
    level_db = to_db(scan.response[:, scan.frequency_index(freq_hz)])
    return bool(shared) and _points(scan, cut, level_db) >= _LEAST_POINTS


def _first_is_degenerate(scan: Scan, freq_hz: float | None) -> bool:
    """Whether the first cut has no readings, or is a pole: all its points look the same way."""
    rows = scan.select().rows
    theta_deg = spherical_angles(*scan.directions.planned_deg[rows].T)[0]
    is_pole = theta_deg.max() <= SAME_CUT_DEG or theta_deg.min() >= 180 - SAME_CUT_DEG
    return bool(is_pole or np.isnan(scan.response[rows, scan.frequency_index(freq_hz)]).all())


def _settled(ring_deg: Floats, round_deg: Floats, relative_db: Floats, on: int, peak: int) -> int:
    """`peak`; or if the ring that point `on` lies in is all as high, that ring's point nearest 0°.

    Round a dipole or at a pole, which point is the highest is a matter of noise.
    """
    ring = np.flatnonzero(np.abs(ring_deg - ring_deg[on]) <= SAME_CUT_DEG)
    if np.fmin.reduce(relative_db[ring]) > -_TIE_DB:
        return int(ring[np.argmin(np.abs(wrap_deg(round_deg[ring])))])
    return peak


def _points(scan: Scan, cut: str, level_db: Floats) -> int:
    try:
        return int(np.count_nonzero(~np.isnan(level_db[scan.select(cut).rows])))
    except InputError:
        return 0
