"""Pictures of more than one cut: angle against frequency, a sphere, and trends."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from rangectl.analysis.angle_grid import angle_grid
from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.principal import has_many_cuts
from rangectl.core.arrays import Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.formatting import printable
from rangectl.core.geometry import spherical_angles, wrap_deg
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.plots.canvas import COLOURS, angle_ticks, drawing, level_label
from rangectl.plots.cuts import add_legend

_TREND_FREQUENCIES = 201
_SPHERE_SAMPLES = 120


def frequency_axis(freq_hz: Floats) -> tuple[Floats, str]:
    unit = FREQUENCY.show(float(freq_hz.max())).split()[-1]
    return freq_hz / float(FREQUENCY.factors[unit]), f"Frequency ({unit})"


def plot_heat_map(
    scan: Scan, path: Path, cut: str | None, range_db: float, title: str | None
) -> None:
    _require_sweep(scan)
    rows, angle_deg = scan.centred(cut)
    level_db = to_db(scan.response[rows])
    top_db, found = float(np.nanmax(level_db)), scan.select(cut)
    frequencies, label = frequency_axis(scan.freq_hz)
    with drawing(path, (8.0, 4.8)) as figure:
        axes = figure.add_subplot()
        axes.grid(False)
        mesh = axes.pcolormesh(
            angle_deg, frequencies, level_db.T, vmin=top_db - range_db, vmax=top_db, rasterized=True
        )
        figure.colorbar(mesh, label=level_label(scan.unit))
        angle_ticks(axes, found.axis)
        axes.set_ylabel(label)
        axes.set_title(printable(f"{scan.name}, {found.name}" if title is None else title))


def plot_trends(scans: Sequence[Scan], path: Path, cut: str | None, title: str | None) -> None:
    """Metrics against frequency; of single traces, just the level."""
    units = {scan.unit for scan in scans}
    panels = {"peak_db": level_label(units.pop() if len(units) == 1 else "dB")}
    if any(len(scan) > 1 for scan in scans):
        panels = {
            "peak_db": f"Peak {panels['peak_db'][0].lower()}{panels['peak_db'][1:]}",
            "beamwidth_deg": "Beamwidth (°)",
            "beam_centre_deg": "Beam centre (°)",
            "sidelobe_db": "Sidelobe (dB)",
        }
    for scan in scans:
        _require_sweep(scan)
    every_hz = np.concatenate([scan.freq_hz for scan in scans])
    scaled, label = frequency_axis(every_hz)
    with drawing(path, (7.0, 2.8 + 1.3 * len(panels))) as figure:
        column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
        lines = []
        for index, scan in enumerate(scans):
            freq_hz = scan.freq_hz[
                :: 1 if len(scan) == 1 else len(scan.freq_hz) // _TREND_FREQUENCIES + 1
            ]
            found = [cut_metrics(scan.pattern(f, cut)) for f in freq_hz.tolist()]
            for axes, name in zip(column, panels, strict=True):
                values = np.array([getattr(metrics, name) for metrics in found], dtype=float)
                values = wrap_deg(values) if name == "beam_centre_deg" else values
                look = {
                    "color": COLOURS[index % len(COLOURS)],
                    "marker": "." if len(found) < 25 else "",
                }
                (line,) = axes.plot(freq_hz * scaled[0] / every_hz[0], values, **look)
                axes.set_ylabel(panels[name])
            lines.append(line)
        column[-1].set_xlabel(label)
        figure.align_ylabels()
        figure.suptitle(printable(title or (scans[0].name if len(scans) == 1 else "")))
        if len(scans) > 1:
            add_legend(figure, lines, [scan.name for scan in scans])


def plot_map(
    scan: Scan, path: Path, freq_hz: float | None, range_db: float, title: str | None
) -> None:
    """The level over both of the scan's angles, with the peak marked. Grey is not measured."""
    if not has_many_cuts(scan):
        raise InputError(
            f"{scan.name} has too few cuts for a map.", "Use --style polar, or scan a sphere."
        )
    grid = angle_grid(scan)
    level_db = grid.level_db(scan, scan.frequency_index(freq_hz))
    top_db = float(np.nanmax(level_db))
    ring, meridian = np.unravel_index(np.nanargmax(level_db), level_db.shape)
    with drawing(path, (8.0, 4.4)) as figure:
        axes = figure.add_subplot(facecolor="#e4e4e4")
        axes.grid(False)
        limits: Any = {"vmin": top_db - range_db, "vmax": top_db}
        mesh = axes.pcolormesh(
            grid.meridian_deg, grid.ring_deg, level_db, rasterized=True, **limits
        )
        axes.plot(grid.meridian_deg[meridian], grid.ring_deg[ring], "k+", markersize=9)
        figure.colorbar(mesh, label=level_label(scan.unit))
        angle_ticks(axes, grid.meridian_axis)
        angle_ticks(axes, grid.ring_axis, upright=True)
        axes.yaxis.set_inverted(grid.ring_axis == "theta")  # θ = 0 is the top of a sphere
        axes.set_title(printable(_about(scan, freq_hz) if title is None else title))


