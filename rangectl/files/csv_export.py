"""A scan as a long CSV table, headed by its parameters as comments."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from rangectl.core.arrays import to_db
from rangectl.core.scan import Scan
from rangectl.files.output import inert, writing

SIGNATURE = "rangectl CSV format 1"
COLUMNS = "azimuth_deg,elevation_deg,frequency_hz,magnitude_db,phase_deg"


def parameters(scan: Scan) -> dict[str, str]:
    """What a reader needs to understand the numbers, by name."""
    known = {"name": scan.name, "unit": scan.unit, "gated_by": scan.gated_by}
    if scan.gating is not None:
        known["gate_span_ns"] = f"{scan.gating.span_s * 1e9:.4g}"
    known |= {
        "inner_axis": scan.inner_axis,
        "plotted_hz": " ".join(f"{f:.12g}" for f in scan.plotted_hz),
    }
    numbers = {"reference_db": scan.reference_db, **asdict(scan.geometry)}
    known |= {key: repr(value) for key, value in numbers.items() if value is not None}
    notes = {key: text for key, text in scan.notes.items() if key not in known}
    return {key: text for key, text in (known | notes).items() if text}


def write_csv(scan: Scan, path: Path) -> None:
    comments = [SIGNATURE, *(f"{key}: {text}" for key, text in parameters(scan).items())]
    frequencies = [f"{freq_hz:.12g}" for freq_hz in scan.freq_hz]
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
            file.writelines(f"{angles},{f},{level:.6f},{phase}\n" for f, level, phase in rows)
