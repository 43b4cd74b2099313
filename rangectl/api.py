"""The public functions. Import them from `rangectl`; docs/python.md describes them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.near_field.transform import NearField
from rangectl.analysis.processing import process
from rangectl.analysis.sphere import sphere_metrics
from rangectl.analysis.uncertainty import Tolerances, budget
from rangectl.core.errors import RangectlError
from rangectl.core.gate import Gate
from rangectl.core.pattern import Pattern
from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.files.formats.netcdf import to_xarray
from rangectl.jobs import exporting
from rangectl.jobs.reading import read_any, read_reference
from rangectl.jobs.result import Result
from rangectl.measure import checks, resumption, sequencer
from rangectl.measure.bench import Bench
from rangectl.measure.events import Listener, PointMeasured, RunEnded
from rangectl.measure.plan import Plan, load_plan
from rangectl.measure.range_file import load_range

__all__ = [
    "Gate",
    "NearField",
    "Pattern",
    "PointMeasured",
    "RangectlError",
    "ReadOptions",
    "RunEnded",
    "Scan",
    "Tolerances",
    "budget",
    "check_plan",
    "compare",
    "cut_metrics",
    "export",
    "gain",
    "load_plan",
    "plot",
    "predict",
    "process",
    "read",
    "refit",
    "resume_run",
    "run_plan",
    "sphere_metrics",
    "synthesise",
    "to_xarray",
]


def check_plan(plan: str | Path | Plan, range_file: str | Path | None = None) -> checks.Checks:
    """Range checks and duration. Nothing moves. With no range file, the simulated range."""
    bench = Bench(load_range(range_file))
    try:
        return checks.check(_plan(plan), bench)
    finally:
        bench.close()


def run_plan(
    plan: str | Path | Plan,
    out: str | Path,
    range_file: str | Path | None = None,
    *,
    overwrite: bool = False,
    listener: Listener | None = None,
) -> RunEnded:
    """Measure a plan into the run file `out`. With no range file, on the simulated range."""
    bench = Bench(load_range(range_file))
    with bench.working():
        return sequencer.measure(
            bench, _plan(plan), Path(out), overwrite=overwrite, listener=listener
        )


def resume_run(
    run: str | Path,
    range_file: str | Path | None = None,
    *,
    home_checked: bool = False,
    restore_analyzer: bool = False,
    accept_change: bool = False,
    listener: Listener | None = None,
) -> RunEnded:
    """Measure the points that a run lacks, by default on the range stored in it."""
    bench = Bench(load_range(range_file) if range_file else resumption.stored_range(Path(run)))
    with bench.working():
        return resumption.resume(
            bench,
            Path(run),
            home_checked=home_checked,
            restore_analyzer=restore_analyzer,
            accept_change=accept_change,
            listener=listener,
        )


def read(path: str | Path, options: ReadOptions | None = None) -> Scan:
    """The sweeps in a file, as stored. `process` gates and calibrates them."""
    return read_any(Path(path), options)


def export(scan: Scan, path: str | Path, freq_hz: float | None = None) -> list[str]:
    """Write the format that the suffix names: every frequency, or the one nearest `freq_hz`.

    Returns a warning for each thing that the format could not hold.
    """
    return exporting.export(scan if freq_hz is None else scan.at_frequency(freq_hz), Path(path))


def plot(
    patterns: Pattern | Sequence[Pattern],
    path: str | Path,
    *,
    style: str = "polar",
    range_db: float = 40.0,
    title: str | None = None,
) -> None:
    """Draw cuts, "polar" or "rectangular", as PNG, SVG or PDF."""
    from rangectl.plots.cuts import plot_cuts

    listed = [patterns] if isinstance(patterns, Pattern) else patterns
    plot_cuts(listed, Path(path), style=style, range_db=range_db, title=title)


def gain(
    transfers: Sequence[str | Path],
    distance_m: float,
    freq_hz: float | None = None,
    *,
    through: str | Path | None = None,
) -> dict[str, Any]:
    """Absolute gain from one transfer or three. Returns the JSON of the `gain` command."""
    from rangectl.jobs import absolute_gain

    paths, cables = [*map(Path, transfers)], Path(through) if through else None
    return _values(absolute_gain.gain(paths, distance_m, freq_hz, through=cables))


def synthesise(
    spec: str | Path,
    out: str | Path,
    *,
    law: str | Path | None = None,
    executor: Executor | None = None,
    use_failed_law: bool = False,
) -> dict[str, Any]:
    """Design to a spec file, into the folder `out`. The starts of a search run on `executor`."""
    from rangectl.jobs import designing

    law_file = Path(law) if law else None
    return _values(designing.synth(Path(spec), Path(out), law_file, executor, use_failed_law))


def predict(design: str | Path, freq_hz: float | None = None) -> dict[str, Any]:
    """A design's figures. For its pattern, `read` the design file."""
    from rangectl.jobs import designing

    return _values(designing.predict(designing.read_design(Path(design)), [], freq_hz=freq_hz))


def compare(
    measured: Scan, predicted: Scan | str | Path, freq_hz: float | None = None
) -> dict[str, Any]:
    """A processed scan against another, or against a design or pattern file."""
    from rangectl.jobs import fitting

    other = predicted if isinstance(predicted, Scan) else read_reference(Path(predicted))
    return _values(fitting.compare(measured, other, None, freq_hz))


def refit(design: str | Path, measured: Scan, *, s21_db: float | None = None) -> dict[str, Any]:
    """Refit a design file to a processed scan."""
    from rangectl.jobs import designing, fitting

    return _values(fitting.refit(designing.read_design(Path(design)), measured, s21_db=s21_db))


def _values(result: Result) -> dict[str, Any]:
    return {**result.values, "warnings": list(result.warnings)}


def _plan(plan: str | Path | Plan) -> Plan:
    return plan if isinstance(plan, Plan) else load_plan(plan)
