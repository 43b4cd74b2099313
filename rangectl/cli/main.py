"""The `rangectl` command: its subcommands, and its exit status."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, NoReturn

import typer

from rangectl.cli import converting, figures, measuring, plotting, starting
from rangectl.cli.inputs import spread_options
from rangectl.cli.output import finish, note, say
from rangectl.core.errors import Halted, RangectlError

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start here": (starting.demo, starting.init),
    "Measure": (measuring.check, measuring.measure, measuring.resume),
    "Results": (
        converting.info,
        figures.metrics,
        plotting.plot,
        converting.import_,
        converting.export,
    ),
}

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_"), rich_help_panel=panel)(spread_options(command))

sim = typer.Typer(help="The simulated range.", no_args_is_help=True)
sim.command()(starting.serve)
app.add_typer(sim, name="sim", rich_help_panel="Start here")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure antenna patterns, with the site's echoes gated out."""
    if version:
        from importlib import metadata

        say(f"rangectl {metadata.version('rangectl')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        say(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0 if done, 1 if failed or refused, 2 for wrong usage and 130 if interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["--json"]:
        words = [*words[1:], "--json"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some symbols
    try:
        app(words, prog_name="rangectl")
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
