"""Progress and time left, on standard error."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, track

from rangectl.cli.output import note, warn
from rangectl.core.units import show_duration
from rangectl.measure import events

_LOG_EVERY_S = 10.0


@contextlib.contextmanager
def showing_progress() -> Iterator[events.Listener]:
    """A bar on a terminal; a line now and then in a log."""
    console = Console(stderr=True)
    parts = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False))
    bar = Progress(*parts, console=console, redirect_stdout=False, disable=not console.is_terminal)
    task = bar.add_task("setting up", total=None)
    logged_s, second_axis = time.monotonic(), "elevation"

    def listen(event: events.Event) -> None:
        nonlocal logged_s, second_axis
        if isinstance(event, events.RunStarted):
            second_axis = event.second_axis
            if event.assumed:
                note(event.assumed)
        if isinstance(event, events.Warned):
            warn([event.message])
        elif isinstance(event, events.RunStarted | events.PointMeasured):
            left = f"{show_duration(event.remaining_s)} left"
            if isinstance(event, events.PointMeasured):
                left = f"{event.point.commanded}; {left}".replace("elevation", second_axis)
            bar.update(task, completed=event.done, total=event.total, description=left)
            due = isinstance(event, events.RunStarted) or time.monotonic() > logged_s + _LOG_EVERY_S
            if due and not console.is_terminal:
                logged_s = time.monotonic()
                note(f"{event.done}/{event.total} points; {left}")

    with bar if console.is_terminal else contextlib.nullcontext():
        yield listen


def counted(paths: Sequence[Path]) -> Iterable[Path]:
    """`paths`, with progress shown if there are several."""
    console = Console(stderr=True)
    if len(paths) > 1 and console.is_terminal:
        yield from track(paths, "Reading", console=console, transient=True)
        return
    for number, path in enumerate(paths, 1):
        if len(paths) > 1:
            note(f"{number}/{len(paths)} {path}")
        yield path
