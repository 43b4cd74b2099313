"""Commands that check, measure and resume a plan."""

import contextlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rangectl.cli import options
from rangectl.cli.output import columns, finish, note, warn
from rangectl.core.errors import InputError
from rangectl.core.units import show_duration

if TYPE_CHECKING:
    from rangectl.measure.events import RunEnded
    from rangectl.measure.range_file import Range


def check(
    plan_file: options.PlanFile,
    range_file: options.RangeFile = None,
    dry_run: options.DryRun = False,
    fast: options.Fast = False,
    near_field: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the plan as a near-field one, and check that."),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Check a plan against a range, and estimate its duration. Nothing moves."""
    from rangectl.measure import checks, near_checks
    from rangectl.measure.plan import load_plan

    plan = load_plan(plan_file).changed({"scan.fast": True} if fast else {})
    with contextlib.closing(options.open_bench(range_file, dry_run)) as bench:
        if near_field is not None:
            plan = near_checks.write_plan(plan, bench, near_field, overwrite)
            note(f"Wrote {near_field}.")
        report = checks.check(plan, bench)
    result = asdict(report) | {
        "warnings": report.warnings,
        "errors": report.errors,
        "simulated": bench.range.simulated,
    }
    if as_json:
        warn(report.warnings)
    finish(as_json, result, columns([(f.level, f.check, f.message) for f in report.findings]))
    if report.errors:
        note("Error: the plan cannot run. " + " ".join(report.errors))
        raise typer.Exit(1)


def measure(
    plan_file: options.PlanFile,
    out: Annotated[Path, typer.Option(metavar="X.run", help="The run file to write.")],
    range_file: options.RangeFile = None,
    dry_run: options.DryRun = False,
    fast: options.Fast = False,
    trace: options.Trace = None,
    speed: options.Speed = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Measure a plan. Ctrl-C stops the motors and keeps the data."""
    from rangectl.cli.progress import showing_progress
    from rangectl.measure import sequencer
    from rangectl.measure.plan import load_plan

    plan = load_plan(plan_file).changed({"scan.fast": True} if fast else {})
    bench = options.open_bench(range_file, dry_run, speed, trace, overwrite)
    options.announce(bench)
    with bench.working(), showing_progress() as listener:
        ended = sequencer.measure(bench, plan, out, overwrite=overwrite, listener=listener)
    if plan.scan.fast:
        from rangectl.analysis.processing import process
        from rangectl.files.run_scan import read_run

        scan = process(read_run(out))
        note(f"Fast scan: {scan.notes.get('interpolated', 'as measured').rpartition('; ')[2]}.")
        warn(scan.warnings)
        ended = replace(ended, warnings=(*ended.warnings, *scan.warnings))
    _report(ended, bench.range, as_json)


def resume(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="An interrupted run.")],
    range_file: Annotated[
        Path | None,
        typer.Option("--range", metavar="FILE", help="Use this, not the range stored in the run."),
    ] = None,
    home_checked: Annotated[
        bool, typer.Option("--home-checked", help="You have made sure that home is unchanged.")
    ] = False,
    restore_analyzer: Annotated[
        bool, typer.Option("--restore-analyzer", help="Send back the analyzer's stored state.")
    ] = False,
    accept_change: Annotated[
        bool, typer.Option("--accept-change", help="Go on even if the signal has changed.")
    ] = False,
    speed: options.Speed = None,
    as_json: options.Json = False,
) -> None:
    """Measure the points that a run still lacks."""
    from rangectl.cli.progress import showing_progress
    from rangectl.measure import resumption
    from rangectl.measure.bench import Bench
    from rangectl.measure.range_file import load_range

    bench = Bench(load_range(range_file) if range_file else resumption.stored_range(run), speed)
    options.announce(bench)
    with bench.working(), showing_progress() as listener:
        ended = resumption.resume(
            bench,
            run,
            home_checked=home_checked,
            restore_analyzer=restore_analyzer,
            accept_change=accept_change,
            listener=listener,
        )
    _report(ended, bench.range, as_json)


def _report(ended: "RunEnded", range_: "Range", as_json: bool) -> None:
    simulated = range_.simulated
    result = asdict(ended) | {"simulated": simulated}
    result["run"] = result.pop("path")
    taken = "" if ended.measured == ended.points else f" ({ended.measured} taken now)"
    time = f"{show_duration(ended.range_time_s)} of {('simulated ' if simulated else '')}range time"
    lines = [f"{ended.path} holds {ended.points} points{taken}, after {time}."]
    if range_.in_process:
        from rangectl.demo.rehearsal import judge

        try:
            verdict = judge(range_, ended.path)
        except InputError as error:  # the run itself is sound, and is kept
            result["rehearsal"] = None
            lines.append(f"It cannot be judged against the truth. {error}")
        else:
            warn([each for each in verdict.warnings if each not in ended.warnings])
            result["rehearsal"] = asdict(verdict)
            lines.append(str(verdict))
    finish(as_json, result, *lines)
