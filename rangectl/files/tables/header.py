"""Finding the names of a block's columns among the lines above it."""

import re
from dataclasses import dataclass, field

import numpy as np

from rangectl.files.tables.blocks import Block
from rangectl.files.tables.headings import ANGLE_ROLES, AXIS_ROLES, Heading, read_heading
from rangectl.files.tables.titles import gives_only_a_place
from rangectl.files.tables.tokens import (
    LOOSE,
    Marks,
    Row,
    is_comment,
    is_spoilt,
    read_cell,
    unit_of,
)
from rangectl.files.tables.traits import HERTZ_FROM, Traits, is_axis
from rangectl.files.tables.vocabulary import ROLE_WORDS, SETTINGS

_UNIT_ONLY = re.compile(
    r"[\[(]?\s*(°|deg\w*|rad|grad|dB\w*|[kMG]?Hz|m?[VW]|lin\w*|-|)\s*[\])]?", re.I
)
_NO_NAME = re.compile(r"plane|cut|[\d\s:./TZ+-]+", re.IGNORECASE)
_ANGLE_IN_NAME = re.compile(r"(.*[ _=@])(-?\d+(?:\.\d+)?)(\D*)")
_LONGEST_NAME = 200
_NEAREST_LINES = 5
_MOST_SIDE_COLUMNS = 3  # to the left of a matrix: a counter and two angles


@dataclass
class Header:
    names: list[str] = field(default_factory=list)  # "" for a column with none
    top: dict[int, float] = field(default_factory=dict)  # over a matrix: each column's number
    across: str = ""  # what the header calls those numbers
    beside: dict[int, float] = field(default_factory=dict)  # numbers to the left of the corner

    def __bool__(self) -> bool:
        return any(self.names) or bool(self.top)


def find_header(
    lines: list[str], marks: Marks, block: Block, matrix: bool, before: Header | None
) -> tuple[Header, list[str]]:
    """The header, and the lines that are left as titles.

    With `matrix`, any top row will do. After an earlier block, whose header was `before`, words
    that say nothing of the columns are a title.
    """
    above = [line for line in lines if re.search(r"[^\s,;|=_*#+~:-]", line)]
    best, used, merit = Header(), [], -1
    for place in range(len(above) - 1, max(len(above) - 1 - _NEAREST_LINES, -1), -1):
        header, rows = _header_at(above, place, marks, block, matrix)
        known, nearest = _known(header), place == len(above) - 1
        if before is not None and not (known or header.names == before.names):
            continue
        # The nearest line that fits, unless one above it is more plainly a header.
        if header and known > merit and (nearest or (known and not header.top)):
            best, used, merit = header, rows, known
        if merit == 2:
            break
    return best, [line for place, line in enumerate(above) if place not in used]


def _known(header: Header) -> int:
    """How much it says of the columns, from 0 to 2."""
    headings = [read_heading(name) for name in header.names[:20]]
    roles = {heading.role for heading in headings} - {None, "ignore"}
    wide = bool(header.top) or any(heading.at for heading in headings)
    return min(len(roles) + 2 * wide, 2)


def _header_at(
    above: list[str], place: int, marks: Marks, block: Block, matrix: bool
) -> tuple[Header, list[int]]:
    """The header whose last line is `above[place]`, and the places of its lines."""
    line = _uncommented(above[place])
    longest = _LONGEST_NAME * (block.numbers.shape[1] + 10)  # with room for notes beside it
    if len(line) > longest:
        return Header(), []
    header = _top_row(marks.row(line), marks, block, matrix)
    if header is not None:
        # Bare numbers in a comment are a row that was struck out, unless they run evenly.
        top = Traits(np.array(list(header.top.values())))
        named = any(header.names) or (len(top.values) > _MOST_SIDE_COLUMNS and top.is_even)
        return (header if named or not is_comment(above[place]) else Header()), [place]
    names, used = _names(line, marks, block), [place]
    if not names or _is_title(line, names):
        return Header(), used
    if place and all(_UNIT_ONLY.fullmatch(name) for name in names):
        upper = _names(_uncommented(above[place - 1]), marks, block)
        if upper and sum(bool(read_heading(name).at) for name in upper) < 2:
            upper += [""] * (len(names) - len(upper))
            units = [name.strip("[]() ") for name in names] + [""] * len(upper)
            names = [f"{n} ({u})" if u else n for n, u in zip(upper, units, strict=False)]
            place, used = place - 1, [place - 1, place]
    if place:
        row = marks.row(_uncommented(above[place - 1])[:longest])
        if spanned := _spanning(row, len(names)):
            names = [f"{name} {top}".strip() for name, top in zip(names, spanned, strict=True)]
            return Header(names), [place - 1, *used]
        if (header := _top_row(row, marks, block, matrix)) and _repeat_under(names, header.top):
            corner = " ".join(filter(None, header.names))
            across = header.across or ("" if corner in names else corner)
            return Header(names, header.top, across, header.beside), [place - 1, *used]
    return _angles_in_names(names, block) or Header(names), used