def _about(scan: Scan, freq_hz: float | None) -> str:
    single = scan.at_frequency(freq_hz)
    return scan.name if np.isnan(single.freq_hz[0]) else f"{scan.name}, {single.band}"


def plot_sphere(
    scan: Scan, path: Path, freq_hz: float | None, range_db: float, title: str | None
) -> None:
    """The pattern as a solid whose radius is the level, in the antenna's own frame."""
    theta, phi, level_db = _sphere_grid(scan, freq_hz)
    top_db = float(level_db.max())
    radius = np.clip(1 + (level_db - top_db) / range_db, 0, 1)
    solid = radius * [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    colours = ScalarMappable(Normalize(top_db - range_db, top_db), matplotlib.colormaps["viridis"])
    with drawing(path, (6.8, 5.8)) as figure:
        axes: Any = figure.add_subplot(projection="3d")
        faces = colours.to_rgba(level_db)
        axes.plot_surface(
            *solid,
            facecolors=faces,
            rstride=1,
            cstride=1,
            linewidth=0,
            antialiased=False,
            rasterized=True,
        )
        for name, end in zip("xyz", 1.25 * np.eye(3), strict=True):
            axes.plot(*np.outer(end, [0, 1]), color="#555555", linewidth=0.8)
            axes.text(*(1.06 * end), name, ha="center", va="center")
        axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
        axes.set_box_aspect((1, 1, 1), zoom=1.2)
        axes.view_init(elev=22, azim=35)
        axes.set_axis_off()
        figure.colorbar(colours, ax=axes, shrink=0.7, label=level_label(scan.unit))
        figure.suptitle(printable(_about(scan, freq_hz) if title is None else title))


def _sphere_grid(scan: Scan, freq_hz: float | None) -> tuple[Floats, Floats, Floats]:
    """θ, φ and level on a regular grid, interpolated round each ring of constant θ."""
    theta_deg, phi_deg = spherical_angles(*scan.directions.planned_deg.T)
    level_db = to_db(scan.response[:, scan.frequency_index(freq_hz)])
    theta_deg = np.where(np.isnan(level_db), np.nan, np.round(theta_deg, 4))
    rings_deg = np.unique(theta_deg[~np.isnan(theta_deg)])
    if scan.planes or len(rings_deg) < 3 or len(np.unique(np.round(phi_deg))) < 4:
        raise InputError(
            f"{scan.name} has too few cuts for a 3D plot.", "Use --style polar, or scan a sphere."
        )
    rings_deg = rings_deg[
        np.unique(np.linspace(0, len(rings_deg) - 1, _SPHERE_SAMPLES).round().astype(int))
    ]
    round_deg = np.linspace(0, 360, _SPHERE_SAMPLES + 1)
    grid_db = []
    for ring_deg in rings_deg:
        ring = theta_deg == ring_deg
        nearest_deg = np.abs(wrap_deg(round_deg[:, None] - phi_deg[ring])).min(axis=1)
        ring_db = np.interp(round_deg, phi_deg[ring], level_db[ring], period=360)
        grid_db.append(np.where((nearest_deg < 25) | (ring.sum() == 1), ring_db, -999))
    theta, phi = np.meshgrid(np.radians(rings_deg), np.radians(round_deg), indexing="ij")
    return theta, phi, np.array(grid_db)


def _require_sweep(scan: Scan) -> None:
    if len(scan.freq_hz) < 2:
        raise InputError(f"{scan.name} has only one frequency.", "Use --style polar.")
