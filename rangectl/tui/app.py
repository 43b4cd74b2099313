"""The Textual shell around a desk: its pages, its dialogs and the keys that work everywhere."""

import os
import signal
import threading
import time
from pathlib import Path

from textual.app import App
from textual.binding import Binding
from textual.screen import Screen
from textual.widgets import Select

from rangectl.core.clock import VirtualClock
from rangectl.core.errors import InputError, RangectlError
from rangectl.core.formatting import printable
from rangectl.files.examples import examples_folder
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan, load_plan
from rangectl.measure.range_file import load_range
from rangectl.tui import file_dialogs
from rangectl.tui.calibration_page import CalibrationPage
from rangectl.tui.desk import Desk, Severity
from rangectl.tui.dialogs import Question
from rangectl.tui.help_page import HelpPage
from rangectl.tui.new_range_dialog import NewRange, NewRangeDialog
from rangectl.tui.page import Page
from rangectl.tui.pedestal_page import PedestalPage
from rangectl.tui.plan_page import PlanPage
from rangectl.tui.plot_page import PlotPage
from rangectl.tui.time_page import TimePage
from rangectl.tui.tools_page import ToolsPage
from rangectl.tui.worker import InstrumentWorker, Retry

_FRAME_S = 0.1
_LONGEST_EXIT_S = 3.0
_DRY_RUN_SPEED = 100.0
_PAGES: dict[str, type[Page]] = {
    "plan": PlanPage,
    "pedestal": PedestalPage,
    "calibration": CalibrationPage,
    "time": TimePage,
    "tools": ToolsPage,
    "help": HelpPage,
}


class RangeApp(App[None]):
    """The desk's `FrontEnd`."""

    TITLE = "rangectl"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS = [
        Binding("escape", "escape", priority=True),
        Binding("ctrl+c", "halt", priority=True),
        Binding("ctrl+q", "quit", priority=True),
        Binding("f2,ctrl+b", "leave_page", priority=True),
        Binding("ctrl+s", "save_setup"),
        Binding("ctrl+o", "recall_setup"),
        Binding("ctrl+n", "new_range"),
    ]

    def __init__(self, bench: Bench, plan: Plan) -> None:
        super().__init__()
        self.desk = Desk(bench, plan, self)
        self.next_range: NewRange | None = None  # to be opened once this one has closed

    def get_default_screen(self) -> Screen[None]:
        return PlotPage(self.desk)

    def on_mount(self) -> None:
        self.desk.open()
        self.run_worker(self.desk.worker.run, thread=True, group="instruments")
        self.set_interval(_FRAME_S, self._frame)

    def on_unmount(self) -> None:
        self.desk.worker.close()

    @property
    def _page(self) -> Page:
        """The one on top, or under the dialog that is."""
        return next(s for s in reversed(self.screen_stack) if isinstance(s, Page))

    def _frame(self) -> None:
        """However fast points come, the screen is drawn only this often."""
        if self.screen_stack:  # empty while the application closes
            self._page.draw_frame(self.desk.catch_up())

    def tell(self, text: str, severity: Severity = "information") -> None:
        self.notify(printable(text), severity=severity, markup=False, timeout=3 + len(text) / 20)

    def ask_operator(self, request: str, halt: threading.Event) -> None:
        done, question = threading.Event(), Question("Your turn", request, "Done", "Halt", True)

        def withdraw() -> None:
            if question.is_current:
                question.dismiss(False)

        self.call_from_thread(
            self.push_screen, question, lambda yes: done.set() if yes else self.action_halt()
        )
        while not (done.wait(_FRAME_S) or halt.is_set()):
            pass
        if not done.is_set() and self.is_running:
            self.call_later(withdraw)

    def show_error(self, error: RangectlError, retry: Retry | None) -> None:
        text, label = f"{error.cause}\n\n{error.cure}".strip(), retry.label if retry else None
        question = Question(error.title, text, label, "Close", safe=label == "Retry")
        question.put(self, lambda: self.desk.submit(retry.job) if retry else None)

    def action_halt(self) -> None:
        self.desk.worker.halt()

    def action_escape(self) -> None:
        """Halts whatever moves. Only when nothing does is it the way back."""
        if self.desk.worker.job is not None:
            self.action_halt()
        elif opened := [s for s in self.screen.query(Select) if s.expanded]:
            opened[0].expanded = False
            opened[0].focus()
        else:
            self.action_leave_page()

    def action_page(self, name: str) -> None:
        self.push_screen(_PAGES[name](self.desk))

    def action_leave_page(self) -> None:
        if len(self.screen_stack) > 1:
            self.screen.dismiss(None)

    async def action_quit(self) -> None:
        losses = self.desk.losses_on_quitting()
        asked = isinstance(self.screen, Question) and self.screen.heading == "Quit?"
        if losses and not asked:
            Question("Quit?", "\n\n".join(losses), "Quit").put(self, self.exit)
        else:
            self.exit()

    def action_new_range(self) -> None:
        def made(new: NewRange | None) -> None:
            if new is not None:
                self.next_range = new
                self.exit()

        def begin() -> None:
            self.push_screen(NewRangeDialog(self.desk), made)

        if (job := self.desk.worker.job) is not None:
            self.tell(f"The range is busy {job.doing}. Esc halts it.", "warning")
        elif losses := self.desk.losses_on_quitting():
            Question("A new range?", "\n\n".join(losses), "Go on").put(self, begin)
        else:
            begin()

    def action_save_setup(self) -> None:
        file_dialogs.save_setup(self._page)

    def action_recall_setup(self) -> None:
        def fill_form() -> None:
            if isinstance(self.screen, PlanPage):
                self.screen.fill()

        file_dialogs.recall_setup(self._page, fill_form)


def run_tui(bench: Bench, plan_file: Path | None) -> None:
    speed = bench.clock.speed if isinstance(bench.clock, VirtualClock) else _DRY_RUN_SPEED
    while new := _operate(bench, load_plan(plan_file or examples_folder() / "plan.toml")):
        range_ = load_range(new.range_file)
        bench = Bench(range_.as_dry_run() if new.dry_run else range_, speed)
        plan_file = new.plan_file


def _end_regardless(worker: InstrumentWorker) -> None:
    """Once the range is safe. Textual can wait for ever to write to a terminal that has gone."""
    worker.finished.wait()
    time.sleep(_LONGEST_EXIT_S)
    os._exit(1)


def _operate(bench: Bench, plan: Plan) -> NewRange | None:
    app = RangeApp(bench, plan)

    def leave() -> None:
        app.desk.worker.close()
        threading.Thread(target=_end_regardless, args=[app.desk.worker], daemon=True).start()
        app.call_from_thread(app.exit)

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: threading.Thread(target=leave).start())
    try:
        app.run()
    finally:
        bench.halt()
    if app.return_code:
        raise InputError(
            "The screen closed on a fault; the motors were stopped.", "Please report it."
        )
    return app.next_range