def _angles_in_names(names: list[str], block: Block) -> Header | None:
    """As in "frequency, S21_0deg, S21_10deg…", where the names differ only in an angle."""
    side, *under = block.numeric
    if len(under) <= _MOST_SIDE_COLUMNS or under[-1] >= len(names):
        return None
    if read_heading(names[side]).role != "frequency":
        return None
    matches = [_ANGLE_IN_NAME.fullmatch(names[column][:80]) for column in under]
    found = [match for match in matches if match]
    if len(found) < len(under) or len({(match[1], match[3]) for match in found}) > 1:
        return None
    rest = f"{found[0][1]} {found[0][3]}"
    if read_heading(names[under[0]]).at or not read_heading(rest).mentions(ROLE_WORDS["angle"]):
        return None
    level = re.sub(r"(?i)angle|deg\w*|°", "", rest).strip(" _")
    top = {column: float(match[2]) for column, match in zip(under, found, strict=True)}
    return Header([*names[: side + 1], *[level] * (len(names) - side - 1)], top, "angle (deg)")


def _is_title(line: str, names: list[str]) -> bool:
    """A line such as "E plane" or "Frequency, 2.4 GHz", that happens to have a word a column."""
    first, *rest = map(read_heading, filter(None, names))
    # Or a setting, whose value is a unit or a date.
    if rest and all(_NO_NAME.fullmatch(heading.text) for heading in rest):
        return True
    if len(rest) == 1 and first.mentions("units?"):
        return True
    if sum(bool(heading.at) for heading in (first, *rest)) != 1:
        return False
    valued = any(heading.at and not heading.words for heading in rest)
    return first.role not in (*ANGLE_ROLES, "angle") and (valued or gives_only_a_place(line))


def _uncommented(line: str) -> str:
    return re.sub(r"^ *(?:[#!%*]+|//) *", "", line)


def _top_row(row: Row, marks: Marks, block: Block, matrix: bool) -> Header | None:
    """A row of frequencies or angles, with one column of the block under each, or two."""
    if not row.numeric or marks.delimiter == LOOSE:
        return None
    columns, corner = block.numeric, row.shape.rfind("t", 0, row.numeric[-1])
    places = [column for column in row.numeric if column > corner]
    names = [cell if kind == "t" else "" for cell, kind in zip(row.cells, row.shape, strict=True)]
    sides = [read_heading(name) for name in names[: corner + 1] if name]
    lined_up = marks.delimiter is not None or len(row.cells) == block.numbers.shape[1]
    bare = [c for c in columns if c > places[0] and not row.shape[c : c + 1].strip()]
    if lined_up and not bare and places[-1] < block.numbers.shape[1]:
        places = [column for column in places if column != columns[0]]  # a number in the corner
        under = [[column] for column in places]
    elif lined_up and bare == [column + 1 for column in places]:  # merged cells
        under = [[column, column + 1] for column in places]
    else:  # they are counted from the right
        texts = [side.text for side in sides]
        each = 2 if 2 * len(places) < len(columns) != len(places) + len(texts) else 1
        side = len(columns) - each * len(places)
        if not 1 <= side <= _MOST_SIDE_COLUMNS:
            return None
        under = np.reshape(columns[side:], (-1, each)).tolist()
        names = _placed(texts if len(texts) == side else [" ".join(texts)] * (side == 1), columns)
    numbers = [row.values[column].real for column in places]
    top = {c: number for group, number in zip(under, numbers, strict=True) for c in group}
    if not top or not (
        matrix
        or (_could_be_top(numbers, sides) and _alike(block, top, [side.text for side in sides]))
    ):
        return None
    if "f" in row.shape and list(top) == places and len(set(numbers)) == len(places):
        return Header(row.cells)  # each is a name in itself, such as "2.4 GHz"
    unit = "Hz" if row.shape[places[0]] == "f" else unit_of(row.cells[places[0]])
    beside = {c: row.values[c].real for c in row.numeric if c < corner and c not in columns}
    return Header(names, top, f"({unit})" if unit else "", beside)


def _could_be_top(numbers: list[float], sides: list[Heading]) -> bool:
    if len(numbers) <= 3 and any(side.mentions(SETTINGS) or side.at for side in sides):
        return False
    if len(numbers) == 1:  # "Angle, 2.4e9" is a header, and "Frequency, 2.4e9" a setting
        return {side.role for side in sides} <= {*ANGLE_ROLES, "angle"} and numbers[0] >= HERTZ_FROM
    # A data frame numbers its columns from 0. A whole number of right angles is another matter.
    frame = numbers == list(range(len(numbers))) and numbers[-1] % 90 not in (0, 89)
    return is_axis(np.array(numbers)) and not (frame and not sides)


