"""Deciding what each column holds, from its name or else from its numbers."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY
from rangectl.files.source import Source
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.headings import ANGLE_ROLES, VALUE_ROLES, Heading, read_heading

HERTZ_FROM = 1e5  # no angle or level is this large, and no frequency in another unit
_ROLES = (*ANGLE_ROLES, "frequency", *VALUE_ROLES, "ignore")
_ALIASES = {"angle": "azimuth", "az": "azimuth", "el": "elevation", "freq": "frequency"}
_ALIASES |= {"db": "level", "magnitude": "level", "-": "ignore", "": "ignore", "skip": "ignore"}


def assign_roles(source: Source, cells: Cells) -> tuple[list[Heading], list[str]]:
    """A heading for each column, with its role settled; and a warning for each guess."""
    headings = [read_heading(text) for text in cells.header]
    for column, heading in enumerate(headings):
        if np.isnan(cells.numbers[:, column]).all():
            heading.role, heading.number = "ignore", None
    _take_unit_columns(headings, cells)
    if source.options.columns is not None:
        _as_told(source.options.columns, headings)
        return headings, []
    _settle_plain_angles(headings, cells.numbers)
    _settle_bare_numbers(source, headings, cells)
    return headings, _guess_the_rest(source, headings, cells.numbers)


def _take_unit_columns(headings: list[Heading], cells: Cells) -> None:
    """A column that only repeats "dBm" or "GHz" gives the unit of the one before it."""
    for column, texts in cells.words.items():
        if column and len(set(texts)) == 1 and (unit := read_heading(texts[0]).unit):
            headings[column - 1].unit = unit
            if headings[column - 1].role is None:
                headings[column - 1].role = read_heading(texts[0]).role


def _as_told(text: str, headings: list[Heading]) -> None:
    roles = [_ALIASES.get(word.strip().lower(), word.strip().lower()) for word in text.split(",")]
    if len(roles) > len(headings) or not set(roles) <= set(_ROLES):
        raise InputError(
            f"--columns {text} does not fit a table of {len(headings)} columns.",
            f"List them in order, each as one of {', '.join(_ROLES)}.",
        )
    roles += ["ignore"] * (len(headings) - len(roles))
    for column, (heading, role) in enumerate(zip(headings, roles, strict=True)):
        heading.role = role
        heading.quantity = f"column {column + 1}" if roles.count("level") > 1 else ""


def _settle_plain_angles(headings: list[Heading], numbers: Floats) -> None:
    """A column named just "angle" is azimuth, unless another column is."""
    for column, heading in enumerate(headings):
        if heading.role == "angle":
            taken = {h.role for h in headings} | {axis for h in headings for axis in h.at}
            earlier = [c for c in range(column) if headings[c].role in ANGLE_ROLES]
            if any(_same_angles(numbers[:, c], numbers[:, column]) for c in earlier):
                heading.role = "ignore"
            elif not taken & set(ANGLE_ROLES) or _is_second_axis(numbers, column, earlier):
                other = {"azimuth": "elevation", "phi": "theta", "theta": "phi"}
                heading.role = next((other[r] for r in other if r in taken), "azimuth")
            else:
                heading.role = "phase"


def _same_angles(first: Floats, second: Floats) -> bool:
    """Whether one column repeats another: in radians, or as it was read back."""
    pairs = ((first, second), (np.degrees(first), second), (first, np.degrees(second)))
    return any(np.allclose(a, b, atol=1, rtol=0, equal_nan=True) for a, b in pairs)


def _is_second_axis(numbers: Floats, column: int, others: list[int]) -> bool:
    """One of a grid's two angles repeats. A phase that is called an angle may only step."""
    fewest = min(len(np.unique(numbers[:, c].round())) for c in (column, *others))
    return _is_axis(numbers[:, column]) and (not others or 2 * fewest <= len(numbers))


def _settle_bare_numbers(source: Source, headings: list[Heading], cells: Cells) -> None:
    """Numbers across the top of a wide table are frequencies, or the other angle."""
    bare = [heading for heading in headings if heading.number is not None]
    if not bare:
        return
    corner = next((h for h in headings if h.number is None and h.role != "ignore"), None)
    if len(bare) == 1 and len(headings) == 2 and abs(bare[0].number or 0) < HERTZ_FROM:
        raise source.error(None, f"{bare[0].text} is no name for a column", "Mend the top row.")
    if corner is None:  # it holds a number too
        corner, bare = bare[0], bare[1:]
        corner.number = None
    parts = [read_heading(p) for p in corner.text.replace("\\", "/").split("/")]
    if len(parts) == 2 and all(part.role not in (None, *VALUE_ROLES) for part in parts):
        corner.role, corner.unit, corner.words = parts[0].role, parts[0].unit, parts[0].words
        across = parts[1]
    else:
        across = Heading("")
    down = cells.numbers[:, headings.index(corner)]
    if corner.role in (None, "angle", *VALUE_ROLES):
        corner.role = "frequency" if np.nanmin(down) >= HERTZ_FROM else "azimuth"
    axis = "azimuth" if across.role == "angle" else across.role
    if axis is None and any(heading.role == "frequency" for heading in headings):
        axis = "azimuth"
    elif axis is None and bare[0].unit == "deg":
        axis = {"azimuth": "elevation", "theta": "phi", "phi": "theta"}.get(corner.role, "azimuth")
    numbers = np.array([heading.number for heading in bare], dtype=float)
    if axis in (None, "frequency"):
        axis, numbers = "frequency", in_hertz(source, numbers, across.unit, "across the top")
    for heading, number in zip(bare, numbers.tolist(), strict=True):
        heading.role, heading.unit, heading.at = "level", None, {str(axis): number}


