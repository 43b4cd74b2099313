"""The solid angle that each sample of a pattern stands for, however the samples lie.

∫ P dΩ = ∬ P sin θ dθ dφ ≈ Σ wᵢ Pᵢ. Each sample gets the part of the plane of θ and φ that is
nearest to it, its Voronoi cell; on a grid, that is the trapezoid rule. Over a Delaunay
triangulation the cell is a sum over the sample's neighbours j (Meyer, Desbrun, Schröder and Barr,
"Discrete differential-geometry operators for triangulated 2-manifolds", 2003), and

    wᵢ = Σⱼ Lᵢⱼ² (cot αᵢⱼ + cot βᵢⱼ)/8 · [sin θᵢ + cos θᵢ · (θⱼ − θᵢ)/3],

where L is the length of a side, and α and β are the angles that face it. The term in cos θ cancels
between even steps, and at a pole is the Euler–Maclaurin end correction h²/12, so a regular grid is
integrated to fourth order. No weight is negative: noise, and repeats that disagree, are averaged
and never amplified.
"""

import functools
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, Mask

WIDEST_GAP_DEG = 46.0  # that is bridged: admits steps of 45°, with a pedestal's jitter
_POLES_DEG = (0, 180)
_POLE_STEPS = 1.5  # a pole that was not sampled is covered from this many steps away
_ON_POLE_SPACINGS = 0.1  # of the samples' mean spacing: so near a pole, φ is only jitter
_DECIMALS = 4  # directions that agree so far are one


@dataclass(frozen=True, eq=False)
class Quadrature:
    solid_angle_sr: Floats  # (samples,)
    coverage: float  # the share of the sphere that lies between samples
    step_deg: float  # the usual distance between samples, in the coarser angle
    widest_deg: float  # and the widest that was bridged


def quadrature(theta_deg: Floats, phi_deg: Floats) -> Quadrature:
    """For θ in 0° to 180°. What lies beyond the samples, or in a wide gap, gets no weight."""
    jitter_deg = _ON_POLE_SPACINGS * np.degrees(np.sqrt(4 * np.pi / len(theta_deg)))
    for pole_deg in _POLES_DEG:
        theta_deg = np.where(np.abs(theta_deg - pole_deg) < jitter_deg, pole_deg, theta_deg)
    # θ + jφ, which sorts and compares as a pair. Each frequency of a scan asks for the same.
    places = np.round(theta_deg, _DECIMALS) + 1j * (np.round(phi_deg, _DECIMALS) % 360)
    return _quadrature(places.tobytes())


@functools.lru_cache(maxsize=1)
def _quadrature(packed: bytes) -> Quadrature:
    samples = np.frombuffer(packed, dtype=complex)
    polar = np.isin(samples.real, _POLES_DEG)
    places, place_of, repeats = np.unique(samples[~polar], return_inverse=True, return_counts=True)
    weight_sr = np.zeros(len(samples))
    if len(np.unique(places.real)) < 2:
        return Quadrature(weight_sr, 0.0, 0.0, 0.0)
    corners, owners = _triangles(places)
    cell_sr, inside_sr = np.where(owners >= 0, _shares_sr(corners), 0)
    area_sr = inside_sr.sum(axis=0)
    height_deg = np.ptp(corners.real, axis=0)
    width_deg = np.ptp(corners.imag, axis=0) * np.sin(np.radians(corners.real)).max(axis=0)
    size_deg = np.maximum(height_deg, width_deg)
    kept: Mask = size_deg < WIDEST_GAP_DEG
    inner = kept & ~np.isin(corners.real, _POLES_DEG).any(axis=0)
    if not area_sr[inner].any():
        return Quadrature(weight_sr, 0.0, 0.0, 0.0)
    reach_deg = _POLE_STEPS * _median(height_deg[inner], area_sr[inner])
    for pole_deg in _POLES_DEG:
        if np.abs(samples.real - pole_deg).min() > reach_deg:
            kept &= (corners.real != pole_deg).all(axis=0)
    shares_sr = np.where(_on_the_rim(corners, owners, kept), inside_sr, cell_sr) * kept
    own = (owners >= 0) & (owners < len(places))
    weight_sr[~polar] = (np.bincount(owners[own], shares_sr[own], len(places)) / repeats)[place_of]
    for pole_deg in _POLES_DEG:  # its share goes to the samples on it, or else to the nearest
        away_deg = np.abs(samples.real - pole_deg)
        nearest = away_deg == away_deg.min()
        weight_sr[nearest] += shares_sr[corners.real == pole_deg].sum() / nearest.sum()
    whole = not area_sr[~kept].any()
    return Quadrature(
        solid_angle_sr=weight_sr,
        coverage=1.0 if whole else min(float(weight_sr.sum()) / (4 * np.pi), 1.0),
        step_deg=_median(size_deg[kept], area_sr[kept]),
        widest_deg=float(size_deg[kept & (area_sr > 0)].max()),
    )


