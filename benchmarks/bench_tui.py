"""From Esc to the pedestal's stop command, and how long the screen stalls during a fine scan."""

import asyncio
import contextlib
import itertools
import tempfile
import time

import numpy as np
from textual.events import Key

from common import report
from rangectl.core.clock import WallClock
from rangectl.measure.bench import Bench, build_simulator
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import Range, load_range
from rangectl.tui.app import RangeApp


async def escape_ms() -> list[float]:
    """Over loopback at real time, while a twelve-second sweep is in progress."""
    simulator = build_simulator(load_range(), WallClock())
    pedestal, analyzer = simulator.emulators["positioner"], simulator.emulators["receiver"]
    stops, write = [], pedestal.write
    pedestal.write = lambda data: (
        b"S\r" in data and stops.append(time.perf_counter()),
        write(data),
    )
    delays_ms = []
    with simulator.serve() as addresses:
        table = addresses | {"served_speed": 1}
        app = RangeApp(Bench(Range.parse(table)), Plan())
        async with app.run_test() as pilot:
            for trial in range(8):
                await pilot.press("s")
                while analyzer._sweep is None:
                    await asyncio.sleep(0.01)
                await asyncio.sleep(0.2 + 0.013 * trial)
                stops.clear()
                began_s = time.perf_counter()
                app.post_message(Key("escape", None))
                while not stops or app.desk.worker.job or app.desk.computing:
                    await asyncio.sleep(0.01)
                delays_ms.append(1e3 * (stops[0] - began_s))
    return delays_ms


SCANS = {
    "a cut in 0.1° steps": {"azimuth": {"start": -180, "stop": 179.9, "step": 0.1}},
    "a map of 3,720 points": {
        "azimuth": {"start": -180, "stop": 177, "step": 3},
        "elevation": {"start": -30, "stop": 30, "step": 2},
    },
}


async def stalls_ms(scan: dict[str, object], size: tuple[int, int]) -> np.ndarray:
    """How late a 5 ms timer fires while the points arrive, at up to 200 a second."""
    plan = Plan.parse({"scan": scan})
    app, stalls_s = RangeApp(Bench(load_range(), 3000), plan), []
    async with app.run_test(size=size) as pilot:
        await pilot.press("s", "r")
        while app.desk.worker.job:
            began_s = time.perf_counter()
            await asyncio.sleep(0.005)
            stalls_s.append(time.perf_counter() - began_s - 0.005)
    return 1e3 * np.array(stalls_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        report(
            "Esc to the stop command, slowest of 8", max(asyncio.run(escape_ms())), "ms", most=100
        )
        for (name, scan), size in itertools.product(SCANS.items(), ((80, 24), (160, 50))):
            stalls = asyncio.run(stalls_ms(scan, size))
            where = f"{name} at {size[0]}×{size[1]}"
            report(f"{where}: stall, 99th centile", np.percentile(stalls, 99), "ms", 100)
            report("    the longest", stalls.max(), "ms")
