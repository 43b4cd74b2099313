"""Dynamic gating of a scan: the gate's centre follows the aperture as the pedestal turns."""

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from rangectl.analysis import site
from rangectl.analysis.delays import alias_period_s
from rangectl.analysis.echoes import cautions
from rangectl.analysis.echoes.application import applied, subsets
from rangectl.analysis.echoes.automatic import gate_automatically
from rangectl.analysis.echoes.direct_path import DirectPath, find_direct_path, some_rows
from rangectl.analysis.echoes.fixed_gate import fixed_gate_matrix
from rangectl.analysis.echoes.learned_gate import shared_response
from rangectl.core.arrays import Complexes, Floats, delay_phasors
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate, Gating
from rangectl.core.polarisation import total_field
from rangectl.core.scan import Scan
from rangectl.core.units import TIME

FEWEST_FREQUENCIES = 8
_FEW_ROWS = 30  # enough to tell whether a fixed gate cuts the ringing
_USUAL_APERTURE_M = 0.3


def why_not_gateable(scan: Scan) -> str | None:
    if not scan.has_phase:
        return "it has no phase, so its echoes cannot be told apart in time"
    if len(scan.freq_hz) < FEWEST_FREQUENCIES:
        return f"a gate needs a sweep of at least {FEWEST_FREQUENCIES} frequencies"
    if np.isnan(scan.response).any():
        return "some of its readings are missing"
    return None


def usual_span_s(scan: Scan) -> float:
    """A span from the geometry alone, for a scan that is still running."""
    geometry, band_hz = scan.geometry, scan.freq_hz[-1] - scan.freq_hz[0]
    apertures_m = sum(
        a or _USUAL_APERTURE_M for a in (geometry.aperture_m, geometry.source_aperture_m)
    )
    suggested_s = site.suggested_span_s(band_hz, apertures_m, geometry.first_echo_m)
    return min(suggested_s, alias_period_s(scan.freq_hz) / 2)


def gate_scan(scan: Scan, gate: Gate) -> Scan:
    """`scan` with its echoes removed, and with `gating` to say how."""
    if reason := why_not_gateable(scan):
        raise InputError(f"{scan.name or 'The scan'} cannot be gated: {reason}.", "Use --gate off.")
    period_s = alias_period_s(scan.freq_hz[subsets(len(scan.freq_hz))[0]])
    if gate.span_s is not None and gate.span_s >= period_s:
        raise InputError(
            f"A gate of {TIME.show(gate.span_s)} is no shorter than the sweep's alias-free "
            f"range, {TIME.show(period_s)}, so it would remove nothing.",
            "Give a shorter span, or use auto.",
        )
    if scan.components is not None:
        return _by_components(scan, gate, scan.components)
    with _one_thread():
        direct = _direct_path(scan, gate)
        if direct is None or not scan.response.any():
            return scan.warned(cautions.NO_PATH)
        scan = scan.warned(*direct.warnings)
        track_s = direct.at(scan.azimuth_deg, scan.elevation_deg)
        azimuth_radius_m, elevation_radius_m = scan.geometry.radii_m(direct.offset_m)
        gating = Gating(
            delay_s=direct.delay_s,
            track_s=track_s,
            start_s=0.0,
            stop_s=0.0,
            freq_hz=scan.freq_hz,
            azimuth_radius_m=azimuth_radius_m,
            elevation_radius_m=elevation_radius_m,
            echoes=direct.leakage,
        )
        if gate.span_s is None and gate.follow and not gate.shift_s:
            gated = gate_automatically(scan, direct, gating)
            return _without_bearings(gated) if scan.geometry.rolls else gated
        return _fixed(scan, gate, direct, gating)


def _without_bearings(gated: Scan) -> Scan:
    """They are found as turns about the antenna's z axis, which on a roll axis is its boresight."""
    assert gated.gating is not None
    echoes = tuple(replace(echo, bearing_deg=None) for echo in gated.gating.echoes)
    return replace(gated, gating=replace(gated.gating, echoes=echoes))


def _by_components(scan: Scan, gate: Gate, fields: Complexes) -> Scan:
    """The whole field's magnitude is no sum of paths, so the gate learns from a component."""
    order = np.argsort(-np.linalg.norm(fields, axis=(1, 2)))
    gated = gate_scan(replace(scan, components=None).with_channels(fields[order]), gate)
    fields = gated.channels[order]
    total = total_field(fields, scan.directions.theta_phi_deg[:, 1])
    return replace(gated, response=total, crossed=None, components=fields)


def _one_thread() -> AbstractContextManager[object]:
    """The matrices are small: more threads gain little, and on a busy machine lose much."""
    import scipy.linalg  # noqa: F401  # so that its own copy of BLAS is limited too
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


def gate_sweep(freq_hz: Floats, sweep: Complexes, gate: Gate) -> tuple[Complexes, Scan]:
    """A single trace gated, and the one-point scan that says how."""
    home = np.zeros(1)
    scan = Scan(azimuth_deg=home, elevation_deg=home, freq_hz=freq_hz, response=sweep[None])
    gated = gate_scan(scan, gate)
    return gated.response[0], gated


def _direct_path(scan: Scan, gate: Gate) -> DirectPath | None:
    if gate.delay_s is None:
        found = find_direct_path(scan)
    else:
        found = DirectPath(delay_s=gate.delay_s, arm=scan.geometry)
    if found is None or gate.follow:
        return found
    return replace(found, arm=np.zeros(3))


def _fixed(scan: Scan, gate: Gate, direct: DirectPath, gating: Gating) -> Scan:
    span_s, matrices = gate.span_s or usual_span_s(scan), []
    for part in subsets(len(scan.freq_hz)):
        shift = delay_phasors(gate.shift_s, scan.freq_hz[part])
        matrices.append(shift[:, None] * fixed_gate_matrix(scan.freq_hz[part], span_s) / shift)
    start_s = gate.shift_s - span_s / 2
    gated = applied(scan, replace(gating, start_s=start_s, stop_s=start_s + span_s), matrices)
    rows = some_rows(scan.response, _FEW_ROWS)
    centring = delay_phasors(-gating.track_s[rows], scan.freq_hz)
    raw, kept = scan.response[rows] * centring, gated.response[rows] * centring
    if not direct.varies:
        noise = float(np.std(np.abs(raw), axis=0).mean() / np.median(np.abs(kept).max(axis=0)))
        if warning := cautions.no_pattern(scan.freq_hz, direct.delay_s, noise):
            return gated.warned(warning)
    part = subsets(len(scan.freq_hz))[0]
    shared = shared_response(scan.freq_hz[part], raw[:, part]).shape_at(scan.freq_hz)
    return gated.warned(*filter(None, [cautions.peak_change(scan.freq_hz, raw, kept, shared)]))
