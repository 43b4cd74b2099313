"""Tables that spread across the page: those on their side, and matrices under a top row."""

import re
from dataclasses import replace

import numpy as np

from rangectl.core.reading import ReadOptions
from rangectl.files.tables.blocks import Block
from rangectl.files.tables.header import Header
from rangectl.files.tables.headings import AXIS_ROLES, VALUE_ROLES, read_heading
from rangectl.files.tables.stacks import Part
from rangectl.files.tables.traits import Traits, is_axis

_FEWEST_ACROSS = 8  # numbers in a row, for it to be a sweep


def upright(part: Part, options: ReadOptions) -> Part:
    """A table with a row of angles over rows of readings, turned to run downwards."""
    block = part.block
    columns = list(block.numeric)
    labels = block.texts.get(columns[0] - 1)
    if not (_runs_across(part, labels) if options.transpose is None else options.transpose):
        return part
    numbers = block.numbers[:, columns[0] :].T
    numbers = numbers[~np.isnan(numbers).all(axis=1)]
    turned = Block(np.full(len(numbers), block.lines[0]), numbers)
    return replace(part, block=turned, header=Header(labels or []))


def _runs_across(part: Part, labels: list[str] | None) -> bool:
    block = part.block
    numbers = block.numbers[:, list(block.numeric)].real
    if part.header.top or numbers.shape[1] < _FEWEST_ACROSS:
        return False
    if labels is not None:
        axes = (
            row for row, label in enumerate(labels[:9]) if read_heading(label).role in AXIS_ROLES
        )
        if any(is_axis(numbers[row]) for row in axes):
            return True
    if len(block) == 1:
        return not part.header
    across = is_axis(numbers[0]) and Traits(numbers[0]).is_even
    return across and (len(block) == 2 or not Traits(numbers[:, 0]).is_even)


def unrolled(part: Part, each: int) -> Part:
    """A matrix as a long table: its side columns, its `each` readings, and last its top row."""
    block, header = part.block, part.header
    names = header.names + [""] * block.numbers.shape[1]
    columns = np.array(list(header.top))[: len(header.top) // each * each].reshape(-1, each)
    top = np.array([header.top[column] for column in columns[:, 0]])
    if each == 2 and not any(names[column] for column in columns[0]):
        columns = min(columns, columns.reshape(2, -1).T, key=lambda c: _unlike(block, c))
    side = range(min(header.top))
    numbers = np.column_stack(
        [
            np.tile(block.numbers[:, side], (len(top), 1)),
            *(block.numbers[:, under].T.ravel() for under in columns.T),
            np.repeat(top, len(block)),
        ]
    )
    texts = {column: block.texts[column] * len(top) for column in side if column in block.texts}
    for place, under in enumerate(columns.T.tolist(), len(side)):
        if block.texts.keys() & under:
            texts[place] = [t for c in under for t in block.texts.get(c) or [""] * len(block)]
    units = {c: unit for c, unit in block.units.items() if c < len(side) + each}
    sides, across, reading = _corner(names[: len(side)], header.across)
    readings = [names[column] or (reading if each == 1 else "") for column in columns[0]]
    long = Block(np.tile(block.lines, len(top)), numbers, texts, units)
    return replace(part, block=long, header=Header([*sides, *readings, across]))


def _unlike(block: Block, columns: np.ndarray) -> float:
    """How much neighbouring readings differ, if the two of each pair are in these columns.

    Pairs may stand together, or all the levels may come before all the phases.
    """
    levels = np.nan_to_num(block.numbers[:, columns[:, 0]].real)
    return float(np.abs(np.diff(levels, axis=1)).mean()) if len(columns) > 1 else 0.0


def _corner(sides: list[str], across: str) -> tuple[list[str], str, str]:
    """The names of the side columns, of the top row and of the readings."""
    corner = sides[-1] if sides else ""
    halves = re.split(r"[\\/|]|\bvs\.?", corner)
    if len(halves) == 2 and all(read_heading(half).role in AXIS_ROLES for half in halves):
        return [*sides[:-1], halves[0]], f"{halves[1]} {across}", "level"
    if read_heading(corner).role in VALUE_ROLES:
        return [*sides[:-1], ""], across, corner
    return sides, across, "level"
