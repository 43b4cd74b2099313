"""A table of angles and readings, long or wide, as a scan."""

import copy
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from rangectl.core.arrays import FLOOR_DB, Complexes, Floats, Mask, from_db
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble
from rangectl.files.source import Source
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.groups import row_groups, side_by_side, with_block_titles
from rangectl.files.tables.headings import ANGLE_ROLES, VALUE_ROLES, Heading, frequency_in
from rangectl.files.tables.roles import assign_roles, in_hertz

DIPOLE_GAIN_DBI = 2.15
# HFSS's names. Outside dB(), a gain is a ratio of powers.
_SOLVER_GAIN = re.compile(r"(?!.*normalize).*(Gain|Dir)(\w*\)? *\[|(Total|Theta|Phi|[LR]HCP)\))")
_LINEAR_GAIN = re.compile(r"(mag\()?((Realized|System)?Gain|Dir)[A-Z]\w*\)? *\[\]")

# The columns of one quantity: for each place in a wide table, each part's column.
Quantity = dict[tuple[tuple[str, float], ...], dict[str, int]]


def table_scan(source: Source, cells: Cells) -> Scan:
    if source.options.columns is not None:
        return _one_table(source, cells)
    cells = with_block_titles(cells)
    if not (tables := side_by_side(cells)):
        return _one_table(source, cells)
    cells, told = source.options.choose(tables)
    alone = copy.copy(source)
    alone.options = replace(source.options, column=None)  # it has chosen the table
    return _one_table(alone, cells).warned(*told)


def _one_table(source: Source, cells: Cells) -> Scan:
    headings, warnings = assign_roles(source, cells)
    axes = _axes(source, headings, cells.numbers)
    quantity, rows, told = _choose(source, headings, cells, axes)
    unit, kind = _level_unit(source, headings, cells, quantity)
    stated_hz = frequency_in(" ".join(cells.titles))
    places: dict[str, list[Floats]] = defaultdict(list)
    readings = []
    for at, parts in quantity.items():
        values = _readings(source, headings, cells.numbers, parts, kind)
        here: dict[str, Floats | float] = {"frequency": stated_hz or np.nan, **axes, **dict(at)}
        keep = rows & ~np.isnan(values) & ~np.isnan(sum(axes.values()))
        readings.append(values[keep])
        for axis in (*ANGLE_ROLES, "frequency"):
            places[axis].append(np.broadcast_to(here.get(axis, np.nan), len(keep))[keep])
    where = {axis: np.concatenate(parts) for axis, parts in places.items()}
    if skipped := int(rows.sum()) * len(quantity) - len(where["frequency"]):
        warnings.append(f"{skipped:,} readings with an empty cell were left out.")
    given = {axis for axis in ANGLE_ROLES if not np.isnan(where[axis]).all()}
    spherical = bool(given & {"theta", "phi"}) and not given & {"azimuth", "elevation"}
    pair = {"theta": 90.0, "phi": 0.0} if spherical else {"azimuth": 0.0, "elevation": 0.0}
    angles_deg = np.stack([np.nan_to_num(where[a], nan=usual) for a, usual in pair.items()], axis=1)
    has_phase = all("phase" in parts or "im" in parts for parts in quantity.values())
    scan = assemble(
        source,
        angles_deg,
        where["frequency"],
        np.concatenate(readings),
        spherical=spherical,
        has_phase=has_phase,
        unit=unit,
    )
    return replace(scan, warnings=(*warnings, *told, *scan.warnings))


def _axes(source: Source, headings: list[Heading], numbers: Floats) -> dict[str, Floats]:
    """The long columns of angle and frequency, in degrees and hertz."""
    axes: dict[str, Floats] = {}
    for heading, values in zip(headings, numbers.T, strict=True):
        if heading.role not in (*ANGLE_ROLES, "frequency"):
            continue
        if np.isinf(values).any():
            raise source.error(None, f"its {heading.role} column holds an infinity")
        if heading.role == "frequency":
            values = in_hertz(source, values, heading.unit, "in its column")
        elif _in_radians(source, heading, values):
            values = np.round(np.degrees(values), 4)
        if heading.role in axes and not np.allclose(
            axes[heading.role], values, atol=1, equal_nan=True
        ):
            raise source.error(
                None, f"two columns give the {heading.role}", "Say which to use with --columns."
            )
        axes.setdefault(str(heading.role), values)
    if not axes:
        raise source.error(None, "no column holds angles", "Say what is where with --columns.")
    return axes


def _in_radians(source: Source, heading: Heading, values: Floats) -> bool:
    unit = source.options.angle_unit or heading.unit
    if unit not in ("deg", "rad"):
        distinct = np.unique(values[~np.isnan(values)])
        if (
            len(distinct) > 4
            and np.ptp(distinct) > 1
            and np.abs(distinct).max() < 6.3
            and (np.round(distinct * 20, 6) % 1).any()
        ):
            raise source.error(
                None,
                f"its angles run from {distinct[0]:.3g} to {distinct[-1]:.3g} with no unit",
                "Pass --angle-unit rad or --angle-unit deg.",
            )
    return unit == "rad"


