"""A scan as a long CSV table, headed by its parameters as comments."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.core.arrays import to_db
from rangectl.core.geometry import Geometry
from rangectl.core.scan import Scan
from rangectl.files.output import inert, writing

SIGNATURE = "rangectl CSV format 1"
COLUMNS = "azimuth_deg,elevation_deg,frequency_hz,magnitude_db,phase_deg"
_GEOMETRY = [field.name for field in fields(Geometry)]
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
    known["inner_axis"] = scan.inner_axis
    known["plotted_hz"] = " ".join(f"{freq_hz:.12g}" for freq_hz in scan.plotted_hz)
    numbers = {"reference_db": scan.reference_db, **asdict(scan.geometry)}
    known |= {key: repr(value) for key, value in numbers.items() if value is not None}
    notes = {key: text for key, text in scan.notes.items() if key not in known}
    return {key: text for key, text in (known | notes).items() if text}


def with_parameters(scan: Scan, stored: Mapping[str, Any]) -> Scan:
    """The inverse of `parameters`. What makes no sense is kept as a note."""
    notes = {key: str(text) for key, text in stored.items() if key != "name"}
    changes: dict[str, Any] = {
        k: notes.pop(k) for k, known in _WORDS.items() if notes.get(k) in known
    }
    if scan.theta_phi_deg is not None:
        changes.pop("inner_axis", None)
    numbers = {}
    for key in (*_GEOMETRY, "reference_db", "plotted_hz"):
        with contextlib.suppress(KeyError, ValueError):
            values = [float(word) for word in notes[key].split()]
            if values and all(map(math.isfinite, values)):
                numbers[key] = values
                del notes[key]
    return replace(
        scan,
        **changes,
        geometry=Geometry(**{key: numbers[key][0] for key in _GEOMETRY if key in numbers}),
        reference_db=numbers["reference_db"][0] if "reference_db" in numbers else None,
        plotted_hz=tuple(numbers.get("plotted_hz", ())),
        notes=notes,
    )


def commented_parameters(titles: list[str]) -> dict[str, str] | None:
    """The parameters above a table, if rangectl wrote it."""
    if not any(SIGNATURE in line for line in titles):
        return None
    matches = (re.match(r'"?# (\w+): (.*?)[",;\t]*$', line) for line in titles)
    return {match[1]: match[2] for match in matches if match}


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    comments = [SIGNATURE, *(f"{key}: {text}" for key, text in parameters(scan).items())]
    frequencies = ["" if np.isnan(freq_hz) else f"{freq_hz:.12g}" for freq_hz in scan.freq_hz]
    with (
        writing(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="replace") as file,
    ):
        file.writelines(f"# {inert(comment)}\n" for comment in comments)
        file.write(f"{COLUMNS}\n")
        for azimuth, elevation, sweep in zip(
            scan.azimuth_deg, scan.elevation_deg, scan.response, strict=True
        ):
            angles = f"{azimuth + 0.0:.9g},{elevation + 0.0:.9g}"
            phases = np.degrees(np.angle(sweep)).tolist()
            shown = [f"{p:.6f}" for p in phases] if scan.has_phase else [""] * len(phases)
            rows = zip(frequencies, to_db(sweep).tolist(), shown, strict=True)
            file.writelines(
                f"{angles},{f},{db:.6f},{phase}\n" for f, db, phase in rows if not math.isnan(db)
            )
    return []
