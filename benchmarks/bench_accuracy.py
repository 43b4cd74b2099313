"""Absolute gain, and the far field from too short a range, on the simulator's echoing site."""

import tempfile
from pathlib import Path

import numpy as np

import rangectl
from rangectl.analysis.metrics import pattern_error_db
from rangectl.files.examples import examples_folder
from rangectl.measure.bench import Bench
from rangectl.measure.range_file import Range, load_range
from rangectl.measure.sequencer import measure

PLAN = rangectl.load_plan(examples_folder() / "plan.toml")


def taken(plan_changes: dict, site_changes: dict, path: Path) -> Path:
    with Bench(Range.parse(load_range().site.changed(site_changes).to_dict())) as bench:
        measure(bench, PLAN.changed(plan_changes), path, overwrite=True)
    return path


def three_antennas(folder: Path, azimuth) -> list[Path]:
    """Horns of 12, 15 and 9 dBi, 19.5 m apart, on an analyzer calibrated at their connectors."""
    a, b, c = ({"aperture": "0.15 m", "gain_dbi": g, "bandwidth": "4 GHz"} for g in (12, 15, 9))
    bare = {"simulation.cable.loss_db": 0, "simulation.amplifiers": []}
    return [
        taken(
            {"scan.azimuth": azimuth},
            bare | {"simulation.source": one, "simulation.antenna": other},
            folder / f"{name}.run",
        )
        for name, (one, other) in {"ab": (a, b), "ac": (a, c), "bc": (b, c)}.items()
    ]


def short_range_errors_db(folder: Path) -> dict[str, float]:
    """A 0.8 m array at 4 m, against its array factor, by each correction."""
    across_m, mount = (
        np.linspace(-0.4, 0.4, 19),
        {"azimuth_radius": "0.2 m", "elevation_radius": "0 m"},
    )
    array = {"kind": "array", "elements": [{"y": f"{y} m"} for y in across_m], **mount}
    site = {"distance": "4 m", "simulation.antenna": array, "simulation.ground.present": True}
    raw = rangectl.read(taken({"antenna": {"aperture": "0.8 m", **mount}}, site, folder / "a.run"))
    gated, errors_db = rangectl.process(raw).at_frequency(3.5e9), {}
    for how in ("none", "parallax", "near-field"):
        seen = rangectl.process(gated, correct=how).pattern()
        angle = np.radians(seen.angle_deg)
        factor = np.exp(2j * np.pi * 3.5e9 / 299792458 * np.outer(np.sin(angle), across_m))
        true = factor.mean(axis=1) * ((1 + np.cos(angle)) / 2) ** 2
        errors_db[how] = float(pattern_error_db(seen.field / abs(seen.field).max(), true))
    return errors_db


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        gains = rangectl.gain(three_antennas(Path(name), [0]), 19.5, 3.5e9)["by_frequency"]
        off_db = np.abs(np.array(gains["realised_gains_dbi"]).T - [12, 15, 9]).max(axis=1)
        print(f"Three antennas, from single sweeps: out by {off_db[100]:.3f} dB at the centre")
        print(f"    and by {off_db.max():.3f} dB at the worst frequency (target 0.1)")
        for how, error_db in short_range_errors_db(Path(name)).items():
            print(f"0.8 m at 4 m, correction {how}: {error_db:.1f} dB")


if __name__ == "__main__":
    main()
