"""Dry runs of seeded antennas, ranges and limits: the beam, the error, the time and the match."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import rangectl
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.demo.rehearsal import judge
from rangectl.jobs.match import own_match
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import Range
from rangectl.measure.sequencer import measure

LIMITS = ([-180, 180], [-270, 90], [-10, 370], [-200, 200])


def rehearsal(seed: int, path: Path) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    freq_hz = round(np.exp(rng.uniform(np.log(1e9), np.log(5e9))), -6)
    wavelengths = rng.uniform(0.4, 0.8) if seed % 2 else rng.uniform(1.5, 4)
    limits, start_deg = LIMITS[rng.integers(len(LIMITS))], int(rng.choice([0, -180]))
    site = {
        "distance": f"{np.exp(rng.uniform(np.log(1.5), np.log(25))):.1f} m",
        "antenna_height": f"{rng.uniform(1, 2):.1f} m",
        "match": {"port": 1, "calibration": "prompt"},
        "receiver": {"driver": str(rng.choice(["librevna", "scpi", "hp8753"]))},
        "positioner": {"driver": str(rng.choice(["grbl", "compumotor"])), "azimuth_limits": limits},
    }
    plan = Plan.parse(
        {
            "sweep": {"start": f"{freq_hz - 6e8} Hz", "stop": f"{freq_hz + 6e8} Hz", "points": 201},
            "scan": {
                "azimuth": {"start": start_deg, "stop": start_deg + 360, "step": 5},
                "frequencies": f"{freq_hz} Hz",
            },
            "antenna": {"aperture": f"{wavelengths * LIGHT_M_PER_S / freq_hz:.3f} m"},
        }
    )
    range_ = Range.parse(site).as_dry_run()
    with Bench(range_) as bench:
        foretold_s, ended = check(plan, bench).duration_s, measure(bench, plan, path)
    world, verdict = bench.simulation.world, judge(range_, path)
    scan = rangectl.process(rangectl.read(path))
    match, (low_deg, high_deg) = own_match(scan), world.axes["azimuth"].reach_deg
    return {
        "a patch's beamwidth (°)": (
            rangectl.cut_metrics(scan.pattern()).beamwidth_deg if seed % 2 else np.nan
        ),
        "error as swept (dB)": verdict.raw_error_db,
        "error (dB)": verdict.error_db,
        "travel past the limits (°)": max(limits[0] - low_deg, high_deg - limits[1], 0),
        "time over check's (%)": 100 * (ended.range_time_s / foretold_s - 1),
        "error in Γ": np.abs(match.reflection - world.scene.reflection(match.freq_hz)).max(),
    }


def main(first_seed: int = 0) -> None:
    with tempfile.TemporaryDirectory() as name:
        cases = [rehearsal(first_seed + n, Path(name) / f"{n}.run") for n in range(24)]
    for key in cases[0]:
        least, median, most = np.nanpercentile([case[key] for case in cases], [0, 50, 100])
        print(f"{key}: median {median:.3g}, from {least:.3g} to {most:.3g}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
