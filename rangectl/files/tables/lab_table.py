"""A long table of angles and readings, as a scan."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rangectl.core.arrays import FLOOR_DB, Complexes, Floats, from_db
from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble
from rangectl.files.source import Source
from rangectl.files.tables import units
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.columns import assign_roles
from rangectl.files.tables.groups import side_by_side
from rangectl.files.tables.headings import ANGLE_ROLES, Heading
from rangectl.files.tables.quantities import Choice, Quantity, choose_quantity
from rangectl.files.tables.stacks import MEND
from rangectl.files.tables.titles import stated_frequency_hz
from rangectl.files.tables.traits import WANDER, Column, Traits
from rangectl.files.tables.units import DIPOLE_GAIN_DBI
from rangectl.files.tables.vocabulary import HORIZONTAL, VERTICAL
from rangectl.files.tables.weighing import Inquiry, with_tried_candidates
from rangectl.files.understanding import understood

__all__ = ["DIPOLE_GAIN_DBI", "table_scan"]

_CELLS_PER_COLUMN = 500  # weighing a column takes as long as reading so many cells


def table_scan(source: Source, cells: Cells, options: ReadOptions | None = None) -> Scan:
    """With the source's own options, unless others are given."""

    def read(options: ReadOptions) -> Scan:
        if options.column == "both":
            return _both_polarisations(Inquiry(source, options), cells)
        inquiry = Inquiry(source, options)
        tables = {} if options.columns or options.angles else side_by_side(cells)
        if not tables:
            return _one_table(inquiry, cells)
        table, told = options.choose(tables)
        inquiry.options = replace(options, column=None)  # it has chosen the table
        return _one_table(inquiry, table).warned(*told)

    work = cells.numbers.size + _CELLS_PER_COLUMN * len(cells.header)
    return with_tried_candidates(read, options or source.options, work)


def _both_polarisations(inquiry: Inquiry, cells: Cells) -> Scan:
    """The readings with the source vertical, and beside them those with it horizontal."""
    vertical, horizontal = (
        _one_table(replace(inquiry, guesses=[]), cells, words) for words in (VERTICAL, HORIZONTAL)
    )
    places = [(s.azimuth_deg, s.elevation_deg, s.freq_hz) for s in (vertical, horizontal)]
    if not all(np.array_equal(v, h, equal_nan=True) for v, h in zip(*places, strict=True)):
        cause = "its two polarisations are not at the same angles and frequencies, in one order"
        raise inquiry.source.error(None, cause, "Read one of them with --column.")
    # A heading of "V" is no voltage here.
    return replace(vertical, crossed=horizontal.response, unit=horizontal.unit)


def _one_table(inquiry: Inquiry, cells: Cells, polarisation: str | None = None) -> Scan:
    cells, columns = assign_roles(inquiry, cells)
    headings = [column.heading for column in columns]
    axes = _axes(inquiry, columns, cells)
    choice, told = choose_quantity(inquiry, headings, cells, axes, polarisation)
    used = [c.place for c in columns if c.heading.role in axes]
    used += [column for parts in choice.places for column in parts.values()]
    for column in used:
        if column in cells.faults:
            line, text = cells.faults[column]
            raise inquiry.source.error(line, f"{text[:40]!r} is not a number", MEND)
        if headings[column].guess:
            inquiry.guess(headings[column].guess, "A point in the heading")
    scales = [_scale(inquiry, headings, cells, quantity) for quantity in choice.components]
    values = np.array(
        [
            np.concatenate([_readings(inquiry, columns, parts, scale) for parts in q.values()])
            for q, scale in zip(choice.components, scales, strict=True)
        ]
    )
    scan = _assembled(inquiry, cells, axes, choice, values, scales[0].unit)
    return understood(
        scan.warned(*told),
        inquiry.guesses,
        lines="{}-{}".format(*cells.lines) if cells.lines else "",
        columns=cells.described({column: str(headings[column].role) for column in used}),
        unit=str(scales[0]),
    )


def _assembled(
    inquiry: Inquiry,
    cells: Cells,
    axes: dict[str, Floats],
    choice: Choice,
    values: Complexes,
    unit: str,
) -> Scan:
    """`values` is (components, readings): all the table's rows at each of its wide places."""
    stated: dict[str, Floats | float] = {"frequency": stated_frequency_hz(cells.titles) or np.nan}
    places: dict[str, list[Floats]] = defaultdict(list)
    for at in choice.components[0]:
        for axis, value in (stated | axes | dict(at)).items():
            places[axis].append(np.broadcast_to(value, len(choice.rows)))
    count = len(choice.components[0])
    if any(len(parts) < count for parts in places.values()):
        cause = "some of its columns name their cut, and others do not"
        raise inquiry.source.error(None, cause, "Choose among them with --columns.")
    wanted = np.tile(choice.rows, count)
    keep = wanted & np.tile(~np.isnan(sum(axes.values())), count) & ~np.isnan(values).any(axis=0)
    where = {axis: np.concatenate(parts)[keep] for axis, parts in places.items()}
    if not where.keys() & {"azimuth", "elevation"} and where.keys() & {"theta", "phi"}:
        spherical, pair = True, {"theta": 90.0, "phi": 0.0}
    else:
        spherical, pair = False, {"azimuth": 0.0, "elevation": 0.0}
        where = _as_pedestal_angles(where)
    angles_deg = np.column_stack(
        [np.broadcast_to(where.get(axis, usual), keep.sum()) for axis, usual in pair.items()]
    )
    values, has_phase = values[:, keep], choice.has_phase
    if len(values) == 2 and not has_phase:  # only their powers can be added
        values, has_phase = np.linalg.norm(values, axis=0, keepdims=True).astype(complex), False
    skipped = int(wanted.sum() - keep.sum())
    scan = assemble(
        inquiry.source,
        angles_deg,
        where["frequency"],
        values if len(values) == 2 else values[0],
        spherical=spherical,
        has_phase=has_phase,
        unit=unit,
        has_gaps=skipped > 0,
    )
    if skipped:
        gaps = f"Readings with an empty cell were left out: {skipped:,}."
        return replace(scan, warnings=(gaps, *scan.warnings))
    return scan


