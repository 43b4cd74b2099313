"""Gathering blocks into tables: those with the same columns, each under its own title."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from rangectl.core.errors import InputError
from rangectl.files.tables import strays
from rangectl.files.tables.blocks import Block
from rangectl.files.tables.header import Header, find_header
from rangectl.files.tables.headings import AXIS_ROLES, read_heading
from rangectl.files.tables.strays import FEW_ROWS
from rangectl.files.tables.titles import Title, TitleReader
from rangectl.files.tables.tokens import LOOSE, Marks, Row, is_comment, is_empty, is_spoilt
from rangectl.files.tables.weighing import Inquiry

MEND = "Mend that line, or read only the others with --lines."
_MOST_SHAPES = 4  # the largest are looked at
_MOST_TITLE_LINES = 400


@dataclass
class Part:
    block: Block
    header: Header
    title: Title


@dataclass
class Stack:
    titles: list[str]  # above the first part
    parts: list[Part] = field(default_factory=list)
    left_out: list[int] = field(default_factory=list)  # lines of numbers against it
    damage: InputError | None = None  # the first spoilt row

    @property
    def cells(self) -> int:
        return sum(len(part.block) * len(part.block.numeric) for part in self.parts)


def find_stacks(inquiry: Inquiry, marks: Marks, blocks: list[Block], wanted: range) -> list[Stack]:
    """`wanted` has the lines that may be rows of a table."""
    shapes: dict[tuple[tuple[int, ...], str], list[Block]] = defaultdict(list)
    for block in blocks:
        if block.numeric and block.lines[0] in wanted:
            # In a log, the word before the first number is a part of the shape.
            words = block.texts.get(block.numeric[0] - 1) if marks.delimiter == LOOSE else None
            shapes[block.numeric, words[len(words) // 2] if words else ""].append(block)
    stacks = []
    by_size = sorted(shapes.values(), key=lambda own: -len(own[0].numeric) * sum(map(len, own)))
    for own in by_size[:_MOST_SHAPES]:
        stacks += _Stacker(inquiry, marks, blocks, own).stacks()
    return stacks


class _Stacker:
    """Goes down the blocks of one shape."""

    def __init__(
        self, inquiry: Inquiry, marks: Marks, every: list[Block], own: list[Block]
    ) -> None:
        self.source, self.options, self.marks = inquiry.source, inquiry.options, marks
        self.own, self.longest = own, max(map(len, own))
        # A title does not reach past another table.
        least = max(self.longest // 4, 2 * FEW_ROWS + 2)
        tables = [b for b in every if len(b) >= least and 0 not in b.texts]
        self.ends = np.array([(self.options.skip or 0) - 1] + [b.lines[-1] for b in tables]) + 1

    def stacks(self) -> list[Stack]:
        stacks: list[Stack] = []
        reader, start, left_out = TitleReader(self.marks), 0, []
        for place, whole in enumerate(self.own):
            if self._is_stray(place):
                left_out += whole.lines.tolist()
                continue
            before = stacks[-1].parts[-1].header if stacks else None
            block, header, titles, context = self._headed(whole, start, before, left_out)
            if not (stacks and (not header or _same_columns(header, stacks[-1].parts[0].header))):
                stacks.append(Stack(titles))
            stack = stacks[-1]
            title = reader.read(titles, header.beside)
            stack.left_out += [] if header else left_out  # above a header, they are its context
            if not header.top and not self.options.lines:
                amid = bool(stack.parts) and not header
                stack.damage = stack.damage or self._damage(context, titles, block, amid)
            header = header or before or header
            if not self.options.lines and (extra := strays.summary_rows(block)):
                ends, block = block.part(slice(-extra, None)), block.part(slice(-extra))
                stack.left_out += ends.lines[np.isfinite(ends.numbers).sum(1) > 1].tolist()
            stack.parts.append(Part(block, header, title))
            start, left_out = int(whole.lines[-1]) + 1, []
        if stacks:
            stacks[-1].left_out += left_out
        return stacks

    def _is_stray(self, place: int) -> bool:
        """A row or two, beside long blocks, that go on with the sweep of neither neighbour."""
        block = self.own[place]
        if self.options.lines or len(block) >= FEW_ROWS or self.longest < 3 * FEW_ROWS:
            return False
        joins = [(block.numbers[0], b.numbers[::-1]) for b in self.own[max(place - 1, 0) : place]]
        joins += [(block.numbers[-1], b.numbers) for b in self.own[place + 1 : place + 2]]
        return not any(strays.leads_into(row, rows, exactly=True) for row, rows in joins)

    def _headed(
        self, block: Block, start: int, before: Header | None, left_out: list[int]
    ) -> tuple[Block, Header, list[str], range]:
        """The block without what stands above its rows, its header and titles, and their lines."""
        start = max(start, self.ends[np.searchsorted(self.ends, block.lines[0], "right") - 1])
        for peeled in itertools.count():
            context = range(max(start, block.lines[0] - _MOST_TITLE_LINES), block.lines[0])
            above = [self.source.lines[index] for index in context]
            above = [line for line in above if not is_empty(line)]
            matrix = self.options.across is not None and "/" not in (self.options.angles or "")
            header, titles = find_header(above, self.marks, block, matrix, before)
            settled = header.top or self.options.lines or self.options.transpose
            if settled or len(block) < FEW_ROWS or peeled == FEW_ROWS:
                break
            if not (matrix or strays.opens_matrix(block)):
                if header or len(block) < 2 * FEW_ROWS:
                    break
                if not strays.is_count(block):
                    if not strays.is_foreign(block):
                        break
                    left_out.append(int(block.lines[0]))
            block = block.part(slice(1, None))
        return block, header, titles, context

    def _damage(
        self, context: range, titles: list[str], block: Block, amid: bool
    ) -> InputError | None:
        """A line just above a block that is nearly one of its rows is a spoilt row, not a title."""
        lines = self.source.lines
        index = next((i for i in reversed(context) if not is_empty(lines[i])), None)
        if index is None or lines[index] not in titles[-1:] or is_comment(lines[index]):
            return None
        row, columns = self.marks.row(lines[index]), block.numeric
        lead = row.cells[columns[0]] if len(row.cells) > columns[0] else ""
        spaced = self.marks.delimiter in (None, LOOSE)
        if amid and spaced and set(row.shape) == {"n"} and len(row.shape) != len(columns):
            if strays.leads_into(np.array(row.values), block.numbers):
                cause = f"it has {len(row.cells)} cells where the table has {len(columns)}"
                return self.source.error(index, cause, MEND)
        elif len(columns) > 1 and is_spoilt(lead) and _is_row_like(row, columns):
            return self.source.error(index, f"{lead[:40]!r} is not a number", MEND)
        return None


def _is_row_like(row: Row, columns: tuple[int, ...]) -> bool:
    cells = [row.cells[column] for column in columns if column < len(row.cells)]
    whole = len(cells) == len(columns) and all(map(is_spoilt, cells))
    return whole and columns[0] not in row.numeric


def _same_columns(first: Header, second: Header) -> bool:
    """Whether they differ at most in what they call their readings."""
    if first.names == second.names:
        return list(first.top) == list(second.top)

    def meaning(header: Header) -> list[object]:
        headings = map(read_heading, header.names)
        return [(h.role, h.unit, h.at, h.role in AXIS_ROLES and h.words) for h in headings]

    return list(first.top) == list(second.top) and meaning(first) == meaning(second)
