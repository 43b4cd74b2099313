"""A figure with the house style, saved in the format that its name asks for."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rangectl.core.errors import InputError
from rangectl.files.output import writing

FORMATS = ("png", "svg", "pdf")
# The Okabe–Ito colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a file's name is only a $
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#d5d5d5",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "savefig.dpi": 160,
    "pdf.fonttype": 42,
}


@contextlib.contextmanager
def drawing(path: Path, size_in: tuple[float, float]) -> Iterator[Figure]:
    """Yield an empty figure, then save it as `path`."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot draw a picture as {path.name}.", "End it in .png, .svg or .pdf.")
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # shown as a box
        figure = Figure(figsize=size_in, layout="constrained")
        yield figure
        with writing(path) as temporary:
            figure.savefig(temporary, format=kind)


def level_label(unit: str) -> str:
    return f"{'Gain' if unit == 'dBi' else 'Level'} ({unit})"


def angle_ticks(axes: Axes, name: str, upright: bool = False) -> None:
    """Make the horizontal axis, or the `upright` one, an axis of angle."""
    axis = axes.yaxis if upright else axes.xaxis
    axis.set_major_locator(MaxNLocator(7 if upright else 12, steps=[1, 1.5, 2, 3, 4.5, 6, 9, 10]))
    axis.set_label_text(f"{name.capitalize()} (°)")
