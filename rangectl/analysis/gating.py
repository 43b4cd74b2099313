"""Dynamic gating of a scan: the gate's centre follows the aperture as the pedestal turns."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rangectl.analysis import site
from rangectl.analysis.delays import alias_period_s
from rangectl.analysis.echoes.direct_path import DirectPath, find_direct_path
from rangectl.analysis.echoes.doubts import find_doubts
from rangectl.analysis.echoes.fixed_gate import fixed_gate_matrix
from rangectl.analysis.echoes.learned_gate import learn_gate
from rangectl.analysis.echoes.listing import list_echoes
from rangectl.analysis.echoes.modes import mode_filter
from rangectl.core.arrays import Complexes, Floats, delay_phasors, to_db
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate, Gating
from rangectl.core.scan import Scan
from rangectl.core.units import TIME

FEWEST_FREQUENCIES = 8
_MOST_FREQUENCIES = 1024  # longer sweeps are gated as interleaved combs
_BLOCK_ROWS = 1024
_USUAL_APERTURE_M = 0.3

_NO_PATH = "No path stands out of the noise, so this scan holds no pattern, and was not gated."
_NO_PATTERN = (
    "Nothing in this scan varies with angle beyond the noise: it holds no pattern. It is leakage, "
    "or the antenna is omnidirectional or did not turn."
)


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
    combs = _combs(len(scan.freq_hz))
    period_s = alias_period_s(scan.freq_hz[combs[0]])
    if gate.span_s is not None and gate.span_s >= period_s:
        raise InputError(
            f"A gate of {TIME.show(gate.span_s)} is no shorter than the sweep's alias-free "
            f"range, {TIME.show(period_s)}, so it would remove nothing.",
            "Give a shorter span, or use auto.",
        )
    direct = _direct_path(scan, gate)
    if direct is None:
        return scan.warned(_NO_PATH)
    scan = scan.warned(*direct.warnings, *[_NO_PATTERN] * (not direct.has_pattern))
    gating = Gating(
        delay_s=direct.delay_s,
        track_s=direct.track_s,
        start_s=0.0,
        stop_s=0.0,
        freq_hz=scan.freq_hz,
        azimuth_radius_m=direct.offset_m[0],
        elevation_radius_m=direct.offset_m[2],
        echoes=direct.leakage,
    )
    if gate.span_s is None and gate.follow and not gate.shift_s:
        return _learned(scan, direct, gating, combs)
    span_s = gate.span_s or usual_span_s(scan)
    matrices = []
    for comb in combs:
        shift = delay_phasors(gate.shift_s, scan.freq_hz[comb])
        matrices.append(shift[:, None] * fixed_gate_matrix(scan.freq_hz[comb], span_s) / shift)
    start_s = gate.shift_s - span_s / 2
    return _applied(scan, replace(gating, start_s=start_s, stop_s=start_s + span_s), matrices)


def gate_sweep(freq_hz: Floats, sweep: Complexes, gate: Gate) -> tuple[Complexes, Scan]:
    """A single trace gated, and the one-point scan that says how."""
    home = np.zeros(1)
    scan = Scan(azimuth_deg=home, elevation_deg=home, freq_hz=freq_hz, response=sweep[None])
    gated = gate_scan(scan, gate)
    return gated.response[0], gated


def apply_gate(
    freq_hz: Floats, sweeps: Complexes, track_s: Floats, matrices: list[Complexes]
) -> Complexes:
    """Move each sweep's direct path to zero delay, apply the matrix, and move it back."""
    gated = np.empty(sweeps.shape, dtype=complex)
    # Single precision halves the time, and errs some 120 dB below the peak.
    transposed = [matrix.T.astype(np.complex64) for matrix in matrices]
    for first in range(0, len(sweeps), _BLOCK_ROWS):
        rows = slice(first, first + _BLOCK_ROWS)
        advance = _track_phasors(-track_s[rows], freq_hz)
        centred = np.multiply(sweeps[rows], advance, dtype=np.complex64)
        back = np.conjugate(advance, out=advance)
        for comb, matrix in zip(_combs(len(freq_hz)), transposed, strict=True):
            back[:, comb] *= centred[:, comb] @ matrix
        gated[rows] = back
    return gated


