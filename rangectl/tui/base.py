"""What every full screen has: the status bar, a line of keys, and the way back."""

from typing import TYPE_CHECKING, cast

from textual.app import ComposeResult
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Static

from rangectl.tui.dialogs import key_line

if TYPE_CHECKING:
    from rangectl.tui.app import RangeApp


class Page(Screen[None]):
    KEYS: tuple[tuple[tuple[str, str], ...], ...] = ()  # a tuple of (key, action) for each line

    def __init__(self) -> None:
        super().__init__()
        # Kept, because a worker may still need it after the page has closed.
        self.main = cast("RangeApp", self.app)

    def compose(self) -> ComposeResult:
        yield Static(self.main.status(), id="status")
        yield from self.body()
        yield Static(Content("\n").join(key_line(*line) for line in self.KEYS), id="keys")

    def body(self) -> ComposeResult:
        yield from ()

    def on_screen_resume(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        """Show the application's state as it now is."""
