"""Commands that need no hardware: examples, the demonstration and the served simulator."""

import signal
import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from rangectl.cli import options
from rangectl.cli.output import finish, note, report
from rangectl.core.units import FREQUENCY, show_duration


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write commented example files to edit."""
    from rangectl.files.examples import write_examples

    written, kept = write_examples(folder, overwrite)
    lines = [f"Wrote {path}" for path in written] + [f"Kept your {path}" for path in kept]
    then = f"Next: rangectl check {folder / 'plan.toml'}"
    finish(as_json, {"written": written, "kept": kept}, *lines, then)


def demo(
    which: Annotated[
        Literal["pattern", "room", "near-field", "loop"],
        typer.Argument(
            help="room: a patch in an office. near-field: a large panel from close by. "
            "loop: design, measure, refit and correct."
        ),
    ] = "pattern",
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("demo-out"),
    full_wave: Annotated[
        bool, typer.Option("--full-wave", help="Solve the loop's boards with openEMS.")
    ] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Measure an antenna on a simulated echoing site, and plot it raw, gated and true."""
    from rangectl.cli.progress import showing_progress
    from rangectl.demo.pattern import run_demo

    if full_wave and which != "loop":
        raise typer.BadParameter("--full-wave is for `demo loop`")
    if which == "loop":
        from rangectl.cli.solving import solver
        from rangectl.demo.loop import run_loop

        report(run_loop(out, overwrite, note, full_wave=solver() if full_wave else None), as_json)
        return
    if which == "near-field":
        from rangectl.demo.near_field import run_near_field

        with showing_progress() as listener:
            found = run_near_field(out, overwrite, listener)
        report(found, as_json)
        return
    with showing_progress() as listener:
        result = run_demo(out, overwrite, listener, which)
    finish(
        as_json,
        asdict(result) | {"simulated": True},
        f"Simulated {result.points} points, or {show_duration(result.range_time_s)} of range time.",
        f"Error against the true pattern at {FREQUENCY.show(result.frequency_hz)}: "
        f"{result.raw_error_db:.1f} dB raw, {result.gated_error_db:.1f} dB gated.",
        f"Run:  {result.run}",
        f"Plot: {result.plot}",
    )


def serve(
    write_range: Annotated[
        Path, typer.Option(metavar="FILE", help="The range file to write, once ready.")
    ],
    speed: options.Speed = 1.0,
    analyzer: Annotated[str | None, typer.Option(metavar="NAME", help="Its driver.")] = None,
    pedestal: Annotated[str | None, typer.Option(metavar="NAME", help="Its driver.")] = None,
    range_file: options.RangeFile = None,
    plan_file: Annotated[
        Path | None,
        typer.Option("--plan", metavar="FILE", help="Mount the antenna that this plan is for."),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Serve emulated instruments on loopback until interrupted."""
    from rangectl.measure.loopback import served, with_drivers
    from rangectl.measure.plan import load_plan
    from rangectl.measure.range_file import load_range

    range_ = with_drivers(load_range(range_file), analyzer, pedestal)
    plan = load_plan(plan_file) if plan_file else None
    subject = plan.subject(plan.sweep.wanted) if plan and plan.sweep.wanted else None
    for number in (signal.SIGINT, signal.SIGTERM):  # a shell's background job ignores SIGINT
        signal.signal(number, signal.default_int_handler)
    with served(range_, write_range, speed or 1.0, overwrite, subject, note) as addresses:
        lines = [f"{role}: {next(iter(keys.values()))}" for role, keys in addresses.items()]
        finish(as_json, {"range": write_range, **addresses}, *lines)
        note(f"SIMULATED instruments are ready: use --range {write_range}. Ctrl-C ends them.")
        while True:
            time.sleep(0.2)
