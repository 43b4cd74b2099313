"""How often the 95% limits cover the truth, over seeded scenes with errors drawn as assumed."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

import rangectl
from rangectl.analysis.uncertainty import METRICS, Tolerances, budget
from scenes import modelled

FREQ_HZ = 3.5e9


def covered(seed: int) -> dict[str, float]:
    """For each metric, whether its limits hold the truth; for the band, the share of angles."""
    rng, given = np.random.default_rng([seed, 1]), Tolerances()
    nominal_deg = np.arange(-180, 180, 3.0)

    def drawn(limit: float, count: int | None = None):
        return rng.normal(0, limit / 1.96, count)

    true_deg = nominal_deg + drawn(given.alignment_deg) + drawn(given.pointing_deg, 120)
    scan = modelled(seed, noise_db=rng.uniform(-75, -40), azimuth_deg=true_deg, parallax=True).scan
    level_db = (
        drawn(given.standard_db)
        + drawn(given.mismatch_db)
        + drawn(given.drift_db) * np.linspace(0, 1, 120)
    )
    scan = replace(
        scan,
        azimuth_deg=nominal_deg,
        response=scan.response * 10 ** (level_db[:, None] / 20),
        unit="dBi",
    )
    scan = rangectl.process(scan, correct="parallax")
    seen, found = scan.pattern(FREQ_HZ), budget(scan, FREQ_HZ)
    # The same antenna with no echo, noise or error, from very far away, at the corrected angles.
    far = modelled(seed, first_echo_m=None, azimuth_deg=seen.angle_deg, distance_m=1e6)
    true = replace(far.scan, response=far.truth).pattern(FREQ_HZ)
    result = {
        "band": float(np.mean((found.low_db <= true.level_db) & (true.level_db <= found.high_db)))
    }
    ours, theirs = rangectl.cut_metrics(seen), rangectl.cut_metrics(true)
    for name in METRICS:
        if None not in (getattr(ours, name), getattr(theirs, name)):
            result[name] = float(
                abs(getattr(ours, name) - getattr(theirs, name)) <= found.plus_minus[name]
            )
    return result


def coverage(scenes: int) -> dict[str, float]:
    shares = defaultdict(list)
    for seed in range(scenes):
        for name, share in covered(seed).items():
            shares[name].append(share)
    return {name: float(np.mean(values)) for name, values in shares.items()}


if __name__ == "__main__":
    for name, share in coverage(200).items():
        print(f"{name}: {share:.1%} (target 90–99%)")