def in_hertz(source: Source, numbers: Floats, unit: str | None, where: str) -> Floats:
    factors = FREQUENCY.factors
    unit = source.options.freq_unit or unit
    if unit not in factors and np.nanmin(numbers) < HERTZ_FROM:
        raise source.error(
            None,
            f"the frequencies {where}, from {np.nanmin(numbers):g}, have no unit",
            "Pass --freq-unit GHz or MHz, or write the unit in the header.",
        )
    return np.round(numbers * float(factors.get(unit or "Hz", 1)), 3)


def _is_axis(values: Floats) -> bool:
    """Whether a column steps through values, as a setting does and a reading does not."""
    values = values[~np.isnan(values)]
    distinct = np.unique(values)
    if len(distinct) < 3:
        return len(values) > 2 * len(distinct) or bool(len(values) == len(distinct))
    steps, gaps = np.diff(values), np.diff(distinct)
    moving = np.sign(steps[np.abs(steps) > 0.01 * np.ptp(values) / len(distinct)])
    one_way = abs(moving.sum()) >= 0.8 * len(moving)
    even = np.median(np.abs(gaps - np.median(gaps))) < 0.02 * np.median(gaps)
    repeats = np.unique(values, return_counts=True)[1]
    return bool(one_way or (even and np.ptp(repeats) <= 1))


def _guess_the_rest(source: Source, headings: list[Heading], numbers: Floats) -> list[str]:
    unknown = [column for column, heading in enumerate(headings) if heading.role is None]
    roles = {heading.role for heading in headings} | {axis for h in headings for axis in h.at}
    has_angle, has_value = bool(roles & set(ANGLE_ROLES)), bool(roles & {"level", "re"})
    axes = [column for column in unknown if _is_axis(numbers[:, column])]
    for column in axes:
        if "frequency" not in roles and np.nanmin(numbers[:, column]) >= HERTZ_FROM:
            headings[column].role = "frequency"
    values = [c for c in unknown if c not in axes]
    axes = [c for c in axes if headings[c].role is None]
    if not has_value and not values and len(axes) > (not has_angle):
        values = [axes.pop()]  # a level that happens to fall steadily, or to be flat
    if not has_angle and not axes and len(values) > (not has_value):
        raise _unclear(source, "no column steps through angles")
    warnings = [] if has_angle else _guess_angles(source, headings, numbers, axes)
    if not has_value:
        warnings += _guess_values(source, headings, numbers, values)
    elif len(values) == 1 and not headings[values[0]].text and _is_phase(numbers[:, values[0]]):
        warnings.append(f"Column {values[0] + 1} has no name and was left out; see --columns.")
    for heading in headings:
        heading.role = heading.role or "ignore"
    return warnings


def _guess_angles(
    source: Source, headings: list[Heading], numbers: Floats, axes: list[int]
) -> list[str]:
    varying = [c for c in axes if np.nanmax(numbers[:, c]) > np.nanmin(numbers[:, c])]
    counting = [
        c for c in varying if numbers[0, c] in (0, 1) and (np.diff(numbers[:, c]) == 1).all()
    ]
    if len(varying) > 1 and counting:
        varying.remove(counting[0])
    has_frequency = any(heading.role == "frequency" for heading in headings)
    if len(varying) > 2 or (len(varying) == 2 and not has_frequency):
        raise _unclear(source, "more than one column could be the angle")
    for column, role in zip(varying, ("azimuth", "elevation"), strict=False):
        headings[column].role = role
    if len(varying) == 2:
        return [
            f"Columns {varying[0] + 1} and {varying[1] + 1} were taken as azimuth and elevation."
        ]
    return []


def _guess_values(
    source: Source, headings: list[Heading], numbers: Floats, values: list[int]
) -> list[str]:
    if any(heading.role == "phase" for heading in headings) and len(values) > 1:
        raise _unclear(source, "more than one column could be the level")
    if len(values) == 1 or (values and all(headings[c].text for c in values)):
        for column in values:
            headings[column].role = "level"
        return []
    if len(values) == 2:
        first, second = numbers[:, values].T
        spans = np.nanmax(numbers[:, values], 0) - np.nanmin(numbers[:, values], 0)
        signed = all(np.nanmin(v) < 0 < np.nanmax(v) for v in (first, second))
        guess = None
        if signed and spans.max() <= 2.01:
            guess = ("re", "im")
        elif _is_phase(second) and spans[0] < 120:
            guess = ("level", "phase")
        if guess is not None:
            headings[values[0]].role, headings[values[1]].role = guess
            return [f"The last columns were taken as {guess[0]} and {guess[1]}; see --columns."]
    raise _unclear(source, "it is not clear which column is the level")


def _is_phase(values: Floats) -> bool:
    low, high = np.nanmin(values), np.nanmax(values)
    return bool(high - low > 150 and low >= -180.01 and high <= 360.01)


def _unclear(source: Source, cause: str) -> InputError:
    return source.error(
        None, cause, "Name the columns in a header, or pass --columns, as in azimuth,level,phase."
    )
