"""What every full screen has: the desk, the status bar, a line of keys, and ways to ask."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from textual.app import ComposeResult
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Static

from rangectl.core.clock import VirtualClock
from rangectl.tui.desk import Desk
from rangectl.tui.dialogs import Question, key_line, plain

T = TypeVar("T")
_STATUS_TEXT_COLUMNS = 70  # the progress bar has the rest of the line


class Page(Screen[None]):
    KEYS: tuple[tuple[tuple[str, str], ...], ...] = ()  # a tuple of (key, action) for each line

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk

    def compose(self) -> ComposeResult:
        yield Static(self._status(), id="status")
        yield from self.body()
        yield Static(Content("\n").join(key_line(*line) for line in self.keys()), id="keys")

    def keys(self) -> tuple[tuple[tuple[str, str], ...], ...]:
        return self.KEYS

    def body(self) -> ComposeResult:
        yield from ()

    def on_screen_resume(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        """Show the desk's state as it now is."""

    def draw_frame(self, stale: bool) -> None:
        if not self.is_mounted:
            return  # it is drawn once it has been built
        for bar in self.query("#status").results(Static):
            if bar.content != (status := self._status()):
                bar.update(status, layout=False)
            if stale:
                self.redraw()

    def ask(self, dialog: Screen[T | None], then: Callable[[T], object]) -> None:
        """Open a prompt or a picker, and pass on its answer unless it is cancelled."""

        def answered(answer: T | None) -> None:
            if answer is not None:
                then(answer)

        self.app.push_screen(dialog, answered)

    def confirm(self, question: Question, then: Callable[[], object]) -> None:
        question.put(self.app, then)

    def replacing(self, paths: list[Path], then: Callable[[], object]) -> None:
        """Go on at once if none of `paths` exists, and otherwise only with leave."""
        if there := [path.name for path in paths if path.exists()]:
            text = f"{' and '.join(there)}: already there."
            self.confirm(Question("Replace?", text, "Replace"), then)
        else:
            then()

    def _status(self) -> Content:
        return status_line(self.desk, self.app.size.width, len(self.app.screen_stack) > 1)


def status_line(desk: Desk, width: int, can_go_back: bool) -> Content:
    bench, job, run, position = desk.bench, desk.worker.job, desk.run, desk.position
    if bench.range.simulated:
        speed = bench.clock.speed if isinstance(bench.clock, VirtualClock) else bench.clock.scale
        times = f"{speed:g}" if speed else "max"
        badge = Content.styled(f" SIMULATED ×{times} ", "bold white on #1f5fbf")
    else:
        badge = Content.styled(" LIVE ", "bold white on #c02020")
    where = ""
    if position is not None:
        second = "roll" if bench.positioner.settings.rolls else "el"
        where = f"az {position[0]:.2f}° {second} {position[1]:.2f}°"
    if job is None:
        doing = "working…" if desk.computing else "ready"
    elif run is None:
        doing = job.doing
    else:
        columns = max(width - _STATUS_TEXT_COLUMNS, 8)
        bar = ("━" * round(run.share * columns)).ljust(columns, "╌")
        pause = "PAUSED " if run.paused else "pausing " if bench.paused.is_set() else ""
        back = "F2 back  " if can_go_back else ""  # Esc would halt the scan
        doing = f"{back}{pause}{run.progress} {bar}"
    return Content("  ").join(part for part in (badge, plain(where), plain(doing, "bold")) if part)
