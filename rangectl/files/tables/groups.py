"""Several patterns in one table, which must be told apart and never averaged."""

from dataclasses import replace

import numpy as np

from rangectl.core.arrays import Floats, Mask
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.headings import ANGLE_ROLES, Heading, read_heading
from rangectl.files.tables.vocabulary import REMARKS, REPEATS

_ANGLES = (*ANGLE_ROLES, "angle")
_MOST_LABELS, _MOST_SETTINGS = 8, 200


def side_by_side(cells: Cells) -> dict[str, Cells]:
    """The tables that stand beside each other, each led by its own column of angles."""
    roles = [read_heading(text).role for text in cells.header]
    starts = [column for column, role in enumerate(roles) if role in _ANGLES]
    if len(starts) < 2 or cells.added:
        return {}
    tables = {}
    for start, end in zip(starts, [*starts[1:], len(roles)], strict=True):
        filled = ~np.isnan(cells.numbers[:, start])
        angles = cells.numbers[filled, start]
        named = [c for c in range(start + 1, end) if cells.header[c] and c not in cells.words]
        # A cut's angles run one way, unlike a grid's or a phase that is called an angle.
        one_way = abs(np.sign(np.diff(angles)).sum()) > max(0.7 * len(angles), 2)
        if not one_way or all(roles[column] in ("ignore", "frequency") for column in named):
            return {}
        columns = [*range(starts[0]), start, *named]
        tables[f"{cells.header[named[0]]} in column {named[0] + 1}"] = replace(
            cells,
            header=[cells.header[c] for c in columns],
            numbers=cells.numbers[filled][:, columns],
            words={},
            faults={columns.index(c): fault for c, fault in cells.faults.items() if c in columns},
            serial=None,
            places=columns,
        )
    return _continued(list(tables.values())) or tables


def _continued(tables: list[Cells]) -> dict[str, Cells]:
    """As one, if each only takes up the sweep where the last left off, to save paper."""
    first = tables[0]
    if any(table.header != first.header for table in tables):
        return {}
    numbers = np.concatenate([table.numbers for table in tables])
    place = next(c for c, text in enumerate(first.header) if read_heading(text).role in _ANGLES)
    moves = np.diff(numbers[:, place])
    if (moves < 0).any() and (moves > 0).any():
        return {}
    faults = {column: fault for table in tables for column, fault in table.faults.items()}
    return {"level": replace(first, numbers=numbers, faults=faults)}


def row_groups(headings: list[Heading], cells: Cells, axes: dict[str, Floats]) -> dict[str, Mask]:
    """The rows of each label, such as a polarisation, or of each value of a swept parameter."""
    labels = np.array("", dtype=object)
    for column, heading in enumerate(headings):
        if heading.mentions(REMARKS):
            continue
        if (texts := cells.words.get(column)) is not None:
            most = len(texts) if column in cells.added else min(_MOST_LABELS, len(texts) / 3)
            if 1 < len(set(texts)) <= min(most, _MOST_SETTINGS) and "" not in texts:
                labels = labels + np.array([f" {text}" for text in texts], dtype=object)
        elif _is_setting(heading, cells.numbers[:, column], axes):
            values, codes = np.unique(cells.numbers[:, column], return_inverse=True)
            labels = (
                labels + np.array([f" {heading.text} = {v:g}" for v in values], dtype=object)[codes]
            )
    if labels.ndim == 0 or len(set(labels)) > 10 * _MOST_SETTINGS:
        return {"": np.ones(len(cells.numbers), dtype=bool)}
    return {label.strip(): labels == label for label in dict.fromkeys(labels)}


def _is_setting(heading: Heading, values: Floats, axes: dict[str, Floats]) -> bool:
    """Whether the same places are visited at each of a column's few values."""
    if heading.role != "ignore" or not heading.text or heading.mentions(REPEATS):
        return False
    distinct, counts = np.unique(values, return_counts=True)
    if not 1 < len(distinct) <= _MOST_SETTINGS or counts.min() < 3 or np.isnan(values).any():
        return False
    places = np.nan_to_num(np.column_stack(list(axes.values())))
    visited = len(np.unique(places, axis=0))
    return len(np.unique(np.column_stack([places, values]), axis=0)) > 0.9 * visited * len(distinct)
