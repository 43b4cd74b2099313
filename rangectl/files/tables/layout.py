"""From a file's lines to one long table: turned upright, unrolled, and joined under its titles."""

import re
from dataclasses import replace

import numpy as np

from rangectl.core.errors import InputError
from rangectl.files.source import Source
from rangectl.files.tables.blocks import Block, find_blocks, joined
from rangectl.files.tables.cells import TOP_ROW, Cells
from rangectl.files.tables.headings import ANGLE_ROLES, AXIS_ROLES, read_heading
from rangectl.files.tables.marks import find_marks
from rangectl.files.tables.matrices import unrolled, upright
from rangectl.files.tables.stacks import Part, Stack, find_stacks
from rangectl.files.tables.strays import FEW_ROWS
from rangectl.files.tables.tokens import HERTZ, Marks, is_empty
from rangectl.files.tables.vocabulary import REPEATS
from rangectl.files.tables.weighing import Inquiry

_MOST_NAMED = 6  # of a file's other tables


def main_table(inquiry: Inquiry) -> Cells:
    """The table most like a pattern. That there are others is noted as a guess."""
    source, first = inquiry.source, inquiry.options.skip or 0
    wanted = _wanted_lines(source, first, inquiry.options.lines)
    marks = find_marks(inquiry, wanted.start, wanted.stop)
    blocks = find_blocks(source, marks, first, wanted.start)
    blocks += find_blocks(source, marks, wanted.start, wanted.stop)
    stacks = sorted(find_stacks(inquiry, marks, blocks, wanted), key=_merit, reverse=True)
    if not stacks:
        raise source.error(
            None,
            "it is in no format that rangectl reads, and holds no table of numbers",
            "A table needs an angle and a level on each row, as plain numbers.",
        )
    best = stacks[0]
    if best.damage is not None:
        raise best.damage
    if inquiry.options.lines is None:
        _refuse_cut_short(source, marks, best.parts[-1].block)
    _refuse_split_decimals(source, marks, best.parts[0])
    if others := [stack for stack in stacks[1:] if _is_rival(stack, best)]:
        listed = ", ".join("{}-{}".format(*_lines(stack)) for stack in others[:_MOST_NAMED])
        text = "the table is on lines {}-{}".format(*_lines(best))
        inquiry.guess(f"{text}, and not on {listed}", "--lines")
    if best.left_out:
        listed = ", ".join(str(index + 1) for index in best.left_out[:_MOST_NAMED])
        inquiry.guess(f"the numbers on line {listed} are no part of the sweep", "--lines")
    return _cells(inquiry, best)


def _wanted_lines(source: Source, skip: int, lines: str | None) -> range:
    count = len(source.lines)
    if not 0 <= skip < count:
        raise InputError(f"--skip is {skip}.", f"Give a number from 0 to {count - 1}.")
    match = re.fullmatch(r"(\d{0,9})\s*[-:]\s*(\d{0,9})", "-" if lines is None else lines.strip())
    wanted = match and range(max(int(match[1] or 1) - 1, skip), min(int(match[2] or count), count))
    if not wanted:
        raise InputError(
            f"--lines {lines} is not a range of the {count:,} lines of {source.path.name}.",
            "Give the first and the last, as in --lines 5-40.",
        )
    return wanted


def _lines(stack: Stack) -> tuple[int, int]:
    return int(stack.parts[0].block.lines[0]) + 1, int(stack.parts[-1].block.lines[-1]) + 1


def _merit(stack: Stack) -> tuple[bool, int, int]:
    """Long enough to be a pattern; then, named as one; then, the largest."""
    header = stack.parts[0].header
    roles = {read_heading(name).role for name in header.names[:20]}
    angled = bool(roles & {*ANGLE_ROLES, "angle"})
    lacks_level = "phase" in roles and not roles & {"level", "re", None}
    return stack.cells >= 4 * FEW_ROWS and not lacks_level, angled * (stack.cells > 30), stack.cells


def _is_rival(stack: Stack, best: Stack) -> bool:
    """Another table, or more of this one; but not a list of settings."""
    rows = sum(len(part.block) for part in stack.parts if len(part.block) >= FEW_ROWS)
    block = stack.parts[0].block
    settings = 0 in block.texts and len(set(block.texts[0])) > len(block) // 2
    return (
        rows > FEW_ROWS and not settings and (len(block.numeric) > 1 or stack.cells >= best.cells)
    )


def _refuse_cut_short(source: Source, marks: Marks, block: Block) -> None:
    """The file's last line is a row of the table that stops early."""
    last = len(source.lines) - 1
    while is_empty(source.lines[last]):
        last -= 1
    if len(block) < FEW_ROWS or block.lines[-1] not in (last - 1, last):
        return
    before, row = (marks.row(source.lines[index]) for index in (last - 1, last))
    needed = block.numeric[-1] + 1
    starts_alike = row.numeric and before.shape.startswith(row.shape)
    if starts_alike and len(row.cells) < needed <= len(before.cells):
        raise source.error(
            last,
            f"it has {len(row.cells)} cells where the table has {needed}",
            f"The file seems to be cut short. To read the rest, pass --lines 1-{last}.",
        )


