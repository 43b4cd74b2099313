"""Giving each column of a table its role: as the options say, or as the evidence does."""

import itertools
from dataclasses import replace

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.reading import ReadOptions, start_and_step_deg
from rangectl.files.tables.cells import TOP_ROW, Cells
from rangectl.files.tables.directions import PARTNER
from rangectl.files.tables.headings import ANGLE_ROLES, VALUE_ROLES, Heading, read_heading
from rangectl.files.tables.roles import column_rivals
from rangectl.files.tables.tokens import HERTZ
from rangectl.files.tables.traits import Column, Traits
from rangectl.files.tables.weighing import Inquiry, Rival

_ROLES = (*ANGLE_ROLES, "frequency", *VALUE_ROLES, "ignore")
_ALIASES = {"angle": "azimuth", "az": "azimuth", "el": "elevation", "freq": "frequency"}
_ALIASES |= {"db": "level", "magnitude": "level", "-": "ignore", "": "ignore", "skip": "ignore"}
_FEWEST_MATRIX_COLUMNS = 8
_LEADING = 3  # the columns among which the angle usually is


def assign_roles(inquiry: Inquiry, cells: Cells) -> tuple[Cells, list[Column]]:
    """The table, with any angles that the options give; and its columns, each with its role."""
    if inquiry.options.angles is None and _is_one_turn(cells):
        angles = _spread(len(cells.numbers), "azimuth")
        text = "its levels are those of one turn, from {}° by {}°".format(*angles.split(":"))
        inquiry.settle("", [Rival(text, {"angles": angles}, doubt=text)])
    cells = _with_angles(_named_by_words(cells), inquiry.options)
    columns = [
        Column(place, read_heading(text), Traits(values))
        for place, (text, values) in enumerate(zip(cells.header, cells.numbers.T, strict=True))
    ]
    filled = [column for column in columns if len(column.traits.values)]
    _mark_followers([column for column in filled if column.place < cells.own])
    for column in columns:
        if cells.added.get(column.place) == TOP_ROW and inquiry.options.across:
            column.heading.role = inquiry.options.across
        elif inquiry.options.angles and column.place < cells.own and column.names_angle:
            column.heading.role = "ignore"  # the option stands in its place
    if inquiry.options.columns is None:
        rivals = column_rivals(cells, filled, inquiry.options)
        if not rivals or _is_bare_matrix(cells, filled):
            raise _lacking(inquiry, cells, filled)
        inquiry.settle("its columns can be read in more than one way", rivals)
    _as_told(inquiry, cells, columns)
    return cells, columns


def _mark_followers(columns: list[Column]) -> None:
    """Note each column called an angle that comes just after a reading, and so may be its phase."""
    for place, (before, column) in enumerate(itertools.pairwise(columns)):
        if column.heading.role == "angle" and before.traits.span > 0:
            leading = columns[: min(place, _LEADING)]
            angled = any(
                c.names_angle or (c.traits.is_even and not c.traits.counts) for c in leading
            )
            unnamed = before.heading.role is None and angled and not before.traits.is_even
            column.follows_level = before.heading.role == "level" or unnamed


def _named_by_words(cells: Cells) -> Cells:
    """In "angle 10 rssi -45 dBm", a word names the number after it, and a unit the one before."""
    header, words, numbers = list(cells.header), dict(cells.words), cells.numbers
    for column, texts in cells.words.items():
        distinct = set(texts)
        first = read_heading(texts[0])
        if column and {text.lower() for text in distinct} <= HERTZ.keys():
            factors = np.array([HERTZ[text.lower()] for text in texts])
            numbers = numbers.copy()
            numbers[:, column - 1] *= factors / factors[0]
        elif len(distinct) > 1 or column in cells.added:
            continue
        if column and first.unit and not first.quantity and len(first.words) == 1:
            header[column - 1] += f" ({texts[0]})"
            del words[column]
        elif column + 1 < cells.own and not any(cells.header[column : column + 2]):
            header[column + 1] = f"{header[column]} {texts[0]} {header[column + 1]}".strip()
    return replace(cells, header=[name.strip() for name in header], words=words, numbers=numbers)


def _with_angles(cells: Cells, options: ReadOptions) -> Cells:
    """Angles from `--angles`, down the rows and, after a slash, across the columns."""
    if options.angles is None:
        return cells
    down, slash, across = options.angles.partition("/")
    serial = np.arange(len(cells.numbers)) if cells.serial is None else cells.serial
    name = PARTNER.get(options.across or "", "angle")
    if slash:
        levels = cells.numbers[:, : cells.own]
        levels = levels[:, ~np.isnan(levels).all(axis=0)]
        start_deg, step_deg = start_and_step_deg(across)
        top_deg = np.repeat(start_deg + step_deg * np.arange(levels.shape[1]), len(levels))
        long = Cells(["level"], levels.T.reshape(-1, 1), titles=cells.titles, lines=cells.lines)
        cells, serial = long.adding("angle (deg)", top_deg, TOP_ROW), np.tile(serial, len(levels.T))
    start_deg, step_deg = start_and_step_deg(down)
    return cells.adding(f"{name} (deg)", start_deg + step_deg * serial, "--angles")


