"""Dynamic gating of a scan: the gate's centre follows the aperture as the pedestal turns."""

from dataclasses import replace

import numpy as np

from rangectl.analysis.delays import alias_period_s, strongest_delay_s
from rangectl.analysis.fixed_gate import fixed_gate_matrix
from rangectl.analysis.site import suggested_span_s
from rangectl.core.arrays import delay_phasors
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate, Gating
from rangectl.core.scan import Scan
from rangectl.core.units import TIME

FEWEST_FREQUENCIES = 8


def why_not_gateable(scan: Scan) -> str | None:
    if not scan.has_phase:
        return "it has no phase, so its echoes cannot be told apart in time"
    if len(scan.freq_hz) < FEWEST_FREQUENCIES:
        return f"a gate needs a sweep of at least {FEWEST_FREQUENCIES} frequencies"
    if np.isnan(scan.response).any():
        return "some of its readings are missing"
    return None


def gate_scan(scan: Scan, gate: Gate) -> Scan:
    """`scan` with its echoes removed."""
    if reason := why_not_gateable(scan):
        raise InputError(f"{scan.name or 'The scan'} cannot be gated: {reason}.", "Use --gate off.")
    freq_hz, geometry = scan.freq_hz, scan.geometry
    period_s = alias_period_s(freq_hz)
    if gate.span_s is not None and gate.span_s >= period_s:
        raise InputError(
            f"A gate of {TIME.show(gate.span_s)} is no shorter than the sweep's alias-free "
            f"range, {TIME.show(period_s)}, so it would remove nothing.",
            "Give a shorter span, or use auto.",
        )
    apertures_m = (geometry.aperture_m or 0.3) + (geometry.source_aperture_m or 0.3)
    span_s = gate.span_s or min(
        suggested_span_s(freq_hz[-1] - freq_hz[0], apertures_m, None), period_s / 2
    )
    change_s = geometry.delay_change_s(scan.azimuth_deg, scan.elevation_deg) * gate.follow
    delay_s = gate.delay_s
    if delay_s is None and scan.boresight is not None:
        offset_s = float(geometry.delay_change_s(*scan.boresight_deg))
        delay_s = strongest_delay_s(freq_hz, scan.boresight) - offset_s
    elif delay_s is None:
        delay_s = strongest_delay_s(freq_hz, scan.response * delay_phasors(-change_s, freq_hz))
    track = delay_phasors(delay_s + change_s, freq_hz)
    response = (scan.response * np.conj(track)) @ fixed_gate_matrix(freq_hz, span_s).T * track
    gating = Gating(
        delay_s=delay_s, track_s=delay_s + change_s, start_s=-span_s / 2, stop_s=span_s / 2
    )
    return replace(scan, response=response, gating=gating, gated_by="software")
