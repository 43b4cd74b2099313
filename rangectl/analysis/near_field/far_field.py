"""A scan's modes, summed on any grid of its own two angles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis.near_field.readings import lone_polarisation
from rangectl.analysis.near_field.sampling import round_step_deg
from rangectl.analysis.polarisation import total_of
from rangectl.core.arrays import Floats
from rangectl.core.cuts import distinct, parse_cut
from rangectl.core.errors import InputError
from rangectl.core.geometry import pedestal_angles, wrap_deg
from rangectl.core.scan import Scan

_MOST_VALUES = 40_000_000
_FINE_VALUES = 1_500_000  # a step that nobody asked for must stay quick
_EDGE_STEP_DEG = 0.25
_FINE_PARTS = (8, 4, 2)  # of the step that the modes need: a beam has about two such steps


def layout_of(scan: Scan) -> tuple[Floats, Floats]:
    """The scan's own two angles; or, if they form no grid, even steps over the same ranges."""
    axes_deg = [np.sort(distinct(each)) for each in scan.directions.own_deg(planned=True).values()]
    if len(axes_deg[0]) * len(axes_deg[1]) > 2 * len(scan):
        step_deg = round_step_deg(min(len(each) for each in axes_deg) - 2)
        axes_deg = [_stepped(each, step_deg) for each in axes_deg]
    return axes_deg[0], axes_deg[1]


def fine_step_deg(scan: Scan) -> float | None:
    """A step at which peaks and beamwidths can be read off; None if its own must do."""
    expansion = scan.expansion
    assert expansion is not None and expansion.layout_deg is not None
    own_deg = min(_usual_step_deg(each) for each in expansion.layout_deg)
    needed_deg = 180 / (expansion.modes.order + 1)
    values = len(scan) * len(scan.freq_hz)
    for parts in _FINE_PARTS:
        if own_deg / parts >= needed_deg / 10 and values * parts**2 <= _FINE_VALUES:
            return own_deg / parts
    return None


def summed(scan: Scan, step_deg: float | None = None, cuts: Sequence[str] = ()) -> Scan:
    """`scan` with the far field of its modes, where they hold. The grid takes in the `cuts`."""
    expansion = scan.expansion
    assert expansion is not None and expansion.layout_deg is not None
    spherical, names = scan.directions.is_spherical, tuple(scan.directions.own_deg())
    axes_deg = dict(zip(names, expansion.layout_deg, strict=True))
    if step_deg is not None:
        count = np.prod([np.ptp(each) / step_deg + 1 for each in axes_deg.values()])
        if count * len(scan.freq_hz) > _MOST_VALUES:
            raise InputError(
                f"Steps of {step_deg:g}° make more than {_MOST_VALUES:,} values.",
                "Take a larger step, or one frequency with --freq.",
            )
        axes_deg = {name: _stepped(each, step_deg) for name, each in axes_deg.items()}
    for held, held_deg in filter(None, (parse_cut(cut, names) for cut in cuts)):
        for angle_deg in (held_deg, held_deg + 180) if held == "phi" else (held_deg,):
            axes_deg[held] = _including(axes_deg[held], angle_deg)
    first_deg, second_deg = axes_deg.values()
    theta_deg, phi_deg = _theta_phi_deg(scan, first_deg, second_deg)
    fields = expansion.modes.on_grid(theta_deg, phi_deg)
    valid = np.ones(fields.shape[1:3], dtype=bool)
    if expansion.valid is not None:
        valid = expansion.valid(theta_deg, phi_deg)
    if not valid.any():
        raise InputError(
            f"{scan.name} covers too little for the far field to hold in any direction.",
            "Scan wider than the antenna looks from the probe, or move the probe back.",
        )
    along_rings = scan.axis in ("phi", "azimuth")
    ring, place = np.nonzero(valid) if along_rings else np.nonzero(valid.T)[::-1]
    fields, points_deg = fields[:, ring, place], np.column_stack([theta_deg[ring], phi_deg[place]])
    azimuth_deg, elevation_deg = pedestal_angles(*points_deg.T)
    if not spherical:
        azimuth_deg, elevation_deg = first_deg[place], second_deg[ring]
        fields[:, np.cos(np.radians(elevation_deg)) < 0] *= -1  # θ̂ and φ̂ reverse over a pole
    far = replace(
        scan,
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        theta_phi_deg=points_deg if spherical else None,
        inner_axis=scan.axis,
        response=fields[0],
        components=fields,
        commanded_deg=None,
        crossed=None,
        time_s=None,
        interpolated=None,
        boresight=None,
    )
    if expansion.one_polarisation:
        parts = lone_polarisation(replace(far, response=np.linalg.norm(fields, axis=0)))
        return replace(far, response=np.einsum("kp,kpf->pf", parts, fields), components=None)
    return replace(far, response=total_of(far))


def valid_spans_deg(scan: Scan) -> dict[str, tuple[float, float]]:
    """How far the valid region reaches along each of the scan's angles that it limits."""
    expansion = scan.expansion
    if expansion is None or expansion.valid is None or expansion.layout_deg is None:
        return {}
    spans = {}
    for axis, name in enumerate(scan.directions.own_deg()):
        axes_deg = [*expansion.layout_deg]
        axes_deg[axis] = fine_deg = _stepped(axes_deg[axis], _EDGE_STEP_DEG)
        valid = expansion.valid(*_theta_phi_deg(scan, *axes_deg))
        held_deg = fine_deg[valid.any(axis=int(name in ("theta", "elevation")))]
        if 0 < len(held_deg) < len(fine_deg):
            spans[name] = (float(held_deg[0]), float(held_deg[-1]))
    return spans


def valid_region(scan: Scan) -> str:
    spans = valid_spans_deg(scan).items()
    return " and ".join(f"{name} {low:g}° to {high:g}°" for name, (low, high) in spans)


def _theta_phi_deg(scan: Scan, *own_deg: Floats) -> tuple[Floats, Floats]:
    first_deg, second_deg = own_deg
    return (
        (first_deg, second_deg) if scan.directions.is_spherical else (second_deg + 90, -first_deg)
    )


def _usual_step_deg(angles_deg: Floats) -> float:
    return float(np.median(np.diff(np.sort(angles_deg)))) if len(angles_deg) > 1 else 180.0


def _stepped(angles_deg: Floats, step_deg: float) -> Floats:
    """Multiples of the step over the same range, which for a turn or half a turn is all of it."""
    low_deg, high_deg = angles_deg.min(), angles_deg.max()
    reach_deg = high_deg + _usual_step_deg(angles_deg) - low_deg
    if np.isclose(reach_deg, (180, 360)).any():
        high_deg = low_deg + reach_deg - 1e-6
    first, last = np.ceil(low_deg / step_deg - 1e-9), np.floor(high_deg / step_deg + 1e-9)
    return np.asarray((np.arange(first, last + 1) * step_deg).round(9) + 0.0)


def _including(angles_deg: Floats, angle_deg: float) -> Floats:
    low_deg = angles_deg.min()
    angle_deg = (angle_deg - low_deg) % 360 + low_deg
    if np.abs(wrap_deg(angles_deg - angle_deg)).min() < 0.02:
        return angles_deg
    within = angle_deg < angles_deg.max() + _usual_step_deg(angles_deg)
    return np.sort(np.append(angles_deg, angle_deg)) if within else angles_deg
