"""Finding cuts among a scan's directions."""

import re
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Floats, Indices
from rangectl.core.errors import InputError
from rangectl.core.geometry import wrap_deg
from rangectl.core.units import parse_angle

SAME_CUT_DEG = 0.02
_RAGGED_DEG = 1.0  # how far a point may lie from a cut across ragged ones
PARTNER = {"azimuth": "elevation", "elevation": "azimuth", "theta": "phi", "phi": "theta"}

_PLANES = {
    "horizontal": {"elevation": 0.0, "theta": 90.0},
    "vertical": {"azimuth": 0.0, "phi": 0.0},
}
_SHORT = {"az": "azimuth", "el": "elevation", "θ": "theta", "φ": "phi"}
_SHORT |= {"h": "horizontal", "v": "vertical"}


@dataclass(frozen=True, eq=False)
class Cut:
    """Rows of a scan, in order of their distinct angles along `axis`."""

    name: str
    axis: str
    rows: Indices
    angle_deg: Floats

    @classmethod
    def through(cls, name: str, axis: str, rows: Indices, angle_deg: Floats) -> "Cut":
        """Sorted, and with a partial cut that crosses the seam kept in one piece."""
        angle_deg, first = np.unique(angle_deg, return_index=True)
        rows, gaps_deg = rows[first], np.diff(angle_deg)
        if len(gaps_deg) > 2:
            widest, seam_deg = int(np.argmax(gaps_deg)) + 1, 360 - np.ptp(angle_deg)
            if seam_deg >= 0 and gaps_deg[widest - 1] > 3 * max(seam_deg, np.median(gaps_deg)):
                below = angle_deg[-1] > 180
                turn_deg = np.where(np.arange(len(rows)) >= widest, -360 * below, 360 * (not below))
                angle_deg, first = np.unique(angle_deg + turn_deg, return_index=True)
                rows = rows[first]
        return cls(name, axis, rows, angle_deg)


def parse_cut(text: str, axes: tuple[str, ...]) -> tuple[str, float] | None:
    """The axis that a cut holds and its angle, or None if it names none of `axes`."""
    word = plane_name(text)
    if word in _PLANES:
        return next((axis, angle) for axis, angle in _PLANES[word].items() if axis in axes)
    match = re.fullmatch(r"(\w+)\s*=(.+)", word)
    axis = match and _SHORT.get(match[1], match[1])
    if not match or axis not in PARTNER:
        raise InputError(
            f"{text!r} is not a cut.", "Use horizontal, vertical, elevation=10, phi=0 and so on."
        )
    return (str(axis), parse_angle(match[2])) if axis in axes else None


def plane_name(text: str) -> str:
    word = text.strip().lower()
    return _SHORT.get(word, word)


def cut_name(held: str, held_deg: float) -> str:
    return f"{held}={held_deg + 0.0:g}"


def find_cut(
    held: str, held_deg: float, nominal_deg: Floats, along_deg: Floats, ragged: bool = False
) -> Cut:
    """The points whose `held` angle is `held_deg`.

    A cut at one φ goes on through the pole: the opposite half-plane is its θ of the other sign.
    Across cuts that are `ragged`, each with angles of its own, it takes the nearest point of each.
    """

    def points(at_deg: float) -> Indices:
        off_deg = np.abs(wrap_deg(nominal_deg - at_deg))
        if ragged:
            rows = np.flatnonzero(off_deg <= _RAGGED_DEG)
            return rows[np.argsort(off_deg[rows], kind="stable")]
        rows = np.flatnonzero(off_deg <= SAME_CUT_DEG)
        return rows[np.argsort(np.abs(nominal_deg[rows] - at_deg) > 180, kind="stable")]

    rows = points(held_deg)
    angle_deg = along_deg[rows]
    one_sided = (angle_deg >= 0).all() or (angle_deg <= 0).all()
    if held == "phi" and one_sided and (np.abs(angle_deg) <= 180).all():
        opposite = points(held_deg + 180)
        rows, angle_deg = np.append(rows, opposite), np.append(angle_deg, 0 - along_deg[opposite])
    return Cut.through(cut_name(held, held_deg), PARTNER[held], rows, angle_deg)


def is_ragged(along_deg: Floats, held_deg: Floats) -> bool:
    """Whether the cuts were read at angles of their own, as a table that turns freely gives."""
    _, lengths = np.unique(np.round(held_deg / SAME_CUT_DEG), return_counts=True)
    # Cuts on one grid have as many angles in all as the longest has, or twice if staggered.
    return len(np.unique(np.round(along_deg / SAME_CUT_DEG))) > 2 * int(lengths.max())


def distinct(angle_deg: Floats) -> list[float]:
    """Distinct angles, in order of first appearance."""
    _, first = np.unique(np.round(angle_deg / SAME_CUT_DEG), return_index=True)
    return [round(float(angle), 6) for angle in angle_deg[np.sort(first)]]
