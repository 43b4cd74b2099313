"""Radio Mobile antenna files (.ant), as Ubiquiti also publishes: one level a line, and no angles.

The first 360 are the horizontal plane, clockwise from the front. The rest are the vertical plane,
from the zenith down through the front: 180 or 181 in version 2, and all 360 in version 3.
"""

from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.geometry import wrap_deg
from rangectl.core.scan import Scan
from rangectl.files.formats.planes import Plane, peak_and_losses, planes_scan, scale_of
from rangectl.files.output import write_text
from rangectl.files.source import Source, split_numbers
from rangectl.files.understanding import understood

NAME = "Radio Mobile antenna"

_VERSIONS = {360: 1, 540: 2, 541: 2, 720: 3}  # by the number of lines
_ELEVATION_DEG = 90 - np.arange(360.0)
_CROSSING_DB = 6.0  # planes that were normalised apart may differ by this much where they cross


def recognises(source: Source) -> bool:
    """Nothing but its suffix tells it from any other column of numbers."""
    if source.path.suffix.lower() != ".ant" or source.options.angles is not None:
        return False
    lines = [line for line in source.head[:500].split("\n")[:-1] if line.strip(" \t,;")]
    return bool(lines) and all(len(split_numbers(line, 1)) == 1 for line in lines)


def read(source: Source) -> Scan:
    table, end = source.rows(0, 1)
    values = table[:, 0]
    if len(values) not in _VERSIONS:
        raise source.error(
            end - 1,
            f"it has {len(values):,} levels, where a Radio Mobile file has 360, 540, 541 or 720",
            "If it is whole, and is one cut, give its angles with --angles START:STEP.",
        )
    scale, guesses = scale_of(source, values, "relative gains")
    level_db = (-values if scale == "losses" else values)[:, None]
    planes = [Plane("horizontal", np.arange(360.0), level_db[:360])]
    if len(values) > 360:
        angle_deg = wrap_deg(_ELEVATION_DEG[: len(values) - 360])
        planes.append(Plane("vertical", angle_deg, level_db[360:], sense=-1))
        guesses += _doubts(level_db[:, 0])
    unit = "dBi" if scale == "gains" else "dB"
    return understood(
        planes_scan(planes, np.array([np.nan]), source.path.stem, unit),
        guesses,
        angles=f"by line, as in version {_VERSIONS[len(values)]}; vertical ones upwards",
        unit=scale,
    )


def _doubts(level_db: Floats) -> list[str]:
    """Lines 1 and 451 are the same direction."""
    if (apart_db := abs(level_db[0] - level_db[450])) < _CROSSING_DB:
        return []
    return [
        f"The two planes differ by {apart_db:.0f} dB straight ahead, where they cross. The file's "
        "vertical plane may not start at the zenith, or its horizontal one at the front."
    ]


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    """Version 3."""
    _, peak_db, losses_db, warnings = peak_and_losses(scan, chosen, "A Radio Mobile file")
    sense = 1 if chosen.get("vertical") else -1  # a cut that the user chose keeps its own angles
    vertical_db = losses_db["vertical"][sense * _ELEVATION_DEG.astype(int) % 360]
    level_db = np.round(-np.concatenate([losses_db["horizontal"], vertical_db]), 2) + 0.0
    write_text(path, "".join(f"{db:.2f}\r\n" for db in level_db))
    return [*warnings, f"The file holds no gain: its 0 dB is {peak_db:.2f} {scan.unit}."]
