"""Seeded rooms, antennas and instruments for the survey, as range files."""

from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from rangectl.measure import bench
from rangectl.measure.range_file import Range
from scenes import C
from wire_antennas import ANTENNAS, solved

ANALYZERS = ("nanovna-v2", "hp8510", "nanovna-v2", "hp8753", "nanovna", "librevna", "scpi")
KINDS = ("patch", "horn", "wires", "dipole", "patch", "array")


@dataclass(frozen=True)
class Case:
    name: str
    range: Range
    freq_hz: float
    aperture_m: float
    wanted_db: float
    span_hz: float | None  # a solved antenna is known over only so much

    def bench(self) -> bench.Bench:
        with mock.patch.object(bench, "_read_pattern", lambda path: solved(Path(path).name)):
            return bench.Bench(self.range)


def case(seed: int, wires: list[str]) -> Case:
    """The range file tells the distance, and nothing else of the room or the antenna."""
    rng = np.random.default_rng([seed, 17])
    analyzer, kind = ANALYZERS[seed % len(ANALYZERS)], KINDS[seed % len(KINDS)]
    highest_hz = {"nanovna": 1.3e9, "nanovna-v2": 3.6e9}.get(analyzer, 5.8e9)
    freq_hz, span_hz = round(rng.uniform(0.85e9, highest_hz), -7), None
    if kind == "wires" and not wires:  # there is no solver
        kind = "horn"
    if kind == "wires":
        kind = wires[seed // len(KINDS) % len(wires)]
        analyzer = "nanovna-v2" if analyzer == "nanovna" else analyzer
        solved_hz = ANTENNAS[kind].freq_hz
        freq_hz = round(max(ANTENNAS[kind].design_hz, 1.4 * solved_hz[0]), -7)
        span_hz = 2 * min(freq_hz - solved_hz[0], solved_hz[-1] - freq_hz)
    antenna, aperture_m = _antenna(kind, freq_hz, rng)
    size_m = rng.uniform([4.5, 3, 2.4], [9, 6, 3.4])
    distance_m = rng.uniform(1.5, min(3.5, size_m[0] - 2))
    place_m = rng.uniform(
        [0.9, 0.3 * size_m[1]], [size_m[0] - distance_m - 0.7, 0.7 * size_m[1]]
    ).tolist()
    # Levels are drawn against the direct path between two antennas of 8 dBi.
    direct_db = 16 + 20 * np.log10(C / freq_hz / (4 * np.pi * distance_m))
    simulation = {
        "seed": seed,
        "noise_dbm": direct_db - rng.uniform(40, 75),
        "amplifiers": [],
        "cable": {"delay": f"{rng.uniform(8, 50)} ns", "loss_db": 2},
        "antenna": antenna
        | {"azimuth_radius": f"{rng.uniform(0, 0.12)} m", "elevation_radius": "0 m"},
        "room": {
            "size": [f"{m} m" for m in size_m],
            "pedestal": [f"{m} m" for m in place_m],
            "reverberation": f"{rng.uniform(10, 35)} ns",
        },
    }
    if kind in ANTENNAS and ANTENNAS[kind].horizontal:
        simulation["source"] = {"aperture": f"{C / freq_hz} m", "tilt_deg": 90}
    if analyzer.startswith("nanovna"):
        simulation["leakage"] = {"level_db": direct_db - rng.uniform(15, 45), "delay": "1 ns"}
    table = {
        "distance": f"{distance_m} m",
        "source_aperture": f"{C / freq_hz} m",
        "receiver": {"driver": analyzer},
        "positioner": {"driver": "grbl", "degrees_per_unit": 1, "elevation_limits": [0, 0]},
        "simulation": simulation,
    }
    wanted_db = float(rng.choice([-35, -40, -40, -45, -50]))
    name = f"{kind} at {freq_hz / 1e9:.2f} GHz, {analyzer}"
    return Case(name, Range.parse(table), freq_hz, aperture_m, wanted_db, span_hz)


def _antenna(kind: str, freq_hz: float, rng: np.random.Generator) -> tuple[dict, float]:
    """Its [simulation.antenna] table, and its size."""
    wave_m = C / freq_hz

    def resonant(least: float, most: float) -> dict:
        return {"centre": f"{freq_hz} Hz", "bandwidth": f"{rng.uniform(least, most) * freq_hz} Hz"}

    if kind == "horn":
        aperture_m = rng.uniform(1, 2.5) * wave_m
        return {"aperture": f"{aperture_m} m"}, aperture_m
    if kind == "dipole":
        along = str(rng.choice(["y", "z"]))
        return {"kind": "dipole", "along": along} | resonant(0.1, 0.3), wave_m / 2
    if kind == "patch":
        return {"kind": "array", "elements": [{}]} | resonant(0.02, 0.08), wave_m / 2
    if kind == "array":
        elements = [{"y": f"{(n - 1) * 0.6 * wave_m} m"} for n in range(3)]
        return {"kind": "array", "elements": elements} | resonant(0.04, 0.15), 1.7 * wave_m
    ends = np.reshape(ANTENNAS[kind].wires, (-1, 3)) * C / ANTENNAS[kind].design_hz
    return {"kind": "file", "file": kind}, float(np.ptp(ends, axis=0).max())