def _track_phasors(delay_s: Floats, freq_hz: Floats) -> NDArray[np.complex64]:
    """On an even grid, products of two short tables stand in for most of the exponentials."""
    step_hz = np.diff(freq_hz)
    if np.ptp(step_hz) > 1e-9 * step_hz[0]:
        return delay_phasors(delay_s, freq_hz).astype(np.complex64)
    stride = math.isqrt(len(freq_hz)) + 1

    def table(freq_hz: Floats) -> NDArray[np.complex64]:
        turns = np.multiply.outer(delay_s, freq_hz)
        angle = (-2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1).view(np.complex64)[..., 0]

    coarse, fine = table(freq_hz[::stride]), table(freq_hz[:stride] - freq_hz[0])
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(delay_s), -1)[:, : len(freq_hz)]


def _combs(count: int) -> list[slice]:
    combs = math.ceil(count / _MOST_FREQUENCIES)
    return [slice(first, None, combs) for first in range(combs)]


def _direct_path(scan: Scan, gate: Gate) -> DirectPath | None:
    if gate.delay_s is None:
        found = find_direct_path(scan)
        if found is None or gate.follow:
            return found
        return replace(found, track_s=np.full(len(scan), found.delay_s))
    change_s = scan.geometry.delay_change_s(scan.azimuth_deg, scan.elevation_deg)
    return DirectPath(
        delay_s=gate.delay_s,
        track_s=gate.delay_s + change_s * gate.follow,
        offset_m=(None, None, None),
        leakage=(),
        has_pattern=True,
        warnings=(),
    )


def _applied(scan: Scan, gating: Gating, matrices: list[Complexes]) -> Scan:
    def gated(sweeps: Complexes) -> Complexes:
        return apply_gate(scan.freq_hz, sweeps, gating.track_s, matrices)

    components = None if scan.components is None else np.array([*map(gated, scan.components)])
    return replace(
        scan,
        response=gated(scan.response),
        components=components,
        crossed=None if scan.crossed is None else gated(scan.crossed),
        gating=gating,
        gated_by="software",
    )


def _learned(scan: Scan, direct: DirectPath, gating: Gating, combs: list[slice]) -> Scan:
    learned = learn_gate(scan, direct.track_s, combs[0], bool(direct.leakage))
    extent, matrices = learned.extent, []
    noise_rms, echo_rms = np.empty((2, len(scan.freq_hz)))
    for comb in combs:
        matrix, noise, echo = learned.matrix(scan.freq_hz[comb])
        matrices.append(matrix)
        noise_rms[comb], echo_rms[comb] = np.sqrt(noise), np.sqrt(echo)
    gated = _applied(scan, gating, matrices)
    echoes = list_echoes(scan, gated.response, direct)
    doubts = find_doubts(gated, extent, direct.track_s, echoes)
    arm_m = scan.geometry.azimuth_radius_m or direct.offset_m[0] or 0.0
    filtered = None
    one_channel = scan.components is None and scan.crossed is None and scan.fill is None
    if not direct.warnings and one_channel and len(scan) * len(scan.freq_hz) < 4e6:
        track = delay_phasors(direct.track_s, scan.freq_hz)
        filtered = mode_filter(scan, gated.response * track.conj(), arm_m, noise_rms)
        if filtered is not None:
            gated = replace(gated, response=filtered.sweeps * track)
            # About as much of an echo lies among the antenna's own harmonics as beyond them.
            echo_rms = np.hypot(echo_rms, filtered.removed_rms)
    peak = np.maximum(np.abs(gated.response).max(axis=0), 1e-300)
    sure = direct.has_pattern and not doubts
    gating = replace(
        gating,
        start_s=extent.start_s,
        stop_s=extent.stop_s,
        learned=True,
        echoes=echoes,
        noise_db=float(to_db(math.sqrt(learned.profile.noise) / np.median(peak))),
        mode_filtered=filtered is not None,
        noise_left=noise_rms / peak if sure else None,
        echo_left=echo_rms / peak if sure else None,
    )
    return replace(gated, gating=gating).warned(*doubts)
