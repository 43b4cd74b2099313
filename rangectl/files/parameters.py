"""What an export says beside its numbers, so that it reads back as the same scan."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.gate import Gate
from rangectl.core.geometry import Geometry, spherical_angles
from rangectl.core.scan import Scan

_GEOMETRY = [field.name for field in fields(Geometry) if field.name.endswith("_m")]
_ROLLS = "roll-over-azimuth"
_SLACK_DEG = 1e-4
_WORDS = {
    "unit": ("dB", "dBi", "dBm", "dBV"),
    "gated_by": ("software", "instrument"),
    "inner_axis": ("azimuth", "elevation"),
}


def parameters(scan: Scan) -> dict[str, str]:
    """What a reader needs to understand the numbers, by name."""
    known = {"name": scan.name, "unit": scan.unit, "gated_by": scan.gated_by}
    if scan.gating is not None:
        known["gate_span_ns"] = f"{scan.gating.span_s * 1e9:.4g}"
    elif not scan.gate.on and scan.gated_by is None:
        known["gate"] = "off"
    if (directions := scan.directions).is_spherical:
        ends_deg = [directions.theta_phi_deg.min(axis=0), directions.theta_phi_deg.max(axis=0)]
        known["theta_phi_from_to_deg"] = " ".join(f"{a:.9g}" for a in np.ravel(ends_deg))
    known["pedestal"] = _ROLLS if scan.geometry.rolls else None
    known["inner_axis"] = scan.inner_axis
    known["plotted_hz"] = " ".join(f"{freq_hz:.12g}" for freq_hz in scan.plotted_hz)
    numbers = {"reference_db": scan.reference_db, **scan.geometry.lengths_m}
    known |= {key: repr(value) for key, value in numbers.items() if value is not None}
    notes = {key: text for key, text in scan.notes.items() if key not in known}
    return {key: text for key, text in (known | notes).items() if text}


def with_parameters(scan: Scan, stored: Mapping[str, Any]) -> Scan:
    """The inverse of `parameters`. What makes no sense is kept as a note."""
    notes = {key: str(text) for key, text in stored.items() if key != "name"}
    changes: dict[str, Any] = {
        k: notes.pop(k) for k, known in _WORDS.items() if notes.get(k) in known
    }
    if notes.get("gate") == "off":
        changes["gate"] = Gate.parse(notes.pop("gate"))
    numbers = {}
    for key in (*_GEOMETRY, "reference_db", "plotted_hz", "theta_phi_from_to_deg"):
        with contextlib.suppress(KeyError, ValueError):
            values = [float(word) for word in notes[key].split()]
            if values and all(map(math.isfinite, values)):
                numbers[key] = values
                del notes[key]
    if not scan.directions.is_spherical and len(numbers.get("theta_phi_from_to_deg", ())) == 4:
        scan = replace(
            scan, theta_phi_deg=_as_laid_out(scan, *numbers["theta_phi_from_to_deg"][1:])
        )
    if scan.directions.is_spherical:
        changes.pop("inner_axis", None)
    lengths_m: dict[str, Any] = {key: numbers[key][0] for key in _GEOMETRY if key in numbers}
    rolls = notes.get("pedestal") == _ROLLS and scan.directions.is_spherical
    return replace(
        scan,
        **changes,
        geometry=Geometry(**lengths_m, rolls=rolls or None),
        reference_db=numbers["reference_db"][0] if "reference_db" in numbers else None,
        plotted_hz=tuple(numbers.get("plotted_hz", ())),
        notes=notes,
    )


def _as_laid_out(scan: Scan, first_phi: float, last_theta: float, last_phi: float) -> Floats:
    """θ and φ, where a direction whose φ is out of range was reached through the pole."""
    theta_deg, phi_deg = spherical_angles(scan.azimuth_deg, scan.elevation_deg)
    beyond = (phi_deg - first_phi + _SLACK_DEG) % 360 > last_phi - first_phi + 2 * _SLACK_DEG
    theta_deg = np.where(beyond, 360 * (last_theta > 180) - theta_deg, theta_deg)
    phi_deg = (phi_deg + 180 * beyond - first_phi + _SLACK_DEG) % 360 + first_phi - _SLACK_DEG
    return np.round(np.column_stack([theta_deg, phi_deg]), 6)
