"""The spherical transform: from a sphere of readings, or a belt, cap or sector of one, to modes."""

from dataclasses import replace

import numpy as np

from rangectl.analysis.near_field import readings, sampling
from rangectl.analysis.near_field.cautions import cautions, require_fine
from rangectl.analysis.near_field.doubts import Repeatable
from rangectl.analysis.near_field.fit import Fitted, Layout, fit
from rangectl.analysis.near_field.probe import Probe, dipole_probe
from rangectl.analysis.near_field.rings import Rings, on_rings
from rangectl.analysis.near_field.size import EXPLAINED, radius_seen_m
from rangectl.analysis.near_field.validity import validity
from rangectl.core.arrays import Complexes, Floats, delay_phasors, to_db
from rangectl.core.cuts import PARTNER
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.core.waves.expansion import Expansion
from rangectl.core.waves.harmonics import MOST_ORDERS
from rangectl.core.waves.modes import Modes

_WARY = 30.0  # times ε: the fit then reaches less far into the gap, and errs about twice as much
_UNEXPLAINED_DB = -20.0  # of the rms reading


def expanded(scan: Scan, probe: Probe | None) -> tuple[Expansion, list[str]]:
    """The modes, and warnings. With no probe, the scan is a far field already.

    Their level is what the probe would read at home, if the antenna's field were far there.
    """
    readings.require_phase(scan)
    fields = readings.two_components(scan)
    rings = _rings(scan, fields)
    if probe is not None and not np.nan_to_num(fields.imag).any():
        raise InputError(
            f"Every phase in {scan.name} is 0° or 180°, as no near field's is.",
            "Export it again with the phases that were measured.",
        )
    layout, fitted, warnings = _sized(scan, rings, _layout(scan, probe))

    def solve(fields: Complexes, at_hz: Floats, probe: Probe, moved_m: float, wary: bool) -> Modes:
        distance_m, caution = layout.distance_m + moved_m, _WARY if wary else 1.0
        other = replace(layout, probe=probe, distance_m=distance_m, caution=caution)
        return fit(_rings(scan, fields), at_hz, other).modes

    expansion = Expansion(
        modes=fitted.modes,
        radius_m=layout.radius_m,
        valid=validity(rings, layout),
        coverage=rings.covered_sr / (4 * np.pi),
        one_polarisation=not scan.is_polarised,
    )
    if probe is None:
        return expansion, warnings
    held_deg = scan.directions.own_deg(planned=True)[PARTNER[scan.axis]]
    repeatable = Repeatable(
        solve=solve,
        fields=fields,
        freq_hz=scan.freq_hz,
        probe=probe,
        cut_of=np.unique(held_deg.round(1), return_inverse=True)[1],
        is_whole=rings.is_whole,
    )
    misfit_db = float(to_db(np.median(fitted.misfit)))
    expansion = replace(expansion, probe=probe.words, misfit_db=misfit_db, doubts=repeatable.doubts)
    home_m = scan.geometry.home_path_m
    nearer_s = (home_m - layout.distance_m) / LIGHT_M_PER_S
    to_home = layout.distance_m / home_m * delay_phasors(nearer_s, scan.freq_hz)
    warnings += cautions(scan, rings, layout, fitted)
    return expansion.scaled(to_home), warnings


def where_resolved(scan: Scan, shown_hz: float | None) -> Scan:
    """Without the top of a sweep that is there for the gate, and too high for the scan's steps."""
    if len(scan.freq_hz) == 1 or not scan.geometry.aperture_m or not scan.has_phase:
        return scan
    column, layout = scan.frequency_index(shown_hz), _layout(scan, dipole_probe())
    one = scan.with_frequencies([column])
    order = _rings(one, readings.two_components(one)).highest_order
    sizes = (sampling.size_of(layout.radius_m * layout.stretch, f) for f in scan.freq_hz.tolist())
    kept = np.array([sampling.is_sound(order, size) for size in sizes])
    kept[: column + 1] = True
    if kept.all():
        return scan
    plotted_hz = scan.plotted_hz or (float(scan.freq_hz[column]),)
    scan = replace(scan.with_frequencies(kept), plotted_hz=plotted_hz)
    return scan.warned(f"Its steps resolve the antenna for {scan.band} only; the rest is left out.")


