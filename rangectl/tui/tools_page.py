"""What can be done with the scan on the plot: compare, refit, gain, budget, report and more."""

import shlex
from collections.abc import Callable
from pathlib import Path

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from rangectl.analysis.polarisation import COMPONENTS
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.core.units import LENGTH, parse_number
from rangectl.jobs import metrics
from rangectl.jobs.reading import read_reference
from rangectl.jobs.result import Result
from rangectl.tui.desk import Desk
from rangectl.tui.dialogs import OpenPicker, Prompt, Question, SavePicker, plain
from rangectl.tui.page import Page
from rangectl.tui.plot_state import ScanStages
from rangectl.tui.tool_list import TOOLS

_Work = Callable[[Scan, float | None, str | None], Result]


class ToolsPage(Page):
    KEYS = (
        tuple((tool.key, tool.name) for tool in TOOLS[:6]),
        (*((tool.key, tool.name) for tool in TOOLS[6:]), ("↑↓", "scroll"), ("Esc", "back")),
    )
    BINDINGS = [Binding(tool.key, tool.name) for tool in TOOLS]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._shown: tuple[str, Result] | None = None

    def body(self) -> ComposeResult:
        with VerticalScroll(classes="text"):
            yield Static(id="findings")

    def redraw(self) -> None:
        plot, warnings = self.desk.plot, list[str]()
        if plot.scan is None:
            lines = [plain("There is no scan on the plot.", "bold")]
        else:
            state = f"component: {plot.component or 'as read'}; correction: {plot.correction}"
            lines = [plain(f"{plot.scan.name} ({state})", "bold")]
            if "assumed" in plot.scan.notes and self._shown is None:
                lines.append(plain(plot.scan.notes["assumed"], "dim"))
            warnings += plot.scan.warnings
            main = plot.patterns().get("main")
            if main and not plot.running and (judged := plot.judged(main)):
                warnings += [f"Mask: {text}" for text in judged.failures]
        if self._shown is not None:
            title, result = self._shown
            width = max(len(name) for name, _ in result.rows)
            lines += [plain(""), plain(title, "bold $accent")]
            lines += [plain(f"{name:{width}}  {text}") for name, text in result.rows]
            warnings += result.warnings
        for text in dict.fromkeys(warnings):
            lines += [plain(""), plain(text, "$warning")]
        self.query_one("#findings", Static).update(Content("\n").join([*lines, *self._menu()]))

    def _menu(self) -> list[Content]:
        """What a tool needs stands out while the plot lacks it."""
        lines = [plain("")]
        for tool in TOOLS:
            lines += [
                Content.assemble(
                    (tool.key, "bold $accent"), (f" {tool.name:14}", "bold"), tool.does
                ),
                plain(
                    f"{'':16}Needs {tool.needs}.",
                    "dim" if tool.is_ready(self.desk.plot) else "$warning",
                ),
            ]
        return lines

    def action_uncertainty(self) -> None:
        self._on_scan("Metrics and their 95% limits", metrics.uncertainty)

    def action_polarisation(self) -> None:
        self._on_scan(
            "At the peak; cross-polar is overlaid on the plot", metrics.polarisation_at_peak
        )

    def action_component(self) -> None:
        plot = self.desk.plot
        if plot.scan is None or plot.running or not plot.scan.is_polarised:
            self.desk.tell("That needs a scan with both polarisations.")
            return
        choices = (None, *COMPONENTS)
        plot.component = choices[(choices.index(plot.component) + 1) % len(choices)]
        self.desk.reprocess()

    def action_correction(self) -> None:
        plot = self.desk.plot
        if self._has_scan():
            plot.next_correction()
            self.desk.reprocess()

    def action_compare(self) -> None:
        def compare(path: Path) -> None:
            def work(scan: Scan, freq_hz: float | None, cut: str | None) -> Result:
                from rangectl.jobs import fitting

                result = fitting.compare(scan, read_reference(path), None, freq_hz, (cut, None))
                self.desk.plot.fitted["predicted"] = path
                return result

            self._on_scan(f"Against {path.name}, which is overlaid on the plot", work)

        if self._has_scan():
            self.ask(OpenPicker("A design, or a pattern to compare with"), compare)

    def action_refit(self) -> None:
        def refit(path: Path, s21_db: float | None) -> None:
            def work(scan: Scan, freq_hz: float | None, cut: str | None) -> Result:
                from rangectl.jobs import designing, fitting

                design = designing.read_design(path)
                result = fitting.refit(design, scan, s21_db=s21_db, freq_hz=freq_hz, cut=cut)
                self.desk.plot.fitted |= {"design": path, "s21_db": s21_db}
                return result

            self._on_scan(f"Refit of {path.name}, which is overlaid on the plot", work)

        def level(text: str) -> list[float | None]:
            return [parse_number(text, "a level", ("db",)) if text.strip() else None]

        def ask(path: Path) -> None:
            prompt = Prompt("S21 from feed to load in dB, if measured", "", level)
            self.ask(prompt, lambda typed: refit(path, typed[0]))

        if self._has_scan():
            self.ask(OpenPicker("The design to refit", (".toml",)), ask)

    def action_gain(self) -> None:
        from rangectl.jobs.absolute_gain import gain

        plot, paths = self.desk.plot, list[Path]()

        def run(distance_m: float) -> None:
            self._run("Absolute gain", lambda: gain(paths, distance_m, plot.freq_hz))

        def pick(wanted: list[str]) -> None:
            def picked(path: Path) -> None:
                paths.append(path)
                pick(wanted[1:])

            if wanted:
                self.ask(OpenPicker(f"The transfer {wanted[0]}"), picked)
            else:
                self.ask(Prompt("Distance between apertures", "", LENGTH.parse), run)

        def chosen(three: bool | None) -> None:
            if three is not None:
                pick(["A to B", "A to C", "B to C"] if three else ["between the two"])

        self.app.push_screen(Question("Gain", "How many antennas?", "Three", "Two alike"), chosen)

    def action_report(self) -> None:
        plot = self.desk.plot

        def write(out: Path) -> None:
            def work(scan: Scan, freq_hz: float | None, cut: str | None) -> Result:
                from rangectl.jobs.reporting import Contents, report

                assert plot.data is not None
                command = shlex.join(
                    [
                        "rangectl",
                        "report",
                        str(plot.data.path),
                        "--out",
                        str(out),
                        *plot.as_options(),
                    ]
                )
                contents = Contents(command=command, freq_hz=freq_hz, cut=plot.cut, **plot.fitted)
                return report(plot.data.path, plot.data.stored, scan, out, contents)

            self.replacing([out], lambda: self._on_scan("Report", work))

        if self._has_scan() and plot.data is not None:
            self.ask(SavePicker("Report: .html or .pdf", f"{plot.data.path.stem}.html"), write)

    def _has_scan(self) -> bool:
        plot = self.desk.plot
        if plot.scan is None or plot.running:
            self.desk.tell("That needs a finished scan. Measure one, or open one with o.")
        return plot.scan is not None and not plot.running

    def _on_scan(self, title: str, work: _Work) -> None:
        plot = self.desk.plot
        if self._has_scan() and (scan := plot.scan) is not None:
            self._run(title, lambda: work(scan, plot.freq_hz, plot.shown_cut))

    def _run(self, title: str, work: Callable[[], Result]) -> None:
        def show(result: Result) -> None:
            self._shown, self.desk.stale = (title, result), True
            for text in self.query(VerticalScroll):  # none, if the page has been left
                text.scroll_home(animate=False)
            if result.overlay is not None:
                self.desk.plot.overlay = _as_data(result.overlay)

        self.desk.compute(work, show)


def _as_data(pattern: Pattern) -> ScanStages:
    along, held = pattern.angle_deg, np.zeros(len(pattern.angle_deg))
    upright = pattern.axis == "elevation"
    scan = Scan(
        azimuth_deg=held if upright else along,
        elevation_deg=along if upright else held,
        freq_hz=np.array([np.nan]),  # so that it stays while the frequency is stepped
        response=pattern.field[:, None],
        name=pattern.name or "predicted",
        unit=pattern.unit,
    )
    return ScanStages(Path(scan.name), scan, scan, scan)
