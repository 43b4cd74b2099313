"""Measure an antenna on a simulated echoing site, and show what the gate achieves."""

from dataclasses import dataclass, replace
from pathlib import Path

from rangectl.analysis.metrics import pattern_error_db
from rangectl.analysis.processing import process
from rangectl.analysis.summary import gate_summary
from rangectl.core.clock import VirtualClock
from rangectl.core.units import FREQUENCY
from rangectl.files.examples import examples_folder
from rangectl.files.output import unused_name
from rangectl.files.run_scan import read_run
from rangectl.measure.bench import Bench, build_simulator
from rangectl.measure.events import Listener
from rangectl.measure.plan import load_plan
from rangectl.measure.range_file import load_range
from rangectl.measure.sequencer import measure
from rangectl.plots.canvas import COLOURS
from rangectl.plots.cuts import plot_cuts

LOOKS = (
    {"color": COLOURS[1], "linewidth": 1.0},
    {"color": COLOURS[0], "linewidth": 2.4},
    {"color": "black", "linewidth": 1.0, "linestyle": "--"},
)


@dataclass(frozen=True)
class Demo:
    name: str  # of the files that it leaves
    title: str
    plan: str  # among the examples
    range_file: str | None = None


DEMOS = {
    "pattern": Demo("demo", "A horn on a simulated echoing range", "plan.toml"),
    "room": Demo(
        "room", "A resonant patch in a simulated office", "office-plan.toml", "office-range.toml"
    ),
}


@dataclass(frozen=True)
class DemoResult:
    """Errors are at `frequency_hz`, and at the worst frequency of the sweep."""

    run: Path
    plot: Path
    points: int
    range_time_s: float
    frequency_hz: float
    raw_error_db: float
    gated_error_db: float
    raw_worst_db: float
    gated_worst_db: float
    stated_error_db: float | None  # what the gate said, without seeing the truth


def run_demo(
    folder: Path, overwrite: bool = False, listener: Listener | None = None, which: str = "pattern"
) -> DemoResult:
    demo = DEMOS[which]
    run_path = folder / f"{demo.name}.run"
    run_path = run_path if overwrite else unused_name(run_path)
    range_ = load_range(examples_folder() / demo.range_file if demo.range_file else None)
    bench = Bench(range_)
    with bench.working():
        plan = load_plan(examples_folder() / demo.plan)
        ended = measure(bench, plan, run_path, overwrite=overwrite, listener=listener)
    raw = read_run(run_path)
    gated = process(raw)
    simulator = build_simulator(range_, VirtualClock())
    true = replace(raw, response=simulator.truth(raw.azimuth_deg, raw.elevation_deg, raw.freq_hz))
    column = raw.frequency_index()
    raw_db, gated_db = (pattern_error_db(s.response, true.response) for s in (raw, gated))
    names = (f"raw (error {raw_db[column]:.0f} dB)", f"gated (error {gated_db[column]:.0f} dB)")
    peak_db = float(true.pattern().level_db.max())
    patterns = [
        replace(scan.pattern(), name=name.replace("-", "−")).relative_to(peak_db)
        for scan, name in zip((raw, gated, true), (*names, "true"), strict=True)
    ]
    freq_hz = float(raw.freq_hz[column])
    title = f"{demo.title}, {FREQUENCY.show(freq_hz)}"
    plot_path = run_path.with_suffix(".png")
    plot_cuts(patterns, plot_path, range_db=50, title=title, looks=LOOKS)
    return DemoResult(
        run=run_path,
        plot=plot_path,
        points=ended.points,
        range_time_s=ended.range_time_s,
        frequency_hz=freq_hz,
        raw_error_db=float(raw_db[column]),
        gated_error_db=float(gated_db[column]),
        raw_worst_db=float(raw_db.max()),
        gated_worst_db=float(gated_db.max()),
        stated_error_db=gate_summary(gated).get("error_db"),
    )