def _triangles(places: Complexes) -> tuple[Complexes, Indices]:
    """The corners (3, triangles) that tile the plane, as θ + jφ, and which place each is.

    Places are repeated beyond φ = 0° and 360°, to close the seam: those corners are numbered −1.
    The poles' corners are numbered after the places.
    """
    rings_deg, round_deg = np.unique(places.real), np.unique(places.imag)
    is_grid = len(rings_deg) * len(round_deg) == len(places)
    poles = [pole + 1j * (round_deg if is_grid else _feet_deg(places, pole)) for pole in _POLES_DEG]
    nodes: Complexes = np.concatenate([places, *poles])
    count = len(nodes)
    nodes = np.concatenate([nodes, nodes + np.where(nodes.imag < 180, 360j, -360j)])
    if is_grid:  # which may be large, and needs no search
        table = np.lexsort((nodes.imag, nodes.real)).reshape(len(rings_deg) + 2, -1)
        diagonal = [table[1:, :-1], table[:-1, 1:]]
        halves = [[table[:-1, :-1], *diagonal], [table[1:, 1:], *diagonal]]
        rows = np.concatenate(halves, axis=1).reshape(3, -1)
    else:
        from scipy.spatial import Delaunay

        rows = Delaunay(np.column_stack([nodes.real, nodes.imag])).simplices.T
    rows = rows[:, (rows < count).any(axis=0)]
    return nodes[rows], np.where(rows < count, rows, -1)


def _feet_deg(places: Complexes, pole_deg: float) -> Floats:
    """A pole is a whole side of the plane. It gets a corner at the φ of each place facing it."""
    from scipy.spatial import KDTree

    away_deg = np.abs(places.real - pole_deg)
    near = np.column_stack([away_deg, places.imag])[away_deg < away_deg.min() + WIDEST_GAP_DEG]
    facing = KDTree(near).query(near * [0, 1])[1]
    return np.unique(near[facing, 1])


def _on_the_rim(corners: Complexes, owners: Indices, kept: Mask) -> Mask:
    """The corners whose Voronoi cells reach out beyond the `kept` triangles.

    They are those of the other triangles, and any that faces two such at an obtuse angle.
    """
    ahead, behind = (np.roll(corners, turn, axis=0) - corners for turn in (-1, 1))
    obtuse = (ahead * behind.conj()).real < 0
    rim = np.zeros(owners.max() + 2, dtype=bool)  # the last is for every corner beyond the seam
    added = owners[:, ~kept]
    while added.size:
        rim[added] = True
        added = owners[obtuse & ~rim[owners] & (rim[owners].sum(axis=0) == 2)]
    return rim[owners]


def _shares_sr(corners_deg: Complexes) -> Floats:
    """(2, 3, triangles): what each triangle gives its corners' cells, and the same kept inside it.

    They differ for an obtuse triangle, of which the second gives half to the obtuse corner and a
    quarter to each of the others.
    """
    corners = corners_deg * np.radians(1)
    ahead, behind = (np.roll(corners, turn, axis=0) - corners for turn in (-1, 1))
    product = ahead * behind.conj()
    area = np.abs(product[0].imag) / 2
    cotangent = product.real / np.where(area > 0, 2 * area, np.inf)
    sine, cosine = np.sin(corners.real), np.cos(corners.real)
    cell = np.zeros(corners.shape)
    for side, turn in ((ahead, 1), (behind, -1)):
        facing = np.roll(cotangent, turn, axis=0)
        cell += np.abs(side) ** 2 * facing / 8 * (sine + cosine * side.real / 3)
    obtuse = cotangent < 0
    return np.array([cell, np.where(obtuse.any(axis=0), area * (1 + obtuse) / 4 * sine, cell)])


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
