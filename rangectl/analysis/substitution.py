"""Gain by substitution: levels are compared with a standard antenna's on the same range."""

import numpy as np

from rangectl.analysis.delays import strongest_delay_s
from rangectl.analysis.fixed_gate import fixed_gate_matrix
from rangectl.core.arrays import Floats, delay_phasors, from_db, to_db
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.core.standard import Calibration


def offset_db(calibration: Calibration, span_s: float | None) -> Floats:
    """What to add to a level to read dBi, at each frequency; NaN outside the gain table."""
    freq_hz, response = calibration.setup.freq_hz, calibration.response
    if span_s is not None:
        # The standard has its own length and mounting, so its own delay.
        centred = response * delay_phasors(-strongest_delay_s(freq_hz, response), freq_hz)
        response = fixed_gate_matrix(freq_hz, span_s) @ centred
    return calibration.gain.at(freq_hz) - to_db(response)


def in_dbi(scan: Scan, calibration: Calibration) -> Scan:
    """`scan` as gain, at the frequencies that the standard's gain is known for."""
    own_hz = calibration.setup.freq_hz
    if len(own_hz) != len(scan.freq_hz) or not np.allclose(own_hz, scan.freq_hz, rtol=1e-6):
        raise InputError(
            f"The calibration {calibration.name!r} was taken over another sweep.",
            "Measure the standard with this run's sweep, or switch the calibration off.",
        )
    span_s = None
    if scan.gated_by is not None:
        span_s = scan.gating.span_s if scan.gating else scan.gate.span_s
    add_db = offset_db(calibration, span_s)
    known = np.isfinite(add_db)
    if not known.any():
        raise InputError(
            f"The gain table of {calibration.name!r} does not reach this sweep.",
            "Extend the table, or switch the calibration off.",
        )
    if not known.all():
        scan = scan.with_frequencies(known)
        scan = scan.warned(
            f"The standard's gain is known for {scan.band} only; the rest of the sweep can be "
            "seen with the calibration off."
        )
    return scan.scaled(from_db(add_db[known]), "dBi")
