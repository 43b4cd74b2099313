"""Pictures that take a whole sphere: the field on the aperture, and efficiency by frequency."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rangectl.analysis.efficiency import efficiency
from rangectl.analysis.near_field.aperture import LIT_DB, Aperture
from rangectl.core.errors import InputError
from rangectl.core.formatting import printable
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.plots.canvas import COLOURS, drawing
from rangectl.plots.maps import frequency_axis

APERTURE_DEPTH_DB = 30.0
_OVER_DB = 3.0  # above the full level


def plot_aperture(
    aperture: Aperture, path: Path, title: str, range_db: float = APERTURE_DEPTH_DB
) -> None:
    with drawing(path, (9.0, 4.2)) as figure:
        level, phase = figure.subplots(1, 2, sharey=True)
        draw_level(level, aperture, range_db)
        draw_phase(phase, aperture)
        phase.set_ylabel("")
        figure.suptitle(printable(f"{title}, {FREQUENCY.show(aperture.freq_hz, 6)}, from in front"))


def draw_level(axes: Axes, aperture: Aperture, range_db: float = APERTURE_DEPTH_DB) -> None:
    _draw(
        axes,
        aperture,
        aperture.level_db,
        "Amplitude (dB)",
        "viridis",
        (_OVER_DB - range_db, _OVER_DB),
    )
    if (hole := aperture.hole) is not None:
        look = {"markersize": 17, "markerfacecolor": "none", "markeredgewidth": 1.5}
        axes.plot(hole.across_m * 1e3, hole.up_m * 1e3, "o", color=COLOURS[1], **look)  # type: ignore[arg-type]


def draw_phase(axes: Axes, aperture: Aperture) -> None:
    mean = (aperture.field * np.abs(aperture.field)).sum()
    phase_deg = np.degrees(np.angle(aperture.field * mean.conj()))
    shown_deg = np.where(aperture.level_db > LIT_DB, phase_deg, np.nan)
    usual_deg = np.nanquantile(np.abs(shown_deg), 0.95)
    limit_deg = next((limit for limit in (10, 30, 90) if usual_deg < limit), 180)
    colours = "twilight_shifted" if limit_deg == 180 else "coolwarm"
    _draw(axes, aperture, shown_deg, "Phase (°)", colours, (-limit_deg, limit_deg))


def _draw(
    axes: Axes,
    aperture: Aperture,
    values: np.ndarray,
    label: str,
    colours: str,
    limits: tuple[float, float],
) -> None:
    place_mm = aperture.place_m * 1e3
    axes.grid(False)
    axes.set_facecolor("#777777")
    mesh = axes.pcolormesh(
        place_mm, place_mm, values, cmap=colours, vmin=limits[0], vmax=limits[1], rasterized=True
    )
    across, up = aperture.names
    axes.set(aspect="equal", xlabel=f"Across, {across} (mm)", ylabel=f"Up, {up} (mm)")
    axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.85)


def plot_efficiency(scan: Scan, path: Path, title: str | None = None) -> tuple[str, ...]:
    """Returns its warnings."""
    found = efficiency(scan) if len(scan.freq_hz) > 1 else None
    if found is None:
        raise InputError(
            f"{scan.name} is not a sphere, or most of one, at several frequencies.",
            "Measure one over a band, or see a single frequency with `rangectl metrics`.",
        )
    total = "total" if found.is_realised else "as the file's dBi imply"
    panels = {
        "Peak (dBi)": {
            "directivity": found.directivity_dbi,
            "realised gain" if found.is_realised else "gain": found.gain_dbi,
        }
    }
    if scan.unit == "dBi":
        panels["Efficiency (%)"] = {"radiation": 100 * found.radiation, total: 100 * found.total}
    frequencies, label = frequency_axis(found.freq_hz)
    marker = "." if len(frequencies) < 25 else ""
    with drawing(path, (7.0, 1.6 + 2.0 * len(panels))) as figure:
        column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
        for axes, (name, traces) in zip(column, panels.items(), strict=True):
            for colour, (legend, values) in zip(COLOURS, traces.items(), strict=False):
                if not np.isnan(values).all():
                    axes.plot(frequencies, values, color=colour, marker=marker, label=legend)
            axes.set_ylabel(name)
            axes.legend()
        if scan.unit == "dBi":
            column[-1].set_ylim(0, max(105, column[-1].get_ylim()[1]))
        column[-1].set_xlabel(label)
        figure.suptitle(printable(scan.name if title is None else title))
    return found.warnings
