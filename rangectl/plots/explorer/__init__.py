"""The part of a report that can be explored: its numbers, and the script that plots them.

Every figure is worked out here, from the whole scan. The script only draws.
"""

import base64
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

from rangectl.analysis.angle_grid import angle_grid
from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.principal import has_many_cuts
from rangectl.analysis.sphere import sphere_metrics
from rangectl.core.arrays import Floats, Indices, to_db
from rangectl.core.errors import InputError
from rangectl.core.formatting import printable, show_number
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.plots.canvas import COLOURS, level_label
from rangectl.plots.document import Interactive
from rangectl.plots.maps import frequency_axis

_MOST_LEVELS = 1_200_000  # 3.2 MB of the file
_MOST_FREQUENCIES = 101
_MOST_CELLS = (181, 361)  # which a browser still turns smoothly
_MOST_ALONG_A_CUT = 3601
_MOST_PLANES = 6
_STEPS_PER_DB, _MISSING = 100, -32768  # levels travel as 16-bit integers


def explorer(
    scan: Scan, freq_hz: float | None, cuts: Sequence[str], range_db: float
) -> Interactive:
    """It opens at `freq_hz`, and draws `cuts` at every frequency."""
    from plotly.offline import get_plotlyjs

    def own(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")

    return Interactive(
        markup=own("explorer.html"),
        style=own("explorer.css"),
        scripts=[get_plotlyjs(), own("explorer.js")],
        data=explorer_data(scan, freq_hz, cuts, range_db),
    )


def explorer_data(
    scan: Scan, freq_hz: float | None, cuts: Sequence[str], range_db: float
) -> dict[str, Any]:
    """Each `levels` is packed (frequencies, points)."""
    opening = scan.frequency_index(freq_hz)
    size = np.nan_to_num(np.abs(scan.response[:, opening]))
    names = scan.cuts()[:_MOST_PLANES] if scan.planes else list(cuts)
    traces, thinned = [], False
    for name in names:
        rows, angle_deg = scan.centred(name)
        kept = _every_nth(len(rows), _MOST_ALONG_A_CUT, int(np.argmax(size[rows])))
        traces.append((rows[kept], angle_deg[kept]))
        thinned |= len(kept) < len(rows)
    grid = None
    if has_many_cuts(scan):
        whole = angle_grid(scan)
        grid = whole.thinned(_MOST_CELLS, int(np.argmax(size)))
        thinned |= grid.points.size < whole.points.size
    per_frequency = sum(len(rows) for rows, _ in traces) + (grid.points.size if grid else 0)
    most = min(_MOST_LEVELS // per_frequency, _MOST_FREQUENCIES)
    columns = _every_nth(len(scan.freq_hz), most, opening)
    columns = columns[~np.isnan(scan.response[:, columns]).all(axis=0)]

    def levels(points: Indices) -> str:
        level_db = to_db(scan.response[np.ix_(points, columns)]).T
        return _packed(np.where(points >= 0, level_db, np.nan))

    stated = not np.isnan(scan.freq_hz[0])
    scaled, label = frequency_axis(scan.freq_hz[columns]) if stated else (np.zeros(1), "")
    toward = scan.directions.toward
    return {
        "unit": printable(scan.unit),
        "levelLabel": printable(level_label(scan.unit)),
        "rangeDb": range_db,
        "stepsPerDb": _STEPS_PER_DB,
        "missing": _MISSING,
        "colours": COLOURS,
        "opening": int(np.searchsorted(columns, opening)),
        "frequencies": [FREQUENCY.show(f, 6) if stated else "" for f in scan.freq_hz[columns]],
        "frequencyAxis": {"label": label, "values": scaled.tolist()},
        "figures": [_figures(scan, column, names) for column in columns.tolist()],
        "note": _note(len(columns), len(scan.freq_hz), thinned),
        "cuts": [
            {
                "name": printable(name),
                "axis": scan.select(name).axis,
                "closed": scan.pattern(freq_hz, name).is_full_circle,
                "angles": angle_deg.round(3).tolist(),
                "toward": toward[rows].round(4).tolist(),
                "levels": levels(rows),
            }
            for name, (rows, angle_deg) in zip(names, traces, strict=True)
        ],
        "grid": grid
        and {
            "ringAxis": grid.ring_axis,
            "meridianAxis": grid.meridian_axis,
            "rings": grid.ring_deg.round(3).tolist(),
            "meridians": grid.meridian_deg.round(3).tolist(),
            "levels": levels(grid.points.ravel()),
        },
    }


def _every_nth(count: int, most: int, kept: int) -> Indices:
    """At `most` so many evenly spaced indices, of which `kept` is one."""
    stride = -(-count // most)
    return np.arange(kept % stride, count, stride)


def _packed(level_db: Floats) -> str:
    steps = np.clip(np.round(level_db * _STEPS_PER_DB), _MISSING + 1, -_MISSING - 1)
    return base64.b64encode(np.nan_to_num(steps, nan=_MISSING).astype("<i2").tobytes()).decode()


def _figures(scan: Scan, column: int, cuts: Sequence[str]) -> list[tuple[str, str]]:
    """Rows of a name and its text, at one frequency."""
    single, rows = scan.with_frequencies([column]), []
    if has_many_cuts(scan):
        sphere = sphere_metrics(single)
        text = f"peak {show_number(sphere.peak_db, ' ' + scan.unit, 2)}"
        if sphere.directivity_dbi is not None:
            text += f", directivity {sphere.directivity_dbi:.2f} dBi"
        rows.append(("All directions", text))
    for cut in cuts:
        try:
            found = cut_metrics(single.pattern(None, cut))
        except InputError:
            rows.append((cut, "no readings"))
            continue
        text = (
            f"peak {show_number(found.peak_db, ' ' + scan.unit, 2)} at {found.peak_deg:g}°, "
            f"beamwidth {show_number(found.beamwidth_deg, '°')}, "
            f"sidelobe {show_number(found.sidelobe_db, ' dB')}"
        )
        rows.append((cut, text))
    return [(printable(name), printable(text)) for name, text in rows]


def _note(shown: int, frequencies: int, thinned: bool) -> str:
    notes = [f"The slider has {shown} of the {frequencies:,} frequencies."] * (shown < frequencies)
    if thinned:
        notes.append("Only some of the angles are drawn; the figures are from all of them.")
    return " ".join(notes)
