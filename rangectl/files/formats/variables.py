"""Which named arrays are readings, and which of the others lie along their dimensions.

Readings that share their axes make one table, which is then read as any other.
"""

import copy
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rangectl.core.cuts import PARTNER
from rangectl.core.reading import start_and_step_deg
from rangectl.core.scan import Scan
from rangectl.files.formats.planes import joined_planes
from rangectl.files.formats.workspace import Place, Unread, Value, leaves
from rangectl.files.source import Source
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.headings import ANGLE_ROLES, read_heading
from rangectl.files.tables.lab_table import table_scan
from rangectl.files.understanding import understood

_ANGLES = (*ANGLE_ROLES, "angle")
_MOST_VARIABLES = 300  # of a workspace, the largest are looked at
_MOST_SETS = 500
_WIDEST_TABLE = 16  # a matrix with fewer rows than this, and more columns, runs across
_FILLER = re.compile(
    r"deg\w*|rad\w*|[kmg]?hz|ang\w*|pos\w*|axis|vec\w*|vals?|values|list|grid|mesh|meas\w*|\d+"
)


@dataclass(frozen=True, eq=False)
class _Variable:
    place: Place
    values: np.ndarray  # without dimensions of one
    heading: str
    role: str | None
    is_sweep: bool  # it only rises, or only falls
    is_axis: bool

    @property
    def name(self) -> str:
        return self.place[-1]


@dataclass(eq=False)
class _Table:
    axes: dict[_Variable, int]  # each with the first dimension that it lies along
    guesses: list[str]
    readings: list[_Variable] = field(default_factory=list)

    @property
    def swept(self) -> set[str | None]:
        return {axis.role for axis in self.axes if axis.values.ndim and axis.role in _ANGLES}

    @property
    def name(self) -> str:
        return ".".join(self.readings[0].place)


def variables_scan(source: Source, values: Mapping[str, Value]) -> Scan:
    arrays = [(p, a.squeeze()) for p, a in leaves(values) if isinstance(a, np.ndarray) and a.size]
    largest = sorted(range(len(arrays)), key=lambda n: -arrays[n][1].size)[:_MOST_VARIABLES]
    variables = [_variable(*arrays[n]) for n in sorted(largest)]
    tables = _tables(source, variables)
    objects = [value.kind for _, value in leaves(values) if isinstance(value, Unread)]
    if "table" in objects and not (tables and tables[0].swept):
        raise source.error(
            None, "it holds a MATLAB table, which only MATLAB can open", "Save it with writetable."
        )
    if not tables:
        raise source.error(
            None,
            "it holds no array of readings" + "".join(f", only a {o} object" for o in objects[:1]),
            "Save the angles and the levels as plain arrays of numbers.",
        )
    if not tables[0].swept:
        return _unnamed_scan(source, _chosen(source, tables), variables)
    tables = [table for table in tables if table.swept]
    if source.options.column is None and (cuts := _principal_cuts(tables)):
        scans = [_table_scan(source, table) for table in cuts]
        if (joined := joined_planes(*scans)) is not None:
            return joined
    table = _chosen(source, tables)
    return _table_scan(source, table)


def _variable(place: Place, values: np.ndarray) -> _Variable:
    """An axis is named as one, and looks like one: `AF_theta` and `F` may well be readings."""
    name = place[-2] if place[-1].isdecimal() and len(place) > 1 else place[-1]
    is_real = np.isrealobj(values) and bool(np.isfinite(values).all())
    steps = np.diff(values.astype(float)) if is_real and values.ndim == 1 else np.zeros(1)
    is_sweep = bool((steps > 0).all() or (steps < 0).all())
    # A sweep called theta1 is the first of several, where readings so called would be at θ = 1°.
    heading = (name.rstrip("_0123456789") if is_sweep else name)[:100]
    role = read_heading(heading).role
    is_plain = len([word for word in _words(name) if not _FILLER.fullmatch(word)]) <= 1
    is_axis = is_real and role in (*_ANGLES, "frequency")
    if is_axis and not is_sweep and not (is_plain and (role in _ANGLES or values.size == 1)):
        is_axis = 3 * len(np.unique(values)) <= values.size  # a grid repeats itself
    return _Variable(place, values, heading, role, is_sweep, is_axis)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[kMG]?Hz|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def _tables(source: Source, variables: list[_Variable]) -> list[_Table]:
    """The likeliest first."""
    axes = [variable for variable in variables if variable.is_axis]
    tables: dict[object, _Table] = {}
    for variable in variables:
        if not variable.is_axis and variable.values.ndim and variable.role != "ignore":
            table = _placed(source, variable, axes)
            key = (variable.place[:-1], variable.values.shape, frozenset(table.axes.items()))
            tables.setdefault(key, table).readings.append(variable)

    def rank(table: _Table) -> tuple[bool, bool, int]:
        named = any(v.role == "level" or np.iscomplexobj(v.values) for v in table.readings)
        return bool(table.swept), named, table.readings[0].values.size

    return sorted(tables.values(), key=rank, reverse=True)


