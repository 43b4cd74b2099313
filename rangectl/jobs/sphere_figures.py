"""What a sphere adds to the figures of its cuts: efficiency, the transform and the aperture."""

from dataclasses import asdict

import numpy as np

from rangectl.analysis.efficiency import efficiency
from rangectl.analysis.near_field.aperture import LIT_DB, Aperture
from rangectl.analysis.near_field.far_field import valid_spans_deg
from rangectl.analysis.principal import has_many_cuts
from rangectl.core.scan import Scan
from rangectl.jobs.result import Result

_KEYS = ("gain_dbi", "directivity_dbi", "total", "radiation")


def efficiency_result(scan: Scan, freq_hz: float | None, every_frequency: bool) -> Result | None:
    if scan.unit != "dBi" or not has_many_cuts(scan):
        return None
    scan = scan if every_frequency else scan.at_frequency(freq_hz)
    if (found := efficiency(scan)) is None:
        return None
    each = [
        {
            key: None if np.isnan(value) else float(value)
            for key, value in zip(("frequency_hz", *_KEYS), column, strict=True)
        }
        for column in zip(found.freq_hz, *(getattr(found, key) for key in _KEYS), strict=True)
    ]
    shown = each[scan.frequency_index(freq_hz)]
    values = {**shown, "coverage": found.coverage, "is_realised": found.is_realised}
    if every_frequency:
        return Result(values | {"by_frequency": each}, [], found.warnings)
    total = _share(shown["total"])
    rows = [
        ("Efficiency", f"{total}: total if the file's dBi are realised gain, radiation if gain")
    ]
    if found.is_realised:
        radiation = "needs the match" if shown["radiation"] is None else _share(shown["radiation"])
        rows = [("Total efficiency", total), ("Radiation efficiency", radiation)]
    return Result(values, rows, found.warnings)


def _share(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%} ({10 * np.log10(share):.2f} dB)"


def transform_result(scan: Scan) -> Result | None:
    expansion = scan.expansion
    if expansion is None or expansion.probe is None:
        return None
    how, order = scan.notes["range_correction"], expansion.modes.order
    values = {
        "kind": how,
        "distance_m": scan.corrected_from_m,
        "radius_m": expansion.radius_m,
        "order": order,
        "probe": expansion.probe,
        "misfit_db": expansion.misfit_db,
        "coverage": expansion.coverage,
        "valid_deg": valid_spans_deg(scan),  # of the angles that are limited
    }
    made = f"{how}, from {scan.corrected_from_m:.4g} m"
    if expansion.misfit_db is not None:
        made += f"; modes to order {order} miss the readings by {expansion.misfit_db:.0f} dB rms"
    rows = [
        ("Transform", made),
        ("Probe", expansion.probe),
        ("Valid for", scan.notes.get("valid_region", "the whole sphere")),
    ]
    return Result(values, rows)


def aperture_result(aperture: Aperture) -> Result:
    (width_m, height_m), hole = aperture.size_m, aperture.hole
    rows = [("Lit", f"{width_m:.3f} m across and {height_m:.3f} m up, to {LIT_DB:.0f} dB")]
    if hole is not None:
        where = f"{hole.across_m * 1e3:.0f} mm across and {hole.up_m * 1e3:.0f} mm up"
        rows.append(("Darkest spot", f"{hole.depth_db:.0f} dB, at {where}"))
        rows.append(("", "It may be a dead element, a blockage, or two waves that cancel."))
    values = {
        "width_m": width_m,
        "height_m": height_m,
        "axes": list(aperture.names),
        "hole": hole and asdict(hole),
    }
    return Result(values, rows, aperture.warnings)
