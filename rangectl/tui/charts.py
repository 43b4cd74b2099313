"""Plots drawn with the terminal's characters."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip
from textual.widget import Widget
from textual_hires_canvas import Canvas, HiResMode, TextAlign
from textual_plot import PlotWidget

from rangectl.analysis.delay_map import DelayMap
from rangectl.core.arrays import Floats
from rangectl.core.geometry import wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.traces import about_zero, closed_trace, level_scale_db

COLOURS = {"raw": "#e69f00", "overlay": "#cc79a7", "main": "#56d4ff"}  # in drawing order
CURSOR, GATE, GRID, LABEL = "bold #ffffff", "#2fd08a", "#3c4652", "#8a96a3"
_MOST_SAMPLES = 1200


class PolarChart(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Mapping[str, Pattern], float, int] = ({}, 40.0, 0)

    def on_canvas_resize(self, event: Canvas.Resize) -> None:
        self.reset(size=event.size)
        self.show(*self._shown)

    def show(self, patterns: Mapping[str, Pattern], range_db: float, cursor: int) -> None:
        self._shown = (patterns, range_db, cursor)
        width, height = self.size
        radius = min(height / 2 - 1.2, width / 4 - 3)  # in rows; a column is half as wide
        if not patterns or radius < 2:
            return
        floor_db, top_db = level_scale_db(list(patterns.values()), range_db)
        zero_deg = 0 if patterns["main"].axis == "elevation" else 90

        def place(angle_deg: Floats | float, share: Floats | float) -> Floats:
            turn, reach = np.radians(np.add(angle_deg, zero_deg)), radius * np.maximum(share, 0)
            across, down = 2 * reach * np.cos(turn), -reach * np.sin(turn)
            return np.stack(np.broadcast_arrays(width / 2 + across, height / 2 + down), axis=-1)

        def text(at: Floats, words: str, style: str) -> None:
            self.write_text(int(at[0]), int(at[1]), f"[{style}]{words}", TextAlign.CENTER)

        rings_db = np.arange(top_db, floor_db, -10.0 if range_db <= 50 else -20.0)
        shares = 1 + (rings_db - top_db) / range_db
        dots = [place(np.linspace(0, 360, int(12 * radius * s) + 8), s) for s in shares]
        dots += [place(a, np.linspace(0.25, 1, int(radius))) for a in range(0, 360, 30)]
        with self.batch_refresh():
            self.reset(refresh=False)
            self._dots(np.concatenate(dots), GRID)
            for ring_db, share in zip(rings_db, shares, strict=True):
                text(place(-105, share), f"{ring_db:.0f}", LABEL)
            for spoke_deg in range(-150, 181, 30):
                if radius > 12 or spoke_deg % 90 == 0:
                    beyond = 0.7 + 0.9 * abs(np.cos(np.radians(spoke_deg + zero_deg)))
                    text(place(spoke_deg, 1 + beyond / radius), f"{spoke_deg}°", LABEL)
            for role in (role for role in COLOURS if role in patterns):
                angle_deg, level_db = closed_trace(patterns[role])
                self._dots(
                    _joined(place(angle_deg, 1 + (level_db - top_db) / range_db)), COLOURS[role]
                )
            main = patterns["main"]
            share = 1 + (main.level_db[cursor] - top_db) / range_db
            text(place(main.angle_deg[cursor], share), "●", CURSOR)

    def _dots(self, points: Floats, style: str) -> None:
        """Each dot is set once, so the cost follows the screen's size and not the scan's."""
        dots = np.unique(np.floor(points * [2, 4]) @ [1, 1j])
        centres = np.column_stack([(dots.real + 0.5) / 2, (dots.imag + 0.5) / 4])
        self.set_hires_pixels(centres.tolist(), HiResMode.BRAILLE, style)


def _joined(points: Floats) -> Floats:
    """Points along the lines between `points`, closer together than the dots."""
    travel = np.append(0, np.cumsum(np.linalg.norm(np.diff(points * [2, 4], axis=0), axis=1)))
    along = np.linspace(0, travel[-1], int(1.5 * travel[-1]) + 1)
    return np.column_stack([np.interp(along, travel, column) for column in points.T])


class LineChart(PlotWidget, can_focus=False):
    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)

    def on_mount(self) -> None:
        self.margin_left, self.margin_top = 6, 1

    def show(self, patterns: Mapping[str, Pattern], range_db: float, cursor: int) -> None:
        self.clear()
        if not patterns:
            return
        floor_db, top_db = level_scale_db(list(patterns.values()), range_db)
        traces = {role: about_zero(patterns[role]) for role in COLOURS if role in patterns}
        low, high = min(x[0] for x, _ in traces.values()), max(x[-1] for x, _ in traces.values())
        self.frame(
            (low, high), (floor_db, top_db), f"{patterns['main'].axis} (°)", patterns["main"].unit
        )
        step = next(
            s
            for s in (1, 2, 5, 10, 15, 30, 45, 90, 180, 1e9)
            if high - low <= s * max(self.size.width // 10, 2)
        )
        self.set_xticks(np.arange(np.ceil(low / step) * step, high + 1e-6, step).tolist() or [low])
        for role, (angle_deg, level_db) in traces.items():
            self.trace(angle_deg, np.maximum(level_db, floor_db), COLOURS[role])
        at_deg = patterns["main"].angle_deg[cursor]
        level_db = np.maximum(patterns["main"].level_db[[cursor]], floor_db)
        self.scatter([at_deg if at_deg <= high else wrap_deg(at_deg)], level_db, "●", CURSOR)

    def frame(self, x: tuple[float, float], y: tuple[float, float], across: str, up: str) -> None:
        self.set_xlimits(x[0], max(x[1], x[0] + 1e-3))
        self.set_ylimits(*y)
        step = next(
            s for s in (1, 2, 5, 10, 20, 1e9) if y[1] - y[0] <= s * max(self.size.height // 4, 4)
        )
        self.set_yticks(np.arange(np.ceil(y[0] / step) * step, y[1] + 1e-6, step).tolist())
        self.set_xlabel(across)
        self.set_ylabel(up)

    def trace(self, x: Floats, y: Floats, style: str) -> None:
        if len(x) > _MOST_SAMPLES:  # keep each stretch's peak and null
            edges = np.linspace(0, len(x), _MOST_SAMPLES // 4).astype(int)
            ends = [a + pick(y[a:b]) for a, b in pairwise(edges) for pick in (np.argmin, np.argmax)]
            x, y = x[np.sort(ends)], y[np.sort(ends)]
        self.plot(x, y, style, HiResMode.BRAILLE)


class DelayChart(Widget):
    """Angle across, delay upwards, two pixels to a character."""

    _MARGIN = 7
    _RANGE_DB = 60.0
    _SHADES = np.array([[20, 12, 48], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]])

    def __init__(self) -> None:
        super().__init__()
        self._map: DelayMap | None = None
        self._strips: list[Strip] = []

    def show(self, found: DelayMap) -> None:
        self._map = found
        self.on_resize()

    def on_resize(self) -> None:
        found, width, height = self._map, self.size.width - self._MARGIN, self.size.height - 1
        if found is None or width < 12 or height < 2:
            return
        shades = np.arange(len(self._SHADES)) / (len(self._SHADES) - 1)
        columns = np.arange(width) * len(found.angle_deg) // width
        rows = np.arange(2 * height) * len(found.delay_s) // (2 * height)
        level_db = np.maximum.reduceat(np.maximum.reduceat(found.level_db, rows, 1), columns, 0)
        share = np.round(24 * (1 + (level_db - level_db.max()) / self._RANGE_DB)) / 24
        pixels = np.stack([np.interp(share, shades, part) for part in self._SHADES.T], axis=-1)
        if found.edges_s is not None:
            for edge_s in found.edges_s[:, columns]:
                seen = np.flatnonzero((edge_s >= found.delay_s[0]) & (np.arange(width) % 3 > 0))
                pixels[seen, np.searchsorted(found.delay_s[rows], edge_s[seen], "right") - 1] = 255
        label = self.rich_style + Style(color=LABEL)
        self._strips = []
        for line in range(height):
            upper = 2 * (height - line) - 1
            tick = f"{found.delay_s[rows[upper]] * 1e9:.0f}ns " if line % 3 == 0 else ""
            cells = (
                Segment("▀", Style(color=Color.from_rgb(*top), bgcolor=Color.from_rgb(*bottom)))
                for top, bottom in zip(
                    pixels[:, upper].tolist(), pixels[:, upper - 1].tolist(), strict=True
                )
            )
            self._strips.append(
                Strip([Segment(tick.rjust(self._MARGIN)[-self._MARGIN :], label), *cells])
            )
        first, last = (f"{angle:g}°" for angle in found.angle_deg[[0, -1]])
        axis = " " * self._MARGIN + first + found.axis.center(width - len(first) - len(last)) + last
        self._strips.append(Strip([Segment(axis, label)]))
        self.refresh()

    def render_line(self, y: int) -> Strip:
        return (
            self._strips[y]
            if y < len(self._strips)
            else Strip.blank(self.size.width, self.rich_style)
        )