def _as_pedestal_angles(where: dict[str, Floats]) -> dict[str, Floats]:
    """Beside an azimuth or an elevation, θ or φ stands for the other."""
    other = "elevation" if "azimuth" in where else "azimuth"
    spare = [where[axis] for axis in ("theta", "phi") if axis in where]
    return {other: spare[0]} | where if spare else where


def _axes(inquiry: Inquiry, columns: list[Column], cells: Cells) -> dict[str, Floats]:
    """The long columns of angle and frequency, in degrees and hertz."""
    source, axes = inquiry.source, {}
    angles = sum(column.heading.role in ANGLE_ROLES for column in columns)
    for column in columns:
        role = column.heading.role
        if role not in (*ANGLE_ROLES, "frequency"):
            continue
        if role in axes:
            raise source.error(None, f"two columns give the {role}", "Choose with --columns.")
        if role == "frequency":
            values = units.in_hertz(
                inquiry, column.traits.column, column.heading.unit, cells.titles
            )
        elif angles > 1 and column.traits.trembles:
            values = np.full(len(cells.numbers), np.round(np.median(column.traits.values), 1))
            inquiry.guess(f"the {role} was held at {values[0]:g}°, and only trembles", "--columns")
        else:
            values = units.in_degrees(inquiry, column.heading, column.traits)
        if np.isinf(values).any():
            raise source.error(None, f"its {role} column holds an infinity", "Mend that cell.")
        axes[role] = values
    if not axes:
        cure = "Say what is where with --columns, or give them with --angles."
        raise source.error(None, "no column holds angles", cure)
    if len(axes) > 1:
        axes = {role: _filled_down(inquiry, role, values) for role, values in axes.items()}
    if "frequency" in axes and len(axes) > 1 and _wanders(axes):
        inquiry.guess("the frequency was read back at each angle, and is one", "--columns")
        axes["frequency"] = np.full(len(cells.numbers), np.nanmedian(axes["frequency"]))
    return axes


def _filled_down(inquiry: Inquiry, role: str, values: Floats) -> Floats:
    """A value that is written only where it changes, as merged cells are."""
    given = ~np.isnan(values)
    if not given[0] or 2 * given.sum() > len(values):
        return values
    inquiry.guess(f"an empty {role} is the one above it", "Filling in the column")
    return np.asarray(values[given][np.cumsum(given) - 1])


def _wanders(axes: dict[str, Floats]) -> bool:
    """Whether the frequencies differ only slightly, and form no grid with the angles."""
    freq_hz = axes["frequency"]
    traits = Traits(freq_hz)
    if not 0 < traits.span < WANDER * traits.low:
        return False
    angles = np.round(np.column_stack([v for role, v in axes.items() if role != "frequency"]))
    return len(freq_hz) < 0.6 * len(np.unique(angles, axis=0)) * len(np.unique(freq_hz))


def _scale(
    inquiry: Inquiry, headings: list[Heading], cells: Cells, quantity: Quantity
) -> units.Scale:
    places = list(quantity.values())
    if all("re" in parts and "im" in parts for parts in places):
        return units.field_scale(headings[places[0]["re"]])
    columns = [parts["level"] for parts in places if "level" in parts]
    titles = [*cells.titles, headings[0].text]
    return units.level_scale(inquiry, headings[columns[0]], cells.numbers[:, columns], titles)


def _readings(
    inquiry: Inquiry, columns: list[Column], parts: dict[str, int], scale: units.Scale
) -> Complexes:
    numbers = {part: columns[place].traits.column for part, place in parts.items()}
    if "re" in parts and "im" in parts:
        values = numbers["re"] + 1j * numbers["im"]
        infinite = np.isinf(numbers["re"]) | np.isinf(numbers["im"])
    else:
        values = _magnitudes(inquiry.source, numbers["level"], scale.kind).astype(complex)
        infinite = np.isinf(values)
        if "phase" in parts:
            values *= np.exp(1j * _phase_rad(inquiry, columns[parts["phase"]]))
    if infinite.any():
        raise inquiry.source.error(None, "a reading is infinite", "Mend or empty that cell.")
    return np.asarray(values * scale.factor)


def _magnitudes(source: Source, level: Floats, kind: str) -> Floats:
    if kind in ("field", "power"):
        return np.sqrt(level) if kind == "power" else level
    level_db = {"attenuation": -level, "dBd": level + DIPOLE_GAIN_DBI}.get(kind, level)
    if (level_db > -FLOOR_DB).any():
        raise source.error(None, "a level is above 300 dB", "Check it, or pass --level-unit.")
    return from_db(level_db)


def _phase_rad(inquiry: Inquiry, column: Column) -> Floats:
    traits, unit = column.traits, column.heading.unit
    phase = np.where(np.isinf(traits.column), np.nan, traits.column)
    # A phase with no unit that fills ±π or 2π, and never passes it, is in radians.
    if unit is None and 2.8 < max(traits.high, -traits.low) < 6.2833:
        inquiry.guess("its phases are in radians", "A unit in the heading")
        return phase
    return phase if unit == "rad" else np.radians(phase)