def _alike(block: Block, top: dict[int, float], corner: list[str]) -> bool:
    """Whether readings of one kind stand under it. A few numbers may be only a setting."""
    if min(top) <= block.numeric[0]:
        return False
    if any(map(is_spoilt, corner)):
        return False
    if len(top) > 3 or len(set(top.values())) < len(top):
        return True
    under = [Traits(block.numbers[:, column].real) for column in top]
    readings = all(t.low <= number <= t.high for t, number in zip(under, top.values(), strict=True))
    if readings and corner and read_heading(corner[-1]).role not in AXIS_ROLES:
        return False  # a row like the others, with a word for its angle
    return all(len(t.values) and not t.is_even and t.wraps == under[0].wraps for t in under)


def _repeat_under(names: list[str], top: dict[int, float]) -> bool:
    """Whether each number of a top row has the same names under it."""
    groups: dict[float, list[str]] = {}
    for column, number in top.items():
        groups.setdefault(number, []).append(names[column] if column < len(names) else "")
    return len(groups) > 1 and len({tuple(group) for group in groups.values()}) == 1


def _spanning(row: Row, width: int) -> list[str]:
    """For each column, the frequency or cut that a row of merged cells gives it; else nothing."""
    tops = (row.cells + [""] * width)[:width]
    if tops[0] or sum(bool(read_heading(top).at) for top in tops) < 2:
        return []
    for column in range(1, width):
        tops[column] = tops[column] or tops[column - 1]
    return tops


def _names(line: str, marks: Marks, block: Block) -> list[str]:
    """A name for each column, or none if the line cannot be parted so as to give that."""
    columns, row = block.numeric, marks.row(line)
    worded = [c for c, texts in block.texts.items() if 2 * texts.count("") < len(texts)]
    filled = sorted({*columns, *worded})
    named = [column for column, cell in enumerate(row.cells) if cell]
    if marks.delimiter not in (None, LOOSE) and len(row.cells) > 1:
        if any(row.shape[column : column + 1] == "n" for column in filled):
            return []  # a setting and its value
        if marks.delimiter == "\t" and len(named) == len(filled) and named[0] == filled[0]:
            return _placed([row.cells[c] for c in named], filled)  # tabs may be doubled to line up
        if len(row.cells) == len(named) == len(filled) - 1 and _has_unnamed_counter(block):
            return _placed(row.cells, filled[1:])
        over = set(named) & set(columns)
        enough = len(over) >= max(len(columns) / 2, 2) or set(columns[1:] or columns) <= over
        return row.cells[: named[-1] + 1] if enough else []
    # With only spaces between them, a unit belongs to the name before it.
    unit = r"(?:\s?\s?(?:\([^()]*\)|\[[^][]*\])|\s(?:in |/ ?)?(?:[kMG]?Hz|dB\w?|deg|rad|°)(?!\S))*"
    attempts = (
        [row.cells[column] for column in named],
        re.findall(rf"[^\s(\[]+{unit}", " ".join(line.split()), re.IGNORECASE),
        re.split(r"\s{2,}|\t", line.strip()),
        [name.strip() for name in re.split("[,;|]", line.strip(" ,;|"))],
        [line.strip()],
    )
    # A unit in brackets is no name by itself, unless the line holds nothing but units.
    possible = [
        [name.strip('"') for name in names]
        for names in attempts
        if any(names)
        and all(read_cell(name, marks.decimal)[0] != "n" for name in names)
        and len({name.startswith(("(", "[")) for name in names}) == 1
    ]
    whole = [names for names in possible if len(names) == len(filled)]
    short = [names for names in possible if len(names) == len(filled) - 1 > 1]
    # A counter headed "#" has lost its name. Wide gaps are the surest sign of how many are left.
    gapped = len(attempts[2]) == len(filled) - 1
    if short and (gapped or not whole) and _has_unnamed_counter(block):
        return _placed(short[-1], filled[1:])
    return _placed(whole[0], filled) if whole else []


def _has_unnamed_counter(block: Block) -> bool:
    first, second = (Traits(column) for column in block.numbers.real.T[[0, 1]])
    return first.counts and (second.is_even or second.span == 0)


def _placed(names: list[str], columns: list[int] | tuple[int, ...]) -> list[str]:
    at = dict(zip(columns, names, strict=False))
    return [at.get(column, "") for column in range(max(at, default=-1) + 1)]
