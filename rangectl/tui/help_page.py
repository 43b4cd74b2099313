"""Every key of the first screen."""

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from rangectl.tui.page import Page

_LEFT = {
    "Measure": (
        ("s", "start; it is saved as it goes"),
        ("p", "pause, or go on"),
        ("Esc", "halt the motors; data is kept"),
        ("u", "resume an interrupted run"),
        ("+ -", "speed of a dry run"),
    ),
    "Prepare": (
        ("^N", "set up a new range"),
        ("m", "plan, geometry and reference"),
        ("j", "pedestal, home and boresight"),
        ("c", "standard-gain calibration"),
        ("^S ^O", "save, recall the set-up"),
    ),
    "Leave": (("F2", "go back without halting a scan"), ("^Q q", "quit")),
}
_RIGHT = {
    "Look": (
        ("f [ ]", "next plotted frequency; step"),
        ("k ↑↓", "next cut; the one above, below"),
        ("n", "0 dB: maximum, reference, gain"),
        ("v d", "polar, rectangular, map; depth"),
        ("← →", "cursor; Shift ×10; Home: peak"),
        ("r a", "raw; overlay another file"),
        ("b l", "uncertainty band; a mask"),
        ("t", "time domain and the gate"),
    ),
    "Files": (
        ("o", "open a run or a pattern"),
        ("w", "save the data as text"),
        ("h H", "hard copy as PNG, as PDF"),
        ("x", "compare, refit, report and more"),
    ),
}


class HelpPage(Page):
    KEYS = ((("Esc", "back"),),)

    def body(self) -> ComposeResult:
        with VerticalScroll(classes="text"), Horizontal(id="help"):
            for column in (_LEFT, _RIGHT):
                lines = []
                for title, keys in column.items():
                    lines.append(Content.styled(title, "bold"))
                    lines += [
                        Content.assemble((f"{key:6}", "bold $accent"), what) for key, what in keys
                    ]
                    lines.append(Content(""))
                yield Static(Content("\n").join(lines))
