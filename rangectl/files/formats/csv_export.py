"""A scan as a long CSV table, headed by its parameters as comments."""

import math
import re
from pathlib import Path

import numpy as np

from rangectl.core.arrays import to_db
from rangectl.core.scan import Scan
from rangectl.files.output import inert, writing
from rangectl.files.parameters import parameters

SIGNATURE = "rangectl CSV format 1"
COLUMNS = "azimuth_deg,elevation_deg,frequency_hz,magnitude_db,phase_deg"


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
