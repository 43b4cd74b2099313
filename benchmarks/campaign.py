"""Seeded scans with faults and kills, each resumed as an operator would, and then audited."""

import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from rangectl.core.errors import HomeLost, LimitError, RangectlError
from rangectl.core.geometry import Angles
from rangectl.files.run_store import RunFile
from rangectl.files.toml import write_toml
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import load_range
from rangectl.measure.resuming import resume
from rangectl.measure.sequencer import measure
from rangectl.measure.serving import served, with_drivers
from rangectl_sim.faults import KINDS, Mishap

RECEIVERS = (
    "hp8510",
    "hp8753",
    "scpi,dialect=pna",
    "scpi,dialect=znb",
    "librevna",
    "nanovna",
    "nanovna-v2",
)
POSITIONERS = ("compumotor", "compumotor", "grbl", "gs232", "rotctld")
PLAN = Plan.parse(
    {
        "sweep": {"start": "1 GHz", "stop": "1.4 GHz", "points": 101},
        "scan": {"azimuth": {"start": -40, "stop": 40, "step": 10}, "elevation": [0, 10]},
    }
)
POINTS = 18


def stored(path: Path) -> dict:
    if not path.exists():
        return {}
    with RunFile(path) as run:
        return {point.number: point for point in run.points()}


def audit(path: Path, seen: dict, scene, resolution_deg: float = 0.0) -> Counter:
    """Counts points once reported that are gone or changed, and sweeps not of their angle."""
    points, angles_deg = stored(path), PLAN.scan.angles_deg()
    tally = Counter(unfinished=int(len(points) < POINTS))
    tally["lost"] = sum(
        n not in points or not np.array_equal(points[n].sweep, sweep) for n, sweep in seen.items()
    )
    at_rest = scene.transmission(*angles_deg.T, PLAN.sweep.wanted.freq_hz)
    for number, point in points.items():
        # Anywhere that the positioner would report as the stored angle.
        near_deg = np.linspace(-resolution_deg, resolution_deg, 9) / 2
        grid = np.meshgrid(*(angle + near_deg for angle in point.read_back))
        true = (
            scene.transmission(grid[0].ravel(), grid[1].ravel(), PLAN.sweep.wanted.freq_hz)
            if resolution_deg
            else at_rest[[number]]
        )
        off = np.abs(point.sweep - true).max(axis=1).min() > 0.01 * np.abs(at_rest).max()
        far = np.abs(point.read_back - angles_deg[number]).max() > max(resolution_deg, 0.1)
        tally["wrong"] += int(off or far)
    return tally


def _rehome(bench: Bench) -> None:
    """As by eye: jog until the antenna is on its marks, and call that home."""
    positioner, world = bench.positioner, bench.simulation.world
    positioner.stop()
    positioner.await_rest()
    positioner.set_home()
    true_deg = [axis.antenna_deg(world.clock.now() + 9) for axis in world.axes.values()]
    positioner.move_to(Angles(-true_deg[0], -true_deg[1]))
    positioner.set_home()


def faulted_scan(seed: int, path: Path, kind: str | None = None) -> Counter:
    rng, seen = np.random.default_rng(seed), {}
    range_ = with_drivers(load_range(), str(rng.choice(RECEIVERS)), str(rng.choice(POSITIONERS)))
    tally = Counter(scans=1)

    def listen(event: events.Event) -> None:
        if isinstance(event, events.RunStarted) and not tally["faults"]:
            for _ in range(1 if kind else rng.integers(1, 4)):
                at_s = bench.clock.now() + rng.uniform(0, 0.8) * event.remaining_s
                on = str(rng.choice(["receiver", "positioner"]))
                table = {"kind": kind or str(rng.choice(KINDS)), "at": f"{at_s} s", "on": on}
                world.faults.waiting.append(Mishap.parse(table))
                tally["faults"] += 1
        if isinstance(event, events.PointMeasured):
            seen[event.point.number] = event.point.sweep

    with Bench(range_) as bench:
        world, homed = bench.simulation.world, True
        for _ in range(12):
            try:
                if not path.exists():
                    measure(bench, PLAN, path, listener=listen)
                    break
                bench.close()
                bench.connect()
                if not homed:
                    _rehome(bench)
                checked, homed = not homed, True
                resume(bench, path, home_checked=checked, restore_analyzer=True, listener=listen)
                break
            except RangectlError as error:
                tally["stops"] += 1
                bench.clock.sleep(1)
                tally["left_moving"] += any(axis.moving for axis in world.axes.values())
                lost = isinstance(error, HomeLost | LimitError) or not homed
                homed = not (lost and bench.positioner.counts_from_home)
        tally["struck"] = tally["faults"] - len(world.faults.waiting)
    tally.update(audit(path, seen, world.scene, 1.0 * (range_.positioner.driver == "gs232")))
    return tally


def killed_scans(kills: int, folder: Path, seed: int = 0) -> Counter:
    """Kills real processes that drive a served range, which stays as each kill left it."""
    rng, tally = np.random.default_rng(seed), Counter()
    range_, reach, plan = load_range(), folder / "served.toml", folder / "plan.toml"
    scene = Bench(range_).simulation.world.scene
    write_toml(plan, PLAN.to_dict(), "")
    with served(range_, reach, speed=100):
        while tally["kills"] < kills:
            tally["scans"] += 1
            path, seen = folder / f"killed-{tally['scans']}.run", {}
            while len(seen) < POINTS:
                words = (
                    ["resume", path]
                    if path.exists()
                    else ["measure", plan, "--out", path, "--range", reach]
                )
                command = [sys.executable, "-m", "rangectl", *map(str, words)]
                with subprocess.Popen(
                    command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
                ) as process:
                    while process.poll() is None and len(stored(path)) <= len(seen):
                        time.sleep(0.01)
                    time.sleep(rng.uniform(0, 0.3))
                    before = stored(path)
                    if process.poll() is None and tally["kills"] < kills:
                        process.kill()
                        tally["kills"] += 1
                    elif process.wait():
                        raise RuntimeError(process.stderr.read().decode())
                seen = {n: point.sweep for n, point in (stored(path) | before).items()} | seen
            tally.update(audit(path, seen, scene))
    return tally
