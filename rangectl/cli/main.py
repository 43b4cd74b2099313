"""The `rangectl` command: its subcommands, and its exit status."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from rangectl.cli import (
    calibration,
    conversion,
    design,
    diagnostics,
    match,
    measurement,
    metrics,
    options,
    pedestal,
    plots,
    reports,
    simulation,
    start,
)
from rangectl.cli.help import Command, Group
from rangectl.cli.inputs import spread_options
from rangectl.cli.output import finish, note, say
from rangectl.core.errors import Halted, InputError, RangectlError

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start here": (start.new, start.survey, simulation.demo, simulation.init),
    "Measure": (measurement.check, measurement.measure, measurement.resume),
    "Prepare": (
        diagnostics.doctor,
        diagnostics.replay,
        pedestal.move,
        pedestal.home,
        pedestal.boresight,
        calibration.calibrate,
    ),
    "Design": (
        design.synth,
        design.predict,
        design.simulate,
        design.compare,
        design.refit,
    ),
    "Results": (
        conversion.info,
        metrics.metrics,
        match.match,
        plots.plot,
        reports.gain,
        reports.report,
        conversion.import_,
        conversion.export,
    ),
}

app = typer.Typer(
    cls=Group,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in _PANELS.items():
    for command in commands:
        name = command.__name__.rstrip("_")
        app.command(name, cls=Command, rich_help_panel=panel)(spread_options(command))

sim = typer.Typer(cls=Group, help="The simulated range.", no_args_is_help=True)
sim.command(cls=Command)(simulation.serve)
setup = typer.Typer(
    cls=Group, help="Save or recall a plan with the analyzer's state.", no_args_is_help=True
)
setup.command(cls=Command)(calibration.save)
setup.command(cls=Command)(calibration.recall)
app.add_typer(setup, name="setup", rich_help_panel="Prepare")
app.add_typer(sim, name="sim", rich_help_panel="Start here")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    range_file: options.RangeFile = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plan to open with.")
    ] = None,
    dry_run: options.DryRun = False,
    speed: options.Speed = 100.0,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure antenna patterns, with the site's echoes gated out.

    With no command, opens the operator's screen: on the simulated range unless --range is given.
    """
    if version:
        from importlib import metadata

        say(f"rangectl {metadata.version('rangectl')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            raise InputError("The operator's screen needs a terminal.", "See rangectl --help.")
        from rangectl.tui.app import run_tui

        run_tui(options.open_bench(range_file, dry_run, speed), plan)
    elif range_file or plan or dry_run:
        # Ignoring it would turn a live measurement into a dry run, or the reverse.
        raise typer.BadParameter(f"put these options after {context.invoked_subcommand}")


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0 if done, 1 if failed or refused, 2 for wrong usage and 130 if interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["--json"]:
        words = [*words[1:], "--json"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some symbols
    try:
        app(words, prog_name="rangectl", obj=words)
    except RangectlError as error:
        _fail(error, "--json" in words)
    except Exception as error:
        if os.environ.get("RANGECTL_DEBUG"):
            raise
        cure = "This is a fault in rangectl: set RANGECTL_DEBUG=1 for a traceback, and report it."
        if isinstance(error, OSError | MemoryError):
            cure = "Check the files named, and the free disk space and memory."
        _fail(RangectlError(f"{type(error).__name__}: {error}.", cure), "--json" in words)
    sys.exit(0)


def _fail(error: RangectlError, as_json: bool) -> NoReturn:
    halted = isinstance(error, Halted)
    try:
        note(str(error) if halted else f"Error: {error}")
        if as_json:
            finish(True, {"error": error.cause, "cure": error.cure})
    finally:  # the terminal may be what has gone
        sys.exit(130 if halted else 1)