def _choose(
    source: Source, headings: list[Heading], cells: Cells, axes: dict[str, Floats]
) -> tuple[Quantity, Mask, list[str]]:
    """The quantity to read, and the rows that hold it."""
    found: dict[str, Quantity] = defaultdict(lambda: defaultdict(dict))
    for column, heading in enumerate(headings):
        if heading.role in VALUE_ROLES:
            name, at = heading.quantity, tuple(sorted(heading.at.items()))
            if heading.role in found[name].get(at, {}):
                name = f"{name} in column {column + 1}".strip()
            found[name][at][str(heading.role)] = column
    whole = {
        n: q
        for n, q in found.items()
        if all({"level"} <= set(p) or {"re", "im"} <= set(p) for p in q.values())
    }
    if not whole:
        raise source.error(None, "no column holds a level", "Say what is where with --columns.")
    for name in set(found) - set(whole):  # a lone "Phase" belongs to the one level beside it
        if len(whole) == 1 or not name:
            for quantity in list(whole.values())[: 1 if name else None]:
                for at in set(quantity) & set(found[name]):
                    quantity[at] = found[name][at] | quantity[at]
    offered: dict[str, tuple[Quantity, Mask]] = {}
    merit = {}
    for label, rows in row_groups(headings, cells, axes).items():
        for name, quantity in whole.items():
            parts = next(iter(quantity.values()))
            column = parts.get("level", parts.get("re", 0))
            key = " ".join(filter(None, (name if len(whole) > 1 else "", label))) or "level"
            offered[key] = (quantity, rows)
            merit[key] = (
                _preference(headings[column]),
                np.fmax.reduce(cells.numbers[rows, column]),
            )
    usual = max(merit, key=lambda key: merit[key])
    (quantity, rows), told = source.options.choose(offered, usual)
    clear = sum(rank == merit[usual][0] for rank, _ in merit.values()) == 1
    return quantity, rows, [] if clear else told


def _preference(heading: Heading) -> int:
    if heading.mentions(r"s(11|22)|return|tx|ref\w*|source|input|cross|xpol"):
        return 0
    ranks = ((4, "tot|total"), (3, r"s21|gain\w*"), (2, "s12|rx|received|mean|avg|average"))
    return next((rank for rank, pattern in ranks if heading.mentions(pattern)), 1)


def _level_unit(
    source: Source, headings: list[Heading], cells: Cells, quantity: Quantity
) -> tuple[str, str]:
    """The unit of the scan, and how the numbers are to be read."""
    columns = [parts["level"] for parts in quantity.values() if "level" in parts]
    if not columns or all("im" in parts and "re" in parts for parts in quantity.values()):
        return "dB", "field"
    heading, numbers = headings[columns[0]], cells.numbers[:, columns]
    kind: str | None = source.options.level_unit or heading.unit
    if source.options.level_unit is None:
        negative = np.nanmin(numbers) < 0
        titled = re.search(r"\bdB[idm]?\b", " ".join([*cells.titles, headings[0].text]))
        if kind is None and _LINEAR_GAIN.match(heading.text):
            kind = "power"
        elif kind is None and (negative or titled):
            kind = titled[0] if titled else "dB"
        if heading.mentions(r"att(en\w*)?|loss|dämpfung") and not negative:
            kind = "attenuation"
        elif kind in (None, "linear") and heading.mentions(
            r"mag\w*|amp\w*|abs|volt\w*|field|e|s\d\d"
        ):
            kind = "field" if kind or np.nanmax(numbers) > 2 * np.nanmin(numbers) else None
            kind = "power" if heading.mentions(r"gain\w*|dir\w*") else kind
        elif kind == "linear":
            kind = "power" if heading.mentions(r"power|pwr|gain\w*|dir\w*") else "field"
    if kind not in ("dB", "dBi", "dBd", "dBm", "attenuation", "field", "power"):
        raise source.error(
            None,
            "its levels have no unit and none is negative, so they could be dB or linear",
            "Pass --level-unit dB, dBi, field (volts), power or attenuation.",
        )
    if kind in ("field", "power") and np.nanmin(numbers) < 0:
        raise source.error(None, "a linear level is negative", "Pass --level-unit dB.")
    solver_gain = kind in ("dB", "power") and _SOLVER_GAIN.match(heading.text)
    return (
        "dBi" if kind in ("dBi", "dBd") or solver_gain else "dBm" if kind == "dBm" else "dB"
    ), kind


def _readings(
    source: Source, headings: list[Heading], numbers: Floats, parts: dict[str, int], kind: str
) -> Complexes:
    if "re" in parts and "im" in parts:
        pairs = numbers[:, [parts["re"], parts["im"]]]
        if np.isinf(pairs).any():
            raise source.error(None, "a reading is infinite")
        return np.asarray(pairs @ [1, 1j])
    level = numbers[:, parts["level"]]
    if kind not in ("field", "power"):
        level_db = {"attenuation": -level, "dBd": level + DIPOLE_GAIN_DBI}.get(kind, level)
        if (level_db > -FLOOR_DB).any():
            raise source.error(None, "a level is above 300 dB", "Check it, or pass --level-unit.")
        level = from_db(level_db)
    elif np.isinf(level).any():
        raise source.error(None, "a reading is infinite")
    magnitude = np.sqrt(level) if kind == "power" else level
    if "phase" not in parts:
        return magnitude.astype(complex)
    phase = numbers[:, parts["phase"]]
    unit, largest = headings[parts["phase"]].unit, np.fmax.reduce(np.abs(phase))
    # A phase with no unit that fills ±π or 2π, and never passes it, is in radians.
    radians = unit == "rad" or (unit is None and 2.8 < largest < 6.2833)
    return np.asarray(
        magnitude
        * np.exp(1j * np.where(np.isinf(phase), np.nan, phase if radians else np.radians(phase)))
    )
