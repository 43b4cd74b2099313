"""Small near-field files, written from closed forms."""

from pathlib import Path

import numpy as np
import scipy.io

import point_sources as exact

FREQ = 6e9
ANTENNA = exact.panel(FREQ, 3, 3).turned(exact.ROLLED[[1, 0, 2]] * [[-1], [1], [1]])  # along x

# A Hertzian dipole along x, of unit power: only Q₂ at n = 1 and m = ∓1.
X_DIPOLE = f"""by hand, Freq [MHz]: 300
SWE
 4 4 1 1
text
0 0 0 0 0
0 0 0 0 0


 0 0.0
 0 0 0 0
 1 0.5
 0 0 {-(0.5**0.5)} 0
 0 0 {0.5**0.5} 0
"""


def plane_readings(count=13, freq_hz=FREQ):
    """x and y in metres, and the readings along each, 0.1 m in front."""
    places_m = np.column_stack(exact.grid(*2 * [(np.arange(count) - count // 2) * 0.025]))
    points_m = np.insert(places_m, 2, 0.1, axis=1)
    poses = [np.column_stack([exact.Z, np.cross(up, exact.Z), up]) for up in (exact.X, exact.Y)]
    return places_m, [
        exact.coupling(ANTENNA, exact.DIPOLE, freq_hz, points_m, p[None]) for p in poses
    ]


def long_plane(path, header, parts, metres=1.0, mark=","):
    """`parts` makes the columns of the readings from those along x and y."""
    places_m, readings = plane_readings()
    table = np.column_stack(
        [places_m / metres, np.full(len(places_m), 0.1 / metres), *parts(*readings)]
    )
    np.savetxt(path, table, "%.7g", mark, header=header, comments="")
    return Path(path)


def wide_plane(path):
    lines = [
        "Distance AUT/Robot (mm): 60.0",
        "POINTS\tX(mm)\tY(mm)\tZ(mm)\tMEASURE(REAL)\tMEASURE(IMAG)",
    ]
    lines.append("Frequency, X, Y, Z, 5e9, 5e9, 6e9, 6e9")
    (places_m, (low, _)), (_, (high, _)) = plane_readings(13, 5e9), plane_readings()
    for n, ((x_m, y_m), a, b) in enumerate(zip(places_m, low, high, strict=True), 1):
        numbers = [x_m * 1e3, y_m * 1e3, 40, a.real, a.imag, b.real, b.imag]
        lines.append(f"Point {n} , " + ", ".join(f"{number:.7g}" for number in numbers))
    Path(path).write_text("\n".join(lines) + "\n")
    return Path(path)


def sphere_mat(path):
    """With φ̂ before θ̂, and in no order."""
    along, across, toward = exact.unit_vectors(
        *exact.grid(np.arange(0, 181, 15), np.arange(0, 360, 15))
    )
    poses = [np.stack([toward, np.cross(up, toward), up], axis=2) for up in (across, along)]
    read = np.transpose(
        [exact.coupling(ANTENNA, exact.DIPOLE, FREQ, 0.2 * toward, p) for p in poses]
    )
    ones, order = np.ones(len(toward)), np.random.default_rng(0).permutation(len(toward))
    variables = {
        "dataCoords": np.column_stack([2 * ones, 0.2 * toward, across, along, ones])[order],
        "dataMeas": np.ascontiguousarray(read).view(float)[order],
    }
    scipy.io.savemat(path, {**variables, "freq": FREQ})
    return Path(path)
