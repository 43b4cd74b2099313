"""Asking how to read a file: by one of its candidates, or by options as on the command line."""

from collections.abc import Sequence

from textual import on
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, Label, OptionList, Static

from rangectl.core.errors import InputError
from rangectl.core.reading import Candidate, ReadOptions, as_flags, from_flags
from rangectl.tui.dialogs import key_line, plain


class ReadingChoice(ModalScreen[ReadOptions | None]):
    DEFAULT_CSS = """
    ReadingChoice { align: center middle; }
    ReadingChoice #why { max-height: 6; }
    ReadingChoice OptionList { height: auto; max-height: 10; margin: 1 0; }
    """

    def __init__(
        self, name: str, why: str, candidates: Sequence[Candidate], options: ReadOptions
    ) -> None:
        super().__init__()
        self._file_name, self._why = name, why
        self._candidates, self._options = candidates, options

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Label(plain(f"How to read {self._file_name}"), classes="heading")
            yield Static(plain(self._why), id="why")
            if self._candidates:
                listed = (f"{n}. {c.description}" for n, c in enumerate(self._candidates, 1))
                yield OptionList(*map(plain, listed), compact=True)
            hint = "Options, such as --skip 3 --columns azimuth,level"
            yield Input(as_flags(self._options), placeholder=hint, compact=True)
            choosing = [("↑↓", "choose"), ("Tab", "edit the options")] if self._candidates else []
            yield Static(key_line(*choosing, ("Enter", "read"), ("Esc", "cancel")), id="problem")

    @on(OptionList.OptionHighlighted)
    def _show_options(self, event: OptionList.OptionHighlighted) -> None:
        self.query_one(Input).value = as_flags(self._candidates[event.option_index].options)

    @on(OptionList.OptionSelected)
    def _choose(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self._candidates[event.option_index].options)

    @on(Input.Submitted)
    def _submit(self, event: Input.Submitted) -> None:
        try:
            self.dismiss(from_flags(event.value))
        except InputError as error:
            self.query_one("#problem", Static).update(plain(str(error), "$error"))
