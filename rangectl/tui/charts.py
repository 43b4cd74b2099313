"""Plots drawn with the terminal's characters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from rich.markup import escape
from textual_hires_canvas import Canvas, HiResMode, TextAlign
from textual_plot import PlotWidget

from rangectl.core.arrays import Floats
from rangectl.core.formatting import printable
from rangectl.core.geometry import wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.traces import about_zero, closed_trace, level_scale_db

COLOURS = {"raw": "#e69f00", "overlay": "#cc79a7", "main": "#56d4ff"}  # in drawing order
CURSOR, GATE, GRID, LABEL = "bold #ffffff", "#2fd08a", "#3c4652", "#8a96a3"
BAND, MASK = "#2b6f8a", "#ff5f5f"
_MOST_SAMPLES = 1200
_BAND_STROKES = 360
# The ring labels take the first of these bearings that is clear, from the top of the screen. All
# are steep, so that each label has a row of its own.
_LABEL_BEARINGS_DEG = (-140, 140, -165, 165, -40, 40, -15, 15)

Line = tuple[Floats, Floats]  # angles and levels


@dataclass(frozen=True, eq=False)
class CutView:
    patterns: Mapping[str, Pattern]  # by their roles in COLOURS
    range_db: float
    cursor: int
    band_db: tuple[Floats, Floats] | None = None  # low and high, at the main pattern's angles
    mask: Sequence[Line] = ()

    def band_strokes(self) -> list[Line]:
        """A line that goes to and fro between the band's edges, and so fills it."""
        if self.band_db is None:
            return []
        own_deg = self.patterns["main"].angle_deg
        angle_deg = np.linspace(own_deg[0], own_deg[-1], _BAND_STROKES)
        low_db, high_db = (np.interp(angle_deg, own_deg, edge_db) for edge_db in self.band_db)
        return [(angle_deg, np.where(np.arange(_BAND_STROKES) % 2, low_db, high_db))]


class PolarChart(Canvas):
    _view: CutView | None = None

    def on_canvas_resize(self, event: Canvas.Resize) -> None:
        self.reset(size=event.size)
        if self._view is not None:
            self.show(self._view)

    def show(self, view: CutView) -> None:
        self._view, patterns, range_db = view, view.patterns, view.range_db
        width, height = self.size
        radius = min(height / 2 - 1.2, width / 4 - 3)  # in rows; a column is half as wide
        if radius < 2:
            return
        floor_db, top_db = level_scale_db(list(patterns.values()), range_db)
        zero_deg = 0 if patterns["main"].axis == "elevation" else 90

        def place(angle_deg: Floats | float, share: Floats | float) -> Floats:
            turn, reach = np.radians(np.add(angle_deg, zero_deg)), radius * np.maximum(share, 0)
            across, down = 2 * reach * np.cos(turn), -reach * np.sin(turn)
            return np.stack(np.broadcast_arrays(width / 2 + across, height / 2 + down), axis=-1)

        def at_level(angle_deg: Floats | float, level_db: Floats | float) -> Floats:
            return place(angle_deg, (np.minimum(level_db, top_db) - floor_db) / range_db)

        def text(at: Floats, words: str, style: str) -> None:
            self.write_text(int(at[0]), int(at[1]), f"[{style}]{words}", TextAlign.CENTER)

        rings_db = np.arange(top_db, floor_db, -10.0 if range_db <= 50 else -20.0)
        shares = (rings_db - floor_db) / range_db
        dots = [place(np.linspace(0, 360, int(12 * radius * s) + 8), s) for s in shares]
        dots += [place(a, np.linspace(0.25, 1, int(radius))) for a in range(0, 360, 30)]
        lines = [(line, BAND) for line in view.band_strokes()] + [(x, MASK) for x in view.mask]
        lines += [(closed_trace(patterns[r]), COLOURS[r]) for r in COLOURS if r in patterns]
        drawn = [(_joined(at_level(*line)), style) for line, style in lines]
        choices = [place(bearing + 90.0 - zero_deg, shares) for bearing in _LABEL_BEARINGS_DEG]
        labels = _clearest(choices, np.concatenate([points for points, _ in drawn]))
        with self.batch_refresh():
            self.reset(refresh=False)
            for points, style in [(np.concatenate(dots), GRID), *drawn]:
                self._dots(points, style)
            for ring in np.unique(labels[:, 1].astype(int), return_index=True)[1]:
                text(labels[ring], f"{rings_db[ring] + 0.0:.0f}", LABEL)
            for spoke_deg in range(-150, 181, 30):
                if radius > 12 or spoke_deg % 90 == 0:
                    beyond = 0.7 + 0.9 * abs(np.cos(np.radians(spoke_deg + zero_deg)))
                    text(place(spoke_deg, 1 + beyond / radius), f"{spoke_deg}°", LABEL)
            main = patterns["main"]
            text(at_level(main.angle_deg[view.cursor], main.level_db[view.cursor]), "●", CURSOR)

    def _dots(self, points: Floats, style: str) -> None:
        """Each dot is set once, so the cost follows the screen's size and not the scan's."""
        dots = np.unique(np.floor(points * [2, 4]) @ [1, 1j])
        centres = np.column_stack([(dots.real + 0.5) / 2, (dots.imag + 0.5) / 4])
        self.set_hires_pixels(centres.tolist(), HiResMode.BRAILLE, style)


def _clearest(choices: Sequence[Floats], points: Floats) -> Floats:
    """Of several sets of places for labels, the first of those that hide fewest of `points`."""
    busy = np.unique(np.floor(points) @ [1, 1j])
    beside = np.arange(-2, 3)[:, None]  # a label, and a space at each end
    return min(choices, key=lambda at: np.isin(np.floor(at) @ [1, 1j] + beside, busy).sum())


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

    def show(self, view: CutView) -> None:
        self.clear()
        patterns, cursor = view.patterns, view.cursor
        floor_db, top_db = level_scale_db(list(patterns.values()), view.range_db)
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
        for lines, style in ((view.band_strokes(), BAND), (view.mask, MASK)):
            for angle_deg, level_db in (p for line in lines for p in _within(line, low, high)):
                self.trace(angle_deg, np.clip(level_db, floor_db, top_db), style)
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
        self.set_ylabel(escape(printable(up)))  # a file's own unit, in markup

    def trace(self, x: Floats, y: Floats, style: str) -> None:
        if len(x) > _MOST_SAMPLES:  # keep each stretch's peak and null
            edges = np.linspace(0, len(x), _MOST_SAMPLES // 4).astype(int)
            ends = [a + pick(y[a:b]) for a, b in pairwise(edges) for pick in (np.argmin, np.argmax)]
            x, y = x[np.sort(ends)], y[np.sort(ends)]
        self.plot(x, y, style, HiResMode.BRAILLE)


def _within(line: Line, low_deg: float, high_deg: float) -> list[Line]:
    """The parts of a line that fall between two angles, on whichever turn they are."""
    angle_deg, level_db = line
    parts = []
    for turned_deg in (angle_deg - 360, angle_deg, angle_deg + 360):
        inside = (turned_deg >= low_deg) & (turned_deg <= high_deg)
        if inside.any():
            parts.append((turned_deg[inside], level_db[inside]))
    return parts
