"""The integral over a sphere against closed forms, and the size and cost of a sphere's report."""

import tempfile
import time
from pathlib import Path

import numpy as np

from common import report
from rangectl import Scan, sphere_metrics
from rangectl.core.geometry import source_direction
from rangectl.jobs import reporting

TRIALS = 40


def grid(azimuths_deg: np.ndarray, elevations_deg: np.ndarray) -> np.ndarray:
    return np.array([angles.ravel() for angles in np.meshgrid(azimuths_deg, elevations_deg)], float)


def samplings(step_deg: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
    round_deg, up_deg = np.arange(0, 360, step_deg), np.arange(-90, 90.1, step_deg)
    even = grid(round_deg, up_deg)
    count = even.shape[1]
    turn = np.arange(count)
    return {
        "regular": even,
        "jittered by 0.2°": even + rng.normal(0, 0.2, even.shape),
        "a third repeated": np.hstack([even, even[:, : count // 3] + rng.normal(0, 0.05, (2, 1))]),
        "folded past the poles": grid(round_deg, np.arange(-90, 270, step_deg - 0.013)),
        "a tenth missing": even[:, rng.random(count) > 0.1],
        "a spiral": np.array([turn * 137.508, np.degrees(np.arcsin((2 * turn + 1) / count - 1))]),
        "at random": np.array(
            [rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))]
        ),
    }


def beam(angles_deg: np.ndarray, order: float, toward: np.ndarray, frequencies: int = 1) -> Scan:
    """Power ((1 + cos ψ)/2)ⁿ, whose mean over the sphere is 1/(n + 1)."""
    field = np.maximum((1 + source_direction(*angles_deg) @ toward) / 2, 0) ** (order / 2)
    return Scan(
        azimuth_deg=angles_deg[0],
        elevation_deg=angles_deg[1],
        freq_hz=np.linspace(1e9, 2e9, frequencies),
        response=np.outer(field, np.ones(frequencies)) + 0j,
        has_phase=False,
    )


def integrals() -> None:
    """Beams of three to six steps; a quarter of them on a pole, and the rest anywhere."""
    errors_db: dict[str, list[float]] = {}
    for seed in range(200, 200 + TRIALS):
        rng = np.random.default_rng(seed)
        step_deg = rng.choice([5, 10, 15])
        order = np.log(0.5) / np.log(np.cos(np.radians(step_deg * rng.uniform(3, 6) / 4)) ** 2)
        toward = rng.normal(size=3) if seed % 4 else np.array([0, 0, 1.0])
        for name, angles_deg in samplings(step_deg, rng).items():
            found = sphere_metrics(beam(angles_deg, order, toward / np.linalg.norm(toward)))
            errors_db.setdefault(name, []).append(abs(found.average_db + 10 * np.log10(order + 1)))
    for name, errors in errors_db.items():
        report(f"{name}: error of the integral, median", np.median(errors), "dB")
        report("    the poorest", max(errors), "dB")


def large_report() -> None:
    angles_deg = grid(np.arange(0, 360.0), np.arange(-90, 91.0))
    scan = beam(angles_deg, 100, np.array([1.0, 0, 0]), 201)
    with tempfile.TemporaryDirectory() as folder:
        out, began_s = Path(folder, "report.html"), time.process_time()
        reporting.report(Path(folder), scan, scan, out, reporting.Contents(command=""))
        report("Report of a 1° sphere at 201 frequencies", out.stat().st_size / 1e6, "MB", most=10)
        report("    its processor time", time.process_time() - began_s, "s")


if __name__ == "__main__":
    integrals()
    large_report()
