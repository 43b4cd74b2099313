"""From raw sweeps to patterns: drift, gate, fill, calibrate. Raw data is never altered."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis import combs
from rangectl.analysis.drift import without_drift
from rangectl.analysis.gating import gate_scan, why_not_gateable
from rangectl.analysis.interpolation import filled
from rangectl.analysis.near_field.transform import NearField, resampled
from rangectl.analysis.places import averaged
from rangectl.analysis.polarisation import combined, stronger_first, with_component
from rangectl.analysis.short_range import corrected
from rangectl.analysis.substitution import in_dbi
from rangectl.core.arrays import from_db
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate
from rangectl.core.pattern import Pattern
from rangectl.core.plane import is_planar
from rangectl.core.scan import Scan

NORMALISATIONS = ("none", "maximum", "reference", "gain")


def process(
    scan: Scan,
    gate: Gate | str | None = None,
    calibrate: bool = True,
    *,
    correct: str = "none",
    component: str | None = None,
    places: Sequence[Scan] = (),
    near_field: NearField | None = None,
) -> Scan:
    """Remove echoes, and turn levels into dBi if the scan carries a calibration.

    `gate` is "auto", "off", a span such as "5.2ns", or a `Gate`. By default it is the plan's
    gate, where the data can be gated and has not been already. `correct` is "none",
    "parallax", "near-field" (of one cut) or "spherical", for a range that is too short;
    `near_field` tells the last of the probe. `component` is "total", "co",
    "cross", "rhcp", "lhcp", "theta" or "phi", for a scan with both polarisations. `places` are
    repeats of the scan with the pedestal moved: all are gated and averaged, and their scatter
    gives the error.
    """
    scan = _without_echoes(scan, gate)
    if places:
        scan = averaged([scan, *(_without_echoes(other, gate) for other in places)])
    how = near_field or NearField()
    if calibrate and scan.calibration is not None and scan.unit != "dBi":
        # It is one factor at each frequency, so it may come before the transform, which is linear.
        scan = in_dbi(scan, scan.calibration)
    scan = resampled(corrected(scan, correct, how), how)
    return scan if component is None else with_component(scan, component)


def _without_echoes(scan: Scan, gate: Gate | str | None) -> Scan:
    comb = combs.comb_of_rows(scan)
    if not is_planar(scan):
        scan = stronger_first(combs.interleaved(without_drift(scan)))
    if isinstance(gate, str):
        typed = Gate.parse(gate)
        gate = replace(scan.gate, on=typed.on, span_s=typed.span_s)
    if gate is None:
        if scan.gate.on and scan.gated_by is None and len(scan) and not why_not_gateable(scan):
            scan = gate_scan(scan, scan.gate)
    elif scan.gated_by is not None and not (gate.on and gate.span_s):
        note = f"{scan.name} was stored with the {scan.gated_by} gate applied, and stays so."
        scan = scan.warned(note)
    elif gate.on and len(scan):
        scan = gate_scan(scan, gate)
    if comb is not None:
        scan = combs.verified(scan, comb)
    return scan if is_planar(scan) else combined(filled(scan))


def normalised(scan: Scan, how: str) -> Scan:
    """`scan` with 0 dB at its "maximum" (at each frequency) or its "reference" value.

    "gain" insists on dBi, and "none" leaves the levels as they are.
    """
    if how == "maximum" and len(scan):
        return scan.scaled(1 / np.fmax.reduce(np.abs(scan.response), initial=1e-150), "dB")
    reference_db = _reference_db(scan, how)
    return scan if reference_db is None else scan.scaled(from_db(-reference_db), "dB")


def normalised_pattern(scan: Scan, pattern: Pattern, how: str) -> Pattern:
    """As `normalised`, for one cut of `scan`; the maximum is the cut's own."""
    zero_db = float(pattern.level_db.max()) if how == "maximum" else _reference_db(scan, how)
    return pattern if zero_db is None else pattern.relative_to(zero_db)


def _reference_db(scan: Scan, how: str) -> float | None:
    if how not in NORMALISATIONS:
        raise InputError(f"Cannot normalise to {how!r}.", f"Use {', '.join(NORMALISATIONS)}.")
    if how == "gain" and scan.unit != "dBi":
        raise InputError(
            f"{scan.name} has no standard-gain calibration.",
            "Measure a standard with `rangectl calibrate`, and pass it with --calibration.",
        )
    if how == "reference" and scan.reference_db is None:
        raise InputError(f"{scan.name} has no reference value.", "Give one with --reference-db.")
    return scan.reference_db if how == "reference" else None
