"""The time domain, with the gate drawn on it and adjustable by key."""

from typing import Any

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding
from textual.content import Content
from textual.widgets import Static

from rangectl.analysis.delay_map import DelayMap, delay_map
from rangectl.analysis.summary import gate_lines, gate_summary
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate
from rangectl.tui.charts import COLOURS, GATE, LineChart
from rangectl.tui.desk import Desk
from rangectl.tui.dialogs import plain
from rangectl.tui.maps import DelayChart
from rangectl.tui.page import Page

_DEPTH_DB = 80


class TimePage(Page):
    KEYS = (
        (
            ("+ -", "gate span"),
            ("←→", "shift it"),
            ("a", "auto"),
            ("o", "off"),
            ("↑↓", "angle"),
            ("m", "map or trace"),
            ("Esc", "back"),
        ),
    )
    BINDINGS = [
        Binding("plus,equals_sign", "adjust(1, 0)"),
        Binding("minus", "adjust(-1, 0)"),
        Binding("right", "adjust(0, 1)"),
        Binding("left", "adjust(0, -1)"),
        Binding("a", "choose(True)"),
        Binding("o", "choose(False)"),
        Binding("up", "turn(1)"),
        Binding("down", "turn(-1)"),
        Binding("m", "flip"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._as_map = False

    def body(self) -> ComposeResult:
        yield LineChart()
        yield DelayChart()
        yield Static(id="about")

    def redraw(self) -> None:
        plot, about = self.desk.plot, self.query_one("#about", Static)
        trace, chart = self.query_one(LineChart), self.query_one(DelayChart)
        trace.display, chart.display = not self._as_map, self._as_map
        pattern = plot.patterns().get("main")
        try:
            if plot.data is None or plot.scan is None or pattern is None:
                raise InputError("There is no scan to show yet.")
            found = delay_map(plot.data.stored, plot.scan.gating, pattern.cut)
        except InputError as error:
            about.update(plain(error.cause))
            return
        at_deg = pattern.angle_deg[plot.cursor_index(pattern)]
        row = int(np.argmin(np.abs((found.angle_deg - at_deg + 180) % 360 - 180)))
        if self._as_map:
            chart.show(found)
        else:
            self._draw_trace(trace, found, row, f"{found.axis} {found.angle_deg[row]:g}°")
        summary = gate_summary(plot.scan, plot.freq_hz)
        rows = gate_lines(summary)
        lines = [f"{name}: {text}" for name, text in rows if name in ("Gate", "Error left")]
        if summary.get("echoes"):
            lines.append(f"Echoes: {'; '.join(map(_brief, summary['echoes']))}")
        about.update(Content("\n").join(map(plain, lines)))

    def _draw_trace(self, chart: LineChart, found: DelayMap, row: int, where: str) -> None:
        top_db, delay_ns = 10 * np.ceil(found.level_db.max() / 10), found.delay_s * 1e9
        chart.clear()
        across = f"delay (ns), at {where}"
        chart.frame((delay_ns[0], delay_ns[-1]), (top_db - _DEPTH_DB, top_db), across, "dB")
        level_db = np.maximum(found.level_db[row], top_db - _DEPTH_DB)
        if found.edges_s is None:
            chart.trace(delay_ns, level_db, COLOURS["main"])
            return
        start_ns, stop_ns = np.clip(found.edges_s[:, row] * 1e9, delay_ns[0], delay_ns[-1])
        inside = (delay_ns >= start_ns) & (delay_ns <= stop_ns)
        chart.trace(delay_ns, level_db, COLOURS["raw"])
        heights_db = top_db - np.array([_DEPTH_DB, 2, 2, _DEPTH_DB])
        chart.trace(np.repeat([start_ns, stop_ns], 2), heights_db, GATE)
        chart.trace(delay_ns[inside], level_db[inside], COLOURS["main"])

    def action_adjust(self, widen: int, shift: int) -> None:
        if (gate := self.desk.plot.adjusted_gate(widen, shift)) is not None:
            self.desk.set_gate(gate)

    def action_choose(self, on: bool) -> None:
        self.desk.set_gate(Gate(on=on))

    def action_turn(self, way: int) -> None:
        self.desk.plot.move_cursor(way)
        self.redraw()

    def action_flip(self) -> None:
        self._as_map = not self._as_map
        self.redraw()


def _brief(echo: dict[str, Any]) -> str:
    """Its delay after the direct path, its level and its bearing."""
    where = "" if echo["bearing_deg"] is None else f" {echo['bearing_deg']:.0f}°"
    text = f"{echo['delay_s'] * 1e9:+.1f}ns {echo['level_db']:.0f}dB"
    return text + (" leakage" if echo["leakage"] else where)
