"""A cut's figures, polarisation and budget, as values and as rows for people."""

from dataclasses import asdict
from typing import Any

import numpy as np

from rangectl.analysis import polarisation
from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.uncertainty import Budget, Tolerances, budget
from rangectl.core.formatting import show_number
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.jobs.result import Result

_LABELS = {
    "peak_db": ("Peak", " dB"),
    "beam_centre_deg": ("Beam centre", "°"),
    "beamwidth_deg": ("Beamwidth", "°"),
    "sidelobe_db": ("Sidelobe", " dB"),
    "front_to_back_db": ("Front to back", " dB"),
}


def with_limit(value: float | None, limit: float | None, unit: str) -> str:
    if value is None or limit is None:
        return show_number(value, unit, 2)
    return f"{show_number(value, '', 2)} ± {max(limit, 0.01):.2f}{unit}"


def budget_values(found: Budget) -> dict[str, Any]:
    terms = [asdict(term) for term in found.terms]
    return {"plus_minus": found.plus_minus, "terms": terms, "unknown": found.unknown}


def term_rows(values: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for term in values["terms"]:
        size = "negligible; " if term["at_peak_db"] == 0 and "none" not in term["basis"] else ""
        if term["worst_level_db"] is not None:
            size = f"±{term['at_peak_db']:.3f} dB at the peak, "
            size += f"{term['worst_level_db']:.0f} dB at worst; "
        rows.append((term["name"].capitalize(), size + term["basis"]))
    return rows


def uncertainty(
    scan: Scan,
    freq_hz: float | None = None,
    cut: str | None = None,
    tolerances: Tolerances | None = None,
) -> Result:
    return budget_result(scan.pattern(freq_hz, cut), budget(scan, freq_hz, cut, tolerances))


def budget_result(pattern: Pattern, found: Budget) -> Result:
    """The metrics with their 95% limits, and then the terms."""
    metrics, values = cut_metrics(pattern), budget_values(found)
    rows = [
        (
            label,
            with_limit(
                getattr(metrics, key),
                found.plus_minus[key],
                f" {pattern.unit}" if key == "peak_db" else unit,
            ),
        )
        for key, (label, unit) in _LABELS.items()
    ]
    warnings = list(metrics.warnings)
    if found.unknown:
        warnings.append(f"The limits leave out what is not known: {', '.join(found.unknown)}.")
    return Result(values, rows + term_rows(values), tuple(warnings))


def polarisation_at_peak(
    scan: Scan, freq_hz: float | None = None, cut: str | None = None
) -> Result:
    found = polarisation.ellipse_at_peak(scan, freq_hz, cut)
    cross = polarisation.with_component(scan, "cross").pattern(freq_hz, cut)
    return Result(asdict(found), ellipse_rows(asdict(found)), overlay=cross)


def ellipse_rows(values: dict[str, Any]) -> list[tuple[str, str]]:
    sense = "linear" if values["sense"] == "linear" else f"{values['sense']}-hand"
    ratio = "over 60 dB" if values["axial_ratio_db"] > 60 else f"{values['axial_ratio_db']:.2f} dB"
    return [
        ("Polarisation", f"{sense}, axial ratio {ratio}, tilt {values['tilt_deg']:.1f}°"),
        (
            "Cross-polar",
            f"{max(values['cross_db'] - values['co_db'], -60):.1f} dB against co-polar",
        ),
        ("RHCP, LHCP", f"{values['rhcp_db']:.2f}, {values['lhcp_db']:.2f} dB"),
    ]


def sphere_rows(scan: Scan, freq_hz: float | None, values: dict[str, Any]) -> list[tuple[str, str]]:
    """The values of `SphereMetrics`, with the peak's direction in the scan's own angles."""
    own_deg = scan.directions.own_deg()
    peak = int(np.nanargmax(np.abs(scan.response[:, scan.frequency_index(freq_hz)])))
    where = ", ".join(f"{axis} {round(angle[peak], 2) + 0.0:g}°" for axis, angle in own_deg.items())
    directivity = show_number(values["directivity_dbi"], " dBi", 2)
    if round(values["coverage"], 2) < 1:
        directivity += f" ({values['coverage']:.0%} of the sphere is covered)"
    return [
        ("Overall peak", f"{show_number(values['peak_db'], ' ' + scan.unit, 2)} at {where}"),
        ("Directivity", directivity),
    ]
