"""A scan of many cuts as a table of directions, for maps and solids. Nothing is interpolated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rangectl.core.arrays import Floats, Indices, to_db
from rangectl.core.cuts import PARTNER, SAME_CUT_DEG, distinct, is_ragged
from rangectl.core.geometry import wrap_deg
from rangectl.core.scan import Scan

_REACH_STEPS = 0.55  # a reading stands for the cells within half a step, and a little for jitter
_SCATTERED = 10  # no grid has so many times more cuts than a square one
_FULL_TURN_DEG = 315  # less a step of 45°


@dataclass(frozen=True, eq=False)
class AngleGrid:
    """Rows are rings (θ or elevation), and columns are meridians (φ or azimuth). Both ascend."""

    ring_axis: str
    ring_deg: Floats
    meridian_deg: Floats
    points: Indices  # (rings, meridians): the scan's point in each cell, or −1

    @property
    def meridian_axis(self) -> str:
        return PARTNER[self.ring_axis]

    def level_db(self, scan: Scan, column: int) -> Floats:
        """At the scan's frequency `column`; NaN where there is no reading."""
        return np.where(self.points >= 0, to_db(scan.response[self.points, column]), np.nan)

    def thinned(self, most: tuple[int, int], kept_point: int) -> "AngleGrid":
        """Every nth ring and meridian, so that there are at `most` so many, and one point stays."""
        kept = np.unravel_index(np.argmax(self.points == kept_point), self.points.shape)
        strides = [-(-count // limit) for count, limit in zip(self.points.shape, most, strict=True)]
        rings, meridians = (slice(at % n, None, n) for at, n in zip(kept, strides, strict=True))
        return replace(
            self,
            ring_deg=self.ring_deg[rings],
            meridian_deg=self.meridian_deg[meridians],
            points=self.points[rings, meridians],
        )


def angle_grid(scan: Scan, planned_deg: Sequence[Floats] = ()) -> AngleGrid:
    """Each cell holds the nearest point of its cut, unless that is over half a step away.

    A run in progress gives the `planned_deg` of its two axes, so that there are cells for what is
    to come. A full turn of azimuth is laid out from −180°, to keep a beam on the boresight whole.
    """
    own_deg = scan.directions.own_deg(planned=True)
    extent_deg = own_deg | dict(zip(own_deg, planned_deg, strict=False))
    if "azimuth" in own_deg and np.ptp(extent_deg["azimuth"]) >= _FULL_TURN_DEG:
        for angles in (own_deg, extent_deg):
            angles["azimuth"] = np.where(angles["azimuth"] == 180, 180, wrap_deg(angles["azimuth"]))
    along, held = scan.axis, PARTNER[scan.axis]
    cells_deg, cuts_deg = (np.sort(distinct(extent_deg[axis])) for axis in (along, held))
    if not planned_deg and len(cuts_deg) > _SCATTERED * np.sqrt(len(scan)):  # no cuts: take bands
        edges_deg = np.linspace(cuts_deg[0], cuts_deg[-1], round(np.sqrt(len(scan) / 4)) + 1)
        cuts_deg = (edges_deg[1:] + edges_deg[:-1]) / 2
    along_deg, cut_of = own_deg[along], _nearest(cuts_deg, own_deg[held])
    if not planned_deg and is_ragged(along_deg, cuts_deg[cut_of]):
        cells_deg = np.linspace(cells_deg[0], cells_deg[-1], np.bincount(cut_of).max()).round(2)
    points = np.full((len(cuts_deg), len(cells_deg)), -1)
    order = np.lexsort((along_deg, cut_of))
    for rows in np.split(order, np.flatnonzero(np.diff(cut_of[order])) + 1):
        # A ring that is thinned near a pole has steps of two sizes; the wider counts.
        step_deg = np.quantile(np.diff(along_deg[rows]), 0.9) if len(rows) > 1 else 0.0
        nearest = rows[_nearest(along_deg[rows], cells_deg)]
        for turn_deg, end in ((360, rows[0]), (-360, rows[-1])):  # it goes on across its seam
            beyond_deg = np.abs(along_deg[end] + turn_deg - cells_deg)
            nearest[beyond_deg < np.abs(along_deg[nearest] - cells_deg)] = end
        off_deg = np.abs(wrap_deg(along_deg[nearest] - cells_deg))
        near = off_deg <= _REACH_STEPS * step_deg + SAME_CUT_DEG
        points[cut_of[rows[0]], near] = nearest[near]
    if along in ("azimuth", "phi"):
        return AngleGrid(held, cuts_deg, cells_deg, points)
    return AngleGrid(along, cells_deg, cuts_deg, points.T)


def _nearest(ascending: Floats, wanted: Floats) -> Indices:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, wanted)