def _kinship(readings: _Variable, axis: _Variable) -> tuple[int, int]:
    """How many structures they share, and how many words: `el_pattern` goes with `elevation`."""
    pairs = zip(readings.place[:-1], axis.place[:-1], strict=False)
    depth = next((n for n, (a, b) in enumerate(pairs) if a != b), None)
    words = _words(readings.name)
    shared = sum(any(own.startswith(word) for own in _words(axis.name)) for word in words)
    return min(len(readings.place), len(axis.place)) if depth is None else depth, shared


def _placed(source: Source, readings: _Variable, axes: list[_Variable]) -> _Table:
    """Each sweep takes a dimension to itself. Other axes may share one, as a table's columns do."""
    shape = readings.values.shape
    table, taken = _Table({}, []), dict[int, _Variable]()
    fitting = {axis: fits for axis in axes if axis.values.ndim and (fits := _fits(axis, shape))}
    kinship = {axis: _kinship(readings, axis) for axis in fitting}
    # Where sizes tie, angles come before frequency, as rows before columns.
    ranked = sorted(fitting, key=lambda axis: kinship[axis], reverse=True)
    for axis in sorted(ranked, key=lambda axis: axis.role == "frequency"):
        fits = fitting[axis][::-1] if source.options.transpose else fitting[axis]
        free = [d for d in fits if d not in taken]
        twin = next((other for other in table.axes if other.role == axis.role), None)
        rival = twin or (taken[fits[0]] if axis.is_sweep and not free else None)
        if rival is not None and (twin is not None or rival.is_sweep):
            if kinship[rival] == kinship[axis] and not _are_same_angles(rival, axis):
                table.guesses.append(
                    f"{readings.name} was read against {rival.name}, though {axis.name} fits too."
                )
            continue
        table.axes[axis] = first = free[0] if axis.is_sweep and free else fits[0]
        taken |= {d: axis for d in range(first, first + axis.values.ndim) if d not in taken}
        if len(free) > 1 and source.options.transpose is None:
            table.guesses.append(
                f"{readings.name} has two dimensions as long as {axis.name}, which was taken to be "
                "the first; --transpose takes the other."
            )
    # A lone number in another structure is an instrument's setting.
    for axis in axes:
        roles = {other.role for other in table.axes}
        is_near = axis.place[:-1] in ((), readings.place[:-1])
        is_wanted = axis.role == "frequency" or PARTNER.get(str(axis.role)) in roles
        if not axis.values.ndim and is_near and is_wanted and axis.role not in roles:
            table.axes[axis] = 0
    return table


def _fits(axis: _Variable, shape: tuple[int, ...]) -> list[int]:
    own = axis.values.shape
    return [d for d in range(len(shape)) if shape[d : d + len(own)] == own]