def _is_one_turn(cells: Cells) -> bool:
    """Levels alone, a round step apart, that leave the peak and come back to it."""
    filled = cells.numbers[:, ~np.isnan(cells.numbers).all(axis=0)]
    steps = len(filled) - len(filled) % 2
    if filled.shape[1] != 1 or steps < 24 or 360 % steps:
        return False
    levels = Traits(filled[:, 0])
    return levels.low < 0 and bool((filled[[0, -1]] > levels.high - 0.1 * levels.span).all())


def _is_bare_matrix(cells: Cells, columns: list[Column]) -> bool:
    bare = not any(cells.header) and len(columns) >= _FEWEST_MATRIX_COLUMNS
    return bare and not any(column.traits.is_even for column in columns[:_LEADING])


def _lacking(inquiry: Inquiry, cells: Cells, columns: list[Column]) -> InputError:
    """The refusal of a table that has no angles, or no readings."""
    if inquiry.options.angles or not columns or any(column.names_angle for column in columns):
        cure = "Name the columns in a header, or pass --columns, as in azimuth,level,phase."
        return inquiry.source.error(None, "no column holds a level beside its angles", cure)
    rows = len(cells.numbers) if cells.serial is None else int(cells.serial.max()) + 1
    if _is_bare_matrix(cells, columns):
        rivals = [
            Rival(
                f"{down} down the rows and {PARTNER[down]} across",
                {"angles": f"{_spread(rows, down)}/{_spread(len(columns), PARTNER[down])}"}
                | {"across": PARTNER[down]},
            )
            for down in (("theta", "elevation") if rows < len(columns) else ("phi", "azimuth"))
        ]
    else:
        turn = _spread(rows, "azimuth")
        sweeps = (turn, turn.replace("0:", "-180:", 1), _spread(rows, "elevation"))
        rivals = [
            Rival("angles from {}° by {}°".format(*s.split(":")), {"angles": s}) for s in sweeps
        ]
        for column in columns[:1]:
            if len(columns) > 1 and column.traits.steps:
                roles = ["ignore"] * column.place + ["azimuth"]
                roles += ["ignore"] * (columns[1].place - len(roles)) + ["level"]
                text = f"{cells.called(column.place)} as azimuth"
                rivals.append(Rival(text, {"columns": ",".join(roles)}))
    cause = "no column holds angles, so give them as a start and a step, these or others"
    return inquiry.refusal(cause, rivals)


def _spread(count: int, axis: str) -> str:
    """START:STEP for so many angles over the whole of an axis. An odd count has both its ends."""
    if axis in ("azimuth", "phi"):
        return f"0:{360 / max(count - count % 2, 1):.10g}"
    return f"{0 if axis == 'theta' else -90}:{180 / max(count - count % 2, 1):.10g}"


def _as_told(inquiry: Inquiry, cells: Cells, columns: list[Column]) -> None:
    text = str(inquiry.options.columns)
    roles = [_ALIASES.get(word.strip().lower(), word.strip().lower()) for word in text.split(",")]
    if cells.places is not None:  # one of several tables, side by side
        roles = [roles[place] for place in cells.places if place < len(roles)]
    if len(roles) > cells.own or not set(roles) <= set(_ROLES):
        raise InputError(
            f"--columns {text} does not fit a table of {cells.own} columns.",
            f"List them in order, each as one of {', '.join(_ROLES)}.",
        )
    roles += ["ignore"] * (cells.own - len(roles))
    for column in columns[cells.own :]:
        roles.append(_added_role(inquiry, cells, column, roles))
    several = roles.count("level") + roles.count("re") > 1
    name = ""
    for column, role in zip(columns, roles, strict=True):
        heading = column.heading
        if role in ("level", "re") and heading.role != role:
            heading.quantity = _own_name(heading, column.place) if several else ""
        elif role in VALUE_ROLES and heading.role != role:
            heading.quantity = name  # the second part of the reading before it
        name = heading.quantity if role in ("level", "re") else name
        heading.role = role if len(column.traits.values) else "ignore"


def _own_name(heading: Heading, place: int) -> str:
    return heading.quantity or f"column {place + 1}"


def _added_role(inquiry: Inquiry, cells: Cells, column: Column, taken: list[str]) -> str:
    """That of the top row, of a title or of `--angles`, beside the roles that are `taken`."""
    role, traits = column.heading.role, column.traits
    if cells.added[column.place] == TOP_ROW:
        if inquiry.options.across is not None:
            return inquiry.options.across
        angular = traits.low <= 0 or column.heading.unit == "deg" or "frequency" in taken
        role = role or ("angle" if angular else "frequency")
    angles = [r for r in taken if r in ANGLE_ROLES]
    if role not in (*ANGLE_ROLES, "angle"):
        return role if role == "frequency" and role not in taken else "ignore"
    if angles:
        return PARTNER[angles[0]] if len(angles) == 1 else "ignore"
    return "azimuth" if role == "angle" else str(role)
