"""The first screen: the pattern, its figures and the way to everything else."""

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Static

from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.uncertainty import Budget
from rangectl.core.formatting import show_number
from rangectl.core.pattern import Pattern
from rangectl.core.units import FREQUENCY, TIME
from rangectl.jobs.masks import Judged
from rangectl.tui import file_dialogs, file_jobs
from rangectl.tui.charts import BAND, COLOURS, MASK, CutView, LineChart, PolarChart
from rangectl.tui.dialogs import OpenPicker, key_line, plain
from rangectl.tui.maps import SphereChart, SphereView
from rangectl.tui.page import Page
from rangectl.tui.plan_fields import axis_text

_ZEROS = {
    "none": "as measured",
    "maximum": "maximum",
    "reference": "reference",
    "gain": "isotropic",
}
_CHARTS: dict[str, type[Widget]] = {
    "polar": PolarChart,
    "rectangular": LineChart,
    "map": SphereChart,
}
_WELCOME = (
    ("s", "start the scan"),
    ("m", "set up the measurement"),
    ("j", "move the pedestal"),
    ("c", "calibrate with a standard"),
    ("o", "open a run or a pattern file"),
    ("?", "all the keys"),
)


class PlotPage(Page):
    KEYS = (
        (
            ("s", "start"),
            ("p", "pause"),
            ("Esc", "halt"),
            ("m", "plan"),
            ("j", "pedestal"),
            ("c", "calibrate"),
            ("o", "open"),
            ("w", "save"),
        ),
        (
            ("f", "freq"),
            ("n", "0 dB"),
            ("v", "view"),
            ("r", "raw"),
            ("t", "time"),
            ("h", "picture"),
            ("x", "tools"),
            ("?", "help"),
            ("^Q", "quit"),
        ),
    )
    BINDINGS = [
        Binding("s", "start"),
        Binding("p,space", "pause"),
        Binding("u", "resume"),
        Binding("m", "app.page('plan')"),
        Binding("j", "app.page('pedestal')"),
        Binding("c", "app.page('calibration')"),
        Binding("t", "app.page('time')"),
        Binding("x", "app.page('tools')"),
        Binding("question_mark,f1", "app.page('help')"),
        Binding("o", "open_data"),
        Binding("a", "overlay"),
        Binding("w", "save_data"),
        Binding("h", "hard_copy('png')"),
        Binding("H", "hard_copy('pdf')"),
        Binding("n", "normalise"),
        Binding("plus,equals_sign", "speed(1)"),
        Binding("minus", "speed(-1)"),
        Binding("q", "app.quit"),
        Binding("f", "frequency"),
        Binding("right_square_bracket", "step(1)"),
        Binding("left_square_bracket", "step(-1)"),
        Binding("k", "cut"),
        Binding("v", "style"),
        Binding("r", "raw"),
        Binding("b", "band"),
        Binding("l", "mask"),
        Binding("d", "depth"),
        Binding("left", "arrow(-1, 0)"),
        Binding("right", "arrow(1, 0)"),
        Binding("up", "arrow(0, 1)"),
        Binding("down", "arrow(0, -1)"),
        Binding("shift+left", "arrow(-10, 0)"),
        Binding("shift+right", "arrow(10, 0)"),
        Binding("home", "peak"),
    ]

    def body(self) -> ComposeResult:
        with Horizontal():
            yield Static(id="welcome")
            yield PolarChart()
            yield LineChart()
            yield SphereChart()
            yield Static(id="readout")

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def redraw(self) -> None:
        plot = self.desk.plot
        patterns = plot.patterns()
        welcome = self.query_one("#welcome", Static)
        welcome.display = not patterns
        for style, chart in _CHARTS.items():
            self.query_one(chart).display = bool(patterns) and plot.style == style
        if patterns:
            lines = self._draw(patterns)
        else:
            welcome.update(self._welcome())
            lines = self._plan_summary()
        if plot.problem:
            lines += [plain(""), plain(plot.problem, "$warning")]
        self.query_one("#readout", Static).update(Content("\n").join(lines))

    def _draw(self, patterns: dict[str, Pattern]) -> list[Content]:
        """Draw the chart, and return the lines that go beside it."""
        plot, main = self.desk.plot, patterns["main"]
        assert plot.data is not None
        cursor, moved_db, judged = plot.cursor_index(main), plot.moved_db(main), plot.judged(main)
        limits, at_cursor = None, ""
        if plot.style == "map" and (grid := plot.data.grid):
            scan = plot.data.processed
            level_db = grid.level_db(scan, scan.frequency_index(plot.freq_hz))
            level_db += -np.nanmax(level_db) if plot.normalise == "maximum" else moved_db
            view = SphereView(grid, level_db, main.unit, plot.range_db, plot.cursor_point(main))
            self.query_one(SphereChart).show(view)
            patterns = {"main": main}
        else:
            band_db = None
            if limits := self.desk.band(main):
                band_db = (limits.low_db + moved_db, limits.high_db + moved_db)
                below_db, above_db = (edge[cursor] - main.level_db[cursor] for edge in band_db)
                at_cursor = f"{above_db:+.2f}, " + (f"{below_db:.2f}" if below_db > -99 else "-∞")
            cut = CutView(patterns, plot.range_db, cursor, band_db, judged.lines if judged else ())
            polar = plot.style == "polar"
            (self.query_one(PolarChart) if polar else self.query_one(LineChart)).show(cut)
        legend = _legend(patterns, limits, judged, plot.running)
        return [*legend, *self._metrics(main, cursor, at_cursor)]

    def _welcome(self) -> Content:
        if self.desk.plot.running:
            return plain("Setting up, and finding the direct path at boresight…")
        lines = [key_line(pair) for pair in _WELCOME]
        if self.desk.resumable is not None:
            lines[:0] = [
                key_line(("u", "resume the interrupted run")),
                plain(f"  {self.desk.resumable.name}"),
                plain(""),
            ]
        return Content("\n").join(lines)

    def _plan_summary(self) -> list[Content]:
        plan = self.desk.plan
        sweep, band = plan.sweep.wanted, "analyzer as it stands"
        if sweep is not None:
            band = " to ".join(dict.fromkeys(FREQUENCY.show(f) for f in sweep.freq_hz[[0, -1]]))
        return [
            plain("Plan", "bold"),
            plain(f"az {axis_text(plan.scan.azimuth)}"),
            plain(f"{'el' if plan.scan.roll is None else 'roll'} {axis_text(plan.scan.second)}"),
            plain(band),
            plain(f"gate: {plan.gate.mode}"),
            plain(
                f"calibration: {'on' if plan.calibration.on and plan.calibration.file else 'off'}"
            ),
        ]

    def _metrics(self, main: Pattern, cursor: int, limits: str) -> list[Content]:
        plot = self.desk.plot
        assert plot.scan is not None
        found, gating, unit = cut_metrics(main), plot.scan.gating, f" {main.unit}"
        gate = plot.scan.gated_by or "off"
        if gating is not None:
            gate = "auto" if gating.learned else TIME.show(gating.span_s, 3)
        rows = [
            ("Freq", FREQUENCY.show(main.freq_hz, 6) if main.freq_hz else "not stated"),
            ("Cut", main.cut),
            ("Gate", gate),
            ("0 dB", _ZEROS["gain" if main.unit == "dBi" else plot.normalise]),
            ("", ""),
            ("Cursor", f"{main.angle_deg[cursor]:g}°"),
            (" level", show_number(main.level_db[cursor], unit, 2)),
            *([(" limits", limits)] if limits else []),
            (" phase", show_number(main.phase_deg[cursor] if main.has_phase else None, "°")),
            ("", ""),
            ("Peak", show_number(found.peak_db, unit, 2)),
            (" at", f"{found.peak_deg:g}°"),
            ("Beamwidth", show_number(found.beamwidth_deg, "°")),
            ("Sidelobe", show_number(found.sidelobe_db, " dB")),
            ("Front/back", show_number(found.front_to_back_db, " dB")),
        ]
        lines = [Content.assemble((f"{name:11}", "dim"), plain(text)) for name, text in rows]
        if self.desk.resumable is not None and not plot.running:
            lines += [key_line(("u", "resume the run"))]
        elif main.warnings:
            lines += [key_line(("x", f"see {len(main.warnings)} warning(s)"))]
        return lines

    def action_start(self) -> None:
        self.desk.start()

    def action_pause(self) -> None:
        self.desk.toggle_pause()

    def action_resume(self) -> None:
        self.desk.resume()

    def action_speed(self, way: int) -> None:
        self.desk.step_speed(way)

    def action_open_data(self) -> None:
        file_dialogs.open_data(self)

    def action_overlay(self) -> None:
        file_dialogs.overlay(self)

    def action_save_data(self) -> None:
        file_dialogs.save_data(self)

    def action_hard_copy(self, suffix: str) -> None:
        file_jobs.hard_copy(self.desk, suffix)

    def action_normalise(self) -> None:
        self.desk.next_normalisation()

    def action_frequency(self) -> None:
        self.desk.plot.next_plotted_frequency()
        self.redraw()

    def action_step(self, steps: int) -> None:
        self.desk.plot.step_frequency(steps)
        self.redraw()

    def action_cut(self) -> None:
        self.desk.plot.next_cut()
        self.redraw()

    def action_style(self) -> None:
        self.desk.plot.next_style()
        self.redraw()
        self.call_after_refresh(self.redraw)  # a chart that was hidden had no size

    def action_raw(self) -> None:
        self.desk.plot.show_raw = not self.desk.plot.show_raw
        self.redraw()

    def action_band(self) -> None:
        if self.desk.plot.running:
            self.desk.tell("The uncertainty is known once the scan ends.")
        else:
            self.desk.plot.show_band = not self.desk.plot.wants_band
            self.redraw()

    def action_mask(self) -> None:
        if self.desk.plot.mask is None:
            self.ask(
                OpenPicker("A mask, or a design that has one", (".toml",)), self.desk.load_mask
            )
        else:
            self.desk.set_mask(None)

    def action_depth(self) -> None:
        self.desk.plot.range_db = self.desk.plot.range_db % 80 + 20
        self.redraw()

    def action_arrow(self, right: int, up: int) -> None:
        self.desk.plot.arrow(right, up)
        self.redraw()

    def action_peak(self) -> None:
        self.desk.plot.cursor_deg = None
        self.redraw()


def _legend(
    patterns: dict[str, Pattern], limits: Budget | None, judged: Judged | None, running: bool
) -> list[Content]:
    lines = [
        plain(f"━ {'raw' if role == 'raw' else pattern.name}", COLOURS[role])
        for role, pattern in patterns.items()
    ]
    if limits is not None:
        lines.append(plain("⣿ 95% limits" + (", in part" if limits.unknown else ""), BAND))
    if judged is not None:
        verdict = "" if running else ": FAIL; x says why" if judged.failures else ": pass"
        lines.append(plain(f"━ mask{verdict}", MASK))
    return lines
