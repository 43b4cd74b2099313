"""Questions, prompts and file pickers. Whatever a user named is shown as plain text."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from textual import on
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Label, Static
from textual_fspicker import FileOpen, FileSave, Filters

from rangectl.core.errors import InputError
from rangectl.core.formatting import printable


def plain(text: str, style: str = "") -> Content:
    return Content.styled(printable(text), style) if style else Content(printable(text))


def key_line(*pairs: tuple[str, str]) -> Content:
    return Content("  ").join(
        Content.assemble((key, "bold $accent"), f" {what}") for key, what in pairs
    )


class Question(ModalScreen[bool]):
    """With no `yes`, only a message."""

    BINDINGS = [
        Binding("y", "answer(True)", show=False),
        Binding("n", "answer(False)", show=False),
        Binding("left,right", "app.focus_next", show=False),
    ]

    def __init__(
        self, title: str, text: str, yes: str | None, no: str = "Cancel", safe: bool = False
    ) -> None:
        super().__init__()
        self.heading, self.text, self.yes, self.no = title, text, yes, no
        self._usual = "#yes" if yes and safe else "#no"

    def put(self, app: App[Any], then: Callable[[], object]) -> None:
        """Show it, and call `then` if the answer is yes."""

        def answered(yes: bool | None) -> None:
            if yes:
                then()

        app.push_screen(self, answered)

    def on_mount(self) -> None:
        self.query_one(self._usual).focus()

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Label(plain(self.heading), classes="heading")
            with VerticalScroll(can_focus=False):
                yield Static(plain(self.text))
            with Horizontal(classes="buttons"):
                if self.yes:
                    yield Button(
                        plain(f"{self.yes} (y)"), id="yes", variant="primary", compact=True
                    )
                yield Button(plain(f"{self.no} (n)"), id="no", compact=True)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.action_answer(event.button.id == "yes")

    def action_answer(self, yes: bool) -> None:
        self.dismiss(yes and self.yes is not None)


class Prompt(ModalScreen[Any]):
    """One typed value. It stays open until `parse` accepts it."""

    def __init__(self, title: str, value: str, parse: Callable[[str], Any]) -> None:
        super().__init__()
        self._heading, self._value, self._parse = title, value, parse

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Label(plain(self._heading), classes="heading")
            yield Input(self._value, compact=True)
            yield Static(key_line(("Enter", "accept"), ("Esc", "cancel")), id="problem")

    @on(Input.Submitted)
    def _submit(self, event: Input.Submitted) -> None:
        try:
            self.dismiss(self._parse(event.value))
        except InputError as error:
            self.query_one("#problem", Static).update(plain(str(error), "$error"))


class _Picker:
    """As it comes, it reads a folder's name as markup, and ignores a name typed at once."""

    def on_screen_resume(self: Any) -> None:
        self.call_after_refresh(self.query_one(Input).focus)

    def _header_area(self) -> ComposeResult:
        for widget in super()._header_area():  # type: ignore[misc]
            widget._render_markup = False
            yield widget


class OpenPicker(_Picker, FileOpen):
    def __init__(self, title: str, suffixes: tuple[str, ...] = ()) -> None:
        kinds = [(" ".join(suffixes), lambda path: path.suffix.lower() in suffixes)]
        filters = Filters(*kinds, ("All files", lambda _: True)) if suffixes else None
        super().__init__(Path.cwd(), title, filters=filters)


class SavePicker(_Picker, FileSave):
    def __init__(self, title: str, name: str) -> None:
        super().__init__(Path.cwd(), title, default_file=name)
