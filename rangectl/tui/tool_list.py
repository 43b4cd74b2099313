"""What each tool does and needs, as the tools page lists them."""

from collections.abc import Callable
from dataclasses import dataclass

from rangectl.tui.plot_state import PlotState


def _finished(plot: PlotState) -> bool:
    return plot.scan is not None and not plot.running


def _polarised(plot: PlotState) -> bool:
    return plot.scan is not None and not plot.running and plot.scan.is_polarised


def _placed(plot: PlotState) -> bool:
    return plot.scan is not None and not plot.running and bool(plot.scan.geometry.distance_m)


@dataclass(frozen=True)
class Tool:
    key: str
    name: str  # also of its action
    does: str
    needs: str
    is_ready: Callable[[PlotState], bool] = _finished


TOOLS = (
    Tool(
        "c",
        "compare",
        "Overlays a prediction, and gives the offsets and error.",
        "a finished scan, and a design or another pattern",
    ),
    Tool(
        "f",
        "refit",
        "Finds how each patch of an array differs from its model.",
        "a finished scan of the array, and its design",
    ),
    Tool(
        "g",
        "gain",
        "Gives absolute gain with no standard, by Friis's formula.",
        "transfers between two or three antennas, as files",
        lambda _: True,
    ),
    Tool(
        "u",
        "uncertainty",
        "Gives the cut's figures with 95% limits, term by term.",
        "a finished scan",
    ),
    Tool(
        "p",
        "polarisation",
        "Gives axial ratio, tilt and sense; overlays cross-polar.",
        "a finished scan of both polarisations",
        _polarised,
    ),
    Tool(
        "r",
        "report",
        "Writes plots, figures and set-up as one HTML or PDF file.",
        "a finished scan",
    ),
    Tool(
        "k",
        "component",
        "Steps through total, co, cross, RHCP, LHCP, θ and φ.",
        "a finished scan of both polarisations",
        _polarised,
    ),
    Tool(
        "n",
        "correction",
        "For a short range: parallax, or near field to far field.",
        "a finished scan that states its distance",
        _placed,
    ),
)
