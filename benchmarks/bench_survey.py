"""The survey's promise against the error then measured, and its plan's time against a grid's best.

    python benchmarks/bench_survey.py [FIRST_SEED COUNT]

The survey and its plan go through the drivers and their emulators. It was developed on seeds under
15 and from 100 up, and on wire_antennas.DEVELOPED_ON.
"""

import itertools
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import rangectl
from common import report
from rangectl.analysis.metrics import pattern_error_db
from rangectl.files.run_scan import read_run
from rangectl.jobs.surveying import survey
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check, geometry_of
from rangectl.measure.plan import Plan, load_plan
from rangectl.measure.sequencer import measure
from rangectl.measure.survey.sounding import Request
from scenes import C
from survey_cases import Case, case
from wire_antennas import DEVELOPED_ON, HELD_OUT

SPANS = (0.1, 0.2, 0.4, 0.8, 1.2)  # of the frequency
POINTS, STAGGERS, AVERAGINGS, STEPS_DEG = (51, 101, 201, 401), (1, 2, 4), (1, 4), (5, 3, 2)
SLOWEST = 2.0  # the target; a plan on the grid is tried only if it is quick enough to break it


def error_db(bench: Bench, scan: rangectl.Scan, freq_hz: float) -> float:
    scan = rangectl.process(scan)
    column = [scan.frequency_index(freq_hz)]
    truth = bench.simulation.truth(scan.azimuth_deg, scan.elevation_deg, scan.freq_hz[column])
    return float(pattern_error_db(scan.response[:, column], truth)[0])


def grid(bench: Bench, each: Case, antenna: dict) -> list[tuple[float, Plan]]:
    """By time: each sweep with the coarsest step at which `check` has nothing against it."""
    limits, freq_hz = bench.receiver.sweep_limits, each.freq_hz
    spans_hz = {min(share * freq_hz, each.span_hz or np.inf) for share in SPANS}
    sweeps = [{"frequencies": [f"{freq_hz} Hz"]}]
    for span_hz, points, stagger in itertools.product(sorted(spans_hz), POINTS, STAGGERS):
        stop_hz = min(freq_hz + span_hz / 2, limits.highest_hz - span_hz / 50)
        band = {"start": f"{freq_hz - span_hz / 2:.0f} Hz", "stop": f"{stop_hz:.0f} Hz"}
        mode = "ramp" if bench.receiver.has_ramp else "step"
        sweeps.append(band | {"points": points, "stagger": stagger, "mode": mode})
    found = []
    for sweep, averaging in itertools.product(sweeps, AVERAGINGS):
        for step_deg in STEPS_DEG:
            table = {
                "sweep": sweep | {"averaging": averaging},
                "scan": {"azimuth": {"start": step_deg - 180, "stop": 180, "step": step_deg}},
                "antenna": antenna,
                "gate": {"mode": "software" if "points" in sweep else "off"},
            }
            checks = check(plan := Plan.parse(table), bench)
            objections = {f.check for f in checks.findings if f.level == "warning"}
            if not checks.errors and not objections & {"stagger", "angle step"}:
                found.append((checks.duration_s, plan))
                break
    return sorted(found, key=lambda pair: pair[0])


def scanned(bench: Bench, plan: Plan) -> rangectl.Scan:
    """Straight from the scene, which is quicker than through the emulators, and no harder."""
    scene, sweep, combs = bench.simulation.world.scene, plan.sweep.wanted, plan.sweep.stagger
    azimuth_deg, elevation_deg = plan.scan.angles_deg().T
    freq_hz = np.ravel([sweep.comb(n, combs).freq_hz for n in range(combs)], order="F")
    response = np.full((len(azimuth_deg), len(freq_hz)), np.nan, dtype=complex)
    for n in range(combs):
        own = azimuth_deg[n::combs], elevation_deg[n::combs], freq_hz[n::combs].copy()
        response[n::combs, n::combs] = scene.transmission(*own)
    noise = np.random.default_rng(0).normal(size=(*response.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return rangectl.Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        freq_hz=freq_hz,
        response=response + noise * scene.noise_rms(0.0, sweep.averaging),
        geometry=geometry_of(plan, bench),
    )


def trial(each: Case, folder: Path) -> dict[str, float]:
    request = Request(
        freq_hz=each.freq_hz,
        error_db=each.wanted_db,
        aperture_m=each.aperture_m,
        span_hz=each.span_hz,
    )
    bench = each.bench()
    with bench.working():
        told = survey(bench, request, folder / "plan.toml", overwrite=True).values
        plan = load_plan(folder / "plan.toml")
        ended = measure(bench, plan, folder / "x.run", overwrite=True)
    measured_db = error_db(bench, read_run(folder / "x.run"), each.freq_hz)
    goal_db = max(each.wanted_db, measured_db)  # a rival need do no better than the survey's plan
    plans = grid(bench, each, plan.antenna.to_dict())  # told the arm that the survey found
    rivals = (pair for pair in plans if SLOWEST * pair[0] < told["duration_s"])
    best_s = next(
        (s for s, plan in rivals if error_db(bench, scanned(bench, plan), each.freq_hz) <= goal_db),
        told["duration_s"],
    )
    scene, site, source_m = bench.simulation.world.scene, told["site"], each.range.site.distance_m
    rays = scene._paths[0].rays(np.array([source_m, 0, 0]), np.zeros((1, 1, 3)))
    echo_m = site["first_echo"]["delay_s"] * C if site["first_echo"] else np.nan
    return {
        "wanted": each.wanted_db,
        "promised": told["expected_error_db"],
        "measured": measured_db,
        "slower": told["duration_s"] / best_s,
        "late": ended.range_time_s / told["duration_s"],
        "sounding": told["range_time_s"],
        "tail": (site["tail_s"] or np.nan) / scene.settings.room.reverberation_s,
        "echo": echo_m - (rays.length_m.min() - source_m),
    }


def summary(trials: list[dict[str, float]]) -> None:
    wanted, promised, measured, slower, late, sounding, tail, echo = np.transpose(
        [list(each.values()) for each in trials]
    )
    over, reached = measured - promised, promised <= wanted
    title = f"{len(trials)} rooms: within 6 dB of the promise, or better"
    report(title, 100 * np.mean(over <= 6), "%", least=85)
    report("    the most that an error is over it", over.max(), "dB")
    report("    its median caution", -np.median(over), "dB")
    report("    its greatest caution", -over.min(), "dB")
    report("said to reach the wanted error", reached.sum())
    report("    and did", (measured <= wanted)[reached].sum())
    report("said not to, and did all the same", (measured <= wanted)[~reached].sum())
    report(
        "plans within twice the grid's best time", 100 * np.mean(slower <= SLOWEST), "%", least=100
    )
    if slower.max() > SLOWEST:
        report("    the slowest", slower.max(), "times")
    report("the most that a duration is out", 100 * abs(late - 1).max(), "%")
    report("the longest survey", sounding.max(), "s")
    report("tails within 20% of the room's", 100 * np.mean(abs(tail - 1) <= 0.2), "%")
    report("first echoes within 0.3 m of the earliest image", 100 * np.mean(abs(echo) <= 0.3), "%")


def main(first: int = 15, count: int = 50) -> None:
    wires = list(DEVELOPED_ON if first >= 100 else HELD_OUT) if shutil.which("nec2c") else []
    trials = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            each = case(seed, wires)
            trials.append(found := trial(each, Path(folder)))
            figures = " ".join(f"{name} {value:.3g}" for name, value in found.items())
            print(f"{seed:3} {each.name:40} {figures}", flush=True)
    summary(trials)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
