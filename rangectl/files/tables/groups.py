"""Several patterns in one table, which must be told apart and never averaged."""

import re

import numpy as np

from rangectl.core.arrays import Floats, Mask
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.headings import ANGLE_ROLES, Heading, read_heading

_REMARKS = r"note\w*|comment\w*|remark\w*|status|sense|time\w*|date"
_REPEATS = r"run|rep\w*|pass|trial|sweep|scan|sample|iter\w*|meas\w*|no|nr|n|index|idx|temp\w*"
_UNSPLIT = re.compile(r";|(?<!\d),|,(?!\d)")  # separators, but no decimal comma
_MOST_LABELS, _MOST_SETTINGS = 8, 200


def with_block_titles(cells: Cells) -> Cells:
    """Where blocks of rows stand under titles of their own, what those say as further columns."""
    if not cells.breaks or not cells.titles:
        return cells
    titles = [
        read_heading(text.strip('#!%/*;," \t'))
        for text in (cells.titles[-1], *cells.breaks.values())
    ]
    titles[0].at = titles[0].at or read_heading(_UNSPLIT.sub(" ", " ".join(cells.titles))).at
    blocks = np.split(cells.numbers, list(cells.breaks))
    sizes, header, numbers = [len(b) for b in blocks], list(cells.header), cells.numbers
    known = {read_heading(text).role for text in header}
    for axis in titles[0].at:
        places = [title.at.get(axis, np.nan) for title in titles]
        if axis not in known and np.ptp(places) > 0:
            header.append(f"{axis} ({'Hz' if axis == 'frequency' else 'deg'})")
            numbers = np.column_stack([numbers, np.repeat(places, sizes)])
    words = dict(cells.words)
    again = all(np.isin(block[:, 0], blocks[0][:, 0]).mean() > 0.5 for block in blocks)
    if header == cells.header and again and not any(t.mentions(_REPEATS) for t in titles):
        words[len(header)] = np.repeat([title.text for title in titles], sizes).tolist()
        header, numbers = [*header, ""], np.column_stack([numbers, np.full(len(numbers), np.nan)])
    return Cells(header, numbers, words, cells.titles)


def side_by_side(cells: Cells) -> dict[str, Cells]:
    """The tables that stand beside each other, each led by its own column of angles."""
    roles = [read_heading(text).role for text in cells.header]
    starts = [column for column, role in enumerate(roles) if role in (*ANGLE_ROLES, "angle")]
    if len(starts) < 2:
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
        tables[f"{cells.header[named[0]]} in column {named[0] + 1}"] = Cells(
            [cells.header[c] for c in columns], cells.numbers[filled][:, columns], {}, cells.titles
        )
    return tables


def row_groups(headings: list[Heading], cells: Cells, axes: dict[str, Floats]) -> dict[str, Mask]:
    """The rows of each label, such as a polarisation, or of each value of a swept parameter."""
    labels = np.full(len(cells.numbers), "", dtype=object)
    for column, heading in enumerate(headings):
        if heading.mentions(_REMARKS):
            continue
        if (texts := cells.words.get(column)) is not None:
            if 1 < len(set(texts)) <= min(_MOST_LABELS, len(texts) / 3) and "" not in texts:
                labels += np.array([f" {text}" for text in texts], dtype=object)
        elif _is_setting(heading, cells.numbers[:, column], axes):
            values, codes = np.unique(cells.numbers[:, column], return_inverse=True)
            labels += np.array([f" {heading.text} = {v:g}" for v in values], dtype=object)[codes]
    if not labels[0]:
        return {"": np.ones(len(labels), dtype=bool)}
    return {label.strip(): labels == label for label in dict.fromkeys(labels)}


def _is_setting(heading: Heading, values: Floats, axes: dict[str, Floats]) -> bool:
    """Whether the same places are visited at each of a column's few values."""
    if heading.role != "ignore" or not heading.text or heading.mentions(_REPEATS):
        return False
    distinct, counts = np.unique(values, return_counts=True)
    if not 1 < len(distinct) <= _MOST_SETTINGS or counts.min() < 3 or np.isnan(values).any():
        return False
    places = np.nan_to_num(np.column_stack(list(axes.values())))
    visited = len(np.unique(places, axis=0))
    return len(np.unique(np.column_stack([places, values]), axis=0)) > 0.9 * visited * len(distinct)
