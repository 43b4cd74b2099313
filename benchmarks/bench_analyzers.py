"""Scans from random front panels, with lost lock, frozen traces and faults on the wire."""

import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from rangectl.core.errors import InstrumentError
from rangectl.files.run_store import RunFile
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.loopback import with_drivers
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import Range, load_range
from rangectl.measure.resumption import resume
from rangectl.measure.sequencer import measure
from rangectl_sim.faults import WIRE_KINDS, Mishap

SCPI = [f"scpi,dialect={name}" for name in ("pna", "ena", "znb", "cmt")]
RECEIVERS = ["hp8510"] * 3 + ["hp8753", *SCPI, "librevna", "nanovna", "nanovna-v2"]
BAND = {"start": "1 GHz", "stop": "1.4 GHz", "points": 51}
SWEEPS = [BAND, BAND | {"mode": "ramp", "averaging": 2}, {"frequencies": "1.2 GHz"}]
SCAN = {"azimuth": {"start": -40, "stop": 40, "step": 10}}
TROUBLES = ("none", "wire", "unlocked", "frozen")
WRONG = 0.04  # of the peak: twice the lag in phase that the 8510's rule allows a ramp


def one_scan(seed: int, path: Path) -> tuple[str, Counter]:
    rng = np.random.default_rng(seed)
    receiver, trouble = str(rng.choice(RECEIVERS)), str(rng.choice(TROUBLES))
    if trouble == "unlocked" and receiver.startswith("nanovna"):
        trouble = "none"  # it has no way to say so
    site = load_range().site.changed({"simulation.analyzer.panel_seed": seed})
    bench = Bench(with_drivers(Range.parse(site.to_dict()), receiver, None))
    plan = Plan.parse({"sweep": SWEEPS[rng.integers(3)], "scan": SCAN, "gate": {"mode": "off"}})
    world, device = bench.simulation.world, bench.simulation.emulators["receiver"]
    model = world.scene.settings.analyzer  # which the emulator keeps, though the scene is refitted
    before, tally = device.front_panel(), Counter(scans=1)

    def strike(event: events.Event) -> None:
        if not isinstance(event, events.PointMeasured) or event.done != 1:
            return
        at_s = bench.clock.now() + rng.uniform(0, 0.7) * event.remaining_s
        if trouble == "wire":
            kind = str(rng.choice(WIRE_KINDS))
            world.faults.waiting.append(Mishap.parse({"kind": kind, "at": f"{at_s} s"}))
        elif trouble != "none":
            spell_s = [at_s, at_s + rng.uniform(0, 0.5) * event.remaining_s]
            # The settings are frozen, and only now is it known when the points fall.
            vars(model)[f"{trouble}_s"] = spell_s

    with bench:
        try:
            measure(bench, plan, path, overwrite=True, listener=strike)
        except InstrumentError:
            tally["stopped"] += 1
            bench.clock.sleep(3600)
            resume(bench, path)
    tally["panel changed"] += device.front_panel() != before
    tally.update(audit(path, world.scene))
    return trouble, tally


def audit(path: Path, scene) -> Counter:
    with RunFile(path) as run:
        points, freq_hz = list(run.points()), run.freq_hz()
        log = "\n".join(message for _, message in run.log())
    true = scene.transmission(*np.array([point.commanded for point in points]).T, freq_hz)
    tally = Counter(points=len(points))
    for point, sweep in zip(points, true, strict=True):
        flagged = re.search(f"at {point.commanded}: .*(in doubt|may be stale)", log)
        wrong = np.abs(point.sweep - sweep).max() > WRONG * np.abs(true).max()
        tally["flagged"] += bool(flagged)
        tally["wrong and not flagged"] += bool(wrong and not flagged)
    return tally


def main(first: int = 1000, count: int = 600) -> None:
    tallies = {trouble: Counter() for trouble in TROUBLES}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            trouble, tally = one_scan(seed, Path(folder) / "a.run")
            tallies[trouble].update(tally)
    for trouble, tally in tallies.items():
        print(f"{trouble}: " + ", ".join(f"{n} {name}" for name, n in tally.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
