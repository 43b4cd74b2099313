"""A gate of given span, as one matrix."""

import numpy as np

from rangectl.analysis.delays import alias_period_s
from rangectl.core.arrays import Floats

_OUTSIDE_POWER = 0.3  # assumed for echoes, against the direct path
_NOISE_POWER = 1e-4


def fixed_gate_matrix(freq_hz: Floats, span_s: float) -> Floats:
    """G = R_in·R⁻¹ for power that is flat inside the gate and flat outside a guard band.

    The gate is centred on zero delay, and its edges lie in the middle of the guard. Rows are
    scaled so that a path at the centre keeps its level at every frequency, band edges included.
    """
    period_s = alias_period_s(freq_hz)
    guard_s = min(2 / (freq_hz[-1] - freq_hz[0]), span_s / 2, (period_s - span_s) / 2)
    lag_hz = freq_hz[:, None] - freq_hz

    def flat(width_s: float) -> Floats:
        return width_s / period_s * np.sinc(lag_hz * width_s)

    inside = flat(span_s - guard_s)
    outside = flat(period_s) - flat(span_s + guard_s)
    total = inside + _OUTSIDE_POWER * outside + _NOISE_POWER * np.eye(len(freq_hz))
    matrix = np.linalg.solve(total, inside).T
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
