"""The rectangles of numbers in a file, wherever they lie."""

import functools
import itertools
from dataclasses import dataclass, field

import numpy as np

from rangectl.core.arrays import Indices
from rangectl.files.source import MOST_READINGS, Source
from rangectl.files.tables.headings import AXIS_ROLES, read_heading
from rangectl.files.tables.tokens import LOOSE, Marks, Row, is_comment, is_empty, read_cell, unit_of

_MOST_CELLS = 4 * MOST_READINGS
_SPARSEST = 64  # cells of a block for each character of its file; more is padding for a few rows
_MOST_BLOCKS = 10_000  # room for a title, a top row and a matrix at each of 3,201 frequencies
_SWAP = str.maketrans(".,", ",.")
_SAMPLE_ROWS = 997
_STEADY_ROWS = 3  # after so many alike, numpy is given the lines in batches
_SMALLEST_BATCH, _LARGEST_BATCH = 4, 8192


@dataclass
class Block:
    """Rows that follow each other, with their numbers in the same columns."""

    lines: Indices  # of each row, from 0
    numbers: np.ndarray  # (rows, columns), real or complex; NaN where a cell holds no number
    texts: dict[int, list[str]] = field(default_factory=dict)  # "" where a cell holds no text
    units: dict[int, str] = field(default_factory=dict)  # typed beside the numbers

    def __len__(self) -> int:
        return len(self.lines)

    @functools.cached_property
    def numeric(self) -> tuple[int, ...]:
        """The columns that mostly hold numbers."""
        sample = self.numbers[:: max(len(self) // _SAMPLE_ROWS, 1)]
        filled = np.count_nonzero(~np.isnan(sample), axis=0)
        return tuple(np.flatnonzero(2 * filled > len(sample)).tolist())

    def part(self, rows: slice) -> "Block":
        texts = {column: cells[rows] for column, cells in self.texts.items()}
        return Block(self.lines[rows], self.numbers[rows], texts, self.units)


def joined(source: Source, blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    shape = sum(map(len, blocks)), max(block.numbers.shape[1] for block in blocks)
    _check_size(source, *shape)
    numbers = np.full(shape, np.nan, np.result_type(*{b.numbers.dtype for b in blocks}))
    for block, end in zip(blocks, itertools.accumulate(map(len, blocks)), strict=True):
        numbers[end - len(block) : end, : block.numbers.shape[1]] = block.numbers
    texts = {
        column: [text for block in blocks for text in block.texts.get(column) or [""] * len(block)]
        for column in sorted({column for block in blocks for column in block.texts})
    }
    units = {column: unit for block in blocks for column, unit in block.units.items()}
    return Block(np.concatenate([block.lines for block in blocks]), numbers, texts, units)


def find_blocks(source: Source, marks: Marks, first: int, end: int) -> list[Block]:
    """Those of `lines[first:end]`.

    Text parts one from the next, unless it only repeats the text before, as a log's chatter does.
    """
    blocks: list[Block] = []
    run: _Run | None = None
    between: list[str] = []
    said: list[str] = []
    index = first
    while index < end:
        line, index = source.lines[index], index + 1
        if is_empty(line):
            continue
        row = marks.row("" if is_comment(line) else line)
        if not row.numeric:
            between.append(line)
            continue
        after_gap = is_empty(source.lines[index - 2])
        if run is not None and (between not in ([], said) or not run.takes(row, after_gap)):
            blocks.append(run.block())
            run = None
        if len(blocks) > _MOST_BLOCKS:
            cause = f"its numbers lie in over {_MOST_BLOCKS:,} separate pieces"
            raise source.error(None, cause, "Take out the lines that are not rows of the table.")
        said, between = between if run is None else said, []
        run = run or _Run(source, marks, row)
        run.add(index - 1, row)
        index = run.add_batches(index, end)
    return blocks if run is None else [*blocks, run.block()]


class _Run:
    """A block as it grows."""

    def __init__(self, source: Source, marks: Marks, row: Row) -> None:
        self.source, self.marks = source, marks
        self.model = row  # the fullest of its rows
        self.last, self.alike = row, 0
        self.patience = _STEADY_ROWS  # doubles each time that batches get nowhere
        self.parts: list[Block] = []
        self.pending: dict[int, Row] = {}

    def takes(self, row: Row, after_gap: bool) -> bool:
        """Whether a row has its numbers where this block has, but for missing readings."""
        model = self.model
        if row.shape == model.shape:
            return True
        spaced = self.marks.delimiter in (None, LOOSE)
        if spaced and min(len(row.shape), len(model.shape)) <= max(row.numeric + model.numeric):
            return False  # with only spaces between them, cells cannot be empty
        fewer, more = sorted((len(row.numeric), len(model.numeric)))
        if more >= 3 * max(fewer, 2) and (after_gap or len(row.cells) != len(model.cells)):
            return False  # a setting or a sum, beside a wide table
        leads = (model.numeric[0], row.numeric[0])
        for column, kinds in enumerate(zip(model.shape, row.shape, strict=False)):
            if set(kinds) == {"n", "f"}:
                return False
            if set(kinds) in ({"n", "t"}, {"f", "t"}):
                text = (model if kinds[0] == "t" else row).cells[column]
                if column in leads or read_heading(text).role in AXIS_ROLES:
                    return False
        return True

    def add(self, index: int, row: Row) -> None:
        self.alike = self.alike + 1 if row.shape == self.last.shape else 1
        self.pending[index] = self.last = row
        if self.alike == 1 and len(row.numeric) > len(self.model.numeric):
            self.model = row

    def add_batches(self, index: int, end: int) -> int:
        """Take lines from `index` on while they are like the last one. Returns where it stopped."""
        if self.alike < self.patience or self.marks.delimiter == LOOSE:
            return index
        size, growth = 16 * _SMALLEST_BATCH, 4
        self.alike, self.patience = 0, 2 * self.patience
        while index < end and size >= _SMALLEST_BATCH:
            lines = self.source.lines[index : min(index + size, end)]
            if (batch := _batch(lines, index, self.marks, self.last.shape)) is None:
                size, growth = min(size, len(lines)) // 4, 1
                continue
            self._flush()
            self.parts.append(batch)
            self.patience = _STEADY_ROWS
            index, size = index + len(lines), min(size * growth, _LARGEST_BATCH)
        return index

    def block(self) -> Block:
        self._flush()
        return joined(self.source, self.parts)

    def _flush(self) -> None:
        rows = list(self.pending.values())
        if not rows:
            return
        width = max(len(row.shape.rstrip()) for row in rows)
        _check_size(self.source, len(rows), width)
        numbers = np.array([(row.values + [np.nan] * width)[:width] for row in rows])
        texts: dict[int, list[str]] = {}
        for place, row in enumerate(rows):
            for column in (c for c, kind in enumerate(row.shape) if kind == "t"):
                if column not in texts:
                    texts[column] = [""] * len(rows)
                texts[column][place] = row.cells[column]
        typed = ((c, unit_of(self.model.cells[c])) for c in self.model.numeric)
        units = {column: unit for column, unit in typed if unit}
        self.parts.append(Block(np.array(list(self.pending)), numbers, texts, units))
        self.pending = {}


def _batch(lines: list[str], first: int, marks: Marks, shape: str) -> Block | None:
    """Lines that all have this shape, parsed by numpy; None if they have not."""
    if not any(line.strip() for line in lines):
        return None
    if marks.decimal == ",":
        text = "\n".join(lines)
        if marks.delimiter == ",":
            return None
        # Points would be parting thousands. Swapped for commas, they fail to parse.
        lines = (text.translate(_SWAP) if "." in text else text.replace(",", ".")).split("\n")
    plain = set(shape) == {"n"}
    kinds = [(str(column), float if kind == "n" else object) for column, kind in enumerate(shape)]
    try:
        table = np.loadtxt(
            lines,
            dtype=float if plain else kinds,
            delimiter=marks.delimiter,
            comments=None,
            quotechar='"',
            ndmin=2 if plain else 1,
        )
    except ValueError:
        return None
    places = np.arange(len(lines))
    if len(table) < len(lines):
        places = np.flatnonzero([bool(line.strip()) for line in lines])
    if len(places) != len(table) or (plain and table.shape[1] != len(shape)):
        return None
    if plain:
        return Block(first + places, table)
    block = Block(first + places, np.full((len(table), len(shape.rstrip())), np.nan))
    for column, kind in enumerate(shape):
        if kind == "n":
            block.numbers[:, column] = table[str(column)]
            continue
        cells = [cell.strip() for cell in table[str(column)]]
        if kind == "f" or any(read_cell(cell, ".")[0] != kind for cell in set(cells)):
            return None
        if kind == "t":
            if column == 0 and any(map(is_comment, set(cells))):
                return None
            swapped = marks.decimal == ","
            block.texts[column] = [cell.translate(_SWAP) for cell in cells] if swapped else cells
    return block


def _check_size(source: Source, rows: int, columns: int) -> None:
    if rows * columns > min(_MOST_CELLS, _SPARSEST * len(source.text)):
        cause = f"a table of {rows:,} rows by {columns:,} columns is too large, or too empty"
        raise source.error(None, cause, "Split it, or read a part of it with --lines.")
