"""Numbers that lie against a table and are no part of it: counts, settings, sums, a top row."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.files.tables.blocks import Block
from rangectl.files.tables.traits import HERTZ_FROM, Traits, is_axis

FEW_ROWS = 3  # fewer are no pattern by themselves
_LOOKED_AT = 8  # rows, to see how a sweep goes
_LEAP = 30.0  # in dB
_SLIP = 0.05  # of a step, in a steady sweep
_LONGEST_GAP = 3.0  # in steps: a sweep may skip a reading or two


def leads_into(row: Floats, rows: Floats, exactly: bool = False) -> bool:
    """Whether `row` could come just before `rows` in one sweep. It could, if they show none.

    With `exactly`, it must be a whole number of steps before.
    """
    rows = rows[:_LOOKED_AT, : len(row)].real
    with np.errstate(invalid="ignore"):
        moves = np.diff(rows, axis=0)
        steady = (np.abs(moves - moves[:1]) <= _SLIP * np.abs(moves[:1])).all(axis=0)
    if len(rows) <= FEW_ROWS or not len(sweeps := np.flatnonzero(steady & (moves[0] != 0))):
        return True
    step, gap = moves[0, sweeps[0]], rows[0, sweeps[0]] - row[sweeps[0]].real
    # A lone reading at a pole, or at another frequency, differs in a column that otherwise holds.
    held = (moves == 0).all(axis=0)
    elsewhere = (np.abs(rows[0] - row[: rows.shape[1]].real)[held] > 0).any()
    if exactly and _is_outlier(row, rows):
        return False
    steps = (gap * np.sign(step)) % 360 / abs(step)
    in_step = not exactly or abs(steps - np.round(steps)) < _SLIP
    # A sweep may begin with a lone reading further off, if that is on its grid.
    on_grid = not exactly and gap / step > 0 and abs(gap / step - np.round(gap / step)) < 1e-6
    return bool(elsewhere or on_grid or (steps <= _LONGEST_GAP and in_step))


def _is_outlier(row: Floats, rows: Floats) -> bool:
    """Whether a smooth reading leaps up in it, as no level does from one angle to the next."""
    smooth = np.abs(np.diff(rows, axis=0)).max(axis=0) < _LEAP / 10
    negative = (rows < 0).all(axis=0) & (rows > -100).all(axis=0)  # unlike a phase about to wrap
    return bool((row[: rows.shape[1]].real - rows[0] > _LEAP)[smooth & negative].any())


def opens_matrix(block: Block) -> bool:
    """Whether its first row holds the frequencies or angles of the columns below."""
    if len(block) < FEW_ROWS or not (columns := block.part(slice(1, None)).numeric):
        return False
    corner, rest = block.numbers[0, columns[0]], block.numbers[:, columns[0] + 1 :].real
    top = rest[0][~np.isnan(rest[0])]
    if not len(top) or not Traits(block.numbers[1:, columns[0]].real).steps:
        return False
    if top.min() >= HERTZ_FROM > np.nanmax(np.abs(rest[1:])):
        return True
    if not is_axis(top):
        return False
    return bool(np.isnan(corner)) or (_is_even(top) and not any(map(_is_even, rest[1:4])))


def is_count(block: Block) -> bool:
    """Whether its first row only says how many rows follow."""
    first, rest = block.numbers[0].real, block.numbers[1:].real
    whole = not (first[~np.isnan(first)] % 1).any()
    return whole and len(rest) in first and (np.isnan(first).any() or bool((rest[:3] % 1).any()))


def is_foreign(block: Block) -> bool:
    """Whether its first row is no part of the table, by its label, its width or its angle."""
    rest = block.part(slice(1, 1 + _LOOKED_AT))
    labels = (texts for column, texts in block.texts.items() if column < block.numeric[0])
    if any(len(set(texts[1:])) == 1 and texts[0] != texts[1] for texts in labels):
        return True
    unused = np.isnan(rest.numbers).all(axis=0)
    wider = np.count_nonzero(~np.isnan(block.numbers[0, unused])) > 1
    return bool(wider) or not leads_into(block.numbers[0], rest.numbers)


def summary_rows(block: Block) -> int:
    """How many rows at its end stand after an empty line, and do not go on with the sweep."""
    moves = np.diff(block.lines)
    gaps = np.flatnonzero(moves > moves[:1]) + 1  # the whole file may be double-spaced
    if not len(gaps) or len(block) - gaps[0] > min(_LOOKED_AT, gaps[0] // 2):
        return 0
    end = int(gaps[0])
    after = block.numbers[end]
    partial = np.isnan(after[list(block.numeric)]).any()
    if partial or not leads_into(after, block.numbers[end - 1 :: -1], exactly=True):
        return len(block) - end
    return 0


def _is_even(numbers: Floats) -> bool:
    moves = np.diff(numbers[~np.isnan(numbers)])
    return len(moves) >= FEW_ROWS and moves[0] != 0 and np.allclose(moves, moves[0], rtol=0.02)
