"""Return loss against frequency, with VSWR beside it and the matched bands shaded."""

from pathlib import Path

import numpy as np

from rangectl.analysis.match import USUAL_RETURN_LOSS_DB, Match, matched_bands
from rangectl.core.arrays import to_db
from rangectl.core.formatting import show_number
from rangectl.core.units import FREQUENCY
from rangectl.plots.canvas import COLOURS, drawing

_VSWR_TICKS = np.array([1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 6])
_SHALLOWEST_DB, _DEEPEST_DB = 20.0, 45.0  # of the axis; no load vouches for a deeper null


def plot_match(
    match: Match,
    path: Path,
    freq_hz: float | None = None,
    limit_db: float = USUAL_RETURN_LOSS_DB,
    title: str = "",
) -> None:
    """Return loss grows downwards, so that a match is the dip that an analyzer shows."""
    scale_hz, unit = (1e9, "GHz") if match.freq_hz[-1] >= 1e9 else (1e6, "MHz")
    loss_db = -to_db(match.reflection)
    deepest_db = max(np.clip(loss_db.max() + 3, _SHALLOWEST_DB, _DEEPEST_DB), limit_db + 3)
    with drawing(path, (8.0, 4.8)) as figure:
        axes = figure.add_subplot()
        axes.plot(match.freq_hz / scale_hz, loss_db, color=COLOURS[0])
        axes.axhline(limit_db, color="0.4", linestyle="--", linewidth=1)
        for number, band in enumerate(matched_bands(match, limit_db)):
            label = None if number else f"{limit_db:g} dB or better"
            edges = (band.low_hz / scale_hz, band.high_hz / scale_hz)
            axes.axvspan(*edges, color=COLOURS[2], alpha=0.15, linewidth=0, label=label)
        if freq_hz is not None:
            there_db = -float(to_db(match.size_at(freq_hz)))
            label = f"{show_number(there_db, ' dB', 1)} at {FREQUENCY.show(freq_hz, 5)}"
            axes.plot(freq_hz / scale_hz, there_db, "o", color=COLOURS[1], label=label)
        axes.set(xlabel=f"Frequency ({unit})", ylabel="Return loss (dB)", title=title)
        axes.margins(x=0)
        axes.set_ylim(deepest_db, min(0.0, loss_db.min()) - 0.5)
        beside = axes.secondary_yaxis("right")
        ticks_db = -to_db((_VSWR_TICKS - 1) / (_VSWR_TICKS + 1))
        beside.set_ticks(ticks_db, [f"{each:g}" for each in _VSWR_TICKS])
        beside.set_ylabel("VSWR")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="best")
        figure.supxlabel(f"Corrected {match.basis}", fontsize="small", color="0.4")
