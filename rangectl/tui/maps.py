"""Levels shown as colours, two pixels to a character: the delay map, and a sphere's."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip
from textual.widget import Widget

from rangectl.analysis.angle_grid import AngleGrid
from rangectl.analysis.delay_map import DelayMap
from rangectl.core.arrays import Floats, Indices
from rangectl.tui.charts import LABEL

_MARGIN = 7  # columns, for the labels at the left
_VIRIDIS = np.array([[20, 12, 48], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]])
_SHADES = 24
_EMPTY, _MARKED = _SHADES + 1, _SHADES + 2
_PALETTE = [
    *zip(
        *(np.interp(range(_SHADES + 1), np.linspace(0, _SHADES, 5), part) for part in _VIRIDIS.T),
        strict=True,
    ),
    (58, 58, 58),
    (255, 255, 255),
]


@functools.cache
def _cell(upper: int, lower: int) -> Segment:
    top, bottom = (Color.from_rgb(*_PALETTE[shade]) for shade in (upper, lower))
    return Segment("▀", Style(color=top, bgcolor=bottom))


def _shades(level_db: Floats, top_db: float, range_db: float) -> Indices:
    share = np.clip(1 + (level_db - top_db) / range_db, 0, 1)
    return np.nan_to_num(np.round(_SHADES * share), nan=_EMPTY).astype(np.intp)


def _highest(level_db: Floats, rows: Indices, columns: Indices) -> Floats:
    """A pixel that stands for several cells shows the highest, so that no peak is lost."""
    return np.asarray(np.fmax.reduceat(np.fmax.reduceat(level_db, rows, 0), columns, 1))


class _Map(Widget):
    def __init__(self) -> None:
        super().__init__()
        self._strips: list[Strip] = []

    def _text(self, text: str) -> Segment:
        return Segment(text, self.rich_style + Style(color=LABEL))

    def _paint(self, shades: Indices, ticks: Sequence[str], axis: str, angle_deg: Floats) -> None:
        """`shades` is (pixel rows, columns) from the top; there is a tick for every two rows."""
        self._strips = [
            Strip([self._text(tick.rjust(_MARGIN)[-_MARGIN:]), *map(_cell, upper, lower)])
            for tick, upper, lower in zip(
                ticks, shades[::2].tolist(), shades[1::2].tolist(), strict=True
            )
        ]
        first, last = (f"{angle:.4g}°" for angle in angle_deg[[0, -1]])
        middle = axis.center(shades.shape[1] - len(first) - len(last))
        self._strips.append(Strip([self._text(" " * _MARGIN + first + middle + last)]))
        self.refresh()

    def render_line(self, y: int) -> Strip:
        strip = self._strips[y] if y < len(self._strips) else Strip([])
        return strip.adjust_cell_length(self.size.width, self.rich_style)


class DelayChart(_Map):
    """Angle across, delay upwards."""

    _RANGE_DB = 60.0
    _map: DelayMap | None = None

    def show(self, found: DelayMap) -> None:
        self._map = found
        self.on_resize()

    def on_resize(self) -> None:
        found, width, height = self._map, self.size.width - _MARGIN, self.size.height - 1
        if found is None or width < 12 or height < 2:
            return
        columns = np.arange(width) * len(found.angle_deg) // width
        rows = np.arange(2 * height) * len(found.delay_s) // (2 * height)
        level_db = _highest(found.level_db.T, rows, columns)
        shades = _shades(level_db, level_db.max(), self._RANGE_DB)
        if found.edges_s is not None:
            for edge_s in found.edges_s[:, columns]:
                seen = np.flatnonzero((edge_s >= found.delay_s[0]) & (np.arange(width) % 3 > 0))
                at = np.searchsorted(found.delay_s[rows], edge_s[seen], "right") - 1
                shades[at, seen] = _MARKED
        ticks = [
            f"{delay_s * 1e9:.0f}ns " if line % 3 == 0 else ""
            for line, delay_s in enumerate(found.delay_s[rows[::-2]])
        ]
        self._paint(shades[::-1], ticks, found.axis, found.angle_deg)


@dataclass(frozen=True, eq=False)
class SphereView:
    grid: AngleGrid
    level_db: Floats  # of each cell; NaN until it is measured
    unit: str
    range_db: float
    marked: int  # the scan's point that the cursor is on


class SphereChart(_Map):
    """One of the scan's angles across and the other upwards, over a key to the colours."""

    _view: SphereView | None = None

    def show(self, view: SphereView) -> None:
        self._view = view
        self.on_resize()

    def on_resize(self) -> None:
        view, width, height = self._view, self.size.width - _MARGIN - 1, self.size.height - 3
        if view is None or width < 12 or height < 2:
            return
        grid, top_db = view.grid, float(np.nanmax(view.level_db))
        down = slice(None, None, 1 if grid.ring_axis == "theta" else -1)  # θ = 0 is at the top
        rings_deg = grid.ring_deg[down]
        rows = np.arange(2 * height) * len(rings_deg) // (2 * height)
        columns = np.arange(width) * len(grid.meridian_deg) // width
        shades = _shades(_highest(view.level_db[down], rows, columns), top_db, view.range_db)
        for ring, meridian in np.argwhere(grid.points[down] == view.marked)[:1]:
            shades[_middle(rows, ring), _middle(columns, meridian)] = _MARKED
        ticks = [""] * height
        for ring in np.linspace(0, len(rings_deg) - 1, 5).round().astype(int):
            ticks[_middle(rows, ring) // 2] = f"{rings_deg[ring]:.4g}° "
        self._paint(shades, ticks, grid.meridian_axis, grid.meridian_deg)
        key = [_cell(shade, shade) for shade in range(0, _SHADES + 1, 2)]
        low, high = f"{top_db - view.range_db:.0f} ", f" {top_db:.0f} {view.unit}"
        self._strips.insert(0, Strip([self._text(f" {grid.ring_axis}")]))
        self._strips.append(Strip([self._text(low.rjust(_MARGIN)), *key, self._text(high)]))


def _middle(starts: Indices, cell: int) -> int:
    """The pixel in the middle of a cell, given the first cell of each pixel."""
    own = starts[np.searchsorted(starts, cell, "right") - 1]
    return int(np.flatnonzero(starts == own).mean())