def _rings(scan: Scan, fields: Complexes) -> Rings:
    used = ~np.isnan(fields).any(axis=(0, 2))
    if used.any() and not scan.planes:
        planned_deg = readings.planned_theta_deg(scan)[used]
        rings = on_rings(scan.directions.theta_phi_deg[used], planned_deg, fields[:, used])
        if len(rings.theta_deg) >= sampling.FEWEST_RINGS:
            return rings
    raise InputError(
        f"{scan.name} has too few cuts to be a sphere, or a belt or cap of one.",
        "Measure one: `rangectl check` offers the plan. For one cut, use --correct near-field.",
    )


def _layout(scan: Scan, probe: Probe | None) -> Layout:
    geometry = scan.geometry
    radius_m = (geometry.aperture_m or 0.0) / 2
    if probe is None:
        arm_m = float(np.linalg.norm(geometry.mount_m))
        return Layout(radius_m=radius_m and radius_m + arm_m, centre_m=np.zeros(3))
    if geometry.distance_m is None:
        raise InputError(
            f"{scan.name} does not say how far off the probe was.",
            "Give --distance, from where the axes cross to the probe.",
        )
    layout = Layout(
        radius_m=radius_m, centre_m=geometry.mount_m, distance_m=geometry.distance_m, probe=probe
    )
    if layout.arm_m + radius_m >= layout.distance_m:
        raise InputError(
            f"The antenna sweeps a sphere of {layout.arm_m + radius_m:.3g} m radius, and the probe "
            f"is {layout.distance_m:.3g} m from its centre.",
            "Check the units of --distance, --aperture and the radii, or move the probe back.",
        )
    return layout


def _sized(scan: Scan, rings: Rings, layout: Layout) -> tuple[Layout, Fitted, list[str]]:
    """The fit, with the antenna's sphere enlarged if the readings show that it must be."""
    usable = np.flatnonzero(rings.rms >= 0.3 * rings.rms.max())[-1:]  # the highest frequency
    one, one_hz = rings.with_frequencies(usable), scan.freq_hz[usable]
    per_metre = sampling.size_of(1.0, float(scan.freq_hz[-1]))
    stated = bool(layout.radius_m)
    if stated:
        require_fine(scan, rings, layout)
        fitted = fit(rings, scan.freq_hz, layout)
        if fitted.misfit[usable] * one.peak <= EXPLAINED * one.rms:
            return layout, fitted, []
    elif rings.highest_order > MOST_ORDERS:
        raise InputError(f"{scan.name} is too fine to size its antenna from.", "Give --aperture.")
    seen_m = radius_seen_m(
        one, one_hz, layout if stated else replace(layout, radius_m=1 / per_metre)
    )
    if seen_m is None and stated:
        return layout, fitted, []
    if seen_m is None:
        # Either the antenna is small, or the steps are too coarse to show its end.
        layout = replace(layout, radius_m=2 / per_metre)
        fitted = fit(rings, scan.freq_hz, layout)
        if to_db(fitted.misfit[usable] * one.peak / one.rms) > _UNEXPLAINED_DB:
            raise InputError(
                f"The size of the antenna cannot be told from {scan.name}, whose steps may be too "
                "coarse for it.",
                "Give --aperture: the diameter of a sphere that holds it.",
            )
        return layout, fitted, []
    layout = replace(layout, radius_m=seen_m)
    require_fine(scan, rings, layout)
    across = f"about {2 * seen_m:.2g} m across, which was used"
    warning = f"The readings show an antenna {across}; --aperture would say."
    if stated:
        warning = (
            f"The readings show an antenna {across}. --aperture is the diameter of a sphere that "
            "holds all that radiates, mount and feed included; or the radii may be wrong."
        )
    return layout, fit(rings, scan.freq_hz, layout), [warning] if layout.probe or stated else []
