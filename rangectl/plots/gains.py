"""Gain against frequency."""

from collections.abc import Mapping
from pathlib import Path

from rangectl.core.arrays import Floats
from rangectl.plots.canvas import COLOURS, drawing


def plot_gains(freq_hz: Floats, curves: Mapping[str, Floats], path: Path) -> None:
    """Curves are named as in "realised_gain_A_dbi"; those of one antenna share a colour."""
    with drawing(path, (8.0, 4.8)) as figure:
        axes = figure.add_subplot()
        for name, gain_dbi in curves.items():
            *kind, antenna, _ = name.split("_")
            look = {"color": COLOURS["ABC".index(antenna)], "label": f"{antenna}, {' '.join(kind)}"}
            axes.plot(freq_hz / 1e9, gain_dbi, "--" if len(kind) > 1 else "-", **look)  # type: ignore[arg-type]
        axes.set(xlabel="Frequency (GHz)", ylabel="dBi")
        axes.legend()
