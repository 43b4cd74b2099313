"""The automatic gate on a whole scan: learn it, apply it, and say how far to trust it."""

import math
from dataclasses import replace

import numpy as np

from rangectl.analysis.delays import alias_period_s, impulse_response
from rangectl.analysis.echoes import cautions, leakage
from rangectl.analysis.echoes.application import applied, subsets
from rangectl.analysis.echoes.direct_path import DirectPath, some_rows
from rangectl.analysis.echoes.learned_gate import learn_gate
from rangectl.analysis.echoes.listing import list_echoes
from rangectl.analysis.echoes.modes import mode_filter
from rangectl.core.arrays import Complexes, Floats, delay_phasors, to_db
from rangectl.core.gate import Gating
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

_LEARNING_ROWS = 1500
_RUNG_OUT = 1e-4  # of the peak's power
_WINDOW_CELLS = 2.5  # how long the window alone makes an arrival last


def gate_automatically(scan: Scan, direct: DirectPath, gating: Gating) -> Scan:
    """`gating` holds the track, and is returned filled in."""
    freq_hz, geometry, parts = scan.freq_hz, scan.geometry, subsets(len(scan.freq_hz))
    if direct.leakage:
        scan = _without_leakage(scan, np.array(direct.leak_delays_s))
    rows = some_rows(scan.response, _LEARNING_ROWS)
    centring = delay_phasors(-gating.track_s[rows], freq_hz)
    raw = scan.response[rows] * centring
    arm_m = abs(geometry.azimuth_radius_m or gating.azimuth_radius_m or 0.0)
    first_echo_s = geometry.first_echo_m and geometry.first_echo_m / LIGHT_M_PER_S
    learned = learn_gate(freq_hz[parts[0]], raw[:, parts[0]], arm_m / LIGHT_M_PER_S, first_echo_s)
    gates = [learned.on(freq_hz[part]) for part in parts]
    noise, let_in, lost, hidden, misfit = variances = np.empty((5, len(freq_hz)))
    for part, gate in zip(parts, gates, strict=True):
        variances[:, part] = gate.noise, gate.let_in, gate.lost, gate.hidden, gate.misfit
    gated = applied(scan, gating, [gate.matrix for gate in gates])
    kept, shared = gated.response[rows] * centring, learned.profile.response.shape_at(freq_hz)
    peak = np.maximum(np.abs(gated.response).max(axis=0), 1e-300)
    noise_rms = math.sqrt(learned.profile.noise) / np.median(peak)
    start_s, stop_s = learned.edges_s
    stop_s = max(stop_s, _ringing_s(freq_hz, kept))
    gating = replace(
        gating, start_s=start_s, stop_s=stop_s, learned=True, noise_db=float(to_db(noise_rms))
    )

    def typical(variance: Floats) -> float:
        """The rms error in magnitude against the peak, where the antenna works."""
        return float(np.sqrt(variance.sum() / 2 / (peak**2).sum()))

    removed = typical(np.mean(np.abs(raw - kept) ** 2, axis=0))
    if in_doubt := cautions.may_harm(typical(lost), removed):
        let_in, lost = let_in + np.mean(np.abs(raw - kept) ** 2, axis=0), 0 * lost
        gated, kept = replace(scan, gated_by="software"), raw
        half_s = alias_period_s(freq_hz) / 2
        gating = replace(gating, start_s=-half_s, stop_s=half_s)
    angles_deg = scan.directions.read_deg[rows].T
    echoes = list_echoes(
        freq_hz, kept / shared, (raw - kept) / shared, angles_deg, gating.track_s[rows], direct
    )
    filtered = (
        None if direct.warnings else mode_filter(gated, gating.track_s, arm_m, np.sqrt(noise))
    )
    if filtered is not None:
        gated = replace(gated, response=filtered.sweeps)
        # About as much of an echo lies among the antenna's own harmonics as beyond them.
        let_in = let_in + filtered.removed_rms**2
    gating = replace(
        gating,
        echoes=echoes,
        round_trip=learned.profile.response.round_trip,
        mode_filtered=filtered is not None,
        lost=np.sqrt(lost + misfit) / peak,
    )
    error = typical(let_in + lost)
    warnings = [
        (None if direct.varies else cautions.no_pattern(freq_hz, direct.delay_s, noise_rms))
        or cautions.blind_spot(freq_hz, geometry)
        or (cautions.left_alone(error) if in_doubt else None)
        or cautions.inseparable(error, *learned.suspect)
        or cautions.stray_lobe(freq_hz, kept, angles_deg[0])
    ]
    if warnings[0] is None:  # a figure can be given
        echo_left = np.sqrt(let_in + lost + hidden + misfit) / peak
        gating = replace(gating, noise_left=np.sqrt(noise) / peak, echo_left=echo_left)
        folded = typical(learned.folded * np.mean(np.abs(kept) ** 2, axis=0))
        warnings = [cautions.little_gained(error, removed), cautions.folded_tail(freq_hz, folded)]
    warnings.append(cautions.peak_change(freq_hz, raw, kept, shared))
    return replace(gated, gating=gating).warned(*filter(None, warnings))


def _ringing_s(freq_hz: Floats, kept: Complexes) -> float:
    """How long the strongest gated sweep rings on. That is kept, though echoes lie over it."""
    strongest = kept[np.argmax(np.linalg.norm(kept, axis=1))]
    delay_s, response = impulse_response(freq_hz, strongest, 2, 8)
    power = np.abs(response[: len(delay_s) // 2]) ** 2
    last = np.flatnonzero(power >= _RUNG_OUT * power.max())[-1]
    return float(delay_s[last] - _WINDOW_CELLS / np.ptp(freq_hz))


def _without_leakage(scan: Scan, delay_s: Floats) -> Scan:
    """It does not pass through the antenna, so the antenna's model should not have to bear it."""
    return scan.mapped(lambda sweeps: sweeps - leakage.fitted(scan.freq_hz, sweeps, delay_s))
