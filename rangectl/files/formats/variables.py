"""Named arrays as a scan. Readings and their axes make a table, which is read as any other."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.reading import ReadOptions, start_and_step_deg
from rangectl.core.scan import Scan
from rangectl.files.formats.axes import AXIS_ROLES, Layout, Variable, layouts, variable
from rangectl.files.formats.planes import joined_planes
from rangectl.files.formats.workspace import Unread, Value, leaves
from rangectl.files.source import Source
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.headings import read_heading
from rangectl.files.tables.lab_table import table_scan
from rangectl.files.understanding import understanding, understood

_MOST_VARIABLES = 300  # of a workspace, the largest are looked at
_MOST_COLUMNS = 500
_WIDEST_TABLE = 16  # a matrix with fewer rows than this, and more columns, runs across
_WIDEST_DEG = 720
_PARTS = ("phase", "re", "im")


def variables_scan(source: Source, values: Mapping[str, Value]) -> Scan:
    arrays = [(p, a.squeeze()) for p, a in leaves(values) if isinstance(a, np.ndarray) and a.size]
    largest = sorted(range(len(arrays)), key=lambda n: -arrays[n][1].size)[:_MOST_VARIABLES]
    variables = [variable(*arrays[n]) for n in sorted(largest)]
    found = layouts(source, variables)
    swept = [layout for layout in found if layout.swept]
    objects = [value.kind for _, value in leaves(values) if isinstance(value, Unread)]
    if "table" in objects and not swept:
        raise source.error(
            None, "it holds a MATLAB table, which only MATLAB can open", "Save it with writetable."
        )
    if not found:
        raise source.error(
            None,
            "it holds no array of readings" + "".join(f", only a {o} object" for o in objects[:1]),
            "Save the angles and the levels as plain arrays of numbers.",
        )
    if source.options.column is None and (both := _principal_cuts(source, swept)) is not None:
        return both
    layout, options = _chosen(swept or found, source.options)
    if not swept:
        return _without_named_angles(source, layout, options, variables)
    return _scan(source, layout, options)


def _principal_cuts(source: Source, swept: list[Layout]) -> Scan | None:
    """Where there is just a cut in azimuth and one in elevation."""
    cuts = [found for role in ("azimuth", "elevation") for found in swept if found.swept == {role}]
    if len(swept) != 2 or len(cuts) != 2 or cuts[0].swept == cuts[1].swept:
        return None
    scans = [_scan(source, cut, source.options) for cut in cuts]
    joined = joined_planes(*scans)
    if joined is None:
        return None
    facts = {n: "; ".join(understanding(s)[n] for s in scans) for n in ("variables", "columns")}
    return understood(joined, (), **facts)


def _chosen(found: list[Layout], options: ReadOptions) -> tuple[Layout, ReadOptions]:
    """The variable that --column names, with its phase; or else the likeliest readings."""
    wanted = (options.column or "").lower()
    for layout in found:
        for named in layout.readings:
            if wanted in (named.name.lower(), named.path.lower()):
                quantity = read_heading(named.heading).quantity
                parts = [v for v in layout.readings if v is not named and v.role in _PARTS]
                parts = [v for v in parts if read_heading(v.heading).quantity in (quantity, "")]
                return replace(layout, readings=[named, *parts]), replace(options, column=None)
    patterns = [layout for layout in found[1:] if not all(v.is_sweep for v in layout.readings)]
    if others := ", ".join(layout.name for layout in patterns[:8]):
        found[0].guesses.append(f"Reading {found[0].name}. --column also takes {others}.")
    return found[0], options


def _scan(source: Source, layout: Layout, options: ReadOptions) -> Scan:
    """A dimension that is neither angle nor frequency counts sets, of which one is read."""
    shape, spare = layout.readings[0].values.shape, layout.spare
    sets = math.prod(shape[d] for d in spare)
    if sets * len(layout.readings) > _MOST_COLUMNS:
        raise source.error(
            None,
            f"no variable gives each dimension of {layout.name}, of shape {shape}",
            "Name them azimuth_deg, elevation_deg and frequency_hz.",
        )
    kept = [1 if d in spare else size for d, size in enumerate(shape)]
    columns = []
    for axis, first in layout.axes.items():
        after = (1,) * (len(shape) - first - axis.values.ndim)
        laid = np.broadcast_to(axis.values.reshape(axis.values.shape + after), kept)
        columns.append((axis.heading, laid.ravel()))
    for readings in layout.readings:
        # A word of its own keeps `AF_theta` from being taken for an angle.
        name = readings.heading + (" level" if readings.role in AXIS_ROLES else "")
        rows = np.moveaxis(readings.values, spare, range(len(spare))).reshape(sets, -1)
        for number, values in enumerate(rows, 1):
            columns += _parts(f"{name} set {number}" if spare else name, values)
    against = ", ".join(axis.name for axis in layout.axes)
    scan = _table(source, columns, replace(options, angles=None))
    return understood(scan, layout.guesses, variables=f"{layout.name} against {against}")


def _parts(name: str, values: np.ndarray) -> list[tuple[str, Floats]]:
    if np.iscomplexobj(values):
        return [(f"{name} re", values.real), (f"{name} im", values.imag)]
    return [(name, values)]


def _table(source: Source, columns: list[tuple[str, Floats]], options: ReadOptions) -> Scan:
    numbers = np.stack([values for _, values in columns], axis=1, dtype=float)
    cells = Cells([name for name, _ in columns], numbers)
    return table_scan(source, cells, replace(options, transpose=None))


def _without_named_angles(
    source: Source, layout: Layout, options: ReadOptions, variables: list[Variable]
) -> Scan:
    """The options may give the angles, or a sweep may look like them; or else this is a table."""
    values, spare = layout.readings[0].values, layout.spare
    fitting = [(v, d) for v in variables for d in spare if _is_like_angles(v, values.shape[d])]
    if options.angles is not None and spare:
        start_deg, step_deg = start_and_step_deg(options.angles)
        along = max(spare[::-1] if options.transpose else spare, key=lambda d: values.shape[d])
        angle_deg = start_deg + step_deg * np.arange(values.shape[along])
        layout.axes[variable(("angle_deg",), angle_deg)] = along
        return _scan(source, layout, options)
    if values.ndim > 1 and len(fitting) == 1:
        sweep, along = fitting[0]
        layout.axes[variable(("angle",), sweep.values)] = along
        layout.guesses.append(f"{sweep.name} was taken for the angles; or pass --angles.")
        return _scan(source, layout, options)
    if values.ndim == 1:
        axes = [(a.heading, np.broadcast_to(a.values, values.shape)) for a in layout.axes]
        columns = axes + [part for v in layout.readings for part in _parts(v.heading, v.values)]
    elif len(spare) == values.ndim == 2 and np.isrealobj(values):
        runs_across = len(values) < min(values.shape[1], _WIDEST_TABLE)
        columns = [("", column) for column in (values if runs_across else values.T)]
    else:
        raise source.error(
            None,
            f"no variable gives the angles of {layout.name}, of shape {values.shape}",
            "Name one azimuth_deg, or pass --angles START:STEP.",
        )
    return understood(_table(source, columns, options), layout.guesses, variables=layout.name)


def _is_like_angles(sweep: Variable, size: int) -> bool:
    """A sweep of that size, within two turns, and no mere count."""
    values = sweep.values
    if not sweep.is_sweep or sweep.is_axis or sweep.role == "ignore" or values.size != size:
        return False
    is_count = values[0] in (0, 1) and values[-1] == values[0] + size - 1
    return not is_count and bool(np.abs(values).max() <= _WIDEST_DEG)