def _refuse_split_decimals(source: Source, marks: Marks, part: Part) -> None:
    names, numbers = part.header.names, part.block.numbers
    if marks.delimiter == "," and not part.header.top and 1 < len(names) < len(part.block.numeric):
        line = source.lines[part.block.lines[0]]
        if "." not in line and not (numbers[np.isfinite(numbers)].real % 1).any():
            raise source.error(
                int(part.block.lines[0]),
                "commas seem to part both the columns and the decimals",
                "Save it with semicolons between the columns, or with decimal points.",
            )


def _cells(inquiry: Inquiry, stack: Stack) -> Cells:
    parts = [upright(part, inquiry.options) for part in stack.parts]
    header = parts[0].header
    told = (inquiry.options.columns or "").count(",") + 1
    each = len(header.top) // max(len(set(header.top.values())), 1)
    # --columns may pick out the columns of a matrix one by one, and then it is no matrix.
    matrix = bool(header.top) and told <= min(header.top) + each
    serial = [np.arange(len(part.block)) for part in parts]
    if matrix:
        serial = [np.tile(rows, len(header.top) // each) for rows in serial]
        parts = [unrolled(part, each) for part in parts]
    block = joined(inquiry.source, [part.block for part in parts])
    cells = _named(block, parts[0].header.names)
    sizes = [len(part.block) for part in parts]
    cells = replace(cells, titles=stack.titles, lines=_lines(stack), serial=np.concatenate(serial))
    if matrix:
        cells = replace(cells, added={len(cells.header) - 1: TOP_ROW}, paired=each == 2)
    return _with_titles(cells, parts, sizes)


def _named(block: Block, names: list[str]) -> Cells:
    """Its columns under their names, with a complex one as two."""
    width = max(block.numbers.shape[1], len(names))
    header = [*names, *[""] * (width - len(names))]
    numbers = np.empty((len(block), width), block.numbers.dtype, order="F")  # it is read by columns
    numbers[:, : block.numbers.shape[1]] = block.numbers
    numbers[:, block.numbers.shape[1] :] = np.nan
    for column, unit in block.units.items():
        header[column] = f"{header[column]} ({unit})".strip()
        numbers[:, column] /= HERTZ.get(unit.lower(), 1)
    cells, columns = Cells([], numbers.real), []
    for column, values in enumerate(numbers.T):
        place, texts = len(cells.header), block.texts.get(column)
        if texts and len(texts) - texts.count("") > np.count_nonzero(~np.isnan(values)):
            cells.words[place] = texts
            values[:] = np.nan
        elif (
            texts
            and (row := next((r for r, t in enumerate(texts) if re.search(r"\d", t)), -1)) >= 0
        ):
            cells.faults[place] = int(block.lines[row]), texts[row]
        if np.iscomplexobj(values) and np.nan_to_num(values.imag).any():
            cells.header += [f"{header[column]} re".strip(), f"{header[column]} im".strip()]
            columns += [values.real, np.where(np.isnan(values), np.nan, values.imag)]
        else:
            cells.header.append(header[column])
            columns.append(values.real)
    return cells if len(columns) == width else replace(cells, numbers=np.column_stack(columns))


def _with_titles(cells: Cells, parts: list[Part], sizes: list[int]) -> Cells:
    """What the titles say, as further columns: a frequency, a cut, or else a name."""
    known = {read_heading(text).role for text in cells.header}
    known |= {axis for text in cells.header for axis in read_heading(text).at}
    places: list[tuple[float, ...]] = [() for _ in parts]
    for axis in AXIS_ROLES:
        stated = [part.title.at.get(axis, np.nan) for part in parts]
        plain = axis not in ("frequency", "angle") and axis in parts[0].title.plain
        if (axis not in known or axis == "angle") and (np.ptp(stated) > 0 or plain):
            name = f"{axis} ({'Hz' if axis == 'frequency' else 'deg'})"
            cells = cells.adding(name, np.repeat(stated, sizes), "the titles")
            places = [(*place, value) for place, value in zip(places, stated, strict=True)]
    labels = [_label(part, parts) for part in parts]
    if len(set(places)) == len(places) or any(
        read_heading(t).mentions(REPEATS) for t in labels[1:]
    ):
        return cells
    lead = [part.block.numbers[:, part.block.numeric[0]] for part in parts]
    low, high = np.nanmin(lead[0]), np.nanmax(lead[0])
    # Blocks that go over the same angles again are patterns of their own, and not one sweep.
    if any(np.count_nonzero((low <= values) & (values <= high)) > 1 for values in lead[1:]):
        return cells.adding("", np.repeat(labels, sizes).tolist(), "the titles")
    return cells


def _label(part: Part, parts: list[Part]) -> str:
    """What tells a block from the others: its title, or its own names for its columns."""
    other = parts[-1 if part is parts[0] else 0].header.names
    own = [name for name in part.header.names if name not in other]
    return " ".join(own) or part.title.label or "untitled"
