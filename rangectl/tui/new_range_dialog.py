"""`rangectl new` on the screen: the same conversation, as a job of the desk's."""

import contextlib
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from textual import on
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from rangectl.core.errors import Halted, RangectlError
from rangectl.jobs.interview import Interview
from rangectl.jobs.new_range import Order, new_range
from rangectl.measure.bench import Bench
from rangectl.tui.desk import Desk
from rangectl.tui.dialogs import key_line, plain
from rangectl.tui.worker import Job

_POLL_S = 0.02


@dataclass(frozen=True)
class NewRange:
    """What the screen is to be opened on next."""

    range_file: Path
    plan_file: Path
    dry_run: bool


class NewRangeDialog(ModalScreen[NewRange | None]):
    """The job's `Console`. It fills the screen, since the status bar is of another range."""

    DEFAULT_CSS = """
    NewRangeDialog { background: $background; }
    NewRangeDialog > VerticalScroll { height: 1fr; padding: 0 1; scrollbar-size-vertical: 1; }
    NewRangeDialog > Input { background: $primary 40%; }
    """
    AUTO_FOCUS = "Input"
    attended = True

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, self._left = desk, desk.bench.halted  # Esc, Ctrl-C and quitting all set it
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._said: list[str] = []
        self.asking = False

    def compose(self) -> ComposeResult:
        yield Static(plain(" A new range", "bold"), id="status")
        with VerticalScroll(can_focus=False):
            yield Static(id="said")
        yield Input(compact=True)
        yield Static(key_line(("Enter", "answer"), ("Esc", "halt, and then leave")), id="keys")

    def on_mount(self) -> None:
        self.query_one(VerticalScroll).anchor()
        self._desk.submit(Job("setting up a new range", self._converse, self._ended))

    def on_unmount(self) -> None:
        if self._desk.worker.job is not None:  # nothing may go on moving unseen
            self._desk.worker.halt()

    @on(Input.Submitted)
    def _answer(self, event: Input.Submitted) -> None:
        # What is typed ahead must not answer a question that has not been seen, and start a move.
        if self.asking:
            self.asking = False
            self._show(f"> {event.value or event.input.placeholder}")
            self._answers.put(event.value)
            event.input.value = event.input.placeholder = ""

    def _show(self, text: str, usual: str | None = None) -> None:
        self._said += [text] if text else []
        if self.is_attached:
            self.query_one("#said", Static).update(plain("\n".join(self._said).lstrip()))
            if usual is not None:
                self.query_one(Input).placeholder, self.asking = usual, True

    def _ended(self, made: NewRange | None) -> None:
        self.asking = False
        if made is not None:
            self.dismiss(made)

    # On the worker's thread

    def _converse(self) -> NewRange | None:
        self._desk.bench.close()  # the new range may well have the same ports
        interview = Interview(self)
        try:
            dry_run = interview.agrees("dry-run", "Only rehearse it, with no hardware?", "no")
            result = new_range(interview, Order(dry_run=dry_run))
            self.tell("\n".join(["", *(f"{name:12} {text}" for name, text in result.rows)]))
            for warning in result.warnings:
                self.tell(f"Warning: {warning}")
            if interview.agrees("open", "Open this range and its plan now?", "yes"):
                return NewRange(result.values["range"], result.values["plan"], dry_run)
        except RangectlError as error:
            self.tell(f"\n{error}")
        self.tell("Esc leaves.")
        return None

    def tell(self, text: str) -> None:
        self._desk.front_end.call_later(lambda: self._show(text))

    def read_line(self, usual: str, halt: threading.Event) -> str:
        self._desk.front_end.call_later(lambda: self._show("", usual))
        while not (halt.is_set() or self._left.is_set()):
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=_POLL_S)
        raise Halted

    @contextlib.contextmanager
    def working(self, bench: Bench) -> Iterator[None]:
        done = threading.Event()

        def pass_on_halt() -> None:
            while not done.is_set():
                if self._left.wait(_POLL_S):
                    bench.halt()
                    return

        bench.prompt = self._desk.front_end.ask_operator
        threading.Thread(target=pass_on_halt, daemon=True).start()
        try:
            with bench.working():
                yield
        finally:
            done.set()
