"""The standard-gain calibration."""

from pathlib import Path

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Static

from rangectl.core.standard import GainTable
from rangectl.files.calibration import write_calibration
from rangectl.files.output import unused_name
from rangectl.files.tables.gain_table import read_gain
from rangectl.measure.checks import check
from rangectl.measure.standard_gain import measure_standard
from rangectl.tui.base import Page
from rangectl.tui.dialogs import OpenPicker, Prompt, plain
from rangectl.tui.worker import Job

_HOW = """\
To make patterns read in dBi:

  1. Mount an antenna of known gain in place of the one under test.
  2. Press m and give its gain: a number, or the name of a table against frequency.
     The pedestal goes to boresight and takes one sweep.
  3. Put the antenna under test back. Each later run stores the calibration.
"""
_SIMULATED = "The simulator swaps the antennas for you; its built-in standard has 15 dBi.\n"


class CalibrationPage(Page):
    KEYS = (
        (
            ("m", "measure the standard"),
            ("l", "load a file"),
            ("o", "switch on or off"),
            ("Esc", "back"),
        ),
    )
    BINDINGS = [Binding("m", "measure"), Binding("l", "load"), Binding("o", "switch")]

    def body(self) -> ComposeResult:
        with Vertical(classes="text"):
            yield Static(plain(_HOW + f"\n{_SIMULATED}" * self.main.bench.range.in_process))
            yield Static(id="state")

    def redraw(self) -> None:
        plan = self.main.plan
        wanted = plan.calibration
        lines = [plain("There is no calibration.", "bold")]
        if wanted.file:
            lines = [plain(f"{Path(wanted.file).name} is {'ON' if wanted.on else 'OFF'}.", "bold")]
            if not plan.sweep.as_it_stands:
                found = (
                    f for f in check(plan, self.main.bench).findings if f.check == "calibration"
                )
                lines += [plain(f.message, "$error" if f.level == "error" else "") for f in found]
        self.query_one("#state", Static).update(Content("\n").join(lines))

    def _use(self, path: Path | None) -> None:
        if path is not None:
            self.main.set_plan(self.main.plan.changed({"calibration": {"file": str(path)}}))

    def action_measure(self) -> None:
        main = self.main

        def measure(gain: GainTable) -> Path:
            path = unused_name(Path.cwd() / "standard.cal")
            write_calibration(path, measure_standard(main.bench, main.plan, gain, path.stem))
            return path

        def start(gain: GainTable | None) -> None:
            if gain is not None:
                main.submit(Job("measuring the standard", lambda: measure(gain), self._use))

        self.app.push_screen(
            Prompt("The standard's gain in dBi, or a table's file", "", read_gain), start
        )

    def action_load(self) -> None:
        self.app.push_screen(OpenPicker("Load a calibration", (".cal",)), self._use)

    def action_switch(self) -> None:
        plan = self.main.plan
        self.main.set_plan(plan.changed({"calibration.on": not plan.calibration.on}))
        self.main.reprocess()