def _are_same_angles(one: _Variable, other: _Variable) -> bool:
    """Whether they are one axis, in the same or different units."""
    if one.role != other.role or one.values.shape != other.values.shape:
        return False
    ends = [
        (a.values.flat[0], a.values.flat[a.values.size // 3], a.values.flat[-1])
        for a in (one, other)
    ]
    return bool(np.linalg.matrix_rank(np.array(ends, dtype=float), rtol=1e-6) < 2)


def _principal_cuts(tables: list[_Table]) -> list[_Table]:
    """The horizontal and the vertical, where there are just those two."""
    by_axes = {frozenset(table.swept): table for table in tables}
    wanted = [frozenset([role]) for role in ("azimuth", "elevation")]
    is_pair = len(tables) == 2 and set(by_axes) == set(wanted)
    return [by_axes[axes] for axes in wanted] if is_pair else []


def _chosen(source: Source, tables: list[_Table]) -> _Table:
    """The table that holds what --column names, or the likeliest."""
    wanted = (source.options.column or "").lower()
    for table in tables:
        for variable in table.readings:
            if wanted in (variable.name.lower(), ".".join(variable.place).lower()):
                return table
    patterns = [table for table in tables[1:] if not all(v.is_sweep for v in table.readings)]
    if others := ", ".join(table.name for table in patterns[:8]):
        tables[0].guesses.append(f"Reading {tables[0].name}. --column also takes {others}.")
    return tables[0]


def _table_scan(source: Source, table: _Table) -> Scan:
    """A dimension that is neither angle nor frequency counts sets, of which one is read."""
    shape = table.readings[0].values.shape
    used = {d for axis, first in table.axes.items() for d in range(first, first + axis.values.ndim)}
    spare = [d for d in range(len(shape)) if d not in used]
    sets = math.prod(shape[d] for d in spare)
    if sets * len(table.readings) > _MOST_SETS:
        raise source.error(
            None,
            f"no variable gives each dimension of {table.name}, of shape {shape}",
            "Name them azimuth_deg, elevation_deg and frequency_hz.",
        )
    kept = [1 if d in spare else size for d, size in enumerate(shape)]
    columns: dict[str, np.ndarray] = {}
    for axis, first in table.axes.items():
        laid = axis.values.reshape(
            axis.values.shape + (1,) * (len(shape) - first - axis.values.ndim)
        )
        columns[axis.heading] = np.broadcast_to(laid, kept).ravel()
    for variable in table.readings:
        rows = np.moveaxis(variable.values, spare, range(len(spare))).reshape(sets, -1)
        # A word of its own keeps `AF_theta` from being taken for an angle.
        name = variable.name + (" level" if variable.role in (*_ANGLES, "frequency") else "")
        for number, values in enumerate(rows, 1):
            label = f"{name} set {number}" if spare else name
            parts = (
                {" re": values.real, " im": values.imag}
                if np.iscomplexobj(values)
                else {"": values}
            )
            columns |= {label + part: numbers for part, numbers in parts.items()}
    numbers = np.stack(list(columns.values()), axis=1).astype(float)
    scan = table_scan(_for_table(source, table), Cells(list(columns), numbers))
    against = ", ".join(axis.name for axis in table.axes)
    return understood(scan, table.guesses, variables=f"{table.name} against {against or 'nothing'}")


def _for_table(source: Source, table: _Table) -> Source:
    """Without the options that have been used up in making the table."""
    column = source.options.column
    if column is not None and column.lower().startswith(
        ".".join([*table.readings[0].place[:-1], ""]).lower()
    ):
        column = column.rpartition(".")[2]
    alone = copy.copy(source)
    angles = None if table.swept else source.options.angles
    alone.options = replace(source.options, column=column, transpose=None, angles=angles)
    return alone


def _unnamed_scan(source: Source, table: _Table, variables: list[_Variable]) -> Scan:
    """No variable is named as an angle: an even sweep may be one, or a matrix may be a table."""
    readings = table.readings[0]
    shape = readings.values.shape
    used = {first for axis, first in table.axes.items() if axis.values.ndim}
    free = [d for d in range(len(shape)) if d not in used]
    if source.options.angles is not None and free:
        start_deg, step_deg = start_and_step_deg(source.options.angles)
        along = max(free[::-1] if source.options.transpose else free, key=lambda d: shape[d])
        angle_deg = start_deg + step_deg * np.arange(shape[along])
        table.axes[_variable(("angle_deg",), angle_deg)] = along
    elif len(shape) > 1:
        sweeps = [v for v in variables if v.is_sweep and not v.is_axis and v.role != "ignore"]
        fitting = [(v, d) for v in sweeps for d in free if _is_like_angles(v, shape[d])]
        if len(fitting) == 1:
            sweep, along = fitting[0]
            table.axes[_variable(("angle",), sweep.values)] = along
            table.guesses.append(f"{sweep.name} was taken for the angles; or pass --angles.")
        elif len(shape) == 2 and not used and np.isrealobj(readings.values):
            matrix = (
                readings.values.T if shape[0] < min(shape[1], _WIDEST_TABLE) else readings.values
            )
            cells = Cells([""] * matrix.shape[1], matrix.astype(float))
            alone = _for_table(source, table)
            if (source.options.column or "").lower() in (table.name.lower(), readings.name.lower()):
                alone.options = replace(alone.options, column=None)
            return understood(table_scan(alone, cells), table.guesses, variables=table.name)
        else:
            raise source.error(
                None,
                f"no variable gives the angles of {table.name}, of shape {shape}",
                "Name one azimuth_deg, or pass --angles START:STEP.",
            )
    else:  # vectors of one length are a table's columns, whose values may tell them apart
        cells = Cells(
            [v.name for v in table.readings],
            np.stack([v.values.real for v in table.readings], 1).astype(float),
        )
        return understood(table_scan(_for_table(source, table), cells), table.guesses)
    return _table_scan(source, table)


def _is_like_angles(sweep: _Variable, size: int) -> bool:
    """Within two turns, and no mere count."""
    values = sweep.values
    is_count = values[0] in (0, 1) and values[-1] == values[0] + size - 1
    return values.size == size and not is_count and bool(np.abs(values).max() <= 720)
